// Typed values out of a TOML file, by dotted key. Every mistake throws BadInput with the line and the key.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/address.h"
#include "base/clock.h"
#include "base/enum_names.h"
#include "base/phrase.h"

namespace marktbote {

class TomlReader {
public:
    /// Without `readsSecrets`, every secret counts as absent.
    TomlReader(std::string_view text, std::filesystem::path file, bool readsSecrets);
    ~TomlReader();

    std::optional<std::string> text(const std::string& key);
    std::vector<std::string> texts(const std::string& key);
    std::optional<bool> flag(const std::string& key);
    /// How often [[key]] occurs. The keys of the first are then "key[0].name", and so on.
    std::size_t countTables(const std::string& key);
    /// The names in [key.NAME].
    std::vector<std::string> subsections(const std::string& key);
    /// At least 1.
    std::optional<unsigned> count(const std::string& key);
    std::optional<Duration> duration(const std::string& key);
    std::optional<std::uint64_t> size(const std::string& key);
    std::optional<HostAndPort> address(const std::string& key);
    /// Made absolute from the file's directory.
    std::optional<std::filesystem::path> path(const std::string& key);
    /// One, or a list.
    std::vector<std::filesystem::path> paths(const std::string& key);
    /// From the environment variable, the key, or the file named by "<key>_file", in this order.
    std::optional<std::string> secret(const std::string& key, const char* variable);

    template <typename Enum>
    std::optional<Enum> choice(const std::string& key) {
        const auto word = text(key);
        const auto value = word ? parseName<Enum>(*word) : std::nullopt;
        if (word && !value) {
            fail(key, say("config.not-choice", {{"choices", listNames<Enum>()}}));
        }
        return value;
    }

    /// Refuses any key that nobody has asked for, and names the nearest one that somebody has.
    void refuseUnknownKeys() const;

    bool has(const std::string& key) const;
    bool isText(const std::string& key) const;
    bool hasTables(const std::string& key) const;
    /// The complaint completes a sentence that starts with the key.
    [[noreturn]] void fail(const std::string& key, const Phrase& complaint) const;

private:
    struct Document;

    std::filesystem::path file_;
    bool readsSecrets_;
    std::unique_ptr<Document> document_;
    std::vector<std::string> known_;
    std::vector<std::string> withSubsections_;
};

/// Nothing if the variable is unset or empty.
std::optional<std::string> environmentValue(const char* variable);

/// The text of a file, without the line end or byte-order mark that an editor added.
std::string readSecretFile(const std::filesystem::path& file);

}  // namespace marktbote
