#include "server/exchange/judge.h"

#include <fmt/core.h>

#include "base/text.h"
#include "market/file_name.h"
#include "server/exchange/description.h"
#include "server/registry/key_choice.h"

namespace marktbote {
namespace {

class Judge {
public:
    Judge(const Arrival& arrival, Time receivedAt, const Snapshot& snapshot, const Config& config,
          const SpoolSpace& space)
        : arrival_(arrival),
          at_(receivedAt),
          snapshot_(snapshot),
          config_(config),
          space_(space),
          identity_(snapshot.identity(arrival.claimedReceiver)),
          partner_(snapshot.partner(arrival.claimedSender)) {}

    Judgement run() {
        inbound_.wire = arrival_.container.serialise();
        inbound_.remoteAddress = arrival_.remoteAddress;
        Message& message = inbound_.message;
        message = {.from = arrival_.claimedSender,
                   .to = arrival_.claimedReceiver,
                   .channel = arrival_.channel,
                   .transportId = arrival_.transportId,
                   .receivedAt = at_,
                   .warnings = arrival_.warnings};
        try {
            checkParties();
            checkFile(open());
            message.state = State::Received;
        } catch (const Refusal& refusal) {
            message.problem = refusal.problem();
        }
        return {inbound_, makeVerdict(), identity_ && partner_};
    }

private:
    void checkParties() const {
        if (!partner_) {
            throw Refusal(
                ProblemCode::UnknownPartner,
                fmt::format("the sender {} is not a partner (RzÜ 2); if it should be, add it and reprocess the message",
                            inQuotes(arrival_.claimedSender)));
        }
        if (!identity_) {
            throw Refusal(
                ProblemCode::UnknownPartner,
                fmt::format("the receiver {} is not one of our identities (RzÜ 7.1.1); have the partner correct it",
                            inQuotes(arrival_.claimedReceiver)));
        }
        agreedDomain(*partner_, std::nullopt);
    }

    /// The file's own domain, or for a file that names none, the first that may use this channel.
    Domain agreedDomain(const Partner& partner, std::optional<Domain> ofFile) const {
        for (const Domain domain : allDomains) {
            if (ofFile.value_or(domain) == domain &&
                partner.mayArriveOn(arrival_.channel, identity_->id, domain, at_)) {
                return domain;
            }
        }
        throw Refusal(
            ProblemCode::WrongChannel,
            fmt::format(
                "no {} route{} is agreed between {} and {} (RzÜ 4); if one should be, add it and reprocess the message",
                nameOf(arrival_.channel), ofFile ? fmt::format(" for the domain {}", nameOf(*ofFile)) : "",
                partner.id.text(), identity_->id.text()));
    }

    Opened openAs(const Partner& partner) const {
        return openContainer(arrival_.container,
                             rulesForOpening(snapshot_, identity_->id, partner, arrival_.channel, at_), space_);
    }

    const NamedFile& open() {
        opened_ = openAs(*partner_);
        addOnce(inbound_.message.warnings, opened_.warnings);
        if (opened_.signer) {
            inbound_.message.signer = opened_.signer->sha256();
            inbound_.signedContent = opened_.signedContent;
        }
        if (!opened_.problems.empty() || !opened_.file) {
            throw Refusal(opened_.problems.front().code, opened_.problems.front().detail);
        }
        return *opened_.file;
    }

    void checkFile(const NamedFile& file) {
        Message& message = inbound_.message;
        // Set first, so that the ledger holds the file even if its header is refused.
        inbound_.payload = file.content;
        message.size = file.content.size();
        message.filename = file.name;
        const HeaderReading reading = readPayloadHeader(file.content);
        describePayload(message, file.content, reading, config_.mode);
        if (file.name.empty()) {
            message.filename = reading.header ? marketFileName(*reading.header, at_)
                                              : fmt::format("{}_{}.dat", message.from, message.sha256.substr(0, 16));
        }
        // A file without a header passes, since the company owes the partner a syntax error for it.
        const PayloadHeader header = reading.header.value_or(reading.glimpse);
        message.domain = header.domain;
        const Partner& sender = findSender(header.sender);
        checkReceiver(header.receiver);
        if (reading.header && (header.sender.empty() || header.receiver.empty())) {
            message.warnings.push_back({"no-header", "the file's header names only one of its two parties"});
        }
        const Domain domain = agreedDomain(sender, header.domain);
        if (!findReceiptSigner()) {
            throw Refusal(
                ProblemCode::NoCertificate,
                fmt::format("our identity {} has no valid RSA certificate to sign the receipt with (RzÜ 7.5); add one",
                            identity_->id.text()));
        }
        message.from = sender.id.text();
        message.domain = domain;
        message.handover = handoverFor(*identity_, domain, config_);
        inbound_.fingerprint = fingerprintOf(message, reading, file.name);
    }

    /// Several MP-IDs may share a certificate (RzÜ 7.2). The header then says which of them speaks.
    const Partner& findSender(const std::string& code) const {
        const auto id = code.empty() ? partner_->id : snapshot_.resolve(Side::Partner, code);
        if (id == partner_->id) {
            return *partner_;
        }
        // Opened again as that partner's, so that its own certificates and its own policy decide.
        const Partner* other = id ? snapshot_.partner(id->text()) : nullptr;
        if (other && openAs(*other).problems.empty()) {
            return *other;
        }
        throw Refusal(
            ProblemCode::SenderMismatch,
            fmt::format("the file names the sender {}, but {} signed it (RzÜ 7.2); if it may speak for that "
                        "party, {} and reprocess the message",
                        inQuotes(code), partner_->id.text(),
                        MpId::parse(code) ? "give that partner the same certificate" : "add the code to its eics"));
    }

    void checkReceiver(const std::string& code) const {
        if (!code.empty() && snapshot_.resolve(Side::Identity, code) != identity_->id) {
            throw Refusal(
                ProblemCode::ReceiverMismatch,
                fmt::format("the file names the receiver {}, but was sent to {} (RzÜ 7.1.1); {}", inQuotes(code),
                            identity_->id.text(),
                            MpId::parse(code)
                                ? "have the partner correct it"
                                : "if the code is ours, add it to the identity's eics and reprocess the message"));
        }
    }

    /// The partner is sure to have the certificate that it has encrypted to.
    std::optional<Credential> findReceiptSigner() const {
        const auto& used = opened_.decryptedWith;
        if (used && used->certificate.keyKind() == KeyKind::Rsa && used->certificate.isValidAt(at_)) {
            return used;
        }
        return identity_ ? chooseSigner(snapshot_, identity_->id, partner_, arrival_.channel, at_) : std::nullopt;
    }

    Verdict makeVerdict() const {
        Verdict verdict{
            .signer = findReceiptSigner(), .algorithms = partner_ ? partner_->algorithms : Algorithms{}, .at = at_};
        if (const auto& problem = inbound_.message.problem) {
            verdict.refusal = opened_.mustConcealCause ? ProblemCode::Undecryptable : problem->code;
        }
        if (opened_.signer) {
            verdict.signedPart = opened_.signedContent.part;
            verdict.signatureDigest = opened_.signatureDigest;
        }
        return verdict;
    }

    const Arrival& arrival_;
    Time at_;
    const Snapshot& snapshot_;
    const Config& config_;
    const SpoolSpace& space_;
    const Identity* identity_;
    const Partner* partner_;
    Opened opened_;
    db::Inbound inbound_;
};

}  // namespace

Judgement judgeArrival(const Arrival& arrival, Time receivedAt, const Snapshot& snapshot, const Config& config,
                       const SpoolSpace& space) {
    return Judge(arrival, receivedAt, snapshot, config, space).run();
}

}  // namespace marktbote
