#include "server/exchange/inbound/judge.h"

#include "base/background.h"
#include "crypto/container/shape.h"
#include "crypto/digest.h"
#include "server/exchange/description.h"
#include "server/exchange/inbound/destination.h"
#include "server/exchange/inbound/file_rules.h"
#include "server/exchange/inbound/opening.h"
#include "server/trust/key_choice.h"

namespace marktbote {
namespace {

class Judge {
public:
    Judge(const ChannelRules& rules, const ArrivalFacts& facts, const Config& config)
        : rules_(rules),
          facts_(facts),
          claim_(facts.arrival.claim),
          config_(config),
          parties_(rules, claim_, facts.receivedAt, facts.snapshot),
          opening_(rules, facts, parties_, container_, judgement_.sightings) {}

    Judgement run() {
        noteWhatTransportSays();
        try {
            examine();
        } catch (const Refusal& refusal) {
            refuse(refusal.problem());
        } catch (const KeyUnreadable& failure) {
            leaveUnjudged(failure);
        } catch (const TokenAway& failure) {
            leaveUnjudged(failure);
            judgement_.awaitsToken = true;
        }
        message().isReceiverInDoubt = message().problem && mayBeForOtherIdentity();
        prepareAnswer();
        return judgement_;
    }

private:
    db::Inbound& inbound() { return judgement_.inbound; }
    Message& message() { return judgement_.inbound.message; }
    const Opened& opened() const { return opening_.result(); }

    /// The later steps replace these claims by what they prove.
    void noteWhatTransportSays() {
        const Arrival& arrival = facts_.arrival;
        inbound().wire = arrival.wire;
        inbound().claim = claim_;
        inbound().origin = arrival.origin;
        inbound().hasUniqueTransportId = rules_.traits().hasUniqueTransportIds;
        inbound().receiptCoversSignature = rules_.traits().proof == ProofForm::SignedXml;
        message() = {.from = parties_.nameOfSender(),
                     .to = parties_.nameOfReceiver(),
                     .domain = claim_.domain,
                     .channel = arrival.channel,
                     .transportId = arrival.transportId,
                     .service = claim_.service,
                     .receivedAt = facts_.receivedAt,
                     .warnings = claim_.warnings};
    }

    void examine() {
        checkTransport();
        if (message().service) {
            acceptCall();
            return;
        }
        parties_.requireRoute();
        message().to = parties_.nameOfReceiver();
        acceptFile(open());
    }

    void checkTransport() {
        try {
            container_ = parseContainerFile(facts_.arrival.wire);
        } catch (const TooLarge& failure) {
            throw Refusal(ProblemCode::TooLarge, failure.phrase());
        }
        if (rules_.traits().hasSignedReceipts()) {
            bodySha256_ = inBackground(container_.body.size(), [body = container_.body] { return sha256Hex(body); });
        }
        if (claim_.problem) {
            throw Refusal(claim_.problem->code, claim_.problem->detail);
        }
        if (parties_.partners().empty() && !parties_.identities().empty()) {
            rules_.examineStranger(facts_, container_, judgement_.sightings);
        }
        parties_.requireKnown();
    }

    const NamedFile& open() {
        opening_.tryEachPartner();
        message().from = opening_.partner().id.text();
        message().to = opening_.identitiesWithKey().front()->id.text();
        addOnce(message().warnings, opened().warnings);
        const Opened& result = opened();
        if (result.signer) {
            message().signer = result.signer->sha256();
            inbound().signedContent = result.signedContent;
        }
        if (!result.problems.empty() || !result.file) {
            const Problem& problem = result.problems.front();
            throw Refusal(problem.code, problem.detail, problem.blame);
        }
        return *result.file;
    }

    void acceptCall() {
        open();
        rules_.checkCall(facts_, message(), opened().signer.value());
        requireReceiptSigner(*parties_.identities().front());
        inbound().fingerprint = fingerprintOfCall(message(), message().transportId);
        // There is nothing to hand over.
        message().state = State::Collected;
    }

    void acceptFile(const NamedFile& file) {
        const HeaderReading reading = readHeader(file);
        // A file without a header passes, since the company owes the partner a syntax error for it.
        const PayloadHeader header = reading.header.value_or(reading.glimpse);
        const auto [sender, receiver, domain] = settleParties(header, reading);
        addOnce(message().warnings, rules_.checkFile({claim_, opened(), reading, receiver, domain}));
        if (rules_.traits().hasSignedReceipts()) {
            requireReceiptSigner(receiver);
        }
        if (opened().waived.waivesAny()) {
            message().emergency = true;
            message().warnings.push_back(describeEmergency(*opening_.emergencyOf(sender), opened().waived));
        }
        message().setDestination(destinationFor(receiver, factsOf(message()), config_));
        inbound().fingerprint = fingerprintOf(message(), reading, rules_.signedNameOf(message(), file));
        inbound().answers = readAnswers(file.content, header);
        message().state = State::Received;
    }

    HeaderReading readHeader(const NamedFile& file) {
        // These come first, so that the ledger holds the file even if its header is refused.
        inbound().payload = file.content;
        message().size = file.content.size();
        message().filename = file.name;
        // It stays unknown if the reading is refused, as for a file that names two.
        namesUnknownReceiver_ = true;
        HeaderReading reading = readPayloadHeader(file.content, facts_.space.nesting);
        noteNamedReceiver(reading.header.value_or(reading.glimpse).receiver);
        requireProtection(opened().waived, reading);
        describePayload(message(), file.content, reading, config_.mode);
        message().filename = incomingFileName(rules_, claim_, file, reading, message());
        return reading;
    }

    /// Where identities share an address and a key, only the file tells whose a refusal is.
    void noteNamedReceiver(const std::string& code) {
        namedReceiver_ = facts_.snapshot.resolve(Side::Identity, code);
        namesUnknownReceiver_ = !code.empty() && !namedReceiver_;
        for (const Identity* identity : opening_.identitiesWithKey()) {
            if (identity->id == namedReceiver_) {
                message().to = identity->id.text();
            }
        }
    }

    /// Where the header names no receiver, the file's names are all that can show that it has gone astray.
    void requireFittingName(const Partner& sender) {
        const std::string names = claim_.fileName + " " + opened().file->name;
        if (names.find(message().to) != std::string::npos) {
            return;
        }
        for (const auto& [mpId, identity] : facts_.snapshot.identities()) {
            if (identity.id != sender.id && names.find(mpId) != std::string::npos) {
                namedReceiver_ = identity.id;
                throw Refusal(ProblemCode::ReceiverMismatch,
                              say("inbound.named-for-other", {{"named", mpId}, {"identity", message().to}}));
            }
        }
    }

    bool mayBeForOtherIdentity() {
        if (namedReceiver_) {
            return namedReceiver_->text() != message().to;
        }
        // It may be an EIC that has not been stored yet, or one of several receivers.
        if (namesUnknownReceiver_) {
            return facts_.snapshot.identities().size() > 1;
        }
        // The name of a file between two of them mentions both.
        return opening_.withKey(addressed_).size() > 1 && (!isInFileName(message().to) || isNamedForOtherIdentity());
    }

    bool isInFileName(const std::string& mpId) const { return claim_.fileName.find(mpId) != std::string::npos; }

    /// Also for one that has no route to the partner.
    bool isNamedForOtherIdentity() {
        return std::ranges::any_of(opening_.withKey(addressed_), [&](const Identity* identity) {
            const std::string& mpId = identity->id.text();
            return mpId != message().to && isInFileName(mpId);
        });
    }

    struct Settled {
        const Partner& sender;
        const Identity& receiver;
        Domain domain;
    };

    /// The message gets each value as soon as it is proven, so that a refusal is booked to the right party.
    Settled settleParties(const PayloadHeader& header, const HeaderReading& reading) {
        message().domain = header.domain;
        const Partner& sender = opening_.requireSender(header.sender);
        const Identity& receiver = opening_.requireReceiver(header.receiver);
        message().to = receiver.id.text();
        if (header.receiver.empty()) {
            requireFittingName(sender);
        }
        if (reading.header && (header.sender.empty() || header.receiver.empty())) {
            message().warnings.push_back({"no-header", say("inbound.one-party-only")});
        }
        const Domain domain = parties_.agreedDomain(sender, receiver, header.domain ? header.domain : claim_.domain);
        message().from = sender.id.text();
        message().domain = domain;
        return {sender, receiver, domain};
    }

    void requireReceiptSigner(const Identity& receiver) {
        receiptSigner_ = findReceiptSigner();
        if (!receiptSigner_ && !opened().waived.waivesAny()) {
            throw Refusal(ProblemCode::NoCertificate, rules_.sayNoReceiptSigner(receiver.id), Blame::Us);
        }
    }

    void refuse(Problem problem) {
        if (!opened().signer) {
            // Anybody could have made this file, and unpacked it may be a thousand times the size that counts
            // against the quota for strangers.
            inbound().payload.reset();
        }
        if (problem.code == ProblemCode::Undecryptable && !opening_.hadValidKey()) {
            problem.blame = Blame::Us;
        }
        message().problem = std::move(problem);
    }

    void leaveUnjudged(const Error& faultOfOurs) {
        message().problem = {ProblemCode::NotJudged, faultOfOurs.phrase(), Blame::Us};
        inbound().payload.reset();
    }

    void prepareAnswer() {
        if (rules_.traits().hasSignedReceipts()) {
            inbound().bodySha256 = bodySha256_.valid() ? bodySha256_.get() : sha256Hex(container_.body);
        }
        if (const auto& problem = message().problem; !problem || problem->code != ProblemCode::NotJudged) {
            judgement_.verdict = makeVerdict();
        }
        judgement_.provenance = rules_.provenanceOf({.namesPartner = !parties_.partners().empty(),
                                                     .namesUs = !parties_.identities().empty(),
                                                     .isSigned = opened().vouchedFor.has_value()});
        inbound().hasLogin = judgement_.provenance == db::Provenance::Proven;
        if (judgement_.provenance == db::Provenance::Signed) {
            inbound().vouchedFor = opened().vouchedFor;
        }
    }

    Verdict makeVerdict() {
        // A refusal is signed too, if we can.
        if (rules_.traits().hasSignedReceipts() && !receiptSigner_) {
            receiptSigner_ = findReceiptSigner();
        }
        Verdict verdict{.signer = receiptSigner_,
                        .algorithms = claimedPartner() ? claimedPartner()->algorithms : Algorithms{},
                        .at = facts_.receivedAt};
        if (const auto& problem = message().problem) {
            verdict.refusal = opened().mustConcealCause ? ProblemCode::Undecryptable : problem->code;
        }
        if (opened().signer) {
            verdict.signedPart = opened().signedContent.part;
            verdict.signatureDigest = opened().signatureDigest;
        } else if (message().emergency) {
            // Where nothing was signed, a receipt confirms the content itself (RFC 4130 section 7.3.1).
            verdict.signedPart = opened().decrypted.value_or(container_.body);
        }
        return verdict;
    }

    std::optional<Credential> findReceiptSigner() const {
        if (parties_.identities().empty()) {
            return std::nullopt;
        }
        return chooseReceiptSigner(facts_.snapshot, parties_.identities().front()->id, claimedPartner(),
                                   parties_.link(), opened().decryptedWith, facts_.receivedAt);
    }

    const Partner* claimedPartner() const {
        return parties_.partners().empty() ? nullptr : parties_.partners().front();
    }

    const ChannelRules& rules_;
    const ArrivalFacts& facts_;
    const Claim& claim_;
    const Config& config_;
    Judgement judgement_;
    mime::Entity container_;
    /// Computed while the container is opened.
    std::future<std::string> bodySha256_;
    Parties parties_;
    /// Our identities that the transport may mean, before those without a route are ruled out.
    std::vector<const Identity*> addressed_ = parties_.identities();
    Opening opening_;
    /// The identity that the file's header or else its name gives, if that is one of ours.
    std::optional<MpId> namedReceiver_;
    bool namesUnknownReceiver_ = false;
    std::optional<Credential> receiptSigner_;
};

}  // namespace

Judgement judgeArrival(const Arrival& arrival, const ChannelRules& rules, Time now, const TrustSnapshot& snapshot,
                       const Config& config, const SpoolSpace& space) {
    // A mail server's clock may run ahead of ours.
    const ArrivalFacts facts{arrival, snapshot, space, now, std::min(now, arrival.receivedAt.value_or(now))};
    return Judge(rules, facts, config).run();
}

}  // namespace marktbote
