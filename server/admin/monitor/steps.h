// The steps of a route test and of `doctor`, as JSON.
#pragma once

#include "base/json.h"
#include "connectors/probe.h"

namespace marktbote::admin {

Json describeSteps(const ProbeSteps& steps, Wording wording);

}  // namespace marktbote::admin
