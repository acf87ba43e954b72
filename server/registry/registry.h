// Keeps the snapshot current, by NOTIFY and by polling. While the database is away, the last snapshot stays.
#pragma once

#include "base/worker.h"
#include "server/registry/snapshot.h"

namespace marktbote {

class Registry {
public:
    /// Builds the snapshot of each version. A higher room can so add to it; see server/trust/trust_registry.h.
    using MakeSnapshot = std::function<std::shared_ptr<const Snapshot>(db::RegistryContent)>;

    Registry(db::RegistryStore& store, MakeSnapshot make, const Log& log);

    std::shared_ptr<const Snapshot> current() const;

    /// Returns a snapshot that has every change committed before the call.
    std::shared_ptr<const Snapshot> refresh();
    /// The snapshot as it would be with these partners added or replaced. Nothing is stored.
    std::shared_ptr<const Snapshot> preview(const std::vector<Partner>& partners);

private:
    db::RegistryStore& store_;
    MakeSnapshot make_;
    std::mutex loading_;
    mutable std::mutex swapping_;
    std::shared_ptr<const Snapshot> snapshot_;
    Worker watcher_;
};

}  // namespace marktbote
