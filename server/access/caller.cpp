#include "server/access/caller.h"

#include "db/identity_limit.h"

namespace marktbote {

std::optional<std::vector<std::string>> identitiesOpenTo(const Caller& caller) {
    // A backend's token that is bound to no backend has only what it lists, even if that is nothing.
    const bool isLimited = !caller.identities.empty() || (caller.role == AccessRole::Backend && !caller.backend);
    return isLimited ? std::optional(caller.identities) : std::nullopt;
}

bool mayActFor(const Caller& caller, const std::string& identity) {
    return db::isWithin(identitiesOpenTo(caller), identity);
}

}  // namespace marktbote
