// One company's gateway in the demo: a real `marktbote serve` in a folder of its own, set up through its admin API.
#pragma once

#include "base/child_process.h"
#include "crypto/pki/trial_authority.h"
#include "server/cli/admin_client.h"
#include "server/demo/samples.h"

namespace marktbote::demo {

class Site {
public:
    /// Starts the gateway on free loopback ports, and does not wait for it.
    Site(Company company, const std::filesystem::path& parent, const TrialAuthority& authority, Time now);

    /// Throws with the end of its log if the gateway has ended.
    bool isReady();
    void setUp(const Certificate& anchor);
    void agreeWith(const Site& partner, bool compress);

    const Company& company() const { return company_; }
    const std::filesystem::path& directory() const { return directory_; }
    cli::AdminClient& api() { return api_; }

private:
    std::filesystem::path writeSettings(const std::filesystem::path& parent) const;
    ChildProcess::Options serveOptions() const;

    Company company_;
    std::vector<Descriptor> reservations_;
    std::uint16_t adminPort_;
    std::uint16_t as2Port_;
    std::filesystem::path directory_;
    ChildProcess gateway_;
    cli::AdminClient api_;
    Credential forFiles_;
    Credential forTls_;
};

}  // namespace marktbote::demo
