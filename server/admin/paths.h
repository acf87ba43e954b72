// Paths that the admin API and its client both build.
#pragma once

#include <string>

#include "market/terms.h"

namespace marktbote {

inline std::string collectionOf(Side side) {
    return side == Side::Identity ? "/v1/identities" : "/v1/partners";
}

}  // namespace marktbote
