#include "meter/cls/update.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <thread>

#include "base/child_process.h"
#include "base/files.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "meter/cls/protocol/package.h"

namespace marktbote::cls {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

constexpr Duration longestTrial = 20s;
constexpr std::chrono::duration<unsigned> longestUnprovenStart(20);
constexpr unsigned mostUnprovenStarts = 3;

fs::path firmwareFolderOf(const Store& store) {
    return store.directory() / "firmware";
}

std::string sha256OfFile(const fs::path& file) {
    Descriptor opened = Descriptor::open(file, O_RDONLY);
    return sha256Hex(Bytes(std::move(opened), fs::file_size(file)));
}

void checkManifest(const Manifest& manifest, const State& state) {
    if (manifest.architecture != architectureOfThisMachine()) {
        throw BadInput(
            say("cls.other-architecture", {{"given", manifest.architecture}, {"own", architectureOfThisMachine()}}));
    }
    if (!manifest.version.isAbove(state.highestVersion())) {
        throw Conflict(
            say("cls.not-newer", {{"given", manifest.version.text()}, {"present", state.highestVersion().text()}}));
    }
}

/// Whatever the state does not name is left over from an update that failed or was replaced.
void removeUnnamedFiles(const fs::path& folder, const State& state) {
    for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
        if (std::ranges::count(state.firmware, entry.path().filename().string(), &Firmware::sha256) == 0) {
            fs::remove(entry.path());
        }
    }
}

void storeProgram(Inflow& package, const Manifest& manifest, const fs::path& folder) {
    const fs::path draft = folder / "draft";
    try {
        const Descriptor file = Descriptor::open(draft, O_WRONLY | O_CREAT | O_EXCL, 0700);
        package.copy(manifest.size, [&](std::string_view piece) { file.writeAll(piece); });
        file.sync();
        if (sha256OfFile(draft) != manifest.sha256) {
            throw BadInput(say("cls.package-altered"));
        }
        fs::rename(draft, folder / manifest.sha256);
        syncDirectory(folder);
    } catch (const std::exception&) {
        ::unlink(draft.c_str());
        throw;
    }
}

std::vector<std::string> environmentOfThisProcess() {
    std::vector<std::string> variables;
    for (char** each = environ; *each; ++each) {
        variables.emplace_back(*each);
    }
    return variables;
}

/// Empty if it gets ready.
Phrase runTrial(const fs::path& program, const fs::path& directory) {
    const fs::path output = directory / "trial.log";
    fs::remove(output);
    ChildProcess trial({.command = {program, "run", "--dir", directory, "--trial"},
                        .environment = environmentOfThisProcess(),
                        .logFile = output,
                        .stopSignal = SIGKILL});
    for (const Deadline deadline = deadlineIn(longestTrial); trial.isRunning(); std::this_thread::sleep_for(10ms)) {
        if (hasPassed(deadline)) {
            return say("cls.trial-hangs", {{"seconds", longestTrial / 1s}});
        }
    }
    const std::string said = readSmallFile(output);
    if (trial.wait() != 0 || said.find(readyLine) == std::string::npos) {
        return say("cls.trial-fails", {{"status", trial.wait()}, {"output", inQuotes(trim(said))}});
    }
    return {};
}

}  // namespace

Phrase installUpdate(const Store& store, const EventLog& events, Inflow& package, const std::string& origin) {
    events.record(EventType::Update, origin, Outcome::Started, say("cls.update-begins"));
    return events.watch(EventType::Update, origin, [&] {
        const fs::path folder = firmwareFolderOf(store);
        fs::create_directory(folder);
        syncDirectory(store.directory());
        const Descriptor lock = Descriptor::open(folder, O_RDONLY | O_DIRECTORY);
        if (!lock.tryLock()) {
            throw Conflict(say("cls.update-under-way"));
        }
        const std::shared_ptr<const State> before = store.read();
        if (before->makerKey.empty()) {
            throw Conflict(say("cls.no-maker"));
        }
        const Manifest manifest = readManifest(package, before->makerKey);
        checkManifest(manifest, *before);
        removeUnnamedFiles(folder, *before);
        storeProgram(package, manifest, folder);
        store.change([&](State& state) {
            std::vector<Firmware> kept{{manifest.version, manifest.sha256}};
            const auto proven = std::ranges::find_if(state.firmware, &Firmware::isProven);
            if (proven != state.firmware.end() && proven->sha256 != manifest.sha256) {
                kept.push_back(*proven);
            }
            state.firmware = kept;
            ++state.generation;
        });
        removeUnnamedFiles(folder, *store.read());
        return say("cls.update-installed", {{"version", manifest.version.text()}});
    });
}

std::optional<Launcher::Failure> Launcher::tryOut(const Firmware& firmware) const {
    const fs::path program = firmwareFolderOf(store_) / firmware.sha256;
    try {
        if (!fs::exists(program) || sha256OfFile(program) != firmware.sha256) {
            return Failure{firmware, say("cls.firmware-damaged"), true};
        }
        if (!firmware.isProven && firmware.starts >= mostUnprovenStarts) {
            return Failure{firmware, say("cls.firmware-dies", {{"count", firmware.starts}}), true};
        }
        if (const Phrase reason = runTrial(program, store_.directory()); !reason.empty()) {
            return Failure{firmware, reason, !firmware.isProven};
        }
        if (!firmware.isProven) {
            store_.change([&](State& state) {
                for (Firmware& each : state.firmware) {
                    each.starts += each.sha256 == firmware.sha256 ? 1U : 0U;
                }
            });
        }
        return std::nullopt;
    } catch (const std::exception& failure) {
        return Failure{firmware, phraseOf(failure), false};
    }
}

void Launcher::startNewest(const std::vector<std::string>& options) {
    const std::shared_ptr<const State> state = store_.read();
    for (const Firmware& firmware : state->firmware) {
        if (!firmware.version.isAbove(Version::ofThisProgram())) {
            return;
        }
        if (auto failure = tryOut(firmware)) {
            failures_.push_back(std::move(*failure));
            continue;
        }
        fallBackOn(firmware.version);
        if (!firmware.isProven) {
            // The timer outlives exec, and ends a program that hangs before it can take it back.
            ::alarm(longestUnprovenStart.count());
        }
        std::vector<std::string> command{"run", "--launcher", pathOfThisProgram(), "--firmware", firmware.sha256};
        command.insert(command.end(), options.begin(), options.end());
        replaceProcess(firmwareFolderOf(store_) / firmware.sha256, command);
    }
}

void Launcher::fallBackOn(const Version& version) {
    for (const Failure& failure : std::exchange(failures_, {})) {
        events_.record(EventType::Update, "adapter", Outcome::Failure,
                       say("cls.fallen-back", {{"failed", failure.firmware.version.text()},
                                               {"version", version.text()},
                                               {"reason", failure.reason}}));
        if (!failure.isFinal) {
            continue;
        }
        try {
            store_.change([&](State& state) {
                std::erase_if(state.firmware,
                              [&](const Firmware& each) { return each.sha256 == failure.firmware.sha256; });
            });
            ::unlink((firmwareFolderOf(store_) / failure.firmware.sha256).c_str());
        } catch (const Unavailable&) {
            // On a full disk the older program must still run. The update fails again at the next start.
        }
    }
}

void confirmStart() {
    ::alarm(0);
}

void markProven(const Store& store, const EventLog& events, const std::string& sha256) {
    const std::shared_ptr<const State> before = store.read();
    const auto running = std::ranges::find(before->firmware, sha256, &Firmware::sha256);
    if (running == before->firmware.end() || running->isProven) {
        return;
    }
    store.change([&](State& state) {
        for (Firmware& each : state.firmware) {
            each.isProven = each.isProven || each.sha256 == sha256;
        }
    });
    events.record(EventType::Update, "adapter", Outcome::Success,
                  say("cls.update-runs", {{"version", running->version.text()}}));
}

std::string pathOfThisProgram() {
    // The kernel adds this once a package has replaced the file.
    return replaceAll(fs::read_symlink("/proc/self/exe").string(), " (deleted)", "");
}

}  // namespace marktbote::cls
