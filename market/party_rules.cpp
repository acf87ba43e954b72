#include "market/party_rules.h"

#include <set>

#include "base/address.h"
#include "base/ip_range.h"
#include "base/text.h"
#include "market/term_phrases.h"

namespace marktbote {
namespace {

Findings checkCodes(const MpId& id, const std::vector<std::string>& eics) {
    Findings warnings;
    if (!id.hasValidCheckDigit()) {
        warnings.push_back({"check-digit", say("party.check-digit", {{"mpId", id.text()}})});
    }
    for (const std::string& eic : eics) {
        if (eic.empty() || MpId::parse(eic)) {
            throw BadInput(say("party.no-eic", {{"eic", inQuotes(eic)}}));
        }
        if (!isValidEic(eic)) {
            warnings.push_back({"check-digit", say("party.bad-eic", {{"eic", inQuotes(eic)}})});
        }
    }
    return warnings;
}

/// What a channel's chapter says of its addresses.
struct AddressRule {
    std::string_view example;
    /// The schemes, each with its port.
    std::map<std::string, std::uint16_t> ports;
    std::string_view hostChapter;
    std::string_view portChapter;
};

AddressRule addressRuleFor(Channel channel) {
    if (channel == Channel::As2) {
        return {"https://as2.example.org/as2", {{"https", 443}, {"http", 80}}, "7.1.2", "7.4"};
    }
    if (channel == Channel::Sftp) {
        return {"sftp://sftp.example.org/folder", {{"sftp", 22}}, "9.1", "9.1"};
    }
    return {"https://ws.example.org/api", {{"https", 443}}, "10.1", "10.1"};
}

void checkUrl(const Route& route, Findings& warnings) {
    const AddressRule rule = addressRuleFor(route.channel);
    const auto url = parseUrl(route.address);
    const bool hasLogin = route.channel != Channel::As2 && withoutCredentials(route.address) != route.address;
    if (!url || !rule.ports.contains(url->scheme) || hasLogin) {
        const Phrase channel = sayTerm(route.channel);
        const std::string address = inQuotes(withoutCredentials(route.address));
        if (hasLogin) {
            throw BadInput(
                say("party.url-with-login", {{"channel", channel}, {"address", address}, {"example", rule.example}}));
        }
        throw BadInput(say("party.bad-url", {{"channel", channel}, {"address", address}, {"example", rule.example}}));
    }
    if (isIpAddress(url->host) || url->host.find('.') == std::string::npos) {
        warnings.push_back({"address", say("party.host-not-qualified",
                                           {{"chapter", rule.hostChapter}, {"host", inQuotes(url->host)}})});
    }
    if (const std::uint16_t port = rule.ports.at(url->scheme); url->port != port) {
        warnings.push_back(
            {"address",
             say("party.unusual-port",
                 {{"chapter", rule.portChapter}, {"usual", port}, {"scheme", url->scheme}, {"actual", url->port}})});
    }
}

/// A route that lacks these is stored all the same, since they often come later than the address.
void checkCredentials(const Route& route, Findings& warnings) {
    const bool lacksNames = route.channel == Channel::Rest && (route.issuer.empty() || route.subject.empty());
    if (lacksNames && !route.expectedTls.subject.empty()) {
        warnings.push_back({"incomplete-route", say("party.rest-names-unconfirmed")});
    } else if (lacksNames) {
        warnings.push_back({"incomplete-route", say("party.rest-names-missing")});
    }
    if (route.channel == Channel::Sftp && route.hostKeys.empty()) {
        warnings.push_back({"incomplete-route", say("party.no-host-keys")});
    }
    if (route.channel == Channel::Sftp && route.clientKeys.empty()) {
        warnings.push_back({"incomplete-route", say("party.no-client-keys")});
    }
}

void checkSourceAddresses(const Route& route) {
    if (!route.sourceAddresses.empty() && route.channel != Channel::As2) {
        throw BadInput(say("party.sources-not-for-channel", {{"channel", sayTerm(route.channel)}}));
    }
    for (const std::string& written : route.sourceAddresses) {
        if (!IpRange::parse(written)) {
            throw BadInput(say("party.bad-source-address", {{"address", inQuotes(written)}}));
        }
    }
}

void checkAllListSources(const Partner& partner, Findings& warnings) {
    const auto listsSources = [](const Route& route) {
        return !route.sourceAddresses.empty();
    };
    if (std::ranges::none_of(partner.routes, listsSources)) {
        return;
    }
    for (const Route& route : partner.routes) {
        if (route.channel == Channel::As2 && !listsSources(route)) {
            warnings.push_back({"open-route", say("party.open-route", {{"domain", sayTerm(route.domain)}})});
        }
    }
}

void checkRoute(const Route& route, Findings& warnings) {
    if (route.channel == Channel::Email) {
        checkMailAddress(route.address);
    } else if (route.channel != Channel::As4) {
        checkUrl(route, warnings);
    } else if (parseUrl(route.address).value_or(Url{}).scheme != "https") {
        throw BadInput(say("party.as4-not-https", {{"address", inQuotes(route.address)}}));
    }
    checkCredentials(route, warnings);
    checkSourceAddresses(route);
    if (route.domain == Domain::Market && (route.channel == Channel::Sftp || route.channel == Channel::Rest)) {
        warnings.push_back({"channel", say("party.edifact-channel")});
    }
    if (route.validFrom && route.validUntil && *route.validUntil <= *route.validFrom) {
        throw BadInput(say("party.ends-before-start"));
    }
}

/// The most addresses hold at a moment at which one of them begins.
void checkScheduleAddresses(const Partner& partner, const Route& route) {
    const Time start = route.validFrom.value_or(Time::min());
    std::set<std::string> addresses;
    for (const Route& other : partner.routes) {
        if (other.domain == Domain::Schedule && other.channel == Channel::Email && other.identity == route.identity &&
            other.validFrom.value_or(start) <= start && start < other.validUntil.value_or(Time::max())) {
            addresses.insert(toLower(other.address));
        }
    }
    if (addresses.size() > 2) {
        throw BadInput(say("party.too-many-schedule-addresses", {{"count", addresses.size()}}));
    }
}

bool holdTogether(const Route& one, const Route& other) {
    return one.identity == other.identity &&
           one.validFrom.value_or(Time::min()) < other.validUntil.value_or(Time::max()) &&
           other.validFrom.value_or(Time::min()) < one.validUntil.value_or(Time::max());
}

void checkPair(const Route& one, const Route& other, Findings& warnings) {
    if (!holdTogether(one, other) || one.domain == Domain::Schedule || other.domain == Domain::Schedule) {
        return;
    }
    if (one.domain == other.domain) {
        throw BadInput(say("party.two-routes", {{"domain", sayTerm(one.domain)},
                                                {"chapter", one.domain == Domain::Market ? "4.1" : "4.3"}}));
    }
    if (one.channel == other.channel && !equalsIgnoringCase(one.address, other.address)) {
        warnings.push_back({"address", say("party.two-addresses")});
    }
}

void checkAlgorithms(const Partner& partner) {
    if (partner.policy == Policy::Market && (partner.algorithms != Algorithms{} || partner.knowsLegacyKey)) {
        throw BadInput(say("party.algorithms-need-policy"));
    }
    if (partner.algorithms.digest < DigestAlgorithm::Sha256) {
        throw BadInput(say("party.weak-digest"));
    }
}

}  // namespace

Findings checkIdentity(const Identity& identity) {
    if (!identity.contactEmail.empty()) {
        checkMailAddress(identity.contactEmail);
    }
    for (const MailAddress& address : identity.addresses) {
        checkMailAddress(address.email);
    }
    return checkCodes(identity.id, identity.eics);
}

Findings checkPartner(const Partner& partner) {
    Findings warnings = checkCodes(partner.id, partner.eics);
    checkAlgorithms(partner);
    for (const Contact& contact : partner.contacts) {
        checkMailAddress(contact.email);
    }
    for (auto route = partner.routes.begin(); route != partner.routes.end(); ++route) {
        checkRoute(*route, warnings);
        checkScheduleAddresses(partner, *route);
        for (auto earlier = partner.routes.begin(); earlier != route; ++earlier) {
            checkPair(*earlier, *route, warnings);
        }
    }
    checkAllListSources(partner, warnings);
    Findings distinct;
    addOnce(distinct, warnings);
    return distinct;
}

void checkMailAddress(const std::string& address) {
    const auto at = address.find('@');
    const bool plain = address.find_first_of(" <>,;:()[]\\\"") == std::string::npos &&
                       std::ranges::all_of(address, [](char c) { return c > ' ' && c <= '~'; });
    if (!plain || at == 0 || at == std::string::npos || at != address.rfind('@') || address.back() == '@') {
        throw BadInput(say("party.bad-mail-address", {{"address", inQuotes(address)}}));
    }
}

}  // namespace marktbote
