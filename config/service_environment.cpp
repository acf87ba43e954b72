#include "config/service_environment.h"

#include <algorithm>
#include <cstdlib>

#include "base/error.h"
#include "base/files.h"
#include "base/text.h"
#include "base/toml_reader.h"

namespace marktbote {
namespace {

// As in deploy/marktbote.service.
constexpr const char* directoryOfUnit = "/var/lib/marktbote";
constexpr const char* environmentFileOfUnit = "/etc/default/marktbote";

/// NUL at the end.
char takeCharacter(std::string_view& text) {
    const char c = text.empty() ? '\0' : text.front();
    text.remove_prefix(text.empty() ? 0 : 1);
    return c;
}

void skipAnyOf(std::string_view& text, std::string_view characters) {
    text.remove_prefix(std::min(text.size(), text.find_first_not_of(characters)));
}

std::string takeQuotedValue(std::string_view& text) {
    const char mark = takeCharacter(text);
    std::string value;
    for (char c = takeCharacter(text); c != mark && c != '\0'; c = takeCharacter(text)) {
        const bool escapes = mark == '"' && c == '\\' && text.substr(0, 1).find_first_of("\"\\`$\n") == 0;
        c = escapes ? takeCharacter(text) : c;
        value.append(escapes && c == '\n' ? 0 : 1, c);
    }
    return value;
}

/// Up to the end of the line. A quotation mark counts as one only at the start.
std::string takeVariableValue(std::string_view& text) {
    std::string value;
    for (skipAnyOf(text, " \t"); text.starts_with('"') || text.starts_with('\''); skipAnyOf(text, " \t")) {
        value += takeQuotedValue(text);
    }
    std::size_t kept = value.size();
    for (char c = takeCharacter(text); c != '\n' && c != '\0'; c = takeCharacter(text)) {
        const bool escapes = c == '\\' && !text.empty();
        c = escapes ? takeCharacter(text) : c;
        value.append(c == '\n' ? 0 : 1, c);
        kept = escapes || (c != ' ' && c != '\t') ? value.size() : kept;
    }
    return value.substr(0, kept);
}

/// Empty if there is no such file. Throws Error.
std::string readEnvironmentText(const std::filesystem::path& directory) {
    const auto file = findEnvironmentFile(directory);
    std::error_code ignored;
    const bool isAbsent = !file || status(*file, ignored).type() == std::filesystem::file_type::not_found;
    return isAbsent ? "" : readSmallFile(*file);
}

}  // namespace

std::optional<std::filesystem::path> findEnvironmentFile(const std::filesystem::path& directory) {
    if (const auto named = environmentValue("MARKTBOTE_ENVIRONMENT_FILE")) {
        return *named;
    }
    std::error_code ignored;
    // With a slash at the end of each, since a path that does not exist yet keeps the one that it has.
    const auto resolved = [&](const std::filesystem::path& path) {
        return weakly_canonical(absolute(path, ignored), ignored) / "";
    };
    if (resolved(directory) == resolved(directoryOfUnit)) {
        return environmentFileOfUnit;
    }
    return std::nullopt;
}

Variables parseEnvironmentFile(std::string_view text) {
    const std::string lines = replaceAll(text, "\r\n", "\n");
    std::string_view rest = lines;
    Variables variables;
    for (skipAnyOf(rest, " \t\n"); !rest.empty(); skipAnyOf(rest, " \t\n")) {
        const std::string_view line = rest.substr(0, rest.find('\n'));
        const std::size_t sign = line.find('=');
        if (line.starts_with('#') || line.starts_with(';') || sign == std::string_view::npos) {
            rest.remove_prefix(line.size());
        } else {
            rest.remove_prefix(sign + 1);
            variables[std::string(trim(line.substr(0, sign)))] = takeVariableValue(rest);
        }
    }
    return variables;
}

Variables readServiceVariables(const std::filesystem::path& directory) {
    if (findUnreadableEnvironment(directory)) {
        return {};
    }
    Variables variables = parseEnvironmentFile(readEnvironmentText(directory));
    std::erase_if(variables, [](const auto& variable) {
        return !variable.first.starts_with("MARKTBOTE_") && !variable.first.starts_with("PG");
    });
    return variables;
}

void adoptServiceVariables(const std::filesystem::path& directory) {
    for (const auto& [name, value] : readServiceVariables(directory)) {
        if (!environmentValue(name.c_str())) {
            ::setenv(name.c_str(), value.c_str(), 1);  // NOLINT(concurrency-mt-unsafe): no other thread runs yet
        }
    }
}

std::optional<Phrase> findUnreadableEnvironment(const std::filesystem::path& directory) {
    try {
        readEnvironmentText(directory);
        return std::nullopt;
    } catch (const Error& failure) {
        return say("config.environment-unreadable",
                   {{"file", findEnvironmentFile(directory).value().string()}, {"reason", failure.phrase()}});
    }
}

}  // namespace marktbote
