// Setting a device up, and going back: init, reset, backup and restore.
#include <fcntl.h>
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/text.h"
#include "meter/cls/cli/command.h"
#include "meter/cls/status.h"
#include "meter/cls/store/key_files.h"

namespace marktbote::cls {
namespace {

namespace fs = std::filesystem;
using enum Option::Kind;

Delivery readDelivery(const Call& call) {
    const auto id = parseDeviceId(call.text("--id"));
    if (!id) {
        throw UsageError(sayAll({verbatim("--id"), say("cls.not-device-id")}, " "));
    }
    Delivery delivery{
        .deviceId = *id, .curve = call.curve().value_or(Curve::BrainpoolP256), .settings = exampleSettings()};
    if (call.has("--key") || call.has("--cert")) {
        delivery.credential = call.credential("--key");
    }
    if (call.has("--anchor")) {
        delivery.anchors = call.read("--anchor", certificatesIn);
    }
    if (call.has("--maker-key")) {
        delivery.makerKey = call.read("--maker-key", publicKeyIn);
    }
    if (call.has("--settings")) {
        delivery.settings = decodeTextFile(call.file("--settings"));
        readSettings(delivery.settings, call.directory / fs::path(call.text("--settings")).filename());
    }
    return delivery;
}

void init(const Call& call) {
    Delivery delivery = readDelivery(call);
    if (fs::create_directories(call.directory)) {
        fs::permissions(call.directory, fs::perms::owner_all);
        syncDirectory(fs::canonical(call.directory).parent_path());
    }
    const std::string user = becomeOwnerOf(call.directory);
    // A maker's image may bring its own.
    if (const fs::path present = call.directory / "cls.toml"; !call.has("--settings") && fs::exists(present)) {
        delivery.settings = decodeTextFile(readSmallFile(present));
    }
    initialise(call.directory, delivery);
    const Store store(call.directory);
    const Phrase done = say("cls.initialised", {{"certificate", store.read()->credential.certificate.describe()},
                                                {"file", store.settingsFile().string()}});
    EventLog(store, nullptr).record(EventType::Key, user, Outcome::Success, withoutRemedy(done));
    call.report(done, describeState(*store.read()));
}

void reset(const Call& call) {
    if (!call.has("--yes")) {
        throw UsageError(say("cls.reset-needs-yes"));
    }
    const Workplace place(call);
    call.reportState(place.actions.restoreDefaults(), place);
}

void backUp(const Call& call) {
    const fs::path file = call.text("FILE");
    const Descriptor folder = Descriptor::open(fs::absolute(file).parent_path(), O_RDONLY | O_DIRECTORY);
    const Descriptor target = Descriptor::open(file, O_WRONLY | O_CREAT | O_EXCL, 0600);
    try {
        const Workplace place(call);
        const Phrase done = place.actions.backUp([&](std::string_view backup) {
            target.writeAll(backup);
            target.sync();
            folder.sync();
        });
        call.report(done, {{"file", toUtf8(file.string())}});
    } catch (const std::exception&) {
        std::error_code mayBeRoots;
        fs::remove(file, mayBeRoots);
        throw;
    }
}

void restore(const Call& call) {
    const std::string backup = call.file("FILE");
    const Workplace place(call);
    call.reportState(place.actions.restore(backup), place);
}

}  // namespace

Commands deviceCommands() {
    return {
        {"init",
         "Make the directory, with a key, a certificate and cls.toml. These are the defaults that `reset` restores",
         "init --id EXYZ0012345678 --anchor sm-root.pem --maker-key maker.pub",
         {{"--id", Required, "The identification on the device, by DIN 43849"},
          {"--curve", Optional, listNames<Curve>() + " (default: the first)"},
          {"--key", Optional, "A key that the maker has made, in place of a new one"},
          {"--cert", Optional, "Its certificate, if it is not in the key's file"},
          {"--anchor", Optional, "A file with the certificates to trust from the start"},
          {"--maker-key", Optional, "The public key that updates are signed with"},
          {"--settings", Optional, "A file to start cls.toml from"}},
         init},
        {"reset",
         "Go back to the key, the anchors and the settings of `init`",
         "reset --yes",
         {{"--yes", Flag, "Do it; the pairing and all later keys are lost"}},
         reset},
        {"backup",
         "Save the settings and the anchors, but no key",
         "backup cls-backup.json",
         {{"FILE", Required, "A new file"}},
         backUp},
        {"restore",
         "Replace the settings and the anchors by those of a backup",
         "restore cls-backup.json",
         {{"FILE", Required, "The backup"}},
         restore},
    };
}

}  // namespace marktbote::cls
