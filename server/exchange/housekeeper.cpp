#include "server/exchange/housekeeper.h"

#include <fmt/core.h>

#include <utility>

#include "db/answers.h"
#include "db/migrator.h"
#include "db/retention_store.h"

namespace marktbote {

using namespace std::chrono_literals;

Housekeeper::Housekeeper(const Surroundings& surroundings, Notices& notices)
    : around_(surroundings),
      notices_(notices),
      answers_("looking for overdue answers", surroundings.log, [this] { return flagOverdueAnswers(); }),
      retention_("removing old bytes", surroundings.log, [this] { return applyRetention(); }),
      stalls_("looking for stalled transactions", surroundings.log, [this] { return endStalledTransactions(); }),
      schema_("watching the schema", surroundings.log, [this] { return checkSchema(); }) {}

std::optional<std::string> Housekeeper::schemaMisfit() const {
    const std::lock_guard lock(misfitMutex_);
    return schemaMisfit_;
}

Duration Housekeeper::checkSchema() {
    auto misfit = db::findSchemaMisfit(around_.database);
    const std::lock_guard lock(misfitMutex_);
    schemaMisfit_ = std::move(misfit);
    return 2s;
}

Duration Housekeeper::flagOverdueAnswers() {
    const AnswersConfig& patience = around_.config.answers;
    Duration rest = 2s;
    for (const Domain domain : {Domain::Redispatch, Domain::Market}) {
        const std::vector<Message> overdue = around_.database.transact([&](db::Session& transaction) {
            return db::flagOverdue(transaction, domain, domain == Domain::Market ? patience.gas : patience.redispatch,
                                   around_.clock.now());
        });
        for (const Message& file : overdue) {
            notices_.alertOfAnswer(file);
            rest = 0s;
        }
    }
    return rest;
}

Duration Housekeeper::applyRetention() {
    const RetentionConfig& keep = around_.config.retention;
    const Time now = around_.clock.now();
    db::RetentionStore store(around_.database);
    std::size_t messages = 0;
    std::size_t lists = 0;
    if (keep.messages) {
        messages += store.purge({"delivered", "collected"}, now - *keep.messages, now);
        lists += store.purgeCrls(now - *keep.messages);
    }
    if (keep.rejected) {
        messages += store.purge({"rejected"}, now - *keep.rejected, now);
    }
    purged_ += messages;
    if (messages + lists > 0) {
        return 50ms;
    }
    if (purged_ > 0) {
        around_.log.info(fmt::format("retention has removed the bytes of {} messages", std::exchange(purged_, 0)));
    }
    return std::min({Duration(10s), keep.messages.value_or(10s), keep.rejected.value_or(10s)});
}

Duration Housekeeper::endStalledTransactions() {
    if (const std::size_t count = around_.database.endStalledTransactions(); count > 0) {
        around_.log.warning(
            fmt::format("ended {} transactions of a gateway that has stalled (database.timeout)", count));
    }
    return around_.config.database.timeout / 6;
}

}  // namespace marktbote
