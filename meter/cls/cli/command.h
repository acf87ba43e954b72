// The adapter's commands as data. command_line.cpp turns them into a parser.
#pragma once

#include <map>

#include "meter/cls/actions.h"

namespace marktbote::cls {

/// Makes the command exit with 2.
class UsageError : public Error {
public:
    using Error::Error;
};

struct Option {
    enum class Kind { Flag, Optional, Required, Hidden, HiddenFlag };

    /// "--id" for an option, "FILE" for a positional argument.
    std::string name;
    Kind kind;
    std::string help;
};

struct Workplace;

/// What the user has typed.
struct Call {
    std::map<std::string, std::string> values;
    std::filesystem::path directory;
    bool json = false;
    Language language = Language::English;

    bool has(const std::string& name) const { return values.contains(name); }
    /// Empty if it was not given.
    std::string text(const std::string& name) const { return has(name) ? values.at(name) : ""; }
    /// The content of the file that it names.
    std::string file(const std::string& name) const;
    /// Says which file is the bad one.
    template <typename Parse>
    auto read(const std::string& name, const Parse& parse) const {
        return fromFile(text(name), [&] { return parse(file(name)); });
    }
    /// The key in that file, with the certificate from --cert or from the same file.
    Credential credential(const std::string& name) const;
    std::optional<Curve> curve() const;

    /// The document with --json, otherwise the lines.
    void print(const Json& document, const std::vector<std::string>& lines) const;
    /// With --json, the document gets the phrase as its `detail`.
    void report(const Phrase& done, Json document) const;
    void reportState(const Phrase& done, const Workplace& place) const;
};

/// The adapter's directory, opened for a command.
///
/// Root becomes the directory's owner first, so that the service can still read what the command writes, and root never
/// runs what the service has written. So a command opens the user's own files before this.
struct Workplace {
    explicit Workplace(const Call& call);

    /// For the log.
    std::string user;
    Store store;
    EventLog events;
    Actions actions;
};

/// For a command that talks to the SMGW. Only those need the settings to be right.
struct Visit {
    explicit Visit(const Workplace& place)
        : device{place.store, place.events, place.store.settings()}, smgw(device, stop) {}

    Device device;
    Stop stop;
    Smgw smgw;
};

/// Returns who has run the command.
std::string becomeOwnerOf(const std::filesystem::path& directory);

struct Command {
    /// "pair" or "key new"
    std::string name;
    std::string summary;
    /// Without "marktbote-cls" in front.
    std::string example;
    std::vector<Option> options;
    /// An exception is printed, and makes the command fail.
    std::function<void(const Call&)> run;
};
using Commands = std::vector<Command>;

Commands deviceCommands();
Commands pairingCommands();
Commands runningCommands();
Commands updateCommands();

/// From describeAnchors.
std::vector<std::string> linesOfAnchors(const Json& anchors, Language language);

int runCommandLine(int count, char** arguments) noexcept;

}  // namespace marktbote::cls
