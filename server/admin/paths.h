// Paths that the admin API and its client both build.
#pragma once

#include <string>

#include "market/terms.h"

namespace marktbote {

inline std::string collectionOf(Side side) {
    return side == Side::Identity ? "/v1/identities" : "/v1/partners";
}

/// The client keys of an identity, or without one the host keys.
inline std::string sshKeysOf(const std::string& identity) {
    return identity.empty() ? "/v1/ssh-host-keys" : "/v1/identities/" + identity + "/ssh-client-keys";
}

}  // namespace marktbote
