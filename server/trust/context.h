// What the rooms from here on are given: the runtime, and the registry with its certificates.
#pragma once

#include "server/runtime/runtime.h"
#include "server/trust/trust_registry.h"

namespace marktbote {

struct Context : Runtime {
    TrustRegistry& trust;
};

}  // namespace marktbote
