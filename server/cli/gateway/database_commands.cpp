// Looking after the private PostgreSQL.
#include <fcntl.h>
#include <nlohmann/json.hpp>

#include "base/descriptor.h"
#include "db/postgres_programs.h"
#include "db/private_upgrade.h"
#include "server/cli/gateway/ledger_record.h"
#include "server/cli/output.h"

namespace marktbote::cli {
namespace {

int upgradeDatabase(const Invocation& invocation) {
    const Config config = loadServiceConfig(invocation.directory);
    requireRecordedLedger(config);
    const std::filesystem::path folder = config.directory / "postgres";
    if (config.database.url || db::versionOfCluster(folder) == 0) {
        throw Conflict(say("backup.nothing-private"));
    }
    const Descriptor lock = Descriptor::open(config.directory / lockFileName, O_RDWR | O_CREAT, 0600);
    if (!lock.tryLock()) {
        throw Conflict(say("backup.gateway-runs"));
    }
    std::optional<Progress> progress(std::in_place, "copying the ledger");
    const Log log(LogLevel::Error);
    const db::PrivateUpgrade upgrade =
        db::upgradePrivateLedger(folder, SpoolSpace{.directory = config.directory}.withoutLimit(), log);
    progress.reset();
    const Json result{{"versionBefore", upgrade.versionBefore},
                      {"version", upgrade.version},
                      {"kept", upgrade.kept ? Json(*upgrade.kept) : Json()}};
    printResult(invocation, result,
                upgrade.kept ? say("backup.upgraded", {{"version", upgrade.version}, {"kept", upgrade.kept->string()}})
                             : say("backup.up-to-date", {{"version", upgrade.version}}));
    return exitSuccess;
}

}  // namespace

Commands databaseCommands() {
    return {{"database upgrade",
             "Take the private ledger to the newest PostgreSQL that is installed; stop the gateway first",
             "database upgrade --dir /var/lib/marktbote",
             {},
             upgradeDatabase,
             Reach::Directory}};
}

}  // namespace marktbote::cli
