// Keeps the snapshot current, by NOTIFY and by polling. While the database is away, the last one stays.
#pragma once

#include "base/worker.h"
#include "config/config.h"
#include "server/registry/snapshot.h"

namespace marktbote {

class Registry {
public:
    Registry(db::RegistryStore& store, const Clock& clock, const Config& config, const Log& log);

    std::shared_ptr<const Snapshot> current() const;

    /// Returns a snapshot that has every change committed before the call.
    std::shared_ptr<const Snapshot> refresh();
    /// As it would be with these partners put in. Nothing is stored.
    std::unique_ptr<const Snapshot> preview(const std::vector<Partner>& partners);

private:
    db::RegistryStore& store_;
    const Clock& clock_;
    const Config& config_;
    std::mutex loading_;
    mutable std::mutex swapping_;
    std::shared_ptr<const Snapshot> snapshot_;
    Worker watcher_;
};

}  // namespace marktbote
