#include "server/registry/callers.h"

#include <algorithm>
#include <set>

#include "base/text.h"

namespace marktbote {

void Callers::add(const Partner& partner) {
    for (const Route& route : partner.routes) {
        add(partner.id, route, false);
    }
    for (const Route& route : partner.formerRoutes) {
        add(partner.id, route, true);
    }
}

void Callers::add(const MpId& partner, const Route& route, bool isFormer) {
    const Entry entry{partner.text(), route.validUntil ? *route.validUntil + routeGracePeriod : Time::max(), isFormer};
    if (knownByOn(route.channel) == KnownBy::MailAddress) {
        byMailAddress_[toLower(route.address)].push_back(entry);
    } else if (knownByOn(route.channel) == KnownBy::SshLogin) {
        const std::string username = route.clientUsername.empty() ? defaultSshUsername(partner) : route.clientUsername;
        for (const std::string& key : route.clientKeys) {
            bySshLogin_[{username, key}].push_back(entry);
        }
    } else if (const auto names = tlsNamesOf(route)) {
        byTlsNames_[*names].push_back(entry);
    }
}

template <typename Key>
std::vector<Callers::Entry> Callers::find(const Index<Key>& index, const Key& key, Time now) {
    const auto found = index.find(key);
    std::vector<Entry> entries = found == index.end() ? std::vector<Entry>{} : found->second;
    std::erase_if(entries, [&](const Entry& entry) { return entry.overAt <= now; });
    return entries;
}

std::vector<std::string> Callers::partnersOf(const std::vector<Entry>& entries) {
    std::set<std::string> partners;
    for (const Entry& entry : entries) {
        partners.insert(entry.partner);
    }
    return {partners.begin(), partners.end()};
}

std::vector<std::string> Callers::withMailAddress(std::string_view address) const {
    return partnersOf(find(byMailAddress_, toLower(address), Time::min()));
}

std::vector<std::string> Callers::withSshLogin(const std::string& username, const std::string& key, Time now) const {
    return partnersOf(find(bySshLogin_, {username, key}, now));
}

std::optional<std::string> Callers::withTlsNames(const TlsNames& names, Time now) const {
    const std::vector<Entry> entries = find(byTlsNames_, names, now);
    const auto best = std::ranges::min_element(entries, {}, &Entry::isFormer);
    return best == entries.end() ? std::nullopt : std::optional(best->partner);
}

std::optional<std::string> Callers::otherHolderOf(const TlsNames& names, const MpId& partner, Time now) const {
    for (const Entry& entry : find(byTlsNames_, names, now)) {
        if (!entry.isFormer && entry.partner != partner.text()) {
            return entry.partner;
        }
    }
    return std::nullopt;
}

std::optional<TlsNames> tlsNamesOf(const Route& route) {
    if (knownByOn(route.channel) != KnownBy::TlsNames || route.issuer.empty() || route.subject.empty()) {
        return std::nullopt;
    }
    return TlsNames::parse(route.issuer, route.subject);
}

}  // namespace marktbote
