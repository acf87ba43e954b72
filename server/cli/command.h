// Commands as data. command_line.cpp turns them into a parser, so no other file needs CLI11's heavy header.
#pragma once

#include <filesystem>
#include <functional>
#include <map>

#include "base/error.h"
#include "base/json.h"

namespace marktbote::cli {

constexpr int exitSuccess = 0;
constexpr int exitFailure = 1;
constexpr int exitUsage = 2;
constexpr int exitAwaitsApproval = 4;

class UsageError : public Error {
public:
    using Error::Error;
};

struct Option {
    enum class Kind { Flag, Optional, Required, Any, AtLeastOne };

    /// "--from" or "-o,--output" for an option, "FILE" for a positional argument.
    std::string name;
    Kind kind;
    std::string help;
};

/// A gateway that is reached by its URL, and not through its directory.
struct Remote {
    /// Without a slash at its end.
    std::string url;
    std::string token;
    /// Without one, the system's CAs count.
    std::optional<std::filesystem::path> caFile;
};

/// An archive that is read with no gateway.
struct NamedArchive {
    std::string url;
    std::optional<std::filesystem::path> caFile;
};

/// What a command works on.
enum class Reach {
    Gateway,
    /// With --url file:///… or s3://…, an archive and no gateway.
    GatewayOrArchive,
    Directory,
    Files,
};

/// What the user has typed. Options go by their long name.
struct Invocation {
    std::map<std::string, std::vector<std::string>> values;
    std::filesystem::path directory;
    bool directoryWasNamed = false;
    /// If this is set, nothing is taken from the directory.
    std::optional<Remote> remote;
    std::optional<NamedArchive> archive;
    bool json = false;
    /// How explanations are worded, both the gateway's and the command's own.
    Wording wording;

    Language language() const { return wording.language; }

    bool has(const std::string& name) const { return !all(name).empty(); }
    std::vector<std::string> all(const std::string& name) const;
    std::optional<std::string> find(const std::string& name) const;
    /// Empty if it was not given.
    std::string text(const std::string& name) const { return find(name).value_or(""); }

    // These throw UsageError.
    std::optional<std::string> mpId(const std::string& name) const;
    std::optional<Time> time(const std::string& name) const;
    /// --limit, or 50.
    std::uint64_t limit() const;

    template <typename Enum>
    std::optional<Enum> choice(const std::string& name) const {
        const auto word = find(name);
        return word ? std::optional(asUsage([&] { return requireName<Enum>(*word, name); })) : std::nullopt;
    }

    template <typename Read>
    static auto asUsage(const Read& read) {
        try {
            return read();
        } catch (const BadInput& failure) {
            throw UsageError(failure.phrase());
        }
    }
};

struct Command {
    /// "send" or "message list"
    std::string name;
    std::string summary;
    /// Without "marktbote" in front.
    std::string example;
    std::vector<Option> options;
    /// Returns the exit status. An exception is printed, and makes the command fail.
    std::function<int(const Invocation&)> run;
    Reach reach = Reach::Gateway;
};
using Commands = std::vector<Command>;

Commands gatewayCommands();
Commands transferCommands();
Commands messageCommands();
Commands eraseCommands();
Commands archiveCommands();
Commands partyCommands();
Commands backendCommands();
Commands ruleCommands();
Commands routeTestCommands();
Commands pathSwitchCommands();
Commands emergencyCommands();
Commands pauseCommands();
Commands bulkCommands();
Commands reportCommands();
Commands sshKeyCommands();
Commands certificateCommands();
Commands certificateCheckCommands();
Commands certificateImportCommands();
Commands requestCommands();
Commands renewalCommands();
Commands subCaCommands();
Commands offerCommands();
Commands crlCommands();
Commands noticeCommands();
Commands containerCommands();
Commands telegramCommands();
Commands importCommands();
Commands applyCommands();
Commands evidenceCommands();
Commands tokenCommands();
Commands changeCommands();
Commands sessionCommands();
Commands auditCommands();
Commands masterKeyCommands();
Commands doctorCommands();
Commands backupCommands();
Commands databaseCommands();

}  // namespace marktbote::cli
