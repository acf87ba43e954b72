#include "server/runtime/ledger_watch.h"

#include <fmt/core.h>

#include "db/migrator.h"

namespace marktbote {

using namespace std::chrono_literals;

LedgerWatch::LedgerWatch(const Runtime& runtime)
    : runtime_(runtime),
      stalls_("looking for stalled transactions", runtime.log, [this] { return endStalledTransactions(); }),
      schema_("watching the schema", runtime.log, [this] { return checkSchema(); }) {}

std::optional<Phrase> LedgerWatch::schemaMisfit() const {
    const std::lock_guard lock(misfitMutex_);
    return schemaMisfit_;
}

Duration LedgerWatch::checkSchema() {
    auto misfit = db::findSchemaMisfit(runtime_.database);
    const std::lock_guard lock(misfitMutex_);
    schemaMisfit_ = std::move(misfit);
    return 2s;
}

Duration LedgerWatch::endStalledTransactions() {
    if (const std::size_t count = runtime_.database.endStalledTransactions(); count > 0) {
        runtime_.log.warning(
            fmt::format("ended {} transactions of a gateway that has stalled (database.timeout)", count));
    }
    return runtime_.config.database.timeout / 6;
}

}  // namespace marktbote
