#include "db/shared_commit.h"

#include <nlohmann/json.hpp>

#include <deque>

#include "base/json.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

constexpr Duration endlessPatience = std::chrono::hours(1);

/// Writes every message that it is given, and notes how many each statement has had.
class CountingLedger final : public db::Session {
public:
    std::vector<std::size_t> statements;
    std::function<void()> fault = [] {
    };

private:
    db::Rows run(const std::string& /*sql*/, const db::Parameters& parameters, const db::Blobs& /*blobs*/) override {
        db::Rows rows;
        for (const Json& row : parseJson(parameters.at(0).pointer())) {
            rows.emplace_back(db::Row::Columns{{"id", row.at("given_id").get<std::string>()}});
        }
        statements.push_back(rows.size());
        fault();
        return rows;
    }
};

db::MessageWrite markedWrite(const std::string& id, const std::string& mark) {
    db::MessageWrite write = db::MessageWrite::addingTo(id);
    write.addMark(mark);
    return write;
}

/// One thread for each mark. Each says "written", "not written" or its failure.
std::multiset<std::string> commitAtOnce(CountingLedger& ledger, const std::vector<std::string>& marks) {
    db::SharedCommit shared(ledger, {});
    std::deque<db::SharedCommit::Announcement> announcements(marks.size());
    std::ranges::generate(announcements, [&] { return shared.announce(); });
    std::vector<std::future<std::string>> threads;
    threads.reserve(marks.size());
    for (std::size_t index = 0; index < marks.size(); ++index) {
        threads.push_back(std::async(std::launch::async, [&, index]() -> std::string {
            try {
                const db::MessageWrite write = markedWrite(std::to_string(index), marks[index]);
                return shared.commit(write, endlessPatience, std::move(announcements[index])) ? "written"
                                                                                              : "not written";
            } catch (const Error& failure) {
                return failure.what();
            }
        }));
    }
    std::multiset<std::string> outcomes;
    for (auto& thread : threads) {
        outcomes.insert(thread.get());
    }
    return outcomes;
}

TEST(SharedCommit, AWriteWithoutCompanyDoesNotWait) {
    CountingLedger ledger;
    db::SharedCommit shared(ledger, {});
    EXPECT_TRUE(shared.commit(markedWrite("1", "a"), endlessPatience, shared.announce()));
    EXPECT_THAT(ledger.statements, ElementsAre(1));
}

TEST(SharedCommit, AWriteThatNeverComesIsWaitedForOnlyAWhile) {
    CountingLedger ledger;
    db::SharedCommit shared(ledger, {});
    const auto neverComes = shared.announce();
    EXPECT_TRUE(shared.commit(markedWrite("1", "a"), Duration(1), nullptr));
    EXPECT_TRUE(shared.commit(markedWrite("2", "b"), endlessPatience, nullptr));
}

TEST(SharedCommit, AnnouncedWritesShareAStatement) {
    CountingLedger ledger;
    EXPECT_THAT(commitAtOnce(ledger, {"a", "b", "c"}), ElementsAre("written", "written", "written"));
    EXPECT_THAT(ledger.statements, ElementsAre(3));
}

TEST(SharedCommit, OfTwoWithTheSameMarkOneIsLeftOut) {
    CountingLedger ledger;
    EXPECT_THAT(commitAtOnce(ledger, {"a", "b", "a"}), ElementsAre("not written", "written", "written"));
    EXPECT_THAT(ledger.statements, ElementsAre(2));
}

TEST(SharedCommit, AfterARefusalEachMustTryAlone) {
    CountingLedger ledger;
    ledger.fault = [] {
        throw Error(verbatim("refused"));
    };
    EXPECT_THAT(commitAtOnce(ledger, {"a", "b"}), ElementsAre("not written", "not written"));
    EXPECT_THAT(commitAtOnce(ledger, {"a"}), ElementsAre("refused"));
}

TEST(SharedCommit, ARefusalLeavesWhatAnotherStatementHasCommitted) {
    CountingLedger ledger;
    ledger.fault = [&] {
        if (ledger.statements.size() == 2) {
            throw Error(verbatim("refused"));
        }
    };
    const db::MessageWrite plain = markedWrite("1", "a");
    db::MessageWrite withMore = markedWrite("2", "b");
    withMore.add({"SELECT"});
    const std::array<const db::MessageWrite*, 2> writes{&plain, &withMore};
    EXPECT_THAT(db::MessageWrite::commitTogether(writes, ledger), ElementsAre(true, false));
}

TEST(SharedCommit, AllLearnThatTheDatabaseIsAway) {
    CountingLedger ledger;
    ledger.fault = [] {
        throw Unavailable(verbatim("away"));
    };
    EXPECT_THAT(commitAtOnce(ledger, {"a", "b"}), ElementsAre("away", "away"));
}

}  // namespace
}  // namespace marktbote::test
