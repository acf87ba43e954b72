#include "server/exchange/inbound/parties.h"

#include "base/text.h"
#include "market/term_phrases.h"

namespace marktbote {
namespace {

template <typename Party>
std::string nameOfFirst(const std::vector<const Party*>& parties, const std::vector<std::string>& claimed) {
    return parties.empty() ? join(claimed, ", ") : parties.front()->id.text();
}

/// Moves the parties that the file's name mentions to the front. A file that does not open is booked to the first
/// party, who is then sent the notice (RzÜ 12.1).
template <typename Party>
void preferNamed(std::vector<const Party*>& parties, const std::string& fileName) {
    std::ranges::stable_partition(
        parties, [&](const Party* party) { return fileName.find(party->id.text()) != std::string::npos; });
}

}  // namespace

Parties::Parties(const ChannelRules& rules, const Claim& claim, Time at, const Snapshot& snapshot)
    : rules_(rules), claim_(claim), at_(at), snapshot_(snapshot) {
    findPartners();
    findIdentities();
    preferNamed(partners_, claim_.fileName);
    preferNamed(identities_, claim_.fileName);
}

void Parties::findPartners() {
    for (const std::string& sender : claim_.senders) {
        for (const std::string& mpId : rules_.partnersBehind(sender, snapshot_)) {
            if (const Partner* partner = snapshot_.partner(mpId)) {
                partners_.push_back(partner);
            }
        }
    }
}

void Parties::findIdentities() {
    for (const auto& entry : snapshot_.identities()) {
        const Identity& identity = entry.second;
        if (rules_.isAddressedTo(identity, claim_)) {
            identities_.push_back(&identity);
        }
    }
}

std::string Parties::nameOfSender() const {
    return nameOfFirst(partners_, claim_.senders);
}

std::string Parties::nameOfReceiver() const {
    return nameOfFirst(identities_, claim_.receivers);
}

void Parties::requireKnown() const {
    if (partners_.empty()) {
        throw Refusal(ProblemCode::UnknownPartner, rules_.sayUnknownSender(nameOfSender()));
    }
    if (identities_.empty()) {
        throw Refusal(ProblemCode::UnknownPartner, rules_.sayUnknownReceiver(nameOfReceiver()));
    }
}

void Parties::requireRoute() {
    requireKnown();
    std::vector<const Identity*> reached;
    std::ranges::copy_if(identities_, std::back_inserter(reached), [&](const Identity* identity) {
        return std::ranges::any_of(partners_, [&](const Partner* partner) {
            return findDomain(*partner, *identity, std::nullopt).has_value();
        });
    });
    if (reached.empty()) {
        // This throws, with the reason.
        agreedDomain(*partners_.front(), *identities_.front(), std::nullopt);
    }
    identities_ = std::move(reached);
}

std::optional<Domain> Parties::findDomain(const Partner& partner, const Identity& identity,
                                          std::optional<Domain> ofFile) const {
    const auto isThisWay = [&](const Route& route) {
        return route.channel == rules_.channel() && rules_.mayHaveComeBy(route, claim_);
    };
    for (const Domain domain : allDomains) {
        if (ofFile.value_or(domain) == domain &&
            std::ranges::any_of(partner.receivingRoutes(identity.id, domain, at_), isThisWay)) {
            return domain;
        }
    }
    return std::nullopt;
}

Domain Parties::agreedDomain(const Partner& partner, const Identity& identity, std::optional<Domain> ofFile) const {
    if (const auto domain = findDomain(partner, identity, ofFile)) {
        return *domain;
    }
    const auto shutsOutSource = [&](const Route& route) {
        return route.channel == rules_.channel() && !route.admitsSource(claim_.sourceAddress);
    };
    if (std::ranges::any_of(partner.routes, shutsOutSource)) {
        throw Refusal(
            ProblemCode::WrongChannel,
            say("inbound.other-source", {{"address", inQuotes(claim_.sourceAddress)}, {"partner", partner.id.text()}}),
            Blame::MaybeUs);
    }
    const std::string address = link().theirAddress;
    const Phrase origin = address.empty() ? Phrase() : say("inbound.from-address", {{"address", inQuotes(address)}});
    const Phrase domain = ofFile ? say("inbound.for-domain", {{"domain", sayTerm(*ofFile)}}) : Phrase();
    throw Refusal(ProblemCode::WrongChannel, say("inbound.no-route", {{"channel", sayTerm(rules_.channel())},
                                                                      {"origin", origin},
                                                                      {"domain", domain},
                                                                      {"partner", partner.id.text()},
                                                                      {"identity", identity.id.text()}}));
}

bool Parties::maySpeakFor(const Partner& partner) const {
    return rules_.traits().letsSignatureNameSender || std::ranges::count(partners_, &partner) > 0;
}

Link Parties::link() const {
    return linkOver(rules_.channel(), "", join(claim_.senders, ","));
}

}  // namespace marktbote
