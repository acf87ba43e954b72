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

std::optional<Phrase> findUnfinished(const Bytes& content, const SpoolSpace& space) {
    try {
        if (checkCompleteness(toPlainFile({"", content}, space).content) != Completeness::Unfinished) {
            return std::nullopt;
        }
        return content.empty() ? say("payload.empty") : say("backend.unfinished");
    } catch (const TooLarge&) {
        return std::nullopt;
    } catch (const BadInput& failure) {
        return failure.phrase();
    }
}

std::vector<fs::path> OutboxWatch::scan(Time now) {
    std::map<fs::path, Observation> present;
    std::vector<std::pair<fs::file_time_type, fs::path>> ready;
    for (const fs::directory_entry& entry : fs::directory_iterator(config_.folder)) {
        std::error_code ignored;
        if (entry.symlink_status(ignored).type() == fs::file_type::directory ||
            isTemporaryName(entry.path().filename().string())) {
            continue;
        }
        const FileState state = FileState::of(entry.path());
        const auto earlier = seen_.find(entry.path());
        Observation observation =
            earlier != seen_.end() && earlier->second.state == state ? earlier->second : Observation{state, now};
        if (isReady(entry.path(), observation, now)) {
            ready.emplace_back(state.modified, entry.path());
        }
        present.emplace(entry.path(), observation);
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

bool OutboxWatch::isReady(const fs::path& file, Observation& observation, Time now) const {
    const Duration unchanged = now - observation.since;
    if (unchanged < config_.settle) {
        return false;
    }
    if (observation.unfinished) {
        return !*observation.unfinished || unchanged >= config_.giveUp;
    }
    try {
        observation.unfinished =
            fs::is_regular_file(fs::symlink_status(file)) && findUnfinished(openFile(file, space_), space_);
    } catch (const Unavailable&) {
        // The file cannot be read. It counts as ready, so that the attempt to send it reports the reason.
    }
    return !observation.unfinished.value_or(false);
}

}  // namespace marktbote
