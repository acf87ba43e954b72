// Gathers the evidence for a message from the ledger.
#pragma once

#include "server/evidence/bundle.h"
#include "server/exchange/surroundings.h"

namespace marktbote::evidence {

/// `record` is the message as the admin API shows it. Throws Conflict if retention has removed its bytes.
Bytes collect(const Message& message, const std::string& record, const Surroundings& around);

}  // namespace marktbote::evidence
