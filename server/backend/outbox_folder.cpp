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
        throw Refusal(ProblemCode::Malformed, say("backend.no-permission"));
    }
    if (!opened.isOpen() && errno != ELOOP && errno != ENXIO) {
        throwSystemError(say("base.cannot-open", {{"path", printable(file.string())}}));
    }
    struct stat status{};
    if (!opened.isOpen() || ::fstat(opened.number(), &status) != 0 || !S_ISREG(status.st_mode)) {
        throw Refusal(ProblemCode::Malformed, say("backend.not-a-plain-file"));
    }
    return {std::move(opened), static_cast<std::uint64_t>(status.st_size)};
}

/// A large file goes alone, so that no claim lies waiting behind it.
std::size_t countTakenTogether(std::span<const fs::path> files) {
    constexpr std::size_t mostTogether = 32;
    std::size_t count = 0;
    while (count < std::min(files.size(), mostTogether) && FileState::of(files[count]).size <= db::largestSmall) {
        ++count;
    }
    return std::max<std::size_t>(count, 1);
}

/// Of a claimed file.
std::string idempotencyKeyOfClaimed(const fs::path& file) {
    return "outbox:" + file.parent_path().filename().string().substr(claimPrefix.size());
}

}  // namespace

OutboxFolder::OutboxFolder(const BackendConfig& backend, const Context& context, Submitter& submitter)
    : backend_(backend.name),
      config_(backend.outbox.value()),
      context_(context),
      submitter_(submitter),
      watch_(config_, context.space),
      faults_(context, backend_, db::BackendWay::Outbox),
      worker_(backend_.empty() ? "the outbox" : "the outbox of " + backend_, context.log,
              [this] { return faults_.watch([this] { return step(); }); }) {}

Duration OutboxFolder::step() {
    // Earlier claims come first. This throws while the database is away, so later files stay in place and in order.
    resumeClaims();
    // A step is short, so that the gateway can stop in the middle of ten thousand files.
    const Deadline stepEnd = deadlineIn(std::chrono::seconds(2));
    const std::vector<fs::path> files = watch_.scan(context_.clock.now());
    for (std::span<const fs::path> rest = files; !rest.empty();) {
        const std::size_t count = countTakenTogether(rest);
        take(rest.first(count));
        rest = rest.subspan(count);
        if (hasPassed(stepEnd)) {
            return Duration::zero();
        }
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
    constexpr unsigned mostTriesInOrder = 5;
    auto& [failures, nextTry] = stuck_[claim];
    if (!hasPassed(nextTry)) {
        return;
    }
    try {
        if (const auto held = hold(claim)) {
            held->folder.sync();
            syncDirectory(config_.folder);
            processClaim(*held);
        }
    } catch (const std::exception& failure) {
        if (!context_.database.answers() || ++failures < mostTriesInOrder) {
            throw;
        }
        context_.log.error(
            fmt::format("the file in {} is stuck, and is tried again: {}", claim.string(), failure.what()));
        nextTry = deadlineIn(std::chrono::minutes(1));
    }
}

std::optional<OutboxFolder::HeldClaim> OutboxFolder::hold(const fs::path& claim) {
    Descriptor folder(::open(claim.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
    // Another gateway on the same outbox may be processing this claim. On a file system without locks, the idempotency
    // key still keeps the file from being queued twice.
    if (!folder.isOpen() || (::flock(folder.number(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)) {
        return std::nullopt;
    }
    return HeldClaim{claim, std::move(folder)};
}

std::optional<OutboxFolder::HeldClaim> OutboxFolder::claim(const fs::path& file, const std::string& id) {
    const fs::path path = config_.folder / fmt::format("{}{}", claimPrefix, id);
    // Only our account may enter the claim's folder, so that nobody can swap the file in it.
    if (::mkdir(path.c_str(), 0700) != 0) {
        throwSystemError(say("backend.cannot-claim", {{"folder", config_.folder.string()}}));
    }
    auto held = hold(path);
    if (!held) {
        return std::nullopt;
    }
    std::error_code failure;
    fs::rename(file, path / file.filename(), failure);
    if (!failure) {
        return held;
    }
    if (failure != std::errc::no_such_file_or_directory) {
        context_.log.error(
            fmt::format("cannot take {} from the outbox: {}", inQuotes(file.filename().string()), failure.message()));
        watch_.setAside(file, context_.clock.now());
    }
    fs::remove(path, failure);
    return std::nullopt;
}

void OutboxFolder::take(std::span<const fs::path> files) {
    // After a kill, claims are resumed in the order of their IDs.
    std::vector<std::string> ids(files.size());
    std::ranges::generate(ids, [this] { return newUuid(context_.clock.now()); });
    std::ranges::sort(ids);
    std::vector<HeldClaim> claims;
    std::vector<fs::path> claimed;
    for (std::size_t index = 0; index < files.size(); ++index) {
        if (auto held = claim(files[index], ids[index])) {
            claimed.push_back(held->path / files[index].filename());
            claims.push_back(std::move(*held));
        }
    }
    // The claims must be on disk before the commit, or a power cut could bring a file back under a new claim.
    syncDirectory(config_.folder);
    for (const HeldClaim& held : claims) {
        held.folder.sync();
    }
    const std::vector<bool> isQueued = submitTogether(claimed);
    for (std::size_t index = 0; index < claims.size(); ++index) {
        if (isQueued[index]) {
            fs::remove(claimed[index]);
            std::error_code gone;
            fs::remove(claims[index].path, gone);
        } else {
            processClaim(claims[index]);
        }
    }
}

std::vector<bool> OutboxFolder::submitTogether(const std::vector<fs::path>& files) {
    std::vector<Submission> submissions;
    try {
        for (const fs::path& file : files) {
            Submission submission = submissionOf(file);
            submission.content = openPlainFile(file);
            if (submission.content.size() > db::largestSmall) {
                break;
            }
            submission.content = Bytes(submission.content.text());
            if (findUnfinished(submission.content, context_.space)) {
                break;
            }
            submissions.push_back(std::move(submission));
        }
    } catch (const Error&) {
        // This file meets its fault again when it is processed alone, and the rest keep their place behind it.
    }
    std::vector<bool> isQueued = submitter_.submitNovel(submissions);
    isQueued.resize(files.size());
    return isQueued;
}

void OutboxFolder::processClaim(const HeldClaim& claim) {
    std::error_code gone;
    for (const fs::directory_entry& entry : fs::directory_iterator(claim.path, gone)) {
        const std::optional<Message> booked = submitter_.findByIdempotencyKey(idempotencyKeyOfClaimed(entry.path()));
        const Message message = booked ? *booked : submit(entry.path());
        if (message.isUnroutable()) {
            giveBack(entry.path(), message);
        } else {
            fs::remove(entry.path());
        }
    }
    fs::remove(claim.path, gone);
}

Submission OutboxFolder::submissionOf(const fs::path& file) const {
    return {.sourceName = file.filename(),
            .idempotencyKey = idempotencyKeyOfClaimed(file),
            .way = Handover::Folder,
            .backend = backend_};
}

Message OutboxFolder::submit(const fs::path& file) {
    Submission submission = submissionOf(file);
    bool isOpened = false;
    try {
        submission.content = openPlainFile(file);
        isOpened = true;
        if (const auto reason = findUnfinished(submission.content, context_.space)) {
            throw Refusal(ProblemCode::Malformed, say("backend.stopped-growing", {{"reason", *reason}}));
        }
        return submitter_.submit(submission).message;
    } catch (const Refusal& refusal) {
        return submitter_.keepUnroutable(submission, isOpened, refusal.problem());
    }
}

void OutboxFolder::giveBack(const fs::path& file, const Message& unroutable) {
    const Phrase cause = explain(unroutable.problem.value());
    context_.log.error(
        fmt::format("cannot send {} from the outbox: {}", inQuotes(file.filename().string()), cause.text()),
        unroutable.id);
    moveToErrorFolder(config_.errorFolder, file, sayWithMessageId(inOnePiece(cause), unroutable),
                      context_.config.wording().language);
}

}  // namespace marktbote
