// Checks what can be seen from the directory, which also helps when the gateway does not start, and asks it the rest.
#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <unistd.h>

#include "base/text.h"
#include "server/cli/admin_client.h"
#include "server/cli/output.h"

namespace marktbote::cli {
namespace {

namespace fs = std::filesystem;

void addStep(Json& steps, std::string_view name, std::string_view status, const std::string& detail,
             const std::string& remedy = "") {
    steps.push_back({{"step", name},
                     {"status", status},
                     {"detail", toUtf8(detail)},
                     {"remedy", remedy.empty() ? Json() : Json(toUtf8(remedy))}});
}

void checkSecrets(Json& steps, const Config& config) {
    const std::size_t before = steps.size();
    for (const std::string_view name : {masterKeyFileName, adminTokenFileName}) {
        const fs::path file = config.directory / name;
        if (fs::exists(file) &&
            (fs::status(file).permissions() & (fs::perms::others_all | fs::perms::group_write)) != fs::perms::none) {
            addStep(steps, "secrets", "failed", fmt::format("other users can get at {}", name),
                    "chmod 600 " + file.string());
        }
    }
    try {
        loadMasterKey(config);
    } catch (const Error& failure) {
        addStep(steps, "secrets", "warning", failure.what(),
                "unless the gateway is given MARKTBOTE_MASTER_KEY, restore that file from a backup");
    }
    if (steps.size() == before) {
        addStep(steps, "secrets", "passed", "a master key is there, and private");
    }
}

void checkFolders(Json& steps, const Config& config) {
    std::vector<fs::path> folders{config.directory};
    if (config.inbox) {
        folders.push_back(*config.inbox);
    }
    if (config.outbox) {
        folders.push_back(config.outbox->folder);
    }
    const std::size_t before = steps.size();
    for (const fs::path& folder : folders) {
        if (!fs::exists(folder)) {
            addStep(steps, "folders", "warning", folder.string() + " is missing",
                    "the gateway makes it at its start; mount it if it is a share");
        } else if (::access(folder.c_str(), W_OK | X_OK) != 0) {
            addStep(steps, "folders", "failed", "this user cannot write to " + folder.string(),
                    "run this as the gateway's user, and give the folder to that");
        } else if (const auto free = fs::space(folder).available; free < 4 * config.limits.messageSize) {
            // A file is spooled in several forms on its way.
            addStep(steps, "folders", "warning",
                    fmt::format("{} has only {} free", folder.string(), describeSize(free)),
                    "make room for four times limits.message_size, or see [retention]");
        }
    }
    if (steps.size() == before) {
        addStep(steps, "folders", "passed", describeSize(fs::space(config.directory).available) + " are free");
    }
}

Json examineSetUp(const fs::path& directory) {
    Json steps = Json::array();
    try {
        const Config config = loadConfig(directory, Secrets::Skip);
        addStep(steps, "settings", "passed", fmt::format("{} mode, as {}", nameOf(config.mode), config.hostname));
        checkSecrets(steps, config);
        checkFolders(steps, config);
    } catch (const Error& failure) {
        addStep(steps, "settings", "failed", failure.what(),
                "mend that; --dir names the gateway's directory, and `marktbote init` makes one");
        return steps;
    }
    try {
        AdminClient gateway(directory);
        const Json inside = gateway.get("/v1/doctor").at("steps");
        addStep(steps, "gateway", "passed", "it answers at " + gateway.url());
        steps.insert(steps.end(), inside.begin(), inside.end());
    } catch (const Error& failure) {
        addStep(steps, "gateway", "failed", failure.what(),
                "start it, and read its log if it ends: `journalctl -u marktbote` for the package");
    }
    return steps;
}

int doctor(const Invocation& invocation) {
    const Json steps = examineSetUp(invocation.directory);
    const bool hasPassed = std::ranges::none_of(steps, [](const Json& step) { return step.at("status") == "failed"; });
    if (invocation.json) {
        printJson({{"passed", hasPassed}, {"steps", steps}});
    } else {
        printSteps(steps);
    }
    return hasPassed ? exitSuccess : exitFailure;
}

}  // namespace

Commands doctorCommands() {
    return {
        {"doctor", "Check the whole set-up, and say how to mend it", "doctor --dir /var/lib/marktbote", {}, doctor}};
}

}  // namespace marktbote::cli
