// What `partner test` finds out about a route, step by step.
#pragma once

#include <functional>
#include <vector>

#include "connectors/net/no_answer.h"

namespace marktbote {

struct ProbeStep {
    enum class Status { Passed, Warning, Failed, Skipped };

    std::string name;
    Status status = Status::Passed;
    Phrase detail;
    /// What to do, unless it has passed.
    Phrase remedy;
};
constexpr auto namesOf(ProbeStep::Status /*tag*/) {
    return words("passed", "warning", "failed", "skipped");
}

using ProbeSteps = std::vector<ProbeStep>;

struct PlannedStep {
    net::Stage stage;
    Phrase ifPassed;
    Phrase remedy;
};

/// The two steps with which every connection starts.
std::vector<PlannedStep> planConnection(const std::string& url);

/// Runs `connect`, which goes through the planned steps and returns the result of one more, the one called `last`. If
/// it throws NoAnswer, the step of that stage has failed, and those after it are skipped.
ProbeSteps runProbe(const std::vector<PlannedStep>& plan, const std::string& last,
                    const std::function<ProbeStep()>& connect);

}  // namespace marktbote
