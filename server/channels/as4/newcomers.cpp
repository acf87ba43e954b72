#include "server/channels/as4/newcomers.h"

#include <fmt/core.h>

#include "base/text.h"
#include "db/offer_store.h"
#include "server/exchange/description.h"
#include "server/trust/smpki/participants.h"

namespace marktbote::as4 {
namespace {

/// An AS4 message has a sighting if its signature holds, and nothing but a CRL is lacking for its certificate.
bool hasSigner(const Judgement& judgement) {
    return !judgement.sightings.empty();
}

StoredCertificate signerOf(const Judgement& judgement) {
    const Sighting& sighting = judgement.sightings.front();
    return shownBy(MpId::require(judgement.inbound.message.from, "the sender"), CertificateUse::As4Sign,
                   sighting.certificate, sighting.companions);
}

bool isStranger(const Judgement& judgement) {
    const auto& problem = judgement.inbound.message.problem;
    return hasSigner(judgement) && problem && problem->code == ProblemCode::UnknownPartner;
}

}  // namespace

bool Newcomers::fetchWhatIsLacking(const Judgement& judgement, std::int64_t judgedUnder) {
    const Message& message = judgement.inbound.message;
    if (!message.problem) {
        return false;
    }
    // The error would be final, and another gateway may have begun a path switch this moment.
    if (message.problem->code == ProblemCode::WrongChannel) {
        return context_.trust.refresh()->version() != judgedUnder;
    }
    if (hasSigner(judgement) && message.problem->passesUnaided()) {
        meetParticipant(signerOf(judgement), context_.trust, crls_, context_.clock.now());
        return context_.trust.current()->version() != judgedUnder;
    }
    if (!context_.config.admitsAs4Strangers || !isStranger(judgement)) {
        return false;
    }
    lookUp_.admit(signerOf(judgement), message.domain.value_or(Domain::Market));
    const std::string text = fmt::format("{} has become a partner with its first AS4 message, signed by {}",
                                         message.from, judgement.sightings.front().certificate.describe());
    context_.log.info(text);
    notices_.alertHourly("admitted " + message.from, "the new partner " + message.from,
                         fmt::format("{}.\n\nTo see it: marktbote partner show {}", text, message.from));
    return true;
}

void Newcomers::followUp(const Judgement& judgement) noexcept {
    const Message& message = judgement.inbound.message;
    try {
        if (isStranger(judgement)) {
            offer(judgement);
        } else if (message.service == ServiceCall::RequestSwitch && !message.problem) {
            lookUp_.lookUpSoon(MpId::require(message.from, "the sender"));
        }
    } catch (const std::exception& failure) {
        context_.log.error(fmt::format("could not follow up {}: {}", summarise(message), failure.what()), message.id);
    }
}

void Newcomers::offer(const Judgement& judgement) {
    const Message& message = judgement.inbound.message;
    StoredCertificate signer = signerOf(judgement);
    signer.addedAt = context_.clock.now();
    if (!db::OfferStore(context_.database).add({signer, message.id})) {
        return;
    }
    const Certificate& certificate = signer.certificate;
    notices_.alert(fmt::format("offer {} {}", message.from, certificate.sha256()),
                   message.from + " asks to be a partner",
                   fmt::format("A participant of the SM-PKI that is no partner has sent {0}.\n\nSubject: {1}\n\n"
                               "To make it one: marktbote cert approve {2} --partner {3}\n"
                               "To accept what it has sent, after that: marktbote message reprocess --mended",
                               summarise(message), printable(certificate.subject()), certificate.sha256().substr(0, 16),
                               message.from));
}

}  // namespace marktbote::as4
