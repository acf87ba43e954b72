#include "server/trust/smpki/rules.h"

#include "base/text.h"
#include "crypto/smpki/profile.h"
#include "server/trust/admission.h"

namespace marktbote {
namespace {

using smpki::Pki;

std::optional<Finding> findPkiMismatch(const Certificate& certificate, const smpki::Hierarchy& known, Mode mode) {
    const Pki pki = smpki::pkiOf(certificate).value();
    if (pki == Pki::Test && mode == Mode::Production) {
        return Finding{"other-pki", say("smpki.test-pki-in-production")};
    }
    if (known.pki().value_or(pki) != pki) {
        return Finding{"other-pki", say("smpki.other-pki", {{"other", nameOf(pki)}, {"ours", nameOf(*known.pki())}})};
    }
    return std::nullopt;
}

void checkPath(const TrustPath& path, const TrustSnapshot& snapshot, ProfileReport& report) {
    if (path.fault) {
        report.refusals.push_back({"untrusted", sayStanding(untrustedInSmPki(*path.fault))});
        return;
    }
    const Standing standing = snapshot.checkSmPkiPath(path.certificates);
    const bool isCrlSigner = smpki::roleOf(path.certificates.front()) == smpki::Role::CrlSigner;
    if (standing.revokedAt) {
        report.refusals.push_back({"revoked", sayStanding(standing)});
    } else if (!standing.isGood() && !isCrlSigner) {
        report.warnings.push_back({std::string(nameOf(standing.status)), sayStanding(standing)});
    }
}

/// TR-03109-4 3.3.1.
void checkRoot(const Certificate& root, OfferedBy source, const smpki::Hierarchy& known, const TrustSnapshot& snapshot,
               Time now, ProfileReport& report) {
    if (const Standing own = snapshot.checkSmPkiPath({root}); own.revokedAt) {
        report.refusals.push_back({"revoked", say("smpki.root-standing", {{"standing", own.reason}})});
        return;
    }
    const auto isTwin = [&](const Certificate& trusted) {
        return trusted != root && trusted.hasSameKeyAs(root);
    };
    if (std::ranges::any_of(known.roots(), isTwin)) {
        report.refusals.push_back({"link", say("smpki.root-key-taken")});
        return;
    }
    if (const auto link = known.findLinkTo(root, now)) {
        const Standing standing = snapshot.checkSmPkiPath(known.findPath(*link, {}, now).certificates);
        if (!standing.isGood()) {
            (standing.revokedAt || source != OfferedBy::Operator ? report.refusals : report.warnings)
                .push_back({"link", say("smpki.link-standing", {{"standing", standing.reason}})});
        }
        return;
    }
    const auto predecessor = std::ranges::find_if(known.roots(), [&](const Certificate& trusted) {
        const auto number = smpki::sequenceNumberOf(root);
        return trusted != root && trusted.isValidAt(now) && !(number && number < smpki::sequenceNumberOf(trusted));
    });
    if (predecessor != known.roots().end()) {
        report.refusals.push_back({"link", say("smpki.root-needs-link", {{"root", inQuotes(predecessor->subject())}})});
    } else if (source != OfferedBy::Operator) {
        report.refusals.push_back({"link", say("smpki.no-link")});
    }
}

void checkOwnKey(const StoredCertificate& candidate, Time now, Findings& warnings) {
    const Time end = smpki::keyPeriodOf(candidate.certificate).until;
    if (end < now && now <= candidate.certificate.notAfter() && !candidate.uses.contains(CertificateUse::As4Encrypt)) {
        warnings.push_back({"key-period", say("smpki.key-period-over", {{"end", end}})});
    }
}

}  // namespace

ProfileReport examineParticipant(const StoredCertificate& candidate, const TrustSnapshot& snapshot, Time now) {
    const Certificate& certificate = candidate.certificate;
    if (!smpki::pkiOf(certificate)) {
        return {{{"not-sm-pki", say("smpki.needed-for-as4")}}};
    }
    ProfileReport report = smpki::checkProfile(certificate, candidate.party, candidate.uses);
    if (const auto mismatch = findPkiMismatch(certificate, snapshot.smPki(), snapshot.mode())) {
        report.refusals.push_back(*mismatch);
    } else {
        checkPath(snapshot.smPki().findPath(certificate, candidate.chain, nearestValidTime(certificate, now)), snapshot,
                  report);
    }
    for (const StoredCertificate& other : snapshot.certificatesOf(candidate.side, candidate.party.text())) {
        if (other.certificate != certificate && other.certificate.hasSameKeyAs(certificate)) {
            addOnce(report.warnings, Finding{"shared", say("smpki.shared-key")});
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
        report.refusals.push_back({"expired", say("smpki.expired", {{"expiry", candidate.notAfter()}})});
    } else if (const auto mismatch = findPkiMismatch(candidate, known, snapshot.mode())) {
        report.refusals.push_back(*mismatch);
    } else if (role == smpki::Role::Root) {
        checkRoot(candidate, source, known, snapshot, now, report);
    } else {
        checkPath(known.findPath(candidate, {}, nearestValidTime(candidate, now)), snapshot, report);
    }
    if (role == smpki::Role::Root && smpki::pkiOf(candidate) == Pki::Production && snapshot.mode() == Mode::Test) {
        report.warnings.push_back({"other-pki", say("smpki.production-pki-in-test")});
    }
    return report;
}

std::pair<Time, std::uint64_t> issueOrderOf(const Certificate& certificate) {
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
            (!newest || issueOrderOf(own.certificate) >= issueOrderOf(newest->certificate))) {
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
                  say("keys.none-in-sm-pki", {{"identity", identity.text()}, {"use", nameOf(use)}}), Blame::Us);
}

}  // namespace marktbote
