// Renews the leases of the work that this gateway is doing, and tells the work when its lease is gone.
#pragma once

#include <atomic>

#include "base/worker.h"
#include "server/runtime/runtime.h"

namespace marktbote {

/// A lease in the ledger, which is renewed for as long as this object exists.
class Lease {
public:
    explicit Lease(std::string token) : token_(std::move(token)) {}

    const std::string& token() const { return token_; }
    /// The message was cancelled, or another gateway has taken over.
    bool isLost() const { return lost_; }
    void markLost() { lost_ = true; }

private:
    std::string token_;
    std::atomic<bool> lost_ = false;
};

class LeaseKeeper {
public:
    explicit LeaseKeeper(const Runtime& runtime);

    /// Starts to renew the lease of a token that has just claimed a row.
    std::shared_ptr<const Lease> keep(std::string token);

    /// A duty is periodic work that only one gateway may do at a time. This gateway holds it until the returned lease
    /// is dropped. Null while another gateway holds it.
    std::shared_ptr<const Lease> takeDuty(const std::string& name);
    /// Finds out now, not at the next renewal, which leases are lost.
    void checkNow() { renewer_.wake(); }

private:
    Duration renew();

    Runtime runtime_;
    std::mutex mutex_;
    std::vector<std::weak_ptr<Lease>> leases_;
    Worker renewer_;
};

}  // namespace marktbote
