// Puts the beginning and the end of every emergency in the log, wherever it was declared and however it has ended.
#pragma once

#include "server/registry/registry.h"

namespace marktbote {

class EmergencyWatch {
public:
    EmergencyWatch(const Registry& registry, const Clock& clock, const Log& log);

    /// Logs at once what has changed, without waiting for the worker's next round.
    void look();

private:
    const Registry& registry_;
    const Clock& clock_;
    const Log& log_;
    std::mutex mutex_;
    std::set<std::string> inForce_;
    Worker watcher_;
};

}  // namespace marktbote
