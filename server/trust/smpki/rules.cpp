#include "server/trust/smpki/rules.h"

#include <fmt/core.h>

#include "base/text.h"
#include "crypto/smpki/profile.h"

namespace marktbote {
namespace {

using smpki::Pki;

std::optional<Finding> findMixture(const Certificate& certificate, const smpki::Hierarchy& known, Mode mode) {
    const Pki pki = smpki::pkiOf(certificate).value();
    if (pki == Pki::Test && mode == Mode::Production) {
        return Finding{"other-pki", "it is from the test PKI, which a gateway in the mode PROD never trusts"};
    }
    if (known.pki().value_or(pki) != pki) {
        return Finding{"other-pki", fmt::format("it is from {}, but this ledger trusts {}, and the two never mix; use "
                                                "another gateway, or remove those roots with `marktbote trust remove`",
                                                nameOf(pki), nameOf(*known.pki()))};
    }
    return std::nullopt;
}

void checkPath(const TrustPath& path, const TrustSnapshot& snapshot, ProfileReport& report) {
    if (path.fault) {
        report.refusals.push_back({"untrusted", "the certificate " + untrustedInSmPki(*path.fault).reason});
        return;
    }
    const Standing standing = snapshot.checkSmPkiPath(path.certificates);
    const bool isCrlSigner = smpki::roleOf(path.certificates.front()) == smpki::Role::CrlSigner;
    if (standing.revokedAt) {
        report.refusals.push_back({"revoked", "the certificate " + standing.reason});
    } else if (!standing.isGood() && !isCrlSigner) {
        report.warnings.push_back({std::string(nameOf(standing.status)), "the certificate " + standing.reason});
    }
}

/// TR-03109-4 3.3.1.
void checkRoot(const Certificate& root, OfferedBy source, const smpki::Hierarchy& known, const TrustSnapshot& snapshot,
               Time now, ProfileReport& report) {
    if (const Standing own = snapshot.checkSmPkiPath({root}); own.revokedAt) {
        report.refusals.push_back({"revoked", "it " + own.reason});
        return;
    }
    const auto isTwin = [&](const Certificate& trusted) {
        return trusted != root && trusted.hasSameKeyAs(root);
    };
    if (std::ranges::any_of(known.roots(), isTwin)) {
        report.refusals.push_back({"link", "a trusted root has the same key, and a key has only one (TR-03109-4 3.2)"});
        return;
    }
    if (const auto link = known.findLinkTo(root, now)) {
        const Standing standing = snapshot.checkSmPkiPath(known.findPath(*link, {}, now).certificates);
        if (!standing.isGood()) {
            (standing.revokedAt || source != OfferedBy::Operator ? report.refusals : report.warnings)
                .push_back({"link", "its link certificate " + standing.reason});
        }
        return;
    }
    const auto predecessor = std::ranges::find_if(known.roots(), [&](const Certificate& trusted) {
        const auto number = smpki::sequenceNumberOf(root);
        return trusted != root && trusted.isValidAt(now) && !(number && number < smpki::sequenceNumberOf(trusted));
    });
    if (predecessor != known.roots().end()) {
        report.refusals.push_back(
            {"link", fmt::format("while the root {} is valid, a new one is taken on only through its link certificate "
                                 "(TR-03109-4 3.3.1); add that as well, or remove the old root first",
                                 inQuotes(predecessor->subject()))});
    } else if (source != OfferedBy::Operator) {
        report.refusals.push_back({"link", "no link certificate leads to it from a trusted root"});
    }
}

void checkOwnKey(const StoredCertificate& candidate, Time now, Findings& warnings) {
    const Time end = smpki::keyPeriodOf(candidate.certificate).until;
    if (end < now && now <= candidate.certificate.notAfter() && !candidate.uses.contains(CertificateUse::As4Encrypt)) {
        warnings.push_back({"key-period", fmt::format("its private-key usage period ended at {}, so nothing is signed "
                                                      "with it (TR-03109-4 3.2); get one with `marktbote cert request`",
                                                      formatTime(end))});
    }
}

}  // namespace

ProfileReport examineParticipant(const StoredCertificate& candidate, const TrustSnapshot& snapshot, Time now) {
    const Certificate& certificate = candidate.certificate;
    if (!smpki::pkiOf(certificate)) {
        return {{{"not-sm-pki",
                  "the as4 uses take only certificates of the Smart Metering PKI (RzÜ for AS4 5.1), and "
                  "this one names no such PKI as its O; get one from a sub-CA"}}};
    }
    ProfileReport report = smpki::checkProfile(certificate, candidate.party, candidate.uses);
    if (const auto mixture = findMixture(certificate, snapshot.smPki(), snapshot.mode())) {
        report.refusals.push_back(*mixture);
    } else {
        checkPath(snapshot.smPki().findPath(certificate, candidate.chain, nearestValidTime(certificate, now)), snapshot,
                  report);
    }
    for (const StoredCertificate& other : snapshot.certificatesOf(candidate.side, candidate.party.text())) {
        if (other.certificate != certificate && other.certificate.hasSameKeyAs(certificate)) {
            addOnce(report.warnings, Finding{"shared",
                                             "another certificate of this party has the same key, but each "
                                             "must have its own (TR-03109-4 2.3.2 and 3.2); tell its holder"});
        }
    }
    if (candidate.side == Side::Identity) {
        checkOwnKey(candidate, now, report.warnings);
    }
    return report;
}

ProfileReport examineAuthority(const Certificate& candidate, OfferedBy source, const smpki::Hierarchy& known,
                               const TrustSnapshot& snapshot, Time now) {
    ProfileReport report = smpki::checkProfile(candidate);
    const smpki::Role role = smpki::roleOf(candidate);
    if (candidate.notAfter() < now) {
        report.refusals.push_back({"expired", "it expired at " + formatTime(candidate.notAfter())});
    } else if (const auto mixture = findMixture(candidate, known, snapshot.mode())) {
        report.refusals.push_back(*mixture);
    } else if (role == smpki::Role::Root) {
        checkRoot(candidate, source, known, snapshot, now, report);
    } else {
        checkPath(known.findPath(candidate, {}, nearestValidTime(candidate, now)), snapshot, report);
    }
    if (role == smpki::Role::Root && smpki::pkiOf(candidate) == Pki::Production && snapshot.mode() == Mode::Test) {
        report.warnings.push_back({"other-pki", "it is from the production PKI, and this gateway's mode is TEST"});
    }
    return report;
}

std::pair<Time, std::uint64_t> ageOf(const Certificate& certificate) {
    return {certificate.notBefore(), smpki::sequenceNumberOf(certificate).value_or(0)};
}

std::optional<Credential> chooseSmPkiCredential(const TrustSnapshot& snapshot, const MpId& identity, CertificateUse use,
                                                Time now) {
    const StoredCertificate* newest = nullptr;
    for (const StoredCertificate& own : snapshot.certificatesOf(Side::Identity, identity.text())) {
        if (!own.uses.contains(use) || !own.key || !smpki::keyPeriodOf(own.certificate).includes(now)) {
            continue;
        }
        // Without the directory we may lack the very certificate that a CRL is signed with.
        const Standing standing = snapshot.standingOf(own, now);
        if ((standing.isGood() || standing.awaitsCrl()) &&
            (!newest || ageOf(own.certificate) >= ageOf(newest->certificate))) {
            newest = &own;
        }
    }
    if (!newest) {
        return std::nullopt;
    }
    const Certificates path = snapshot.pathOf(*newest, now);
    return Credential{newest->certificate, *newest->key, {path.begin() + 1, path.end() - 1}};
}

Credential requireSmPkiCredential(const TrustSnapshot& snapshot, const MpId& identity, CertificateUse use, Time now) {
    if (auto credential = chooseSmPkiCredential(snapshot, identity, use, now)) {
        return std::move(*credential);
    }
    throw Refusal(ProblemCode::NoCertificate,
                  fmt::format("our identity {} has no valid certificate with the use {} (AS4 profile 2.3.4.4); get one "
                              "with `marktbote cert request`, and add it with `marktbote cert add`",
                              identity.text(), nameOf(use)),
                  Blame::Us);
}

}  // namespace marktbote
