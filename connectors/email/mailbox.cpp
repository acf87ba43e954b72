#include "connectors/email/mailbox.h"

#include <fmt/core.h>

#include "base/backoff.h"
#include "base/text.h"
#include "connectors/email/reception.h"

namespace marktbote::email {
namespace {

/// Short, because a Redispatch order may be waiting behind whatever hangs.
constexpr Duration longestSilence = std::chrono::seconds(30);
constexpr Duration longestRound = std::chrono::seconds(10);
constexpr Duration longestPause = std::chrono::minutes(1);

}  // namespace

Mailbox::Mailbox(const MailboxConfig& settings, Intake& intake, const Config& config, const SpoolSpace& space,
                 const Log& log, std::function<bool()> abandoned)
    : settings_(settings),
      intake_(intake),
      timeout_(std::min(config.sending.timeout, longestSilence)),
      space_(space),
      log_(log),
      abandoned_(std::move(abandoned)),
      account_(settings.server, config, space) {}

bool Mailbox::poll(const TrustStore& trust) {
    const std::vector<ImapFolder::Entry> entries = list(trust);
    const Deadline roundEnd = deadlineIn(longestRound);
    for (const ImapFolder::Entry& entry : entries) {
        if (abandoned_() || hasPassed(roundEnd)) {
            return true;
        }
        if (hasPassed(stragglers_[entry.uid].nextTry)) {
            process(entry);
        }
    }
    return false;
}

std::vector<ImapFolder::Entry> Mailbox::list(const TrustStore& trust) {
    if (!folder_ || folder_->trust().handle() != trust.handle()) {
        folder_.emplace(account_, settings_.folder, trust, timeout_, abandoned_);
    }
    std::vector<ImapFolder::Entry> entries;
    try {
        entries = folder_->list();
    } catch (const net::NoAnswer&) {
        folder_.reset();
        throw;
    }
    const bool isSameFolder = std::exchange(uidValidity_, folder_->uidValidity()) == folder_->uidValidity();
    std::erase_if(stragglers_, [&](const auto& straggler) {
        return !isSameFolder || !std::ranges::binary_search(entries, straggler.first, {}, &ImapFolder::Entry::uid);
    });
    return entries;
}

void Mailbox::process(const ImapFolder::Entry& entry) {
    Straggler& straggler = stragglers_[entry.uid];
    try {
        if (!straggler.kept) {
            straggler.kept = take(entry);
        }
        // What the ledger does not have is never deleted.
        if (settings_.after == AfterFetch::Delete && *straggler.kept) {
            folder_->remove(entry.uid);
        } else {
            folder_->move(entry.uid, settings_.moveTo);
        }
    } catch (const std::exception& failure) {
        straggler.nextTry = deadlineIn(backoff(++straggler.failures, longestPause));
        if (straggler.failures == 1 && !abandoned_()) {
            log_.error(fmt::format("the mail with the UID {} in {} {}, and is tried again: {}", entry.uid,
                                   settings_.name(), straggler.kept ? "could not be moved or deleted" : "was not taken",
                                   failure.what()));
        }
    }
}

bool Mailbox::take(const ImapFolder::Entry& entry) {
    Delivery delivery{.remoteAddress = "the mailbox " + settings_.name(), .receivedAt = entry.arrivedAt};
    const auto download = [&](bool headersOnly) {
        Spool mail(space_);
        folder_->fetch(entry.uid, headersOnly, mail.sink());
        return mail.finish();
    };
    try {
        space_.checkSealedSize(entry.size);
        delivery.mail = download(false);
    } catch (const TooLarge& failure) {
        delivery.mail = download(true);
        delivery.problem = {ProblemCode::TooLarge,
                            fmt::format("{}; the mail is in the folder {}: raise the limit, and move it back",
                                        failure.what(), inQuotes(settings_.moveTo))};
    }
    return receive(delivery, intake_, space_) && !delivery.problem;
}

}  // namespace marktbote::email
