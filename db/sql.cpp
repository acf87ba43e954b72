#include "db/sql.h"

#include <fmt/format.h>

#include "base/error.h"
#include "base/text.h"

namespace marktbote::db {

Parameter::Parameter(std::string_view text) : text_(toUtf8(text)) {}

Parameter::Parameter(const std::vector<std::string>& elements) {
    std::vector<std::string> quoted;
    for (const std::string& element : elements) {
        std::string escaped;
        for (const char c : toUtf8(element)) {
            escaped += c == '"' || c == '\\' ? "\\" : "";
            escaped += c;
        }
        quoted.push_back('"' + escaped + '"');
    }
    text_ = '{' + join(quoted, ",") + '}';
}

Parameter::Parameter(const std::vector<std::int64_t>& elements)
    : text_(fmt::format("{{{}}}", fmt::join(elements, ","))) {}

const std::optional<std::string>& Row::optionalText(std::string_view column) const {
    const auto found = columns_.find(column);
    if (found == columns_.end()) {
        throw Error(say("database.no-column", {{"column", column}}));
    }
    return found->second;
}

const std::string& Row::text(std::string_view column) const {
    const auto& value = optionalText(column);
    if (!value) {
        throw Error(say("database.null-column", {{"column", column}}));
    }
    return *value;
}

std::vector<std::string> Row::texts(std::string_view column) const {
    const std::string lines = optionalText(column).value_or("");
    return lines.empty() ? std::vector<std::string>{} : split(lines, '\n');
}

std::int64_t Row::number(std::string_view column) const {
    return std::stoll(text(column));
}

std::optional<Time> Row::optionalTime(std::string_view column) const {
    return optionalText(column) ? std::optional(time(column)) : std::nullopt;
}

}  // namespace marktbote::db
