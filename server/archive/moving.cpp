// From the ledger to the archive.
#include <span>

#include "crypto/digest.h"
#include "db/archive_moves.h"
#include "server/archive/pack_name.h"
#include "server/archive/run.h"
#include "server/trust/trust_snapshot.h"

namespace marktbote::archive {
namespace {

/// Large enough for few requests and rows, and small enough to be written anew when one of its messages is erased.
constexpr std::size_t mostMessagesOfAPack = 1000;
constexpr std::uint64_t largestUsualPack = std::uint64_t{32} << 20U;

db::DueRules dueRulesAt(Time now, const Config& config, Duration after) {
    // A rejected message is judged again for a while. One that retention will remove is not worth archiving.
    return {.quietSince = now - after,
            .rejectedBefore = config.retention.rejected ? std::nullopt : std::optional(now - reviewPeriod)};
}

/// Collects due messages, and moves them a pack at a time.
class Mover {
public:
    explicit Mover(Run& run) : run_(run), moves_(run.runtime.database, run.archive.space()) {}

    std::size_t moved() const { return moved_; }

    bool hasRoomFor(const db::DueMessage& due) const {
        return due_.empty() || (due_.size() < mostMessagesOfAPack && size_ + sizeOf(due) <= largestUsualPack &&
                                folderOfMessage(due.message.id) == folderOfMessage(due_.front().message.id));
    }

    void add(db::DueMessage due) {
        size_ += sizeOf(due);
        due_.push_back(std::move(due));
    }

    void flush() {
        constexpr std::size_t messagesOfALoad = 100;
        if (due_.empty()) {
            return;
        }
        std::vector<PackMember> members;
        db::PackedRows rows;
        for (std::span<const db::DueMessage> rest = due_; !rest.empty();) {
            const auto some = rest.first(std::min(rest.size(), messagesOfALoad));
            rest = rest.subspan(some.size());
            load({some.begin(), some.end()}, members, rows);
        }
        const Run::Written written = run_.writePack(members, std::nullopt);
        moved_ += moves_.commitMove(written.pack, written.entries, rows, run_.runtime.clock.now());
        due_.clear();
        size_ = 0;
    }

private:
    /// A file that compresses well is small in the pack, but not while it is loaded.
    static std::uint64_t sizeOf(const db::DueMessage& due) {
        return std::max(due.storedSize, due.message.size.value_or(0));
    }

    void load(const std::vector<db::DueMessage>& some, std::vector<PackMember>& members, db::PackedRows& rows) {
        const Time now = run_.runtime.clock.now();
        const auto loaded = moves_.load(some);
        for (const db::DueMessage& due : some) {
            const db::LoadedMessage& stored = loaded.at(due.message.id);
            const Bytes zip = writeMessageZip(due.message, stored.events, stored.bytes, now, run_.archive.space());
            members.push_back({due.message, run_.archive.cipher().seal(zip)});
            rows.rowVersions.push_back(due.rowVersion);
            std::ranges::copy(stored.receiptPositions, std::back_inserter(rows.receiptPositions));
        }
    }

    Run& run_;
    db::ArchiveMoves moves_;
    std::vector<db::DueMessage> due_;
    std::uint64_t size_ = 0;
    std::size_t moved_ = 0;
};

}  // namespace

std::size_t moveDueMessages(Run& run) {
    const Deadline end = deadlineIn(run.timeOfAStep);
    const db::DueRules rules = dueRulesAt(run.runtime.clock.now(), run.runtime.config, run.config.after);
    db::ArchiveMoves moves(run.runtime.database, run.archive.space());
    Mover mover(run);
    for (std::optional<std::string> after = firstUuidAt(Time()); after && !run.mustStop();) {
        db::DuePage page = moves.findDue(rules, *after);
        for (db::DueMessage& due : page.messages) {
            if (!mover.hasRoomFor(due)) {
                mover.flush();
                if (!run.mayGoOn(end)) {
                    return mover.moved();
                }
            }
            mover.add(std::move(due));
        }
        after = page.next;
    }
    if (run.mayGoOn(Deadline::max())) {
        mover.flush();
    }
    return mover.moved();
}

}  // namespace marktbote::archive
