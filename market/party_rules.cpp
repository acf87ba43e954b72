#include "market/party_rules.h"

#include <fmt/core.h>

#include "base/address.h"
#include "base/text.h"

namespace marktbote {
namespace {

Findings checkCodes(const MpId& id, const std::vector<std::string>& eics) {
    Findings warnings;
    if (!id.hasValidCheckDigit()) {
        warnings.push_back(
            {"check-digit", fmt::format("the check digit of {} is wrong; look for a typing mistake", id.text())});
    }
    for (const std::string& eic : eics) {
        if (eic.empty() || MpId::parse(eic)) {
            throw BadInput(fmt::format("eics holds {}, which is not an EIC", inQuotes(eic)));
        }
        if (!isValidEic(eic)) {
            warnings.push_back(
                {"check-digit", fmt::format("{} is not a valid EIC; look for a typing mistake", inQuotes(eic))});
        }
    }
    return warnings;
}

void checkMailAddress(const std::string& address) {
    const auto at = address.find('@');
    const bool plain = address.find_first_of(" <>,;") == std::string::npos;
    if (!plain || at == 0 || at == std::string::npos || at != address.rfind('@') || address.back() == '@') {
        throw BadInput(fmt::format("{} is not an e-mail address of the form name@example.org", inQuotes(address)));
    }
}

void checkAs2Address(const std::string& address, Findings& warnings) {
    const auto url = parseUrl(address);
    if (!url || !isHttpUrl(address)) {
        throw BadInput(fmt::format("the AS2 address {} must be a URL such as https://as2.example.org/as2",
                                   inQuotes(withoutCredentials(address))));
    }
    if (isIpAddress(url->host) || url->host.find('.') == std::string::npos) {
        warnings.push_back(
            {"address", fmt::format("RzÜ 7.1.2 asks for a fully qualified domain name, not {}", inQuotes(url->host))});
    }
    if (url->port != (url->scheme == "https" ? 443 : 80)) {
        warnings.push_back(
            {"address", fmt::format("RzÜ 7.4 asks for port 443 (https) or 80 (http), not {}", url->port)});
    }
}

void checkRoute(const Route& route, Findings& warnings) {
    if (route.channel == Channel::As2) {
        checkAs2Address(route.address, warnings);
    } else if (route.channel == Channel::Email) {
        checkMailAddress(route.address);
    } else if (!parseUrl(route.address)) {
        throw BadInput(fmt::format("the {} address {} must be a URL", nameOf(route.channel), inQuotes(route.address)));
    }
    if (route.validFrom && route.validUntil && *route.validUntil <= *route.validFrom) {
        throw BadInput("a route's validUntil must lie after its validFrom");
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
        throw BadInput(fmt::format(
            "two routes for the domain {} hold at the same time, but RzÜ {} allows one; for a switch, give the old "
            "one a validUntil and the new one a validFrom",
            nameOf(one.domain), one.domain == Domain::Market ? "4.1" : "4.3"));
    }
    if (one.channel == other.channel && !equalsIgnoringCase(one.address, other.address)) {
        warnings.push_back({"address", "RzÜ 3.3 asks for one address where market and redispatch share a channel"});
    }
}

void checkAlgorithms(const Partner& partner) {
    if (partner.policy == Policy::Market && (partner.algorithms != Algorithms{} || partner.knowsLegacyKey)) {
        throw BadInput(
            "the market policy sends with the algorithms of RzÜ 5.3 alone; others need the policy compatible");
    }
    if (partner.algorithms.digest < DigestAlgorithm::Sha256) {
        throw BadInput("algorithms.digest must be sha256, sha384 or sha512; weaker ones are allowed under no policy");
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
        for (auto earlier = partner.routes.begin(); earlier != route; ++earlier) {
            checkPair(*earlier, *route, warnings);
        }
    }
    Findings distinct;
    addOnce(distinct, warnings);
    return distinct;
}

}  // namespace marktbote
