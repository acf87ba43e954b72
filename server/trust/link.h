// What a certificate is chosen for: a use, and for e-mail the two addresses.
#pragma once

#include "market/party.h"

namespace marktbote {

/// A certificate for e-mail serves only the address that it names (RzÜ 5.2).
struct Link {
    /// The use of the certificates that sign.
    CertificateUse use;
    /// Empty where any address will do.
    std::string ourAddress;
    std::string theirAddress;

    /// There, each party has a certificate for signing and another for encryption, and neither needs to be agreed.
    bool isInSmPki() const { return use == CertificateUse::As4Sign; }
    CertificateUse useForEncrypting() const { return isInSmPki() ? CertificateUse::As4Encrypt : use; }
};

/// The addresses count only on a channel that knows its partners by their mail address.
inline Link linkOver(Channel channel, const std::string& ourAddress = "", const std::string& theirAddress = "") {
    const bool isByMail = knownByOn(channel) == KnownBy::MailAddress;
    return {useFor(channel), isByMail ? ourAddress : "", isByMail ? theirAddress : ""};
}

}  // namespace marktbote
