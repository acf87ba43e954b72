#include "server/exchange/parties.h"

#include <fmt/core.h>

#include "base/text.h"

namespace marktbote {
namespace {

template <typename Party>
std::string nameOfFirst(const std::vector<const Party*>& parties, const std::vector<std::string>& claimed) {
    return parties.empty() ? join(claimed, ", ") : parties.front()->id.text();
}

/// A file that does not open is booked to the first of several, and its name says who that should be (RzÜ 12.1).
template <typename Party>
void preferNamed(std::vector<const Party*>& parties, const std::string& fileName) {
    std::ranges::stable_partition(
        parties, [&](const Party* party) { return fileName.find(party->id.text()) != std::string::npos; });
}

}  // namespace

Parties::Parties(Channel channel, const Claim& claim, Time at, const Snapshot& snapshot)
    : channel_(channel), claim_(claim), at_(at), snapshot_(snapshot) {
    findPartners();
    findIdentities();
    preferNamed(partners_, claim_.fileName);
    preferNamed(identities_, claim_.fileName);
}

void Parties::findPartners() {
    for (const std::string& sender : claim_.senders) {
        for (const std::string& mpId :
             channel_ == Channel::Email ? snapshot_.callers().withMailAddress(sender) : std::vector{sender}) {
            if (const Partner* partner = snapshot_.partner(mpId)) {
                partners_.push_back(partner);
            }
        }
    }
}

void Parties::findIdentities() {
    if (channel_ == Channel::As2 || channel_ == Channel::As4) {
        if (const Identity* identity = snapshot_.identity(join(claim_.receivers, ","))) {
            identities_.push_back(identity);
        }
        return;
    }
    for (const auto& entry : snapshot_.identities()) {
        const Identity& identity = entry.second;
        if (channel_ != Channel::Email ||
            std::ranges::any_of(claim_.receivers, std::bind_front(&Identity::hasAddress, &identity))) {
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
    const bool isMail = channel_ == Channel::Email;
    if (partners_.empty()) {
        throw Refusal(ProblemCode::UnknownPartner,
                      fmt::format("the sender {} is {}; if it should be, add it and reprocess the message",
                                  inQuotes(nameOfSender()),
                                  isMail ? "not the agreed address of any partner (RzÜ 4)" : "not a partner (RzÜ 2)"));
    }
    if (identities_.empty()) {
        throw Refusal(
            ProblemCode::UnknownPartner,
            fmt::format(
                "the receiver {} is not {}", inQuotes(nameOfReceiver()),
                isMail ? "an address of our identities (RzÜ 6.1); if it should be, add it and reprocess the message"
                       : "one of our identities (RzÜ 7.1.1); have the partner correct it"));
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
        agreedDomain(*partners_.front(), *identities_.front(), std::nullopt);
    }
    identities_ = std::move(reached);
}

std::optional<Domain> Parties::findDomain(const Partner& partner, const Identity& identity,
                                          std::optional<Domain> ofFile) const {
    const auto isThisWay = [&](const Route& route) {
        return route.channel == channel_ && route.admitsSource(claim_.sourceAddress) &&
               (channel_ != Channel::Email || equalsIgnoringCase(route.address, link().theirAddress));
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
        return route.channel == channel_ && !route.admitsSource(claim_.sourceAddress);
    };
    if (std::ranges::any_of(partner.routes, shutsOutSource)) {
        throw Refusal(ProblemCode::WrongChannel,
                      fmt::format("it came from {}, which is not among the sourceAddresses of the route of {}; if it "
                                  "should be, add it and reprocess the message",
                                  inQuotes(claim_.sourceAddress), partner.id.text()),
                      Blame::MaybeUs);
    }
    throw Refusal(
        ProblemCode::WrongChannel,
        fmt::format(
            "no {} route{}{} is agreed between {} and {} (RzÜ 4); if one should be, add it and reprocess the message",
            nameOf(channel_), channel_ == Channel::Email ? " from " + inQuotes(link().theirAddress) : "",
            ofFile ? fmt::format(" for the domain {}", nameOf(*ofFile)) : "", partner.id.text(), identity.id.text()));
}

bool Parties::maySpeakFor(const Partner& partner) const {
    // AS2-From proves nothing, so there the certificate alone decides (RzÜ 7.2).
    return channel_ == Channel::As2 || std::ranges::count(partners_, &partner) > 0;
}

Link Parties::link() const {
    return {.channel = channel_, .theirAddress = channel_ == Channel::Email ? join(claim_.senders, ",") : ""};
}

}  // namespace marktbote
