// Gathers the evidence for a message from the ledger.
#pragma once

#include "server/evidence/bundle.h"
#include "server/exchange/channel_rules.h"
#include "server/trust/context.h"

namespace marktbote::evidence {

/// `record` is the message as the admin API shows it. Throws Conflict if retention has removed its bytes.
Bytes collect(const Message& message, ProofForm proof, const std::string& record, const Context& context);

/// The CMS signature over the file, or the SOAP envelope that has the signature in it. Throws NotFound.
Bytes loadSignature(const Message& message, ProofForm proof, const Context& context);

}  // namespace marktbote::evidence
