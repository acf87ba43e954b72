#include "server/notices/notices.h"

#include <fmt/core.h>

#include "base/text.h"
#include "crypto/digest.h"
#include "market/message_summary.h"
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
        if (route.channel == message.channel) {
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

/// Ours where the partner has not encrypted to one of them, and else the partner's latest.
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

/// What the registry alone can mend.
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
    const bool mayBeOurs = problem.blame != Blame::AsCodeSays && problem.blame != Blame::PartnersKey;
    const Time now = context_.clock.now();
    Notice notice{
        .kind = *kind,
        .state =
            mayBeOurs || context_.config.notices.needApproval ? NoticeState::AwaitingApproval : NoticeState::Queued,
        .identity = identity->id.text(),
        .partner = partner.id.text(),
        .domains = std::move(domains),
        .letter = writeBreach({*identity, partner}, *kind, sample, certificatesToName(*kind, sample, snapshot, now)),
        .messageId = sample.id,
        .channel = sample.channel,
        .address = address};
    store_.closeMended(notice.partner, now);
    if (!queue(notice)) {
        if (const auto open = store_.repeat(notice); open && hasUntriedContact(*open, partner)) {
            store_.sendAgain(open->id, now);
            context_.news.noticeQueued.publish();
        }
        return;
    }
    const std::string next =
        notice.state == NoticeState::Queued
            ? fmt::format("The partner is sent a notice: marktbote notice show {}", notice.id)
            : fmt::format("A notice to the partner waits for your approval{}: marktbote notice approve {}",
                          mayBeOurs ? ", since the fault may be ours" : "", notice.id);
    alert("notice " + notice.id, fmt::format("{} with {}", nameOf(*kind), notice.partner),
          fmt::format("{}\n{}\n\n{}", summarise(sample), problem.text(), next));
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

bool Notices::alert(const std::string& topic, const std::string& subject, const std::string& text) {
    Notice notice{.topic = topic,
                  .letter = {fmt::format("Marktbote on {}: {}", context_.config.hostname, subject), text + "\n"}};
    return queue(notice);
}

void Notices::alertHourly(const std::string& topic, const std::string& subject, const std::string& text) {
    alert(fmt::format("{} {}", topic, formatTime(std::chrono::floor<std::chrono::hours>(context_.clock.now()))),
          subject, text);
}

void Notices::alertOfRefusal(const Message& rejected) {
    const Problem& problem = rejected.problem.value();
    alert(fmt::format("refused {} {} {}", rejected.from, nameOf(problem.code), formatDay(dayOf(context_.clock.now()))),
          fmt::format("a file from {} was refused as {}", rejected.from, nameOf(problem.code)),
          fmt::format("{}\n{}\n\nThe partner gets no notice of this. There may be more: marktbote message list --state "
                      "rejected --partner {}",
                      summarise(rejected), problem.text(), rejected.from));
}

void Notices::alertOfAnswer(const Message& file) noexcept {
    try {
        const Acknowledgement& answer = file.acknowledgement.value();
        const std::string_view status = nameOf(answer.status);
        const std::string text = fmt::format("the answer to {} is {}", summarise(file), status);
        // The detail is part of a payload, and so stays out of the log.
        context_.log.warning(text, file.id);
        alertHourly(fmt::format("answer {} {}", file.to, status),
                    fmt::format("the answer of {} is {}", file.to, status),
                    fmt::format("{}\n{}\n\nThere may be more: marktbote message list --acknowledgement {} --partner {}",
                                text, printable(answer.detail), status, file.to));
    } catch (const std::exception& failure) {
        context_.log.error(fmt::format("could not queue an alert: {}", failure.what()));
    }
}

void Notices::alertOfFailure(const Message& message, const Problem& problem) noexcept {
    try {
        alertHourly(
            "failed " + message.to,
            fmt::format("a {} did not reach {}", message.service ? "message of the path switch" : "file", message.to),
            fmt::format("{}\n{}\n\nThere may be more: marktbote message list --state failed --partner {}",
                        summarise(message), problem.text(), message.to));
    } catch (const std::exception& failure) {
        context_.log.error(fmt::format("could not queue an alert: {}", failure.what()));
    }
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
