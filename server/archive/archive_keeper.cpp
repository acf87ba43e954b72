#include "server/archive/archive_keeper.h"

#include <fmt/core.h>

#include "db/notice_store.h"
#include "server/archive/verification.h"
#include "server/notices/alerts.h"

namespace marktbote::archive {
namespace {

using namespace std::chrono_literals;

constexpr const char* archivingDuty = "archiving";
constexpr const char* failureTopic = "archive failing";
constexpr const char* damageTopic = "archive damage ";

/// Also if the last time lies ahead, as it does after a clock was set back.
bool isDueAgain(const std::optional<Time>& last, Duration interval, Time now) {
    return !last || std::chrono::abs(now - *last) >= interval;
}

/// A run that fails after its upload leaves a pack that nobody can delete, so such runs become rarer and rarer.
bool restsAfterLockedPacks(const db::ArchiveHealth& health, Time now) {
    if (health.packsLeftLocked < 2) {
        return false;
    }
    Duration rest = 4min;
    for (std::int64_t packs = 2; packs < health.packsLeftLocked && rest < 24h; ++packs) {
        rest *= 4;
    }
    return !isDueAgain(health.leftLockedAt, std::min<Duration>(rest, 24h), now);
}

}  // namespace

Findings troublesOf(const db::ArchiveHealth& health, const Config& config) {
    if (!config.archive) {
        return health.hasPacks ? Findings{{"not-in-settings", say("archive.packs-without-settings")}} : Findings{};
    }
    Findings troubles;
    if (health.failingSince) {
        troubles.push_back(
            {"failing", say("archive.failing-since", {{"since", *health.failingSince}, {"reason", health.problem}})});
    }
    for (const db::Pack& pack : health.packsAtFault) {
        troubles.push_back({"pack", pack.fault});
    }
    return troubles;
}

ArchiveKeeper::ArchiveKeeper(const Runtime& runtime, Archive* archive, LeaseKeeper& leases, Indexer& indexer)
    : runtime_(runtime), archive_(archive), leases_(leases), indexer_(indexer), packs_(runtime.database) {
    if (archive_) {
        worker_.emplace("archiving", runtime.log, [this] { return runIfDue(); });
    }
}

void ArchiveKeeper::beginShutdown() {
    isStopping_ = true;
    if (archive_) {
        archive_->abandon();
    }
}

Archive& ArchiveKeeper::requireArchive() const {
    if (!archive_) {
        throw Conflict(say("archive.none"));
    }
    return *archive_;
}

RunOutcome ArchiveKeeper::runNow() {
    requireArchive();
    // A message waits for its keys, and whoever asks for a run means the newest too.
    indexer_.catchUp(deadlineIn(10s));
    for (const Deadline end = deadlineIn(30s); !hasPassed(end) && !isStopping_; std::this_thread::sleep_for(100ms)) {
        if (const auto duty = leases_.takeDuty(archivingDuty)) {
            return runAndNote(*duty);
        }
    }
    return {.hasMore = true};
}

Duration ArchiveKeeper::runIfDue() {
    const Duration interval = runtime_.config.archive.value().interval;
    const Duration pollInterval = std::min<Duration>(interval, 10s);
    const db::ArchiveHealth health = packs_.health();
    if (!health.packsAtFault.empty()) {
        reportDamage();
    }
    const Time now = runtime_.clock.now();
    const bool isDue = isBehind_ || health.failingSince || isDueAgain(health.ranAt, interval, now);
    const auto duty =
        isDue && !restsAfterLockedPacks(health, now) && !isStopping_ ? leases_.takeDuty(archivingDuty) : nullptr;
    if (!duty) {
        return pollInterval;
    }
    try {
        isBehind_ = runAndNote(*duty).hasMore;
    } catch (const db::ArchiveAway& failure) {
        if (!isStopping_ && failure.what() != health.problem.text()) {
            runtime_.log.warning(failure.what());
        }
        return std::min<Duration>(interval, 1min);
    }
    // The short rest lets an operator's run take the duty.
    return isBehind_ ? 200ms : pollInterval;
}

RunOutcome ArchiveKeeper::runAndNote(const Lease& duty) {
    Run run{.runtime = runtime_,
            .config = runtime_.config.archive.value(),
            .archive = *archive_,
            .mustStop = [&] { return isStopping_ || duty.isLost(); },
            .timeOfAStep = 15s};
    RunOutcome outcome;
    try {
        outcome = runSteps(run);
    } catch (const std::exception& failure) {
        if (!run.mustStop()) {
            // One failure alone may be a restart of the store.
            if (packs_.health().failingSince) {
                const Phrase text = say("archive.failing-alert", {{"reason", phraseOf(failure)}});
                raiseAlerts(failureTopic, {Alerts(runtime_).once(failureTopic, say("archive.failing-subject"), text)});
            }
            packs_.noteRun(phraseOf(failure), runtime_.clock.now());
        }
        throw;
    }
    packs_.noteRun({}, runtime_.clock.now());
    raiseAlerts(failureTopic, {});
    reportDamage();
    if (outcome.moved + outcome.deleted > 0) {
        runtime_.log.info(
            fmt::format("archived {} messages, and deleted {} whose time was over", outcome.moved, outcome.deleted));
    }
    return outcome;
}

RunOutcome ArchiveKeeper::runSteps(Run& run) {
    const db::ArchiveHealth health = packs_.health();
    if (health.hasPacks || health.markedUrl == run.config.place.url) {
        archive_->requireMarker();
    } else {
        archive_->writeMarkerIfAbsent();
        packs_.noteMarker(run.config.place.url);
    }
    discardUnfinishedPacks(run);
    // What frees room comes first, since a full store is among the reasons for which moving fails.
    RunOutcome outcome{.deleted = expireMessages(run)};
    cleanPacks(run);
    if (health.hasPacks && isDueAgain(health.sampledAt, 24h, runtime_.clock.now())) {
        checkSample(run);
    }
    relinkMissingPacks(run);
    outcome.moved = moveDueMessages(run);
    outcome.hasMore = run.hasMore;
    return outcome;
}

void ArchiveKeeper::checkSample(const Run& run) {
    constexpr unsigned packsOfASample = 20;
    Verification verification;
    for (const db::Pack& pack : packs_.drawSample(packsOfASample)) {
        if (run.mustStop()) {
            return;
        }
        verifyPack(*archive_, packs_, pack, verification);
    }
    packs_.noteSample(runtime_.clock.now());
}

void ArchiveKeeper::reportDamage() {
    std::vector<Notice> alerts;
    for (const db::Pack& pack : packs_.health().packsAtFault) {
        alerts.push_back(Alerts(runtime_).once(damageTopic + pack.name, say("archive.damage-subject"), pack.fault));
    }
    raiseAlerts(damageTopic, alerts);
}

void ArchiveKeeper::raiseAlerts(const std::string& topicStart, const std::vector<Notice>& alerts) {
    db::NoticeStore notices(runtime_.database);
    std::vector<std::string> topics;
    std::ranges::transform(alerts, std::back_inserter(topics), &Notice::topic);
    notices.closeAlerts(topicStart, topics, runtime_.clock.now());
    if (!alerts.empty() && !notices.addAlerts(alerts).empty()) {
        runtime_.news.noticeQueued.publish();
    }
}

}  // namespace marktbote::archive
