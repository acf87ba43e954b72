#include "base/toml_reader.h"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cstdlib>

#include "base/error.h"
#include "base/files.h"
#include "base/text.h"

namespace marktbote {

struct TomlReader::Document {
    toml::table root;

    const toml::node* find(const std::string& key) const { return root.at_path(key).node(); }
};

namespace {

std::optional<std::uint64_t> parseSize(std::string_view text) {
    constexpr std::array<std::pair<std::string_view, std::uint64_t>, 7> units{{{"KiB", 1U << 10U},
                                                                               {"MiB", 1U << 20U},
                                                                               {"GiB", 1U << 30U},
                                                                               {"kB", 1'000},
                                                                               {"MB", 1'000'000},
                                                                               {"GB", 1'000'000'000},
                                                                               {"B", 1}}};
    constexpr std::uint64_t largest = std::uint64_t{1} << 50U;
    for (const auto& [suffix, unit] : units) {
        if (endsWithIgnoringCase(text, suffix)) {
            const auto count = parseUnsigned(trim(text.substr(0, text.size() - suffix.size())));
            return count && *count <= largest / unit ? std::optional(*count * unit) : std::nullopt;
        }
    }
    return std::nullopt;
}

const toml::table& tableOrNone(const toml::node* node) {
    static const toml::table none;
    return node && node->is_table() ? *node->as_table() : none;
}

std::string_view lastPart(std::string_view key) {
    return key.substr(key.rfind('.') + 1);
}

/// A right key in the wrong section is nearer than any key of a similar spelling.
std::string nearestKey(const std::string& key, const std::vector<std::string>& known) {
    std::vector<std::string> namesakes;
    std::ranges::copy_if(known, std::back_inserter(namesakes),
                         [&](const std::string& candidate) { return lastPart(candidate) == lastPart(key); });
    return nearestWord(key, namesakes.empty() ? known : namesakes);
}

}  // namespace

TomlReader::TomlReader(std::string_view text, std::filesystem::path file, bool readsSecrets)
    : file_(std::move(file)), readsSecrets_(readsSecrets) {
    try {
        document_ = std::make_unique<Document>(Document{toml::parse(decodeTextFile(text))});
    } catch (const toml::parse_error& failure) {
        throw BadInput(
            say("config.not-toml",
                {{"file", file_.string()}, {"line", failure.source().begin.line}, {"reason", failure.description()}}));
    }
}

TomlReader::~TomlReader() = default;

std::optional<std::string> TomlReader::text(const std::string& key) {
    known_.push_back(key);
    const toml::node* node = document_->find(key);
    if (node && !node->is_string()) {
        fail(key, say("config.not-text"));
    }
    return node ? std::optional(std::string(trim(node->as_string()->get()))) : std::nullopt;
}

std::vector<std::string> TomlReader::texts(const std::string& key) {
    known_.push_back(key);
    std::vector<std::string> values;
    const toml::node* node = document_->find(key);
    if (!node) {
        return values;
    }
    const toml::array* array = node->as_array();
    const auto isText = [](const toml::node& value) {
        return value.is_string() || value.is_date();
    };
    if (!array || !std::all_of(array->begin(), array->end(), isText)) {
        fail(key, say("config.not-list"));
    }
    for (const toml::node& value : *array) {
        const toml::date day = value.value_or(toml::date{});
        values.push_back(value.value_or(fmt::format("{:04}-{:02}-{:02}", day.year, day.month, day.day)));
    }
    return values;
}

std::optional<bool> TomlReader::flag(const std::string& key) {
    known_.push_back(key);
    const toml::node* node = document_->find(key);
    if (node && !node->is_boolean()) {
        fail(key, say("config.not-flag"));
    }
    return node ? node->value<bool>() : std::nullopt;
}

std::size_t TomlReader::countTables(const std::string& key) {
    known_.push_back(key);
    const toml::node* node = document_->find(key);
    if (node && !node->is_array_of_tables()) {
        fail(key, say("config.not-tables", {{"key", key}}));
    }
    return node ? node->as_array()->size() : 0;
}

std::vector<std::string> TomlReader::subsections(const std::string& key) {
    withSubsections_.push_back(key);
    std::vector<std::string> names;
    const toml::node* node = document_->find(key);
    if (!node) {
        return names;
    }
    if (!node->is_table()) {
        fail(key, say("config.not-subsections", {{"key", key}}));
    }
    for (const auto& [name, value] : *node->as_table()) {
        if (!value.is_table()) {
            fail(fmt::format("{}.{}", key, name.str()), say("config.not-subsections", {{"key", key}}));
        }
        names.emplace_back(name.str());
    }
    return names;
}

std::optional<unsigned> TomlReader::count(const std::string& key) {
    constexpr std::int64_t largest = 1'000'000;
    known_.push_back(key);
    const toml::node* node = document_->find(key);
    if (!node) {
        return std::nullopt;
    }
    const std::int64_t value = node->value_exact<std::int64_t>().value_or(0);
    if (value < 1 || value > largest) {
        fail(key, say("config.not-count", {{"largest", largest}}));
    }
    return static_cast<unsigned>(value);
}

std::optional<Duration> TomlReader::duration(const std::string& key) {
    const auto written = text(key);
    const auto value = written ? parseDuration(*written) : std::nullopt;
    if (written && value.value_or(Duration::zero()) == Duration::zero()) {
        fail(key, say("config.not-duration"));
    }
    return value;
}

std::optional<std::uint64_t> TomlReader::size(const std::string& key) {
    const auto written = text(key);
    const auto value = written ? parseSize(*written) : std::nullopt;
    if (written && !value) {
        fail(key, say("config.not-size"));
    }
    return value;
}

std::optional<HostAndPort> TomlReader::address(const std::string& key) {
    const auto written = text(key);
    auto value = written ? parseHostAndPort(*written) : std::nullopt;
    if (written && !value) {
        fail(key, say("config.not-address"));
    }
    return value;
}

std::optional<std::filesystem::path> TomlReader::path(const std::string& key) {
    const auto written = text(key);
    if (!written) {
        return std::nullopt;
    }
    if (written->empty()) {
        fail(key, say("config.empty-path"));
    }
    const std::filesystem::path normal = (file_.parent_path() / *written).lexically_normal();
    return normal.has_filename() ? normal : normal.parent_path();
}

std::vector<std::filesystem::path> TomlReader::paths(const std::string& key) {
    std::vector<std::filesystem::path> all;
    for (const std::string& written : isText(key) ? std::vector{text(key).value()} : texts(key)) {
        all.push_back((file_.parent_path() / written).lexically_normal());
    }
    return all;
}

std::optional<std::string> TomlReader::secret(const std::string& key, const char* variable) {
    const auto written = text(key);
    const auto file = path(key + "_file");
    if (!readsSecrets_) {
        return std::nullopt;
    }
    if (written && file) {
        fail(key, say("config.secret-twice", {{"key", key}}));
    }
    if (auto value = environmentValue(variable)) {
        return value;
    }
    try {
        return file ? readSecretFile(*file) : written;
    } catch (const Error& failure) {
        fail(key + "_file", say("config.unusable", {{"reason", phraseOf(failure)}}));
    }
}

void TomlReader::refuseUnknownKeys() const {
    std::vector<std::string> sections = withSubsections_;
    for (const std::string& key : known_) {
        if (key.find('.') != std::string::npos) {
            sections.push_back(key.substr(0, key.find('.')));
        }
    }
    const auto hasSubsections = [&](const std::string& key) {
        return std::ranges::count(withSubsections_, key) > 0;
    };
    const auto check = [&](const std::string& key, const toml::node& node, const std::vector<std::string>& allowed) {
        if (std::ranges::find(allowed, key) == allowed.end()) {
            throw BadInput(say("config.unknown-key", {{"file", file_.string()},
                                                      {"line", node.source().begin.line},
                                                      {"key", inQuotes(key)},
                                                      {"nearest", inQuotes(nearestKey(key, allowed))}}));
        }
    };
    const auto checkTable = [&](const std::string& section, const toml::table& table) {
        for (const auto& [name, value] : table) {
            if (const std::string key = fmt::format("{}.{}", section, name.str()); !hasSubsections(key)) {
                check(key, value, known_);
            }
        }
    };
    const auto checkEachTable = [&](const std::string& key, const toml::node& node) {
        for (std::size_t index = 0; node.is_array_of_tables() && index < node.as_array()->size(); ++index) {
            checkTable(fmt::format("{}[{}]", key, index), *node.as_array()->at(index).as_table());
        }
    };
    for (const auto& [name, node] : document_->root) {
        const std::string section(name.str());
        check(section, node, node.is_table() ? sections : known_);
        if (node.is_table() && !hasSubsections(section)) {
            checkTable(section, *node.as_table());
            for (const auto& [inner, value] : *node.as_table()) {
                checkEachTable(fmt::format("{}.{}", section, inner.str()), value);
            }
        }
        checkEachTable(section, node);
    }
    for (const std::string& section : withSubsections_) {
        for (const auto& [name, table] : tableOrNone(document_->find(section))) {
            checkTable(fmt::format("{}.{}", section, name.str()), *table.as_table());
        }
    }
}

bool TomlReader::has(const std::string& key) const {
    return document_->find(key) != nullptr;
}

bool TomlReader::isText(const std::string& key) const {
    return has(key) && document_->find(key)->is_string();
}

bool TomlReader::hasTables(const std::string& key) const {
    return has(key) && document_->find(key)->is_array_of_tables();
}

void TomlReader::fail(const std::string& key, const Phrase& complaint) const {
    const toml::node* node = document_->find(key);
    const Phrase place = node ? say("config.at-line", {{"file", file_.string()}, {"line", node->source().begin.line}})
                              : verbatim(file_.string());
    throw BadInput(say("config.mistake", {{"place", place}, {"key", key}, {"complaint", complaint}}));
}

std::optional<std::string> environmentValue(const char* variable) {
    const char* value = ::secure_getenv(variable);
    return value && *value != '\0' ? std::optional<std::string>(trim(value)) : std::nullopt;
}

std::string readSecretFile(const std::filesystem::path& file) {
    return std::string(trim(decodeTextFile(readSmallFile(file))));
}

}  // namespace marktbote
