#include "crypto/pki/standing.h"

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
        return {CertificateStatus::Expired, say("standing.expired", {{"expiry", certificate.notAfter()}})};
    }
    if (at < certificate.notBefore()) {
        return {CertificateStatus::NotYetValid, say("standing.not-yet-valid", {{"start", certificate.notBefore()}})};
    }
    return {};
}

Standing untrustedStanding(const Phrase& fault, Policy policy) {
    if (policy == Policy::Compatible) {
        return {.reason = say("standing.pinned"), .pinned = true};
    }
    return {CertificateStatus::Distrusted, say("standing.untrusted", {{"fault", fault}})};
}

Standing untrustedInSmPki(const Phrase& fault) {
    return {CertificateStatus::Distrusted, say("standing.untrusted-in-sm-pki", {{"fault", fault}})};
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
