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
    struct stat status {};
    if (::uname(&machine) != 0 || ::stat(folder.c_str(), &status) != 0) {
        throwSystemError("use the inbox folder " + folder.string());
    }
    return fmt::format("{}:{}:{}", static_cast<const char*>(machine.nodename), status.st_ino, folder.string());
}

}  // namespace

std::string deliverToInbox(const fs::path& inbox, const Courier::Errand& errand) {
    const Message& message = errand.claim.message;
    // Whoever reads the inbox may rely on every file in it having been signed and encrypted.
    const fs::path folder = message.emergency ? inbox / "emergency" : inbox;
    if (message.emergency && fs::create_directory(folder)) {
        syncDirectory(inbox);
    }
    const fs::path hidden = folder / fmt::format(".{}.tmp", message.id);
    const std::string place = identifyFolder(folder);
    if (errand.claim.stagedIn != place) {
        fs::remove(hidden);
        writeNewFile(hidden, errand.payload, {.modified = message.receivedAt});
        if (!errand.queue.markStaged(errand.claim, place)) {
            throw Conflict("the message was acknowledged, or taken over by another gateway");
        }
    } else if (!fs::exists(hidden)) {
        return "put in the inbox folder, just before an interruption";
    }
    try {
        const fs::path visible = renameWithoutOverwriting(hidden, safeFileName(message.filename));
        return "put in the inbox folder as " +
               inQuotes((message.emergency ? "emergency/" : "") + visible.filename().string());
    } catch (const Error&) {
        // If somebody has removed the hidden file, its absence must not pass for a rename at the next try.
        errand.queue.markStaged(errand.claim, std::nullopt);
        throw;
    }
}

}  // namespace marktbote
