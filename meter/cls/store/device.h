// What the parts of the adapter share.
#pragma once

#include "meter/cls/store/event_log.h"

namespace marktbote::cls {

struct Device {
    const Store& store;
    const EventLog& events;
    /// As they were at the start.
    Settings settings;
};

}  // namespace marktbote::cls
