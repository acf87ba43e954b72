// What a certificate says about its place in the Smart Metering PKI (BSI TR-03109-4, annex A). These are its own
// claims; whether they are true is for hierarchy.h.
#pragma once

#include <optional>

#include "crypto/pki/certificate.h"
#include "market/terms.h"

namespace marktbote::smpki {

/// The two PKIs, by the O in their names.
enum class Pki { Test, Production };
constexpr auto namesOf(Pki /*tag*/) {
    return words("SM-Test-PKI-DE", "SM-PKI-DE");
}

enum class Role { Root, Link, CrlSigner, SubCa, Signing, Encryption, Tls, Unclear };
constexpr auto namesOf(Role /*tag*/) {
    return words("root", "link", "crl-signer", "sub-ca", "signing", "encryption", "tls", "unclear");
}

/// Its name in English. In German a word for "ein Zertifikat der Art ...".
Phrase sayRole(Role role);

/// The uses of the three certificates of a package, in the order of a request.
inline constexpr std::array packageUses{CertificateUse::As4Sign, CertificateUse::As4Encrypt, CertificateUse::As4Tls};

/// By its subject, or else by its issuer. Nothing for a certificate from elsewhere.
std::optional<Pki> pkiOf(const Certificate& certificate);

Role roleOf(const Certificate& certificate);
bool isEndUser(const Certificate& certificate);
/// Nothing unless it is an end user's, and has one clear purpose.
std::optional<CertificateUse> useOf(const Certificate& certificate);

/// The value of an attribute of the subject, such as "OU". Empty unless there is exactly one.
std::string attributeOf(const Certificate& certificate, std::string_view type);
/// It counts the generations under one name.
std::optional<std::uint64_t> sequenceNumberOf(const Certificate& certificate);
/// Their subjects differ in nothing that names the holder.
bool haveSameHolder(const Certificate& one, const Certificate& other);
/// Of an administrator, a maker, a meter gateway or the API web services, which may bear the same MP-ID.
bool isForOtherService(const Certificate& certificate);
/// Its one URI, if that is an HTTPS URL.
std::optional<std::string> endpointOf(const Certificate& certificate);

struct Period {
    Time from;
    Time until;

    bool includes(Time time) const { return from <= time && time <= until; }
};

/// When its key may sign: the private-key usage period, within the certificate's own dates.
Period keyPeriodOf(const Certificate& certificate);

}  // namespace marktbote::smpki
