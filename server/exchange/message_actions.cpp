#include "server/exchange/message_actions.h"

#include "market/term_phrases.h"

namespace marktbote {

using namespace std::chrono_literals;

MessageActions::MessageActions(const Runtime& runtime, Submitter& submitter, LedgerIntake& intake, LeaseKeeper& leases)
    : runtime_(runtime),
      submitter_(submitter),
      intake_(intake),
      leases_(leases),
      store_(runtime.database),
      worker_("acting on many messages", runtime.log, [this] { return advanceActions(); }) {}

Duration MessageActions::advanceActions() {
    if (store_.unfinished().empty()) {
        handedOver_.clear();
        return 1s;
    }
    const auto duty = leases_.takeDuty("message actions");
    if (!duty) {
        return 1s;
    }
    // Read again, since another gateway may have been at work until now.
    Duration rest = 50ms;
    for (const MessageAction& action : store_.unfinished()) {
        if (action.state != ActionState::Running) {
            store_.dropSomeItems(action.id);
        } else if (advance(action, *duty)) {
            rest = 0ms;
        }
    }
    return rest;
}

bool MessageActions::advance(const MessageAction& action, const Lease& duty) {
    constexpr unsigned batch = 100;
    if (waitsForBackend(action)) {
        return false;
    }
    // Judging large files takes long, and a stop or a shutdown waits for the batch.
    const Deadline end = deadlineIn(500ms);
    db::ActionProgress progress;
    std::vector<std::string> done;
    for (const db::ActionItem& item : store_.nextItems(action, batch)) {
        if (duty.isLost() || (progress.last > 0 && hasPassed(end))) {
            break;
        }
        if (const auto reason = dealWith(action, item)) {
            progress.skips.push_back({item.position, item.messageId, *reason});
        } else {
            done.push_back(item.messageId);
        }
        progress.last = item.position;
    }
    store_.record(action.id, progress, runtime_.clock.now());
    if (action.kind == ActionKind::Cancel) {
        // That ends the sends of cancelled files that are under way.
        leases_.checkNow();
    } else if (action.kind == ActionKind::Reprocess) {
        handedOver_[action.id] = {std::move(done), deadlineIn(30s)};
    }
    return true;
}

/// A backend gets its oldest file first. If the action ran ahead of it, today's files would wait behind all the old
/// ones.
bool MessageActions::waitsForBackend(const MessageAction& action) {
    const auto last = handedOver_.find(action.id);
    return last != handedOver_.end() && !hasPassed(last->second.endOfPatience) &&
           store_.awaitsHandover(last->second.ids);
}

std::optional<Phrase> MessageActions::dealWith(const MessageAction& action, const db::ActionItem& item) {
    if (!item.state) {
        return say("ledger.no-message", {{"id", item.messageId}});
    }
    if (item.isDoneAlready) {
        return item.state == State::Rejected ? std::optional(say("action.still-rejected")) : std::nullopt;
    }
    if (!item.isInFittingState) {
        return say("ledger.state-changed", {{"state", sayTerm(*item.state)}});
    }
    try {
        const Message message = carryOut(action, item);
        if (message.state != State::Rejected) {
            return std::nullopt;
        }
        return say("action.still-rejected");
    } catch (const Unavailable&) {
        throw;
    } catch (const std::exception& failure) {
        return phraseOf(failure);
    }
}

Message MessageActions::carryOut(const MessageAction& action, const db::ActionItem& item) {
    const db::IdentityLimit limit = action.identities.empty() ? std::nullopt : std::optional(action.identities);
    if (action.kind == ActionKind::Retry) {
        return submitter_.retry(item.messageId, item.state, limit);
    }
    if (action.kind == ActionKind::Cancel) {
        // To stop a file is right whether it is queued or held by now.
        return submitter_.cancel(item.messageId, std::nullopt, limit);
    }
    return intake_.reprocess(item.messageId, item.state, action.backend, limit);
}

}  // namespace marktbote
