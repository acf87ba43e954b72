#include "meter/cls/store/store.h"

#include <fcntl.h>
#include <nlohmann/json.hpp>
#include <sys/file.h>

#include "base/files.h"
#include "base/text.h"

namespace marktbote::cls {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view stateFile = "state.json";
constexpr std::string_view stateLock = "state.lock";

}  // namespace

Descriptor lockFile(const fs::path& file) {
    Descriptor lock = Descriptor::open(file, O_RDWR | O_CREAT, 0600);
    while (::flock(lock.number(), LOCK_EX) != 0) {
        if (errno != EINTR) {
            throwSystemError(say("base.cannot-lock-file"));
        }
    }
    return lock;
}

Store::Store(const fs::path& directory) : directory_(fs::absolute(directory).lexically_normal()) {
    if (std::error_code failure; !fs::exists(directory_ / stateFile, failure) && !failure) {
        throw NotFound(say("cls.no-state", {{"directory", directory_.string()}}));
    }
    if (read()->pendingSettings) {
        change([](State& /*state*/) {});
    }
}

void Store::create(const fs::path& directory, const State& state) {
    const Descriptor lock = lockFile(directory / stateLock);
    if (fs::exists(directory / stateFile)) {
        throw Conflict(say("cls.has-state", {{"directory", directory.string()}}));
    }
    replaceFile(directory / stateFile, toText(toJson(state), 2), 0600);
}

std::string Store::settingsText() const {
    return decodeTextFile(readSmallFile(settingsFile()));
}

Settings Store::settings() const {
    return readSettings(settingsText(), settingsFile());
}

std::shared_ptr<const State> Store::read() const {
    const std::lock_guard lock(mutex_);
    std::string text = readSmallFile(directory_ / stateFile);
    if (!lastState_ || text != lastText_) {
        try {
            lastState_ = std::make_shared<const State>(stateFromJson(parseJson(text)));
        } catch (const std::exception&) {
            // The parser's message could quote a key.
            throw Unavailable(say("cls.damaged-state", {{"file", (directory_ / stateFile).string()}}));
        }
        lastText_ = std::move(text);
    }
    return lastState_;
}

void Store::write(const State& state) const {
    // Fields of a later release stay.
    Json document = parseJson(readSmallFile(directory_ / stateFile));
    document.update(toJson(state));
    replaceFile(directory_ / stateFile, toText(document, 2), 0600);
}

void Store::change(const std::function<void(State&)>& edit) const {
    const Descriptor lock = lockFile(directory_ / stateLock);
    State state = *read();
    state.dropLapsedEntries();
    edit(state);
    write(state);
    if (!state.pendingSettings) {
        return;
    }
    const std::string before = fs::exists(settingsFile()) ? readSmallFile(settingsFile()) : *state.pendingSettings;
    if (before != *state.pendingSettings) {
        replaceFile(settingsFile().string() + ".old", before, 0600);
    }
    replaceFile(settingsFile(), *state.pendingSettings, 0600);
    state.pendingSettings.reset();
    write(state);
}

}  // namespace marktbote::cls
