#include "server/notices/notices.h"

#include <fmt/core.h>

#include "base/text.h"
#include "crypto/digest.h"
#include "market/message_summary.h"
#include "market/term_phrases.h"
#include "server/trust/key_choice.h"

namespace marktbote {
namespace {

/// A file that did not open has no domain, but its channel and its name may tell.
std::vector<Domain> domainsOf(const Message& message, const Partner& partner) {
    if (message.domain) {
        return {*message.domain};
    }
    std::set<Domain> domains;
    for (const Route& route : partner.allRoutes()) {
        const bool isOfOtherIdentity = route.identity && route.identity->text() != message.to;
        if (route.channel == message.channel && !isOfOtherIdentity) {
            domains.insert(route.domain);
        }
    }
    const std::string name = toLower(message.filename);
    if (domains.size() > 1 && domains.contains(Domain::Market) && name.find(".txt") != std::string::npos) {
        return {Domain::Market};
    }
    if (domains.size() > 1 && name.find(".xml") != std::string::npos) {
        domains.erase(Domain::Market);
    }
    return {domains.begin(), domains.end()};
}

/// The latest certificates for a letter to list: ours if we could not decrypt the file, and else the partner's.
std::vector<CertificateFacts> certificatesToName(NoticeKind kind, const Message& sample, const TrustSnapshot& snapshot,
                                                 Time now) {
    constexpr std::size_t most = 4;
    const bool namesOurs = kind == NoticeKind::Undecryptable;
    const auto& all = namesOurs ? snapshot.certificatesOf(Side::Identity, sample.to)
                                : snapshot.certificatesOf(Side::Partner, sample.partner());
    std::vector<CertificateFacts> facts;
    for (auto stored = all.rbegin(); stored != all.rend() && facts.size() < most; ++stored) {
        const bool isOursToUse = !stored->uses.contains(CertificateUse::Legacy) && stored->certificate.isValidAt(now) &&
                                 !snapshot.revocationOf(*stored).revokedAt;
        if (stored->uses.contains(useFor(sample.channel)) && (!namesOurs || isOursToUse)) {
            facts.push_back(factsOf(*stored, snapshot, now));
        }
    }
    return facts;
}

bool hasUntriedContact(const Notice& notice, const Partner& partner) {
    return std::ranges::any_of(partner.contactsFor(notice.domains), [&](const std::string& contact) {
        return std::ranges::count(notice.told, contact) + std::ranges::count(notice.refused, contact) == 0;
    });
}

/// Whether the registry shows that the breach is over. Most breaches end only when a good file passes.
bool isMended(const Notice& breach, const TrustSnapshot& snapshot, Time now) {
    const Partner* partner = snapshot.partner(breach.partner);
    if (!partner) {
        return true;
    }
    if (breach.kind == NoticeKind::CrlOutage) {
        return std::ranges::none_of(
            snapshot.certificatesOf(Side::Partner, breach.partner),
            [&](const StoredCertificate& stored) { return snapshot.standingOf(stored, now).isCrlOutage; });
    }
    const Link link = linkOver(breach.channel.value(), "", breach.address);
    return breach.kind == NoticeKind::NoCertificate && canEncryptTo(snapshot, *partner, link, now);
}

/// What the alert of a breach tells the operators about the notice to the partner.
Phrase sayNextStep(const Notice& notice, bool mayBeOurFault) {
    if (notice.state == NoticeState::Queued) {
        return say("notices.partner-is-told", {{"id", notice.id}});
    }
    return mayBeOurFault ? say("notices.approve-if-not-ours", {{"id", notice.id}})
                         : say("notices.approve", {{"id", notice.id}});
}

}  // namespace

void Notices::reportRefusal(const Message& rejected) {
    const auto snapshot = context_.trust.current();
    if (const Partner* partner = snapshot->partner(rejected.from)) {
        reportBreach(rejected, *snapshot, domainsOf(rejected, *partner), "");
    }
}

void Notices::reportObstacle(Message waiting, const Route& route, const Problem& problem) {
    const auto snapshot = context_.trust.current();
    const Partner* partner = snapshot->partner(waiting.to);
    if (!partner || !breachOf(problem)) {
        return;
    }
    std::vector<std::string> addresses;
    std::ranges::transform(partner->routes, std::back_inserter(addresses),
                           [](const Route& each) { return withoutCredentials(each.address); });
    store_.closeOtherAddresses(waiting.to, addresses, context_.clock.now());
    waiting.channel = route.channel;
    waiting.problem = problem;
    reportBreach(waiting, *snapshot, {route.domain}, withoutCredentials(route.address));
}

void Notices::reportBreach(const Message& sample, const TrustSnapshot& snapshot, std::vector<Domain> domains,
                           const std::string& address) {
    const Problem& problem = sample.problem.value();
    const auto kind = breachOf(problem);
    const Identity* identity = snapshot.identity(sample.direction == Direction::In ? sample.to : sample.from);
    if (!kind || !identity) {
        return;
    }
    const Partner& partner = *snapshot.partner(sample.partner());
    const bool mayBeOurFault = problem.blame != Blame::AsCodeSays && problem.blame != Blame::PartnersKey;
    const Time now = context_.clock.now();
    Notice notice{.id = newUuid(now),
                  .kind = *kind,
                  .state = mayBeOurFault || context_.config.notices.needApproval ? NoticeState::AwaitingApproval
                                                                                 : NoticeState::Queued,
                  .topic = identity->id.text(),
                  .identity = identity->id.text(),
                  .partner = partner.id.text(),
                  .domains = std::move(domains),
                  .messageId = sample.id,
                  .channel = sample.channel,
                  .address = address,
                  .createdAt = now};
    setLetter(notice,
              writeBreach({*identity, partner}, *kind, sample, certificatesToName(*kind, sample, snapshot, now)));
    store_.closeMended(notice.partner, now);
    const Notice alert = alerts_.once(
        "notice " + notice.id, say("notices.breach-subject", {{"kind", sayKind(*kind)}, {"partner", notice.partner}}),
        sayAll({sayProblemOf(sample, problem), sayNextStep(notice, mayBeOurFault)}, "\n\n"));
    if (store_.add(notice, alert)) {
        context_.news.noticeQueued.publish();
    } else if (const auto open = store_.repeat(notice); open && hasUntriedContact(*open, partner)) {
        store_.sendAgain(open->id, now);
        context_.news.noticeQueued.publish();
    }
}

void Notices::closeWhatIsMended() {
    const auto snapshot = context_.trust.current();
    const Time now = context_.clock.now();
    for (const Notice& breach : store_.openBreaches()) {
        if (isMended(breach, *snapshot, now)) {
            store_.close(breach, now);
        }
    }
}

bool Notices::raise(Notice alert) {
    return queue(alert);
}

bool Notices::queue(Notice& notice) {
    notice.createdAt = context_.clock.now();
    notice.id = newUuid(notice.createdAt);
    const bool isNew = store_.add(notice);
    if (isNew) {
        context_.news.noticeQueued.publish();
    }
    return isNew;
}

void setLetter(Notice& notice, const Letter& letter) {
    notice.subject = verbatim(letter.subject);
    notice.text = verbatim(letter.text);
}

Phrase sayKind(NoticeKind kind) {
    switch (kind) {
        case NoticeKind::NoCertificate:
            return sayTerm(ProblemCode::NoCertificate);
        case NoticeKind::BadSignature:
            return sayTerm(ProblemCode::BadSignature);
        case NoticeKind::Undecryptable:
            return sayTerm(ProblemCode::Undecryptable);
        case NoticeKind::Unencrypted:
            return sayTerm(ProblemCode::Unencrypted);
        case NoticeKind::BadCompression:
            return sayTerm(ProblemCode::BadCompression);
        case NoticeKind::TransportKey:
            return say("notices.kind-transport-key");
        case NoticeKind::CrlOutage:
            return say("notices.kind-crl-outage");
        case NoticeKind::NewCertificate:
            return say("notices.kind-new-certificate");
        case NoticeKind::NewAddress:
            return say("notices.kind-new-address");
        case NoticeKind::Alert:
            break;
    }
    return say("notices.kind-alert");
}

CertificateFacts factsOf(const StoredCertificate& stored, const TrustSnapshot& snapshot, Time now) {
    const Certificate& certificate = stored.certificate;
    const Standing standing = snapshot.standingOf(stored, nearestValidTime(certificate, now));
    return {.subject = certificate.subject(),
            .issuer = certificate.issuer(),
            .sha256 = certificate.sha256(),
            .notBefore = certificate.notBefore(),
            .notAfter = certificate.notAfter(),
            .isRevoked = standing.revokedAt.has_value(),
            .isDistrusted = standing.blame() == Blame::MaybeUs};
}

}  // namespace marktbote
