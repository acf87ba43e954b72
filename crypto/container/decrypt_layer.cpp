#include <fmt/core.h>

#include "base/text.h"
#include "crypto/cms/envelope.h"
#include "crypto/container/examination.h"
#include "crypto/container/shape.h"

namespace marktbote {
namespace {

struct RecipientMatch {
    const cms::Recipient* recipient = nullptr;
    const OwnKey* key = nullptr;
};

/// During a roll-over an envelope may name two of our keys, and then the one that is still valid counts.
RecipientMatch findOwnKey(const cms::Envelope& envelope, const OpenRules& rules) {
    RecipientMatch match;
    for (const cms::Recipient& recipient : envelope.recipients()) {
        for (const OwnKey& key : rules.keys) {
            const bool better =
                !match.key || match.key->revokedAt || match.key->credential.certificate.notAfter() < rules.at;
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

/// The sender may use a certificate while it is valid, and can turn to the next only once it has that (RzÜ 5.5).
Blame blameForUsing(const Certificate& former, bool isRevoked, const OpenRules& rules) {
    return rules.knowsValidKey && (isRevoked || former.notAfter() < rules.at) ? Blame::AsCodeSays : Blame::MaybeUs;
}

void refuseRemovedKey(const cms::Envelope& envelope, const OpenRules& rules) {
    for (const cms::Recipient& recipient : envelope.recipients()) {
        for (const Certificate& removed : rules.removed) {
            if (recipient.names(removed)) {
                throw Refusal(ProblemCode::Undecryptable,
                              fmt::format("the envelope is for our certificate {}, which was removed (RzÜ 5.5); add it "
                                          "again with its key, or give the sender the current one",
                                          removed.describe()),
                              blameForUsing(removed, false, rules));
            }
        }
    }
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

    const RecipientMatch match = findOwnKey(envelope, examination.rules);
    examination.result.lacksKey = !match.key;
    if (!match.key && (!examination.rules.thorough || recipients.empty())) {
        refuseRemovedKey(envelope, examination.rules);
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
                        credential.certificate.describe(), formatTime(credential.certificate.notAfter())),
            blameForUsing(credential.certificate, false, examination.rules));
    }
    if (match.key->revokedAt.value_or(Time::max()) <= examination.rules.at) {
        examination.breach(
            ProblemCode::Undecryptable,
            fmt::format(
                "the envelope is for our certificate {}, which is revoked (RzÜ 11); give the sender its successor",
                credential.certificate.describe()),
            blameForUsing(credential.certificate, true, examination.rules));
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
