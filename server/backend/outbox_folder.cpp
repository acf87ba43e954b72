#include "server/backend/outbox_folder.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "base/files.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "server/backend/error_folder.h"

namespace marktbote {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view claimPrefix = ".claimed-";
constexpr Duration scanInterval = std::chrono::milliseconds(200);

/// Never through a link, which would let whoever can write to the outbox send any file that the gateway can read.
Bytes openPlainFile(const fs::path& file) {
    Descriptor opened(::open(file.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
    if (!opened.isOpen() && errno == EACCES) {
        throw Refusal(ProblemCode::Malformed, "the gateway's account has no permission to read the file");
    }
    if (!opened.isOpen() && errno != ELOOP && errno != ENXIO) {
        throwSystemError("open " + printable(file.string()));
    }
    struct stat status{};
    if (!opened.isOpen() || ::fstat(opened.number(), &status) != 0 || !S_ISREG(status.st_mode)) {
        throw Refusal(ProblemCode::Malformed, "this is a link or a device, and only plain files are sent");
    }
    return {std::move(opened), static_cast<std::uint64_t>(status.st_size)};
}

}  // namespace

OutboxFolder::OutboxFolder(OutboxConfig config, const Context& context, Submitter& submitter)
    : config_(std::move(config)),
      context_(context),
      submitter_(submitter),
      watch_(config_, context.space),
      worker_("the outbox", context.log, [this] { return step(); }) {}

Duration OutboxFolder::step() {
    // First, and throwing while the database is away, so that later files stay where they are and keep their order.
    resumeClaims();
    // A step is short, so that the gateway can stop in the middle of ten thousand files.
    const Deadline stepEnd = deadlineIn(std::chrono::seconds(2));
    for (const fs::path& file : watch_.scan(context_.clock.now())) {
        if (hasPassed(stepEnd)) {
            return Duration::zero();
        }
        take(file);
    }
    return scanInterval;
}

void OutboxFolder::resumeClaims() {
    std::set<fs::path> claims;
    for (const fs::directory_entry& entry : fs::directory_iterator(config_.folder)) {
        const std::string name = entry.path().filename();
        if (name.starts_with(claimPrefix) && isUuid(name.substr(claimPrefix.size())) &&
            fs::is_directory(entry.symlink_status())) {
            claims.insert(entry.path());
        }
    }
    std::erase_if(stuck_, [&](const auto& entry) { return !claims.contains(entry.first); });
    for (const fs::path& claim : claims) {
        resume(claim);
    }
}

/// A claim that fails holds back the files after it, to keep their order, but only for a few tries: one file that
/// cannot be queued or given back must not stop the outbox.
void OutboxFolder::resume(const fs::path& claim) {
    constexpr unsigned patience = 5;
    auto& [failures, nextTry] = stuck_[claim];
    if (!hasPassed(nextTry)) {
        return;
    }
    try {
        workOff(claim);
    } catch (const std::exception& failure) {
        if (!context_.database.answers() || ++failures < patience) {
            throw;
        }
        context_.log.error(
            fmt::format("the file in {} is stuck, and is tried again: {}", claim.string(), failure.what()));
        nextTry = deadlineIn(std::chrono::minutes(1));
    }
}

void OutboxFolder::take(const fs::path& file) {
    const fs::path claim = config_.folder / fmt::format("{}{}", claimPrefix, newUuid(context_.clock.now()));
    // Ours alone, so that nobody can swap what is in it.
    if (::mkdir(claim.c_str(), 0700) != 0) {
        throwSystemError("claim a file in " + config_.folder.string());
    }
    std::error_code failure;
    fs::rename(file, claim / file.filename(), failure);
    if (failure && failure != std::errc::no_such_file_or_directory) {
        context_.log.error(
            fmt::format("cannot take {} from the outbox: {}", inQuotes(file.filename().string()), failure.message()));
        watch_.setAside(file, context_.clock.now());
    }
    workOff(claim);
}

void OutboxFolder::workOff(const fs::path& claim) {
    const Descriptor folder(::open(claim.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
    // Another gateway on the same outbox may be at it. A file system without locks still has the idempotency key.
    if (!folder.isOpen() || (::flock(folder.number(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)) {
        return;
    }
    // The claim must be on disk before the commit, or a power cut could bring the file back under a new one.
    folder.sync();
    syncDirectory(config_.folder);
    std::error_code gone;
    for (const fs::directory_entry& entry : fs::directory_iterator(claim, gone)) {
        try {
            submit(entry.path(), "outbox:" + claim.filename().string().substr(claimPrefix.size()));
            fs::remove(entry.path());
        } catch (const Refusal& refusal) {
            giveBack(entry.path(), refusal.problem());
        }
    }
    fs::remove(claim, gone);
}

void OutboxFolder::submit(const fs::path& file, const std::string& key) {
    if (submitter_.findByIdempotencyKey(key)) {
        return;
    }
    const Bytes content = openPlainFile(file);
    if (const auto reason = findUnfinished(content, context_.space)) {
        throw Refusal(ProblemCode::Malformed, *reason + ", and it has stopped growing");
    }
    submitter_.submit(
        {.content = content, .sourceName = file.filename(), .idempotencyKey = key, .way = Handover::Folder});
}

void OutboxFolder::giveBack(const fs::path& file, const Problem& problem) {
    context_.log.error(
        fmt::format("cannot send {} from the outbox: {}", inQuotes(file.filename().string()), problem.text()));
    moveToErrorFolder(config_.errorFolder, file, problem.text());
}

}  // namespace marktbote
