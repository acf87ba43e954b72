#include "server/backend/outbox_watch.h"

#include <algorithm>

#include "base/error.h"
#include "base/files.h"
#include "base/text.h"
#include "market/file_name.h"
#include "market/payload.h"

namespace marktbote {

namespace fs = std::filesystem;

FileState FileState::of(const fs::path& file) {
    // A file that has just vanished gets a state like no other, and is gone from the next scan.
    std::error_code ignored;
    return {fs::file_size(file, ignored), fs::last_write_time(file, ignored)};
}

std::optional<std::string> findUnfinished(const Bytes& content, const SpoolSpace& space) {
    try {
        if (checkCompleteness(toPlainFile({"", content}, space).content) != Completeness::Unfinished) {
            return std::nullopt;
        }
        return content.empty() ? "the file is empty"
                               : "the file does not end in its UNZ segment or its closing root tag";
    } catch (const TooLarge&) {
        return std::nullopt;
    } catch (const BadInput& failure) {
        return failure.what();
    }
}

std::vector<fs::path> OutboxWatch::scan(Time now) {
    std::map<fs::path, Sighting> present;
    std::vector<std::pair<fs::file_time_type, fs::path>> ready;
    for (const fs::directory_entry& entry : fs::directory_iterator(config_.folder)) {
        std::error_code ignored;
        if (entry.symlink_status(ignored).type() == fs::file_type::directory ||
            isTemporaryName(entry.path().filename().string())) {
            continue;
        }
        const FileState state = FileState::of(entry.path());
        const auto earlier = seen_.find(entry.path());
        Sighting sighting =
            earlier != seen_.end() && earlier->second.state == state ? earlier->second : Sighting{state, now};
        if (isReady(entry.path(), sighting, now)) {
            ready.emplace_back(state.modified, entry.path());
        }
        present.emplace(entry.path(), sighting);
    }
    seen_ = std::move(present);
    std::ranges::sort(ready);
    std::vector<fs::path> files;
    files.reserve(ready.size());
    for (auto& [modified, file] : ready) {
        files.push_back(std::move(file));
    }
    return files;
}

void OutboxWatch::setAside(const fs::path& file, Time now) {
    seen_[file] = {FileState::of(file), now, true};
}

bool OutboxWatch::isReady(const fs::path& file, Sighting& sighting, Time now) const {
    const Duration unchanged = now - sighting.since;
    if (unchanged < config_.settle) {
        return false;
    }
    if (sighting.unfinished) {
        return unchanged >= config_.giveUp;
    }
    try {
        sighting.unfinished =
            fs::is_regular_file(fs::symlink_status(file)) && findUnfinished(openFile(file, space_), space_);
    } catch (const Unavailable&) {
        // It cannot be read. Taking it brings out the reason.
    }
    return !sighting.unfinished;
}

}  // namespace marktbote
