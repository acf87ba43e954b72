// The archive as a whole.
#include <nlohmann/json.hpp>

#include "market/documents.h"
#include "server/admin/routes.h"
#include "server/archive/verification.h"

namespace marktbote::admin {
namespace {

Json describeArchiveSettings(const ArchiveConfig& config) {
    const auto lock = config.place.s3 ? config.place.s3->lock : std::nullopt;
    return {{"url", config.place.url},
            {"afterSeconds", config.after / std::chrono::seconds(1)},
            {"keepSeconds", config.keep ? Json(*config.keep / std::chrono::seconds(1)) : Json()},
            {"lock", lock ? Json(nameOf(*lock)) : Json()},
            {"encrypted", !config.encryptTo.empty()}};
}

http::Response getArchive(const Call& call, const Services& services) {
    const Context& context = services.context;
    db::PackStore packs(context.database);
    const db::ArchiveHealth health = packs.health();
    const db::ArchiveTotals totals = packs.totals();
    const db::IndexProgress index = db::IndexQueue(context.database).progress();
    return jsonResponse(
        200, {{"settings", context.config.archive ? describeArchiveSettings(*context.config.archive) : Json()},
              {"packs", totals.packs},
              {"messages", totals.messages},
              {"bytes", totals.bytes},
              {"packsToClean", health.packsToClean},
              {"ranAt", orNull(health.ranAt)},
              {"sampledAt", orNull(health.sampledAt)},
              {"problems", toJson(archive::troublesOf(health, context.config), call.wording())},
              {"index", {{"waiting", index.waiting}, {"percent", index.percent}}}});
}

http::Response runArchiving(const Call& call, const Services& services) {
    const archive::RunOutcome outcome = services.archiveKeeper.runNow();
    call.noteChange(say("archive.ran", {{"moved", outcome.moved}, {"deleted", outcome.deleted}}));
    return jsonResponse(200, {{"moved", outcome.moved}, {"deleted", outcome.deleted}, {"more", outcome.hasMore}});
}

http::Response verifyArchive(const Call& call, const Services& services) {
    archive::Archive& archive = services.archiveKeeper.requireArchive();
    const archive::Verification verification = Call::orBadRequest(
        [&] { return verifyAgainstLedger(archive, services.context.database, call.text("cursor").value_or("")); });
    services.archiveKeeper.reportDamage();
    return jsonResponse(200, describeVerification(verification, call.wording()));
}

}  // namespace

ApiRoutes archiveRoutes() {
    return {{"GET", "/v1/archive", {}, getArchive},
            {"POST", "/v1/archive/run", {}, runArchiving},
            {"GET", "/v1/archive/verification", {"cursor"}, verifyArchive}};
}

}  // namespace marktbote::admin
