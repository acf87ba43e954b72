// The demo's two invented companies, and the files that they exchange.
#pragma once

#include <vector>

#include "base/clock.h"

namespace marktbote::demo {

struct Company {
    std::string folder;
    std::string name;
    std::string mpId;
    std::string eic;
};

Company supplier();
Company gridOperator();

struct Sample {
    bool fromSupplier;
    /// As the company's own system would name it.
    std::string name;
    std::string content;
};

/// EDIFACT, a schedule and Redispatch XML, one of each in either direction, dated by `now`.
std::vector<Sample> makeSamples(Time now);

}  // namespace marktbote::demo
