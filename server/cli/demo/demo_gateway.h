// A real `marktbote serve` in a folder of its own, which ends with the demo.
#pragma once

#include "base/child_process.h"
#include "base/stop_signals.h"
#include "server/cli/admin_client.h"

namespace marktbote::demo {

class DemoGateway {
public:
    /// Starts the gateway, and does not wait for it.
    DemoGateway(std::filesystem::path directory, std::string companyName, Wording wording);

    /// Throws with the end of its log if the gateway has ended.
    void requireRunning();
    bool isReady();

    const std::filesystem::path& directory() const { return directory_; }
    cli::AdminClient& api() { return api_; }
    /// It signs in by itself.
    std::string consoleLink() const;

private:
    std::filesystem::path directory_;
    std::string companyName_;
    std::string token_;
    ChildProcess process_;
    cli::AdminClient api_;
};

/// False after a minute. Throws if a signal comes first.
bool waitUntil(StopSignals& stop, const std::function<bool()>& condition);
/// Throws if they do not get ready.
void awaitStart(StopSignals& stop, DemoGateway& one, DemoGateway& other);

}  // namespace marktbote::demo
