#include "server/monitor/archive_check.h"

namespace marktbote {

ProbeSteps checkArchive(const Runtime& runtime, const archive::ArchiveKeeper& keeper) {
    ProbeSteps steps;
    const auto report = [&](ProbeStep::Status status, const Phrase& phrase) {
        steps.push_back({"archive", status, withoutRemedy(phrase), onlyRemedy(phrase)});
    };
    try {
        const db::ArchiveHealth health = db::PackStore(runtime.database).health();
        for (const Finding& trouble : archive::troublesOf(health, runtime.config)) {
            report(ProbeStep::Status::Failed, trouble.detail);
        }
        if (const auto percent = db::IndexQueue(runtime.database).progress().percent; percent < 100) {
            report(ProbeStep::Status::Warning, say("archive.indexing", {{"percent", percent}}));
        }
        // The runs may all be another gateway's, and this one must reach the store too.
        if (runtime.config.archive && health.ranAt && !health.failingSince) {
            keeper.requireArchive().requireMarker();
        }
    } catch (const Unavailable& failure) {
        report(ProbeStep::Status::Failed, failure.phrase());
    }
    if (steps.empty()) {
        report(ProbeStep::Status::Passed, say("archive.well"));
    }
    return steps;
}

}  // namespace marktbote
