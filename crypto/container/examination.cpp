#include "crypto/container/examination.h"

namespace marktbote {

void Examination::beginLayer(std::string name) {
    result.layers.push_back({.name = std::move(name)});
}

void Examination::note(std::string what, std::string value) {
    result.layers.back().facts.emplace_back(std::move(what), std::move(value));
}

void Examination::note(const AlgorithmUses& algorithms) {
    for (const AlgorithmUse& use : algorithms) {
        note(std::string(nameOf(use.role)), use.name);
    }
}

void Examination::breach(ProblemCode code, const Phrase& detail, Blame blame) {
    if (!rules.thorough) {
        throw Refusal(code, detail, blame);
    }
    const Problem problem{code, detail};
    if (std::ranges::find(result.problems, problem) == result.problems.end()) {
        result.problems.push_back(problem);
    }
}

void Examination::apply(const Ruling& ruling) {
    if (ruling.allowance == Allowance::Forbidden) {
        breach(ProblemCode::ForbiddenAlgorithm, ruling.detail);
    } else if (ruling.allowance != Allowance::Allowed) {
        addOnce(result.warnings, Finding{"weak-algorithm", ruling.detail});
    }
}

}  // namespace marktbote
