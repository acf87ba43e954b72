// The running record of one container being opened, which the steps for each kind of layer add to.
#pragma once

#include "crypto/cms/signature.h"
#include "crypto/container/open.h"

namespace marktbote {

class Examination {
public:
    Examination(const OpenRules& openRules, const SpoolSpace& spoolSpace) : rules(openRules), space(spoolSpace) {}

    void beginLayer(std::string name);
    void note(std::string what, std::string value);
    void note(const AlgorithmUses& algorithms);

    /// A broken rule that would not keep us from going on. Throws Refusal unless the rules are thorough.
    void breach(ProblemCode code, const Phrase& detail, Blame blame = Blame::AsCodeSays);
    void apply(const Ruling& ruling);

    const OpenRules& rules;
    const SpoolSpace& space;
    Opened result;
};

// The steps. Each returns what its layer wraps, or throws Refusal.

Bytes decryptLayer(const mime::Entity& entity, Examination& examination);
Bytes verifyLayer(const mime::Entity& entity, Examination& examination);

}  // namespace marktbote
