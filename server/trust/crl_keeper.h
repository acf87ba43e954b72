// Keeps the CRLs current (RzÜ 5.5). Of several gateways, one fetches each.
//
// The path of a message only reads the snapshot. The one exception is `meet`, for a certificate that a TLS handshake
// shows us for the first time.
#pragma once

#include <future>

#include "base/task_group.h"
#include "connectors/http/client.h"
#include "db/crl_store.h"
#include "server/runtime/lease_keeper.h"
#include "server/trust/crl_needs.h"

namespace marktbote {

class CrlKeeper {
public:
    CrlKeeper(const Context& context, LeaseKeeper& leases);
    ~CrlKeeper();

    /// Those that are being fetched.
    CrlNeeds needs();

    // These return when the results are in force on this gateway. A download that fails is a result like any other.
    void refreshAll();
    void fetchMissing();
    /// Also those that are failing, since they may only have lacked their signer.
    void fetchLackingOfSmPki();
    /// For a path from TrustStore.
    void fetchFor(const std::vector<Certificates>& paths);
    /// Fetches what has never been tried, or not lately, and sees to it that it is kept current from now on.
    void meet(const Certificates& path);
    /// Of a certificate from a TLS handshake, which need not be in the registry. Meets it first.
    Standing standingOfShown(const Certificates& path, Policy policy);

    /// Returns the sources that it is for. Throws BadInput.
    std::vector<CrlSource> upload(std::string file);
    /// Throws Conflict while a certificate in the registry needs it.
    void forget(const std::string& id);

    void beginShutdown() { isStopping_ = true; }

private:
    Duration schedule();
    bool isDue(const CrlNeed& need, const TrustSnapshot& snapshot) const;
    void fetchIfOurs(const CrlNeed& need);
    void fetchTogether(const CrlNeeds& needs);
    void fetchSideBySide(const CrlNeeds& needs);
    /// With its delta. Whoever asks for one that is under way waits for that download.
    void fetch(const CrlNeed& need);
    void fetchOnce(const CrlNeed& need);
    db::CrlOutcome download(const CrlSource& source, const TrustSnapshot& snapshot);
    std::string downloadFrom(const std::string& url, const CrlSource& source, const TrustSnapshot& snapshot);
    void record(const CrlNeed& need, const db::CrlOutcome& outcome);
    void dropUnneeded(const CrlNeeds& needs, const TrustSnapshot& snapshot);

    Context context_;
    LeaseKeeper& leases_;
    db::CrlStore store_;
    http::Client client_;
    CrlNeedFinder finder_;
    std::atomic<bool> isStopping_ = false;

    std::mutex mutex_;
    std::map<std::string, std::shared_future<void>> underWay_;
    /// When the schedule may next start a download of each.
    std::map<std::string, Deadline> resting_;

    CrlNeeds scheduled_;
    std::int64_t scheduledVersion_ = 0;
    TaskGroup downloads_;
    Worker scheduler_;
};

}  // namespace marktbote
