// Making an update and installing it: pack and update.
#include <fcntl.h>
#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <unistd.h>

#include <thread>

#include "base/files.h"
#include "base/text.h"
#include "meter/cls/adapter.h"
#include "meter/cls/cli/command.h"
#include "meter/cls/protocol/package.h"
#include "meter/cls/store/key_files.h"
#include "meter/cls/update.h"

namespace marktbote::cls {
namespace {

using namespace std::chrono_literals;
using enum Option::Kind;

Bytes openWholeFile(const std::string& name) {
    Descriptor file = Descriptor::open(name, O_RDONLY);
    if (!std::filesystem::is_regular_file(name)) {
        throw BadInput(say("cls.no-regular-file", {{"file", name}}));
    }
    return {std::move(file), std::filesystem::file_size(name)};
}

void pack(const Call& call) {
    const Version version(call.text("--as"));
    const PrivateKey key = call.read("--key", privateKeyIn);
    if (!curveOf(key.handle())) {
        throw BadInput(say("cls.maker-curve", {{"curves", listNames<Curve>()}}));
    }
    const std::string architecture =
        call.has("--architecture") ? call.text("--architecture") : architectureOfThisMachine();
    const std::string file = call.text("--output");
    writeNewFile(file, makePackage(openWholeFile(call.text("PROGRAM")), version, architecture, key));
    call.report(say("cls.packed", {{"file", file}, {"version", version.text()}}), {{"file", toUtf8(file)}});
}

/// Throws if the adapter has fallen back.
Phrase awaitNewProgram(const Workplace& place, const Firmware& installed, Language language) {
    if (::isatty(STDERR_FILENO) == 1) {
        fmt::print(stderr, "{}\n", say("cls.awaiting-restart").text(language));
    }
    for (const Deadline deadline = deadlineIn(90s); !hasPassed(deadline); std::this_thread::sleep_for(100ms)) {
        const std::shared_ptr<const State> state = place.store.read();
        const auto found = std::ranges::find(state->firmware, installed.sha256, &Firmware::sha256);
        if (found == state->firmware.end()) {
            throw Conflict(say("cls.update-dropped", {{"version", installed.version.text()}}));
        }
        if (found->isProven) {
            return say("cls.update-runs", {{"version", installed.version.text()}});
        }
    }
    throw Unavailable(say("cls.update-unsettled", {{"version", installed.version.text()}}));
}

void update(const Call& call) {
    Inflow package = Inflow::of(openWholeFile(call.text("PACKAGE")));
    const Workplace place(call);
    const bool isRunning = !askRunningAdapter(place.store, call.language).is_null();
    const Phrase installed = installUpdate(place.store, place.events, package, place.user);
    const std::vector<Firmware> firmware = place.store.read()->firmware;
    const bool waits = isRunning && !call.has("--no-wait") && !firmware.empty();
    call.reportState(waits ? awaitNewProgram(place, firmware.front(), call.language) : installed, place);
}

}  // namespace

Commands updateCommands() {
    return {
        {"update",
         "Install a signed package with a higher version",
         "update marktbote-cls-0.3.0.update",
         {{"PACKAGE", Required, "What `pack` has made"},
          {"--no-wait", Flag, "Do not wait to see whether the running adapter starts it"}},
         update},
        {"pack",
         "For the maker: sign a program as an update",
         "pack build/release/marktbote-cls --as 0.3.0 --key maker.key --output marktbote-cls-0.3.0.update",
         {{"PROGRAM", Required, "The new marktbote-cls"},
          {"--as", Required, "Its version, by Semantic Versioning"},
          {"--key", Required, "The maker's private key"},
          {"--output", Required, "A new file"},
          {"--architecture", Optional, "The device's, as `uname -m` says it (default: this machine's)"}},
         pack},
    };
}

}  // namespace marktbote::cls
