#include "connectors/probe.h"

#include "base/address.h"

namespace marktbote {

std::vector<PlannedStep> planConnection(const std::string& url) {
    const Url parsed = parseUrl(url).value_or(Url{});
    const std::string target = parsed.port == 0 ? parsed.host : HostAndPort{parsed.host, parsed.port}.text();
    return {{net::Stage::Name, say("probe.name-found", {{"host", parsed.host}}), say("probe.check-name")},
            {net::Stage::Connection, say("probe.connected", {{"server", target}}), say("probe.check-connection")}};
}

ProbeSteps runProbe(const std::vector<PlannedStep>& plan, const std::string& last,
                    const std::function<ProbeStep()>& connect) {
    using enum ProbeStep::Status;
    ProbeSteps steps;
    steps.reserve(plan.size() + 1);
    for (const PlannedStep& planned : plan) {
        steps.push_back({std::string(nameOf(planned.stage)), Passed, planned.ifPassed});
    }
    try {
        steps.push_back(connect());
        steps.back().name = last;
    } catch (const net::NoAnswer& failure) {
        steps.push_back({.name = last});
        std::size_t failed = 0;
        while (failed < plan.size() && plan[failed].stage < failure.stage()) {
            ++failed;
        }
        const Phrase remedy = failed < plan.size() ? plan[failed].remedy : say("probe.ask-for-log");
        steps[failed] = {steps[failed].name, Failed, failure.phrase(), remedy};
        for (std::size_t later = failed + 1; later < steps.size(); ++later) {
            steps[later] = {steps[later].name, Skipped};
        }
    }
    return steps;
}

}  // namespace marktbote
