// Removes the bytes of messages and CRLs that are older than `[retention]` allows. Gateways share the work row by row.
#pragma once

#include "base/worker.h"
#include "server/runtime/runtime.h"

namespace marktbote {

class Retention {
public:
    explicit Retention(const Runtime& runtime);

private:
    /// Removes one batch, and returns how long to rest.
    Duration applyRetention();

    Runtime runtime_;
    /// How many messages have lost their bytes since the last line in the log.
    std::size_t purged_ = 0;
    Worker worker_;
};

}  // namespace marktbote
