#include "server/registry/registry.h"

namespace marktbote {

Registry::Registry(db::RegistryStore& store, const Clock& clock, const Config& config, const Log& log)
    : store_(store),
      clock_(clock),
      config_(config),
      snapshot_(std::make_shared<Snapshot>(store.load(), clock, config.calendar, config.mode)),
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
        auto fresh = std::make_shared<const Snapshot>(store_.load(), clock_, config_.calendar, config_.mode);
        const std::lock_guard lock(swapping_);
        snapshot_.swap(fresh);
    }
    return current();
}

std::unique_ptr<const Snapshot> Registry::preview(const std::vector<Partner>& partners) {
    const std::lock_guard loading(loading_);
    db::RegistryContent content = store_.load();
    std::erase_if(content.partners,
                  [&](const Partner& stored) { return std::ranges::count(partners, stored.id, &Partner::id) > 0; });
    content.partners.insert(content.partners.end(), partners.begin(), partners.end());
    return std::make_unique<const Snapshot>(std::move(content), clock_, config_.calendar, config_.mode);
}

}  // namespace marktbote
