// What every part of a running gateway is given.
#pragma once

#include "base/spool.h"
#include "config/config.h"
#include "server/exchange/activity.h"
#include "server/registry/registry.h"

namespace marktbote {

struct Surroundings {
    const Config& config;
    const Clock& clock;
    const Log& log;
    const SpoolSpace& space;
    db::Database& database;
    Registry& registry;
    Activity& activity;
};

}  // namespace marktbote
