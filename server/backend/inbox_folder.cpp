#include "server/backend/inbox_folder.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/utsname.h>

#include "base/files.h"
#include "base/text.h"
#include "market/file_name.h"

namespace marktbote {
namespace {

namespace fs = std::filesystem;

/// A missing hidden file proves a rename only in the very folder that it was written to, not in another gateway's.
std::string identifyFolder(const fs::path& folder) {
    utsname machine{};
    struct stat status{};
    if (::uname(&machine) != 0 || ::stat(folder.c_str(), &status) != 0) {
        throwSystemError(say("backend.cannot-use-inbox", {{"folder", folder.string()}}));
    }
    return fmt::format("{}:{}:{}", static_cast<const char*>(machine.nodename), status.st_ino, folder.string());
}

/// Each try has a name of its own, marked with its number, because a try that has lost its lease may still be running.
fs::path hiddenFile(const fs::path& folder, const Message& message, std::string_view mark) {
    return folder / fmt::format(".{}{}.tmp", message.id, mark);
}

/// Writes the hidden file, notes that in the ledger, and returns the file's path.
fs::path stage(const fs::path& folder, const std::string& place, const Courier::Task& task) {
    const db::HandoverClaim& claim = task.claim;
    // The ledger's mark is cleared before the hidden file is removed. Otherwise the machine that wrote the file would
    // take its absence for a rename.
    if (claim.stagedIn && !task.queue.markStaged(claim, std::nullopt)) {
        throw Conflict(say("backend.lease-lost"));
    }
    for (unsigned number = 1; number <= claim.number; ++number) {
        fs::remove(hiddenFile(folder, claim.message, fmt::format("#{}", number)));
    }
    const std::string mark = fmt::format("#{}", claim.number);
    fs::path hidden = hiddenFile(folder, claim.message, mark);
    writeNewFile(hidden, task.payload, {.modified = claim.message.receivedAt});
    if (!task.queue.markStaged(claim, place + mark)) {
        fs::remove(hidden);
        throw Conflict(say("backend.lease-lost"));
    }
    return hidden;
}

std::string nameInInbox(const Message& message, bool withId) {
    const fs::path name = safeFileName(message.filename);
    return withId ? fmt::format("{}_{}{}", name.stem().string(), message.id, name.extension().string()) : name.string();
}

}  // namespace

Phrase deliverToInbox(const fs::path& inbox, bool idInName, const Courier::Task& task) {
    const Message& message = task.claim.message;
    // Whoever reads the inbox may rely on every file in it having been signed and encrypted.
    const fs::path folder = message.emergency ? inbox / "emergency" : inbox;
    if (message.emergency && fs::create_directory(folder)) {
        syncDirectory(inbox);
    }
    const std::string place = identifyFolder(folder);
    const std::string stagedIn = task.claim.stagedIn.value_or("");
    const bool isStaged = stagedIn == place || stagedIn.starts_with(place + "#");
    const fs::path hidden =
        isStaged ? hiddenFile(folder, message, stagedIn.substr(place.size())) : stage(folder, place, task);
    if (isStaged && !fs::exists(hidden)) {
        return say("backend.put-in-inbox-before-interruption");
    }
    try {
        const fs::path visible = renameWithoutOverwriting(hidden, nameInInbox(message, idInName));
        return say("backend.put-in-inbox",
                   {{"name", inQuotes((message.emergency ? "emergency/" : "") + visible.filename().string())}});
    } catch (const Error&) {
        // If somebody has removed the hidden file, its absence must not pass for a rename at the next try.
        task.queue.markStaged(task.claim, std::nullopt);
        throw;
    }
}

}  // namespace marktbote
