#include "server/exchange/judge.h"

#include <fmt/core.h>

#include "base/text.h"
#include "connectors/as4/open.h"
#include "crypto/container/shape.h"
#include "crypto/digest.h"
#include "server/as4/service_rules.h"
#include "server/exchange/channel_rules.h"
#include "server/exchange/description.h"
#include "server/exchange/parties.h"

namespace marktbote {
namespace {

class Judge {
public:
    Judge(const Arrival& arrival, Time now, const Snapshot& snapshot, const Config& config, const SpoolSpace& space)
        : arrival_(arrival),
          now_(now),
          // A mail server's clock may run ahead of ours.
          at_(std::min(now, arrival.receivedAt.value_or(now))),
          snapshot_(snapshot),
          config_(config),
          space_(space),
          parties_(arrival.channel, arrival.claim, at_, snapshot) {}

    Judgement run() {
        inbound_.wire = arrival_.wire;
        inbound_.claim = arrival_.claim;
        inbound_.remoteAddress = arrival_.remoteAddress;
        Message& message = inbound_.message;
        message = {.from = parties_.nameOfSender(),
                   .to = parties_.nameOfReceiver(),
                   .domain = arrival_.claim.domain,
                   .channel = arrival_.channel,
                   .transportId = arrival_.transportId,
                   .service = arrival_.claim.service,
                   .receivedAt = at_,
                   .warnings = arrival_.claim.warnings};
        bool awaitsToken = false;
        try {
            examine();
        } catch (const Refusal& refusal) {
            message.problem = refusal.problem();
            if (!opened_.signer) {
                // Anybody could have made it, and it may be a thousand times the size that counts against the quota.
                inbound_.payload.reset();
            }
            if (message.problem->code == ProblemCode::Undecryptable && !hasValidKey_) {
                message.problem->blame = Blame::Us;
            }
        } catch (const KeyUnreadable& failure) {
            message.problem = {ProblemCode::NotJudged, failure.what(), Blame::Us};
            inbound_.payload.reset();
        } catch (const TokenAway& failure) {
            message.problem = {ProblemCode::NotJudged, failure.what(), Blame::Us};
            inbound_.payload.reset();
            awaitsToken = true;
        }
        if (givesReceipts()) {
            inbound_.bodySha256 = sha256Hex(container_.body);
        }
        const bool isJudged = !message.problem || message.problem->code != ProblemCode::NotJudged;
        return {inbound_, isJudged ? makeVerdict() : Verdict{}, provenance(), sightings_, awaitsToken};
    }

private:
    bool isAs4() const { return arrival_.channel == Channel::As4; }
    bool givesReceipts() const { return arrival_.channel == Channel::As2 || isAs4(); }

    void examine() {
        Message& message = inbound_.message;
        readContainer();
        if (const auto& problem = arrival_.claim.problem) {
            throw Refusal(problem->code, problem->detail);
        }
        if (isAs4() && parties_.partners().empty() && !parties_.identities().empty()) {
            refuseAs4Stranger();
        }
        if (message.service) {
            checkCall();
            // There is nothing to hand over.
            message.state = State::Collected;
            return;
        }
        parties_.requireRoute();
        message.to = parties_.nameOfReceiver();
        checkFile(open());
        message.state = State::Received;
    }

    /// Its signature is checked, since that may make it a partner. Nothing is decrypted for it.
    [[noreturn]] void refuseAs4Stranger() {
        const Partner stranger{.id = MpId::require(inbound_.message.from, "the sender")};
        OpenRules rules = rulesForReceipts(snapshot_, stranger, parties_.link(), at_);
        collectSightings(rules, sightings_);
        const Opened opened = as4::openHeader(as4::Package::read(container_, space_).envelope, rules);
        if (!opened.signer) {
            const Problem& problem = opened.problems.front();
            throw Refusal(problem.code, problem.detail, problem.blame);
        }
        throw Refusal(
            ProblemCode::UnknownPartner,
            fmt::format("the sender {0} is in the SM-PKI, but is not a partner; if it should be, run `marktbote "
                        "cert approve {1} --partner {0}` and reprocess the message",
                        stranger.id.text(), opened.signer->sha256().substr(0, 16)));
    }

    /// These come before there is a route.
    void checkCall() {
        parties_.requireKnown();
        open();
        const Message& message = inbound_.message;
        const Identity& receiver = *parties_.identities().front();
        checkServiceCall(message, *opened_.signer, arrival_.receivedAt.has_value(), snapshot_, now_);
        requireReceiptSigner(receiver);
        inbound_.fingerprint = fingerprintOfCall(message, message.transportId);
    }

    void requireReceiptSigner(const Identity& receiver) {
        receiptSigner_ = findReceiptSigner();
        if (!receiptSigner_ && !opened_.waived.waivesAny()) {
            throw Refusal(
                ProblemCode::NoCertificate,
                fmt::format("our identity {} has no valid {} certificate to sign the receipt with ({}); add one",
                            receiver.id.text(), isAs4() ? "as4-sign" : "RSA", isAs4() ? "RzÜ for AS4 7.4" : "RzÜ 7.5"),
                Blame::Us);
        }
    }

    void readContainer() {
        try {
            container_ = parseContainerFile(arrival_.wire);
        } catch (const TooLarge& failure) {
            throw Refusal(ProblemCode::TooLarge, failure.what());
        }
    }

    /// One that began after the file arrived counts too: an operator learns of the fault from the refused file.
    const Emergency* emergencyOf(const Partner& partner) const {
        const Emergency* current = snapshot_.emergencyOf(partner.id, now_);
        return current ? current : snapshot_.emergencyOf(partner.id, at_);
    }

    OpenRules rulesFor(const Partner& partner) const {
        OpenRules rules = rulesForOpening(snapshot_, parties_.identities(), partner, parties_.link(), at_);
        const Emergency* emergency = emergencyOf(partner);
        rules.waiver = emergency ? emergency->waiver : Waiver{};
        return rules;
    }

    /// As one of the partners that the transport names. A provider's many MP-IDs mostly share their rules, and those
    /// are tried once.
    const NamedFile& open() {
        std::set<std::string> tried;
        const auto progressOf = [](const Opened& opened) {
            return std::tuple(opened.problems.empty(), opened.signer.has_value(), opened.awaitsCrl);
        };
        for (const Partner* partner : parties_.partners()) {
            OpenRules rules = rulesFor(*partner);
            collectSightings(rules, sightings_);
            hasValidKey_ = hasValidKey_ || std::ranges::any_of(rules.keys, [&](const OwnKey& key) {
                               return !key.revokedAt && key.credential.certificate.isValidAt(at_);
                           });
            if ((partner_ && opened_.problems.empty()) ||
                (parties_.partners().size() > 1 && !tried.insert(describeRules(rules)).second)) {
                continue;
            }
            Opened opened = openUnder(rules);
            if (!partner_ || progressOf(opened) > progressOf(opened_)) {
                opened_ = std::move(opened);
                partner_ = partner;
            }
        }
        Message& message = inbound_.message;
        message.from = partner_->id.text();
        message.to = identitiesWithKey().front()->id.text();
        addOnce(message.warnings, opened_.warnings);
        if (opened_.signer) {
            message.signer = opened_.signer->sha256();
            inbound_.signedContent = opened_.signedContent;
        }
        if (!opened_.problems.empty() || !opened_.file) {
            const Problem& problem = opened_.problems.front();
            throw Refusal(problem.code, problem.detail, problem.blame);
        }
        return *opened_.file;
    }

    Opened openUnder(const OpenRules& rules) const {
        if (arrival_.open) {
            return arrival_.open(rules);
        }
        return (isAs4() ? as4::openMessage : openContainer)(container_, rules, space_);
    }

    static std::string describeRules(const OpenRules& rules) {
        std::string text =
            fmt::format("{} {} {}", nameOf(rules.policy), rules.waiver.signature, rules.waiver.encryption);
        for (const Certificate& signer : rules.signers) {
            text += signer.sha256();
        }
        return text;
    }

    void checkFile(const NamedFile& file) {
        Message& message = inbound_.message;
        // Set first, so that the ledger holds the file even if its header is refused.
        inbound_.payload = file.content;
        message.size = file.content.size();
        message.filename = file.name;
        const HeaderReading reading = readPayloadHeader(file.content, space_.nesting);
        requireProtection(opened_.waived, reading);
        describePayload(message, file.content, reading, config_.mode);
        message.filename = incomingFileName(arrival_, file, reading, message);

        // A file without a header passes, since the company owes the partner a syntax error for it.
        const PayloadHeader header = reading.header.value_or(reading.glimpse);
        message.domain = header.domain;
        const Partner& sender = findSender(header.sender);
        const Identity& receiver = findReceiver(header.receiver);
        message.to = receiver.id.text();
        if (reading.header && (header.sender.empty() || header.receiver.empty())) {
            message.warnings.push_back({"no-header", "the file's header names only one of its two parties"});
        }
        const Domain domain =
            parties_.agreedDomain(sender, receiver, header.domain ? header.domain : arrival_.claim.domain);
        message.from = sender.id.text();
        message.domain = domain;
        addOnce(message.warnings, checkChannelRules(arrival_, opened_, reading, receiver, domain));
        if (givesReceipts()) {
            requireReceiptSigner(receiver);
        }
        if (opened_.waived.waivesAny()) {
            message.emergency = true;
            message.warnings.push_back(describeEmergency(*emergencyOf(sender), opened_.waived));
        }
        message.handover = handoverFor(receiver, domain, config_);
        // Over AS4 the ID is signed, and the name is not.
        inbound_.fingerprint = fingerprintOf(message, reading, isAs4() ? message.transportId : file.name);
        inbound_.answers = readAnswers(file.content, header);
    }

    /// Several MP-IDs may share a certificate (RzÜ 7.2). The header then says which of them speaks.
    const Partner& findSender(const std::string& code) const {
        const auto id = code.empty() ? partner_->id : snapshot_.resolve(Side::Partner, code);
        const Partner* named = id ? snapshot_.partner(id->text()) : nullptr;
        if (code.empty()) {
            requireSoleSender();
        }
        if (named == partner_ || (named && parties_.maySpeakFor(*named) && opensAs(*named))) {
            return *named;
        }
        if (isAs4() && (named || MpId::parse(code))) {
            throw Refusal(
                ProblemCode::SenderMismatch,
                fmt::format("the file names the sender {}, but {} signed it (AS4 profile 2.3.4.4); have it sent "
                            "with that party's own certificates",
                            inQuotes(code), partner_->id.text()));
        }
        std::string remedy = MpId::parse(code) ? "give that partner the same certificate" : "add the code to its eics";
        if (named && !parties_.maySpeakFor(*named)) {
            remedy += " and address";
        }
        throw Refusal(ProblemCode::SenderMismatch,
                      fmt::format("the file names the sender {}, but {} {} it (RzÜ 7.2); if it may speak for that "
                                  "party, {} and reprocess the message",
                                  inQuotes(code), partner_->id.text(), opened_.signer ? "signed" : "sent", remedy));
    }

    /// Opened again as that partner's, so that its own certificates, policy and emergency decide.
    bool opensAs(const Partner& partner) const {
        return openContainer(container_, rulesFor(partner), space_).problems.empty();
    }

    void requireSoleSender() const {
        for (const Partner* other : parties_.partners()) {
            if (other != partner_ && std::ranges::count(rulesFor(*other).signers, opened_.signer) > 0) {
                throw Refusal(ProblemCode::Malformed,
                              fmt::format("the file names no sender, and {} and {} share the address and the "
                                          "certificate (RzÜ 4.1); tell their operator",
                                          partner_->id.text(), other->id.text()));
            }
        }
    }

    /// Among the identities that were addressed, only those whose key has opened the envelope.
    std::vector<const Identity*> identitiesWithKey() const {
        std::vector<const Identity*> addressed = parties_.identities();
        std::erase_if(addressed, [&](const Identity* identity) {
            const auto& own = snapshot_.certificatesOf(Side::Identity, identity->id.text());
            const auto& used = opened_.decryptedWith;
            return used && std::ranges::count(own, used->certificate, &StoredCertificate::certificate) == 0;
        });
        return addressed;
    }

    const Identity& findReceiver(const std::string& code) const {
        const std::vector<const Identity*> addressed = identitiesWithKey();
        if (code.empty() && addressed.size() > 1) {
            throw Refusal(ProblemCode::Malformed,
                          "the file names no receiver, and several of our identities share the "
                          "address and the certificate (RzÜ 4.1); tell the partner");
        }
        const auto named = snapshot_.resolve(Side::Identity, code);
        for (const Identity* identity : addressed) {
            if (code.empty() || identity->id == named) {
                return *identity;
            }
        }
        const bool namesNoReceiver = arrival_.claim.receivers.empty();
        if (named && namesNoReceiver) {
            parties_.agreedDomain(*partner_, *snapshot_.identity(named->text()), std::nullopt);
        }
        throw Refusal(
            ProblemCode::ReceiverMismatch,
            fmt::format("the file names the receiver {}, but was {} to {} (RzÜ 7.1.1); {}", inQuotes(code),
                        opened_.decryptedWith && !givesReceipts() ? "encrypted" : "sent", addressed.front()->id.text(),
                        MpId::parse(code)
                            ? "have the partner correct it"
                            : "if the code is ours, add it to the identity's eics and reprocess the message"));
    }

    std::optional<Credential> findReceiptSigner() const {
        if (parties_.identities().empty()) {
            return std::nullopt;
        }
        return chooseReceiptSigner(snapshot_, parties_.identities().front()->id, claimedPartner(), parties_.link(),
                                   opened_.decryptedWith, at_);
    }

    const Partner* claimedPartner() const {
        return parties_.partners().empty() ? nullptr : parties_.partners().front();
    }

    Verdict makeVerdict() const {
        Verdict verdict{.signer = givesReceipts() && !receiptSigner_ ? findReceiptSigner() : receiptSigner_,
                        .algorithms = claimedPartner() ? claimedPartner()->algorithms : Algorithms{},
                        .at = at_};
        if (const auto& problem = inbound_.message.problem) {
            verdict.refusal = opened_.mustConcealCause ? ProblemCode::Undecryptable : problem->code;
        }
        if (opened_.signer) {
            verdict.signedPart = opened_.signedContent.part;
            verdict.signatureDigest = opened_.signatureDigest;
        } else if (inbound_.message.emergency) {
            // What RFC 4130 section 7.3.1 has a receipt confirm where nothing was signed.
            verdict.signedPart = opened_.decrypted.value_or(container_.body);
        }
        return verdict;
    }

    db::Provenance provenance() const {
        if (isAs4()) {
            return claimedPartner() ? db::Provenance::Proven : db::Provenance::Stranger;
        }
        if (opened_.signer || opened_.awaitsCrl || arrival_.channel == Channel::Sftp ||
            arrival_.channel == Channel::Rest) {
            return db::Provenance::Proven;
        }
        return claimedPartner() && !parties_.identities().empty() ? db::Provenance::NamesPartner
                                                                  : db::Provenance::Stranger;
    }

    const Arrival& arrival_;
    Time now_;
    Time at_;
    const Snapshot& snapshot_;
    const Config& config_;
    const SpoolSpace& space_;
    mime::Entity container_;
    Parties parties_;
    /// Whose rules the container was opened under.
    const Partner* partner_ = nullptr;
    Opened opened_;
    std::optional<Credential> receiptSigner_;
    /// Without one, no partner could have encrypted rightly.
    bool hasValidKey_ = false;
    std::vector<Sighting> sightings_;
    db::Inbound inbound_;
};

}  // namespace

Judgement judgeArrival(const Arrival& arrival, Time now, const Snapshot& snapshot, const Config& config,
                       const SpoolSpace& space) {
    return Judge(arrival, now, snapshot, config, space).run();
}

}  // namespace marktbote
