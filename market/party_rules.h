// Checks an identity or a partner before it is stored. What cannot work throws BadInput; what works but breaks a
// rule comes back as a warning, since the operator cannot change a partner's address or MP-ID.
#pragma once

#include <functional>

#include "market/party.h"
#include "market/problem.h"

namespace marktbote {

Findings checkIdentity(const Identity& identity);

/// Holds one of a partner's routes to the rules of its channel.
using CheckRoute = std::function<void(const Partner&, const Route&, Findings& warnings)>;
Findings checkPartner(const Partner& partner, const CheckRoute& checkRoute);

// What the rules of several channels have in common.

/// What a channel's chapter says of its addresses.
struct AddressRule {
    std::string_view example;
    /// The schemes, each with its port.
    std::map<std::string, std::uint16_t> ports;
    std::string_view hostChapter;
    std::string_view portChapter;
    /// The URL may have a user name and a password in it.
    bool allowsLogin = false;
};

void checkUrl(const Route& route, const AddressRule& rule, Findings& warnings);
/// For a channel that RzÜ 3.1 does not have EDIFACT go by.
void warnIfForEdifact(const Route& route, Findings& warnings);
void checkMailAddress(const std::string& address);

}  // namespace marktbote
