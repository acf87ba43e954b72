// Offers an operator the certificates that turn up inside partners' messages. It never trusts one.
#pragma once

#include "server/notices/notices.h"
#include "server/trust/key_choice.h"

namespace marktbote {

/// Offers only a certificate that leads to an anchor and that `cert add` would take. A certificate that is in the
/// registry gets the intermediate CAs that it lacked. Never throws, because the message has been dealt with already.
void offerSightings(const std::vector<Sighting>& sightings, const Message& message, Notices& notices,
                    const Context& context) noexcept;

/// For a certificate with a valid chain that fits the partner's REST Steckbrief. False if an operator has dismissed it.
bool offerTlsNames(const Partner& partner, const Certificates& chain, CertificateUse use, Notices& notices,
                   const Context& context);

/// What speaks against an offered certificate being the partner's own. Anybody can send under a partner's name.
Findings doubtsAbout(const StoredCertificate& candidate, const TrustSnapshot& snapshot);

}  // namespace marktbote
