#include "server/admin/monitor/steps.h"

#include <nlohmann/json.hpp>

#include "server/admin/call.h"

namespace marktbote::admin {
namespace {

Json describeStep(const ProbeStep& step, Wording wording) {
    const Language language = wording.language;
    const Phrase whole = withRemedy(step.detail, step.remedy);
    std::string detail = whole.detail(language);
    std::string remedy = whole.remedy(language);
    if (!wording.isRemedyApart) {
        // As everywhere, a program that names no language finds the remedy of an error or a finding in the detail.
        detail = step.detail.text(language);
        remedy = step.remedy.empty() ? remedy : step.remedy.text(language);
    }
    return {{"step", step.name},
            {"code", step.name},
            {"status", nameOf(step.status)},
            {"detail", orNull(detail)},
            {"remedy", orNull(remedy)}};
}

}  // namespace

Json describeSteps(const ProbeSteps& steps, Wording wording) {
    Json described = Json::array();
    for (const ProbeStep& step : steps) {
        described.push_back(describeStep(step, wording));
    }
    return described;
}

}  // namespace marktbote::admin
