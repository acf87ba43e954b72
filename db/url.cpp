#include "db/url.h"

#include <fmt/core.h>
#include <libpq-fe.h>

#include <memory>

#include "base/error.h"

namespace marktbote::db {

Phrase sayBadUrl() {
    return say("database.bad-url");
}

ConnectionSettings parseDatabaseUrl(const std::string& url) {
    const bool isUri = url.starts_with("postgresql://") || url.starts_with("postgres://");
    if (!isUri && url.find('=') == std::string::npos) {
        return {{"dbname", url}};
    }
    const std::unique_ptr<PQconninfoOption, void (*)(PQconninfoOption*)> options(PQconninfoParse(url.c_str(), nullptr),
                                                                                 PQconninfoFree);
    if (!options) {
        throw BadInput(sayBadUrl());
    }
    ConnectionSettings settings;
    for (const PQconninfoOption* option = options.get(); option->keyword; ++option) {
        if (option->val) {
            settings.emplace(option->keyword, option->val);
        }
    }
    return settings;
}

std::string connectionStringOf(const ConnectionSettings& settings) {
    std::string text;
    for (const auto& [key, value] : settings) {
        text += fmt::format("{}='", key);
        for (const char c : value) {
            text += c == '\\' || c == '\'' ? "\\" : "";
            text += c;
        }
        text += "' ";
    }
    return text;
}

}  // namespace marktbote::db
