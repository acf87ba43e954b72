#include "crypto/pki/standing.h"

#include <fmt/core.h>

namespace marktbote {

Blame Standing::blame() const {
    if (status == CertificateStatus::RevocationUnknown) {
        return Blame::Us;
    }
    if (status == CertificateStatus::Distrusted) {
        // It was good enough when it was added, so an anchor or the policy has changed since.
        return isCrlOutage ? Blame::CrlOutage : Blame::MaybeUs;
    }
    return Blame::AsCodeSays;
}

Standing Standing::under(Policy policy) const {
    return policy == Policy::Compatible && awaitsCrl() ? Standing{.reason = reason, .pinned = true} : *this;
}

Standing checkDates(const Certificate& certificate, Time at) {
    if (at > certificate.notAfter()) {
        return {CertificateStatus::Expired, fmt::format("expired at {}; its holder must provide a successor (RzÜ 5.5)",
                                                        formatTime(certificate.notAfter()))};
    }
    if (at < certificate.notBefore()) {
        return {CertificateStatus::NotYetValid, "is not valid before " + formatTime(certificate.notBefore())};
    }
    return {};
}

Standing untrustedStanding(std::string_view fault, Policy policy) {
    if (policy == Policy::Compatible) {
        return {.reason = "has no trusted CA (RzÜ 5.1)", .pinned = true};
    }
    return {CertificateStatus::Distrusted,
            fmt::format("does not lead to a trusted CA (RzÜ 5.1): {}; add the CA with `marktbote trust add`, and any "
                        "intermediate CA together with the certificate",
                        fault)};
}

Standing untrustedInSmPki(std::string_view fault) {
    return {CertificateStatus::Distrusted,
            fmt::format(
                "does not lead to a trusted root of the SM-PKI (TR-03109-4 3.3): {}; first add the missing root, link "
                "certificate or sub-CA with `marktbote trust add`",
                fault)};
}

Standing checkStanding(const Certificate& certificate, const Certificates& chain, const TrustStore& trust,
                       Policy policy, Time at) {
    if (Standing dates = checkDates(certificate, at); !dates.isGood()) {
        return dates;
    }
    const TrustPath path = trust.findPath(certificate, chain, at);
    return path.fault ? untrustedStanding(*path.fault, policy) : Standing{};
}

Time nearestValidTime(const Certificate& certificate, Time now) {
    return std::max(certificate.notBefore(), std::min(now, certificate.notAfter() - std::chrono::seconds(1)));
}

}  // namespace marktbote
