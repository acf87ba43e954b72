#include "crypto/mime/headers.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace marktbote::mime {
namespace {

/// A field of three bytes takes twenty times that in memory, so a limit on the size is not enough.
constexpr std::size_t mostFields = 2000;

/// Where the first semicolon outside quotation marks is, or the size.
std::size_t endOfParameter(std::string_view text) {
    bool quoted = false;
    for (std::size_t index = 0; index < text.size(); ++index) {
        if (quoted && text[index] == '\\') {
            ++index;
        } else if (text[index] == '"') {
            quoted = !quoted;
        } else if (text[index] == ';' && !quoted) {
            return index;
        }
    }
    return text.size();
}

}  // namespace

Headers::Headers(std::initializer_list<Field> fields) {
    for (const Field& field : fields) {
        add(field.name, field.value);
    }
}

Headers Headers::parse(std::string_view lines) {
    Headers headers;
    while (!lines.empty()) {
        std::string_view line = lines.substr(0, lines.find('\n'));
        lines.remove_prefix(std::min(line.size() + 1, lines.size()));
        line.remove_suffix(line.ends_with('\r') ? 1 : 0);
        if ((line.starts_with(' ') || line.starts_with('\t')) && !headers.fields_.empty()) {
            headers.fields_.back().value += line;
            continue;
        }
        const auto colon = line.find(':');
        if (colon == std::string_view::npos || !isToken(line.substr(0, colon))) {
            throw BadInput(say("mime.bad-header-line"));
        }
        if (headers.fields_.size() == mostFields) {
            throw TooLarge(say("mime.too-many-fields", {{"limit", mostFields}}));
        }
        headers.fields_.push_back({std::string(line.substr(0, colon)), std::string(line.substr(colon + 1))});
    }
    for (Field& field : headers.fields_) {
        // Some readers end a line at a lone CR, and would see a further field once these are written again.
        std::ranges::replace(field.value, '\r', ' ');
        field.value = std::string(trim(field.value));
    }
    return headers;
}

void Headers::add(std::string name, std::string_view value) {
    std::string oneLine(value);
    std::ranges::replace_if(oneLine, isControl, ' ');
    fields_.push_back({std::move(name), std::move(oneLine)});
}

void Headers::add(const Headers& more) {
    for (const Field& field : more.fields_) {
        add(field.name, field.value);
    }
}

void Headers::remove(std::string_view name) {
    std::erase_if(fields_, [&](const Field& field) { return equalsIgnoringCase(field.name, name); });
}

std::optional<std::string> Headers::find(std::string_view name) const {
    const auto found =
        std::ranges::find_if(fields_, [&](const Field& field) { return equalsIgnoringCase(field.name, name); });
    return found == fields_.end() ? std::nullopt : std::optional(found->value);
}

std::vector<std::string> Headers::findAll(std::string_view name) const {
    std::vector<std::string> values;
    for (const Field& field : fields_) {
        if (equalsIgnoringCase(field.name, name)) {
            values.push_back(field.value);
        }
    }
    return values;
}

std::string Headers::serialise() const {
    std::string text;
    for (const Field& field : fields_) {
        text += field.name + ": " + field.value + "\r\n";
    }
    return text + "\r\n";
}

ParameterisedValue ParameterisedValue::parse(std::string_view text) {
    std::size_t end = endOfParameter(text);
    ParameterisedValue parsed{.value = toLower(trim(text.substr(0, end)))};
    while (end < text.size()) {
        text.remove_prefix(end + 1);
        end = endOfParameter(text);
        const std::string_view parameter = text.substr(0, end);
        if (const auto equals = parameter.find('='); equals != std::string_view::npos) {
            parsed.parameters.emplace(toLower(trim(parameter.substr(0, equals))),
                                      unquote(parameter.substr(equals + 1)));
        }
    }
    return parsed;
}

std::string ParameterisedValue::parameter(std::string_view name) const {
    const auto found = parameters.find(name);
    return found == parameters.end() ? "" : found->second;
}

bool isToken(std::string_view text) {
    constexpr std::string_view punctuation = "!#$%&'*+-.^_`|~";
    return !text.empty() && std::ranges::all_of(text, [&](char c) {
        return isAlphanumeric(c) || punctuation.find(c) != std::string_view::npos;
    });
}

std::string quoteIfNeeded(std::string_view text) {
    if (isToken(text)) {
        return std::string(text);
    }
    std::string quoted = "\"";
    for (const char c : text) {
        quoted += c == '"' || c == '\\' ? "\\" : "";
        quoted += c;
    }
    return quoted + '"';
}

std::string unquote(std::string_view text) {
    text = trim(text);
    if (!text.starts_with('"')) {
        return std::string(text);
    }
    std::string plain;
    for (std::size_t index = 1; index < text.size() && text[index] != '"'; ++index) {
        index += text[index] == '\\' && index + 1 < text.size() ? 1U : 0U;
        plain += text[index];
    }
    return plain;
}

}  // namespace marktbote::mime
