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
        throwSystemError("use the inbox folder " + folder.string());
    }
    return fmt::format("{}:{}:{}", static_cast<const char*>(machine.nodename), status.st_ino, folder.string());
}

/// Each try has a name of its own, marked with its number. One that has lost its lease may still be running.
fs::path hiddenFile(const fs::path& folder, const Message& message, std::string_view mark) {
    return folder / fmt::format(".{}{}.tmp", message.id, mark);
}

fs::path stage(const fs::path& folder, const std::string& place, const Courier::Errand& errand) {
    constexpr const char* leaseLost = "the message was acknowledged, or taken over by another gateway";
    const db::HandoverClaim& claim = errand.claim;
    // The mark goes before the file that it names, or the machine that wrote it would take its absence for a rename.
    if (claim.stagedIn && !errand.queue.markStaged(claim, std::nullopt)) {
        throw Conflict(leaseLost);
    }
    for (unsigned number = 1; number <= claim.number; ++number) {
        fs::remove(hiddenFile(folder, claim.message, fmt::format("#{}", number)));
    }
    const std::string mark = fmt::format("#{}", claim.number);
    fs::path hidden = hiddenFile(folder, claim.message, mark);
    writeNewFile(hidden, errand.payload, {.modified = claim.message.receivedAt});
    if (!errand.queue.markStaged(claim, place + mark)) {
        fs::remove(hidden);
        throw Conflict(leaseLost);
    }
    return hidden;
}

std::string nameInInbox(const Message& message, bool withId) {
    const fs::path name = safeFileName(message.filename);
    return withId ? fmt::format("{}_{}{}", name.stem().string(), message.id, name.extension().string()) : name.string();
}

}  // namespace

std::string deliverToInbox(const fs::path& inbox, bool idInName, const Courier::Errand& errand) {
    const Message& message = errand.claim.message;
    // Whoever reads the inbox may rely on every file in it having been signed and encrypted.
    const fs::path folder = message.emergency ? inbox / "emergency" : inbox;
    if (message.emergency && fs::create_directory(folder)) {
        syncDirectory(inbox);
    }
    const std::string place = identifyFolder(folder);
    const std::string stagedIn = errand.claim.stagedIn.value_or("");
    const bool isStaged = stagedIn == place || stagedIn.starts_with(place + "#");
    const fs::path hidden =
        isStaged ? hiddenFile(folder, message, stagedIn.substr(place.size())) : stage(folder, place, errand);
    if (isStaged && !fs::exists(hidden)) {
        return "put in the inbox folder, just before an interruption";
    }
    try {
        const fs::path visible = renameWithoutOverwriting(hidden, nameInInbox(message, idInName));
        return "put in the inbox folder as " +
               inQuotes((message.emergency ? "emergency/" : "") + visible.filename().string());
    } catch (const Error&) {
        // If somebody has removed the hidden file, its absence must not pass for a rename at the next try.
        errand.queue.markStaged(errand.claim, std::nullopt);
        throw;
    }
}

}  // namespace marktbote
