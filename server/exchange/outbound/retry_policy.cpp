#include "server/exchange/outbound/retry_policy.h"

#include "base/backoff.h"

namespace marktbote {
namespace {

/// A change to the registry resumes a held message at once. This is for a certificate that becomes valid by itself.
constexpr Duration heldRecheck = std::chrono::seconds(30);

State stateAfter(SendResult::Outcome outcome) {
    switch (outcome) {
        case SendResult::Outcome::Delivered:
            return State::Delivered;
        case SendResult::Outcome::Refused:
            return State::Failed;
        case SendResult::Outcome::TryAgain:
            break;
    }
    return State::Queued;
}

}  // namespace

db::SendRecord RetryPolicy::afterAnswer(const SendResult& result, const Route& route) const {
    return {.state = stateAfter(result.outcome),
            .problem = result.problem,
            .nextTry = result.problem ? nextTry(result.retryAfter) : Time{},
            .receipt = result.receipt,
            .proof = result.proof,
            .signer = result.signer,
            .warnings = result.warnings,
            .address = route.address};
}

db::SendRecord RetryPolicy::afterObstacle(const Problem& problem) const {
    if (problem.code == ProblemCode::NoCertificate) {
        return {.state = State::Held, .problem = problem, .nextTry = now_ + heldRecheck};
    }
    return {.state = State::Queued, .problem = problem, .nextTry = nextTry(Duration::zero())};
}

db::SendRecord RetryPolicy::afterTokenAway(const TokenAway& failure) const {
    return {.state = State::Queued,
            .problem = Problem{ProblemCode::NoCertificate, failure.phrase(), Blame::Us},
            .nextTry = nextTry(Duration::zero())};
}

db::SendRecord RetryPolicy::afterTooLarge(const TooLarge& failure) {
    return {.state = State::Failed, .problem = problemOf(failure)};
}

Time RetryPolicy::nextTry(Duration askedFor) const {
    Time next = now_ + std::max(backoff(claim_.failures + 1, longestPause_), std::min(askedFor, longestPause_));
    if (!partner_) {
        return next;
    }
    // A route that begins during the pause is tried as soon as it does.
    for (const Route& route : partner_->routes) {
        if (route.domain == claim_.message.domain && route.validFrom > now_) {
            next = std::min(next, *route.validFrom);
        }
    }
    return next;
}

bool isMoreHopeful(const db::SendRecord& one, const db::SendRecord& other) {
    constexpr std::array rising{State::Failed, State::Held, State::Queued, State::Delivered};
    return std::ranges::find(rising, one.state) > std::ranges::find(rising, other.state);
}

}  // namespace marktbote
