#include <fmt/core.h>

#include "base/text.h"
#include "crypto/cms/envelope.h"
#include "crypto/container/examination.h"
#include "crypto/container/shape.h"

namespace marktbote {
namespace {

struct Match {
    const cms::Recipient* recipient = nullptr;
    const OwnKey* key = nullptr;
};

/// During a roll-over an envelope may name two of our keys, and then the one that has not expired counts.
Match findOwnKey(const cms::Envelope& envelope, const OpenRules& rules) {
    Match match;
    for (const cms::Recipient& recipient : envelope.recipients()) {
        for (const OwnKey& key : rules.keys) {
            const bool better = !match.key || match.key->credential.certificate.notAfter() < rules.at;
            if (better && recipient.names(key.credential.certificate)) {
                match = {&recipient, &key};
            }
        }
    }
    return match;
}

void judgeAlgorithms(const AlgorithmUses& algorithms, const OwnKey* key, Examination& examination) {
    examination.note(algorithms);
    bool oracle = false;
    for (const AlgorithmUse& use : algorithms) {
        const Ruling ruling = ruleOn(use, examination.rules.policy);
        if (ruling.allowance == Allowance::PaddingOracle && key && !key->legacy) {
            examination.breach(ProblemCode::ForbiddenAlgorithm,
                               fmt::format("the {} is {}, a padding oracle that is opened only with a key that has the "
                                           "use legacy; give this partner the certificate of such a key",
                                           nameOf(use.role), use.name));
        } else {
            examination.apply(ruling);
        }
        oracle = oracle || ruling.allowance == Allowance::PaddingOracle;
    }
    examination.result.mustConcealCause = oracle;
}

[[noreturn]] void refuseForeignEnvelope(const std::vector<std::string>& recipients) {
    throw Refusal(ProblemCode::Undecryptable,
                  fmt::format("the envelope is for {}, and no key at hand fits (RzÜ 12, variant 3); give the sender "
                              "the current certificate, or add the missing key",
                              recipients.empty() ? "no certificate" : join(recipients, " and ")));
}

Bytes decrypt(const mime::Entity& entity, Examination& examination) {
    const cms::Envelope envelope(cmsBytesOf(entity, examination.space), examination.space);
    examination.note("structure", std::string(nameOf(envelope.kind())));
    if (envelope.tagLength() > 0) {
        examination.note("tag", fmt::format("{} bytes{}", envelope.tagLength(),
                                            envelope.hasAuthenticatedAttributes() ? ", also over attributes" : ""));
    }
    std::vector<std::string> recipients;
    for (const cms::Recipient& recipient : envelope.recipients()) {
        recipients.push_back(recipient.describe());
        examination.note("recipient", recipients.back());
    }

    const Match match = findOwnKey(envelope, examination.rules);
    examination.result.lacksKey = !match.key;
    if (!match.key && (!examination.rules.thorough || recipients.empty())) {
        refuseForeignEnvelope(recipients);
    }
    AlgorithmUses algorithms = (match.key ? *match.recipient : envelope.recipients().front()).algorithms();
    algorithms.push_back({AlgorithmUse::Role::Cipher, envelope.cipher()});
    judgeAlgorithms(algorithms, match.key, examination);
    if (!match.key) {
        refuseForeignEnvelope(recipients);
    }

    const Credential& credential = match.key->credential;
    examination.apply(ruleOnKey(credential.certificate, examination.rules.policy));
    if (credential.certificate.notAfter() < examination.rules.at) {
        examination.breach(
            ProblemCode::Undecryptable,
            fmt::format("the envelope is for our certificate {}, which expired at {} (RzÜ 5.5); give the "
                        "sender the current one",
                        credential.certificate.describe(), formatTime(credential.certificate.notAfter())));
    }
    examination.result.decryptedWith = credential;
    Bytes plaintext = envelope.decrypt(*match.recipient, credential, examination.space);
    examination.note("opened with", credential.certificate.describe());
    return plaintext;
}

}  // namespace

Bytes decryptLayer(const mime::Entity& entity, Examination& examination) {
    examination.beginLayer("encrypted");
    try {
        return decrypt(entity, examination);
    } catch (const BadInput& failure) {
        examination.result.lacksKey = false;
        throw Refusal(problemOf(failure, ProblemCode::Undecryptable).code,
                      fmt::format("{} (RzÜ 11); have it sent again", failure.what()));
    }
}

}  // namespace marktbote
