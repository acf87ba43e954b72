// Making an AS4 message: the file gzipped, then signed with its header, then encrypted (AS4 profile 2.2.6.2).
#pragma once

#include "connectors/connector.h"

namespace marktbote::as4 {

/// What is signed follows from the shipment and the file alone. So a receipt that a partner has kept still fits when
/// the message is sealed anew for another certificate. Since gzip's bytes may differ with the release and the
/// processor, `signedBefore` takes their place if it is the attachment of an earlier sealing.
Parcel sealMessage(const Shipment& shipment, const Bytes& file, const SealKeys& keys, const std::string& hostname,
                   const SpoolSpace& space, const std::optional<Bytes>& signedBefore = std::nullopt);

}  // namespace marktbote::as4
