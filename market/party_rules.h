// Checks an identity or a partner before it is stored. What cannot work throws BadInput; what works but breaks a
// rule comes back as a warning, since the operator cannot change a partner's address or MP-ID.
#pragma once

#include "market/party.h"
#include "market/problem.h"

namespace marktbote {

Findings checkIdentity(const Identity& identity);
Findings checkPartner(const Partner& partner);
void checkMailAddress(const std::string& address);

}  // namespace marktbote
