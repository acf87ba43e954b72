#include "server/cli/demo/demo_gateway.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/text.h"

namespace marktbote::demo {

DemoGateway::DemoGateway(std::filesystem::path directory, std::string companyName, Wording wording)
    : directory_(std::move(directory)),
      companyName_(std::move(companyName)),
      token_(loadAdminToken(loadConfig(directory_, Secrets::Skip))),
      // The commands take the token from the environment where it is set, so the gateway must too.
      process_({.command = {std::filesystem::read_symlink("/proc/self/exe"), "serve", "--dir", directory_},
                .environment = {"MARKTBOTE_ADMIN_TOKEN=" + token_},
                .logFile = directory_ / "gateway.log"}),
      api_(directory_, wording) {}

void DemoGateway::requireRunning() {
    if (!process_.isRunning()) {
        throw Error(say("demo.gateway-ended",
                        {{"company", companyName_}, {"log", openFile(directory_ / "gateway.log", {}).tail(1500)}}));
    }
}

bool DemoGateway::isReady() {
    requireRunning();
    try {
        api_.get("/readyz");
        return true;
    } catch (const Error&) {
        return false;
    }
}

std::string DemoGateway::consoleLink() const {
    return fmt::format("{}/console/#token={}", api_.url(), percentEncode(token_));
}

bool waitUntil(StopSignals& stop, const std::function<bool()>& condition) {
    const Deadline deadline = deadlineIn(std::chrono::minutes(1));
    while (!condition()) {
        if (stop.waitFor(std::chrono::milliseconds(50))) {
            throw Error(say("demo.interrupted"));
        }
        if (hasPassed(deadline)) {
            return false;
        }
    }
    return true;
}

void awaitStart(StopSignals& stop, DemoGateway& one, DemoGateway& other) {
    if (!waitUntil(stop, [&] { return one.isReady() && other.isReady(); })) {
        throw Error(say("demo.no-start"));
    }
}

}  // namespace marktbote::demo
