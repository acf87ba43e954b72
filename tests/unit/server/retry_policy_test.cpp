#include "server/exchange/outbound/retry_policy.h"

#include "tests/unit/support/helpers.h"

namespace marktbote::test::retrying {
namespace {

using namespace std::chrono_literals;

constexpr Time now(std::chrono::days(20'000));
constexpr Duration longestPause = 10min;

struct Case {
    const char* name;
    std::function<db::SendRecord(const RetryPolicy&)> decide;
    State state;
    /// The bounds of the pause, which varies by chance. Not for a state that is final.
    Duration shortest{};
    Duration longest{};
    unsigned earlierFailures = 0;
};

auto answer(const SendResult& result) {
    return [result](const RetryPolicy& policy) {
        return policy.afterAnswer(result, {});
    };
}

auto obstacle(ProblemCode code) {
    return [code](const RetryPolicy& policy) {
        return policy.afterObstacle({code, {}});
    };
}

TEST(RetryPolicy, OnlyAPartnersNoOrAnImpossibleFileIsFinal) {
    const std::vector<Case> cases{
        {"a receipt", answer({SendResult::Outcome::Delivered}), State::Delivered},
        {"a no", answer(SendResult::refused({})), State::Failed},
        {"too large", [](const RetryPolicy&) { return RetryPolicy::afterTooLarge(TooLarge(Phrase())); }, State::Failed},
        {"no answer", answer(SendResult::unreachable({})), State::Queued, 750ms, 1s},
        {"no answer for the fourth time", answer(SendResult::unreachable({})), State::Queued, 6s, 8s, 3},
        {"no answer for days", answer(SendResult::unreachable({})), State::Queued, 450s, longestPause, 1000},
        {"a pause that is asked for", answer(SendResult::unreachable({}, 2min)), State::Queued, 2min, 2min},
        {"a pause that is too long", answer(SendResult::unreachable({}, 24h)), State::Queued, longestPause,
         longestPause},
        {"no certificate", obstacle(ProblemCode::NoCertificate), State::Held, 30s, 30s, 1000},
        {"no route", obstacle(ProblemCode::WrongChannel), State::Queued, 750ms, 1s},
        {"no partner", obstacle(ProblemCode::UnknownPartner), State::Queued, 750ms, 1s},
        {"the HSM away", [](const RetryPolicy& policy) { return policy.afterTokenAway(TokenAway(Phrase())); },
         State::Queued, 750ms, 1s},
    };
    for (const Case& each : cases) {
        SCOPED_TRACE(each.name);
        const db::SendClaim claim{.failures = each.earlierFailures};
        const db::SendRecord record = each.decide(RetryPolicy(claim, nullptr, longestPause, now));
        EXPECT_EQ(record.state, each.state);
        EXPECT_EQ(record.problem.has_value(), each.state != State::Delivered);
        if (each.state == State::Queued || each.state == State::Held) {
            EXPECT_GE(record.nextTry - now, each.shortest);
            EXPECT_LE(record.nextTry - now, each.longest);
        }
    }
}

TEST(RetryPolicy, ARouteOfTheSameDomainThatBeginsSoonEndsThePause) {
    const Partner partner{.id = MpId::require("9900123400007", "mpId"),
                          .routes = {{.domain = Domain::Market, .validFrom = now - 1h},
                                     {.domain = Domain::Schedule, .validFrom = now + 1min},
                                     {.domain = Domain::Market, .validFrom = now + 2min}}};
    const db::SendClaim claim{.message = {.domain = Domain::Market}};
    const RetryPolicy policy(claim, &partner, longestPause, now);
    EXPECT_EQ(policy.afterAnswer(SendResult::unreachable({}, 5min), {}).nextTry, now + 2min);
}

TEST(RetryPolicy, OfSeveralRoutesTheOneThatGoesOnSoonestCounts) {
    constexpr std::array rising{State::Failed, State::Held, State::Queued, State::Delivered};
    for (std::size_t one = 0; one < rising.size(); ++one) {
        for (std::size_t other = 0; other < rising.size(); ++other) {
            EXPECT_EQ(isMoreHopeful({.state = rising.at(one)}, {.state = rising.at(other)}), one > other);
        }
    }
}

}  // namespace
}  // namespace marktbote::test::retrying
