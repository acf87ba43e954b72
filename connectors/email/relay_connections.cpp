#include "connectors/email/relay_connections.h"

#include <algorithm>

namespace marktbote::email {
namespace {

/// After this a file goes back to the queue, and leaves its thread to the other channels.
constexpr Duration longestWaitForTurn = std::chrono::seconds(20);
/// Firewalls forget a quiet connection without a word.
constexpr Duration longestIdling = std::chrono::minutes(1);

}  // namespace

RelayConnections::Loan::Loan(RelayConnections& lender, std::string key, const TrustStore& trust,
                             const net::CurlTransfer::Options& options)
    : lender_(lender), key_(std::move(key)) {
    std::unique_lock lock(lender_.mutex_);
    lender_.awaitTurn(lock, options);
    handle_ = lender_.reuseOrMake(key_, trust);
    ++lender_.lent_;
}

RelayConnections::Loan::~Loan() {
    if (!isKept_) {
        // Before the next one can be opened.
        handle_.reset();
    }
    const std::lock_guard lock(lender_.mutex_);
    if (handle_) {
        lender_.idle_.push_front({std::move(key_), std::move(handle_), deadlineIn(longestIdling)});
    }
    --lender_.lent_;
    lender_.wakeFirstInLine();
}

void RelayConnections::wakeFirstInLine() {
    if (!waiting_.empty()) {
        waiting_.front()->notify_one();
    }
}

void RelayConnections::awaitTurn(std::unique_lock<std::mutex>& lock, const net::CurlTransfer::Options& options) {
    std::condition_variable turn;
    const Deadline deadline = deadlineIn(std::min(options.timeout, longestWaitForTurn));
    const auto isAbandoned = [&] {
        return options.abandoned && options.abandoned();
    };
    const auto hasTurn = [&] {
        return waiting_.front() == &turn && lent_ < limit_;
    };
    waiting_.push_back(&turn);
    while (!hasTurn() && !hasPassed(deadline) && !isAbandoned()) {
        turn.wait_for(lock, std::chrono::milliseconds(250));
    }
    const bool hasGotTurn = hasTurn();
    waiting_.remove(&turn);
    wakeFirstInLine();
    if (!hasGotTurn) {
        throw net::NoAnswer(net::Stage::Connection,
                            isAbandoned() ? say("net.given-up") : say("email.connections-busy", {{"count", limit_}}));
    }
}

std::unique_ptr<net::CurlHandle> RelayConnections::reuseOrMake(const std::string& key, const TrustStore& trust) {
    std::erase_if(idle_, [](const Idle& each) { return hasPassed(each.staleAt); });
    if (const auto found = std::ranges::find(idle_, key, &Idle::key); found != idle_.end()) {
        std::unique_ptr<net::CurlHandle> handle = std::move(found->handle);
        idle_.erase(found);
        return handle;
    }
    if (lent_ + idle_.size() >= limit_) {
        idle_.pop_back();
    }
    return std::make_unique<net::CurlHandle>(trust);
}

}  // namespace marktbote::email
