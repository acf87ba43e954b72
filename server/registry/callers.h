// Finds a partner by what a channel knows of a caller: a mail address, an SSH login, or the names in a TLS certificate.
#pragma once

#include <map>

#include "crypto/pki/names.h"
#include "market/party.h"

namespace marktbote {

/// A route that has not begun yet lets its partner log in, so that both sides can test before the day. Whether a file
/// may come that way is judged later. All results are MP-IDs, in order and each once.
class Callers {
public:
    void add(const Partner& partner);

    /// Routes that have ended count too, so that a partner's mail from an old address is not taken for a stranger's.
    std::vector<std::string> withMailAddress(std::string_view address) const;
    std::vector<std::string> withSshLogin(const std::string& username, const std::string& key, Time now) const;
    /// A partner whose route has these names comes before one whose route had them once.
    std::optional<std::string> withTlsNames(const TlsNames& names, Time now) const;

    /// Another partner that has these names on a route. Former routes do not count.
    std::optional<std::string> otherHolderOf(const TlsNames& names, const MpId& partner, Time now) const;

private:
    struct Entry {
        std::string partner;
        Time overAt;
        bool isFormer;
    };

    template <typename Key>
    using Index = std::map<Key, std::vector<Entry>>;

    template <typename Key>
    static std::vector<Entry> find(const Index<Key>& index, const Key& key, Time now);
    static std::vector<std::string> partnersOf(const std::vector<Entry>& entries);
    void add(const MpId& partner, const Route& route, bool isFormer);

    Index<std::string> byMailAddress_;
    Index<std::pair<std::string, std::string>> bySshLogin_;
    Index<TlsNames> byTlsNames_;
};

/// Nothing unless the route's channel knows partners by their TLS names, and the route has both. Throws BadInput.
std::optional<TlsNames> tlsNamesOf(const Route& route);

}  // namespace marktbote
