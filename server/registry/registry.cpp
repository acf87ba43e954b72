#include "server/registry/registry.h"

namespace marktbote {

Registry::Registry(db::RegistryStore& store, const Log& log)
    : store_(store),
      snapshot_(std::make_shared<Snapshot>(store.load())),
      watcher_("watching the registry", log, [this] {
          store_.awaitChange(std::chrono::milliseconds(500));
          refresh();
          return Duration::zero();
      }) {}

std::shared_ptr<const Snapshot> Registry::current() const {
    const std::lock_guard lock(swapping_);
    return snapshot_;
}

std::shared_ptr<const Snapshot> Registry::refresh() {
    const std::lock_guard loading(loading_);
    if (store_.version() != current()->version()) {
        auto fresh = std::make_shared<const Snapshot>(store_.load());
        const std::lock_guard lock(swapping_);
        snapshot_.swap(fresh);
    }
    return current();
}

}  // namespace marktbote
