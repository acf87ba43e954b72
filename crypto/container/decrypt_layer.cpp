#include <fmt/core.h>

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
                               say("container.padding-oracle", {{"role", sayRole(use.role)}, {"algorithm", use.name}}));
        } else {
            examination.apply(ruling);
        }
        oracle = oracle || ruling.allowance == Allowance::PaddingOracle;
    }
    examination.result.mustConcealCause = oracle;
}

[[noreturn]] void refuseForeignEnvelope(const Phrases& recipients) {
    Phrase all;
    for (const Phrase& recipient : recipients) {
        all = all.empty() ? recipient : say("policy.both", {{"one", all}, {"other", recipient}});
    }
    throw Refusal(ProblemCode::Undecryptable, say("container.foreign-envelope",
                                                  {{"recipients", all.empty() ? say("container.no-recipient") : all}}));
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
                              say("container.for-removed-certificate", {{"certificate", removed.describe()}}),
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
    Phrases recipients;
    for (const cms::Recipient& recipient : envelope.recipients()) {
        recipients.push_back(recipient.describe());
        examination.note("recipient", recipients.back().text());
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
        examination.breach(ProblemCode::Undecryptable,
                           say("container.for-expired-certificate", {{"certificate", credential.certificate.describe()},
                                                                     {"expiry", credential.certificate.notAfter()}}),
                           blameForUsing(credential.certificate, false, examination.rules));
    }
    if (match.key->revokedAt.value_or(Time::max()) <= examination.rules.at) {
        examination.breach(
            ProblemCode::Undecryptable,
            say("container.for-revoked-certificate", {{"certificate", credential.certificate.describe()}}),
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
                      say("container.undecryptable", {{"reason", phraseOf(failure)}}));
    }
}

}  // namespace marktbote
