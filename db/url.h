// database.url, taken apart into libpq's settings. libpqxx takes a single string, and can neither parse nor add to one.
#pragma once

#include <map>
#include <string>

#include "base/phrase.h"

namespace marktbote::db {

using ConnectionSettings = std::map<std::string, std::string>;

/// By which gateways know each other's sessions.
constexpr const char* applicationName = "marktbote";

/// Never quotes the URL, which may hold a password.
Phrase sayBadUrl();

/// A URL, `key=value` pairs, or the bare name of a database. Throws BadInput.
ConnectionSettings parseDatabaseUrl(const std::string& url);
std::string connectionStringOf(const ConnectionSettings& settings);

}  // namespace marktbote::db
