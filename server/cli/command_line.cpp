#include "server/cli/command_line.h"

#include <CLI/CLI.hpp>
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <ranges>

#include "base/phrase_json.h"
#include "base/text.h"
#include "config/archive_config.h"
#include "config/service_environment.h"
#include "server/cli/access/pending_change.h"
#include "server/cli/command.h"
#include "server/cli/manual.h"
#include "server/cli/output.h"
#include "server/cli/remote.h"

namespace marktbote::cli {
namespace {

Commands allCommands();

int printDocument(std::string (*write)(const Commands&), const Invocation& /*invocation*/) {
    fmt::print("{}", write(allCommands()));
    return exitSuccess;
}

Commands manualCommands() {
    return {
        {"man", "Print the man page", "man | man -l -", {}, std::bind_front(printDocument, writeManPage), Reach::Files},
        {"completion",
         "Print the completion for bash",
         "completion >> ~/.bash_completion",
         {},
         std::bind_front(printDocument, writeBashCompletion),
         Reach::Files}};
}

Commands allCommands() {
    Commands commands;
    for (const Commands& group : {gatewayCommands(),
                                  transferCommands(),
                                  messageCommands(),
                                  eraseCommands(),
                                  archiveCommands(),
                                  partyCommands(),
                                  backendCommands(),
                                  ruleCommands(),
                                  importCommands(),
                                  applyCommands(),
                                  certificateImportCommands(),
                                  routeTestCommands(),
                                  pathSwitchCommands(),
                                  emergencyCommands(),
                                  pauseCommands(),
                                  bulkCommands(),
                                  reportCommands(),
                                  certificateCommands(),
                                  certificateCheckCommands(),
                                  requestCommands(),
                                  renewalCommands(),
                                  subCaCommands(),
                                  offerCommands(),
                                  crlCommands(),
                                  noticeCommands(),
                                  sshKeyCommands(),
                                  containerCommands(),
                                  telegramCommands(),
                                  evidenceCommands(),
                                  tokenCommands(),
                                  changeCommands(),
                                  sessionCommands(),
                                  auditCommands(),
                                  masterKeyCommands(),
                                  doctorCommands(),
                                  backupCommands(),
                                  databaseCommands(),
                                  manualCommands()}) {
        commands.insert(commands.end(), group.begin(), group.end());
    }
    return commands;
}

std::string summaryOfGroup(const std::string& name) {
    const std::map<std::string, std::string> summaries{
        {"inbox", "What has arrived and waits to be fetched"},
        {"message", "The ledger: look messages up, retry, cancel or reprocess them"},
        {"bulk", "Retry, cancel or reprocess all messages that a filter finds"},
        {"archive", "Where the bytes of old messages are kept"},
        {"report", "Figures from the ledger"},
        {"identity", "Our own MP-IDs"},
        {"backend", "Our own systems, which send and get the files"},
        {"rule", "Which backend gets which of an identity's files"},
        {"partner", "Our market partners and their routes"},
        {"cert", "Our own and our partners' certificates"},
        {"trust", "The CAs that we trust"},
        {"ca", "The web services of our sub-CAs in the SM-PKI"},
        {"renewal", "New certificates through those web services"},
        {"crl", "The CAs' lists of revoked certificates"},
        {"notice", "Mail to partners' contacts and to our operators"},
        {"ssh-key", "Our own keys for SFTP"},
        {"emergency", "Schedules without signature or encryption, during a technical fault (RzÜ 4.2.2)"},
        {"evidence", "Check the proof of a message, with no gateway"},
        {"token", "Who may use the admin API and the console"},
        {"change", "Changes that wait for a second person"},
        {"session", "Who is signed in through the provider"},
        {"key", "The master key"},
        {"container", "Seal, open or explain an S/MIME container, with no gateway"},
        {"telegram", "Sign and verify meter readings (IEC 62056-21), with no gateway"},
        {"database", "The private PostgreSQL"},
    };
    return summaries.at(name);
}

/// English that nobody has asked for keeps each remedy in its detail, for scripts that know only `detail`.
Wording wordingFor(const std::optional<std::string>& flag) {
    if (const auto named = parseName<Language>(flag.value_or(""))) {
        return Wording::in(*named);
    }
    const Language language = languageOfEnvironment();
    return language == Language::English ? Wording{} : Wording::in(language);
}

class Parser {
public:
    Parser() {
        app_.set_version_flag("--version", "marktbote " MARKTBOTE_VERSION);
        app_.footer("Example:\n  marktbote demo");
        app_.require_subcommand(0, 1);
        addCommonOptions(app_);
        for (const Command& command : commands_) {
            addCommand(command);
        }
    }

    int run(int count, char** arguments) {
        try {
            app_.parse(count, arguments);
        } catch (const CLI::ParseError& failure) {
            if (failure.get_exit_code() == 0) {
                return app_.exit(failure);
            }
            findCommonOptions({arguments, arguments + count});
            return refuseUsage(explainParseError(failure), parsedPath());
        }
        // From the end, since "audit" counts as parsed in "audit verify" too.
        for (const auto& [parser, command] : std::views::reverse(leaves_)) {
            if (parser->parsed()) {
                return execute(*command, *parser);
            }
        }
        std::cerr << app_.help();
        return exitUsage;
    }

private:
    /// For the wording of a parse error: the parser may have stopped before it came to these options.
    void findCommonOptions(const std::vector<std::string>& arguments) {
        constexpr std::string_view withValue = "--lang=";
        json_ = std::ranges::count(arguments, "--json") > 0;
        for (std::size_t index = 1; index < arguments.size(); ++index) {
            if (arguments[index - 1] == "--lang") {
                language_ = arguments[index];
            } else if (arguments[index].starts_with(withValue)) {
                language_ = arguments[index].substr(withValue.size());
            }
        }
    }

    /// "marktbote message", as far as the words were known.
    std::string parsedPath() const {
        std::string path = "marktbote";
        for (const CLI::App* level = &app_; !level->get_subcommands().empty();) {
            level = level->get_subcommands().front();
            path += " " + level->get_name();
        }
        return path;
    }

    Phrase explainParseError(const CLI::ParseError& failure) const {
        const CLI::App* level = app_.get_subcommands().empty() ? &app_ : app_.get_subcommands().front();
        std::vector<std::string> known;
        for (const CLI::App* command : level->get_subcommands({})) {
            known.push_back(command->get_name());
        }
        const std::vector<std::string> unknown = level->remaining();
        if (known.empty() || unknown.empty() || unknown.front().starts_with('-')) {
            return phraseOf(failure);
        }
        return say("cli.unknown-command",
                   {{"given", inQuotes(unknown.front())}, {"nearest", inQuotes(nearestWord(unknown.front(), known))}});
    }

    int refuseUsage(const Phrase& reason, std::string_view path) const {
        const Wording wording = wordingFor(language_);
        if (json_) {
            printJson(explanationToJson("usage", reason, wording));
        }
        fmt::print(stderr, "marktbote: {}\n{}\n", printable(reason.text(wording.language)),
                   say("cli.see-help", {{"command", path}}).text(wording.language));
        return exitUsage;
    }

    void addCommonOptions(CLI::App& parser, Reach reach = Reach::Gateway) {
        const bool isShown = reach == Reach::Gateway || reach == Reach::GatewayOrArchive;
        parser.add_option("--dir", directory_, "The gateway's directory (or MARKTBOTE_DIR; default: the current one)")
            ->type_name("DIR");
        parser.add_flag("--json", json_, "Print JSON");
        parser
            .add_option_function<std::string>(
                "--lang", [this](const std::string& word) { language_ = word; },
                "Explain in de or en (default: by LC_ALL, LC_MESSAGES or LANG)")
            ->type_name("LANGUAGE");
        addRemoteOption(
            parser, "--url", "URL", remote_.url,
            reach == Reach::GatewayOrArchive
                ? "An archive to read with no gateway, as file:///FOLDER or s3://BUCKET/PREFIX; or a gateway elsewhere"
                : "A gateway elsewhere, in place of --dir (or MARKTBOTE_URL)",
            isShown);
        addRemoteOption(parser, "--token-file", "FILE", remote_.tokenFile,
                        "With --url: holds the token (or MARKTBOTE_TOKEN_FILE, or the token in MARKTBOTE_TOKEN)",
                        isShown);
        addRemoteOption(parser, "--ca-file", "FILE", remote_.caFile,
                        "With --url: the CA of its certificate, in place of the system's (or MARKTBOTE_CA_FILE)",
                        isShown);
    }

    /// A command that has an option of this name keeps it, and takes the common one before its own name.
    static void addRemoteOption(CLI::App& parser, const std::string& name, const std::string& type,
                                std::optional<std::string>& value, const std::string& help, bool isShown) {
        if (parser.get_option_no_throw(name)) {
            return;
        }
        CLI::Option* added =
            parser.add_option_function<std::string>(name, [&value](const std::string& word) { value = word; }, help);
        added->type_name(type);
        if (!isShown) {
            // It is still parsed, so that the refusal can say why.
            added->group("");
        }
    }

    CLI::App& groupFor(const Command& command, const std::string& name) {
        CLI::App*& group = groups_[name];
        if (!group) {
            group = app_.add_subcommand(name, summaryOfGroup(name));
            group->footer("Example:\n  marktbote " + command.example);
            addCommonOptions(*group);
        }
        return *group;
    }

    void addCommand(const Command& command) {
        const std::vector<std::string> path = split(command.name, ' ');
        CLI::App& parent = path.size() == 1 ? app_ : groupFor(command, path.front());
        CLI::App* parser = parent.add_subcommand(path.back(), command.summary);
        parser->footer("Example:\n  marktbote " + command.example);
        for (const Option& option : command.options) {
            addOption(*parser, option);
        }
        addCommonOptions(*parser, command.reach);
        leaves_.emplace_back(parser, &command);
        if (path.size() == 1) {
            // It is also the group of later commands that begin with its name.
            groups_[command.name] = parser;
        }
    }

    static void addOption(CLI::App& parser, const Option& option) {
        using enum Option::Kind;
        if (option.kind == Flag) {
            parser.add_flag(option.name)->description(option.help);
            return;
        }
        const bool positional = !option.name.starts_with('-');
        CLI::Option* added = parser.add_option(option.name)->description(option.help);
        added->type_name(positional ? "" : "VALUE");
        added->required(option.kind == Required || option.kind == AtLeastOne);
        if (option.kind == Any || option.kind == AtLeastOne) {
            added->take_all();
            // An option is repeated for more values, so that it does not swallow the file names after it.
            added->expected(1, positional ? -1 : 1)->allow_extra_args(positional);
        }
    }

    int execute(const Command& command, const CLI::App& parser) const {
        const char* fromEnvironment = ::secure_getenv("MARKTBOTE_DIR");
        const std::string fallback = fromEnvironment && *fromEnvironment != '\0' ? fromEnvironment : ".";
        Invocation invocation{
            .directory = directory_.empty() ? fallback : directory_, .json = json_, .wording = wordingFor(language_)};
        invocation.directoryWasNamed = !directory_.empty() || fallback != ".";
        for (const Option& option : command.options) {
            const std::string longName = split(option.name, ',').back();
            invocation.values[longName] = parser.get_option(longName)->results();
        }
        try {
            if (language_) {
                Invocation::asUsage([&] { return requireName<Language>(*language_, "--lang"); });
            }
            if (command.reach == Reach::GatewayOrArchive && isArchiveUrl(remote_.url.value_or(""))) {
                invocation.archive = NamedArchive{remote_.url.value(), remote_.caFile};
                return command.run(invocation);
            }
            invocation.remote = chooseRemote(command, remote_, !directory_.empty());
            if (!invocation.remote) {
                adoptServiceVariables(invocation.directory);
            }
            return command.run(invocation);
        } catch (const ChangePending& pending) {
            printPendingChange(invocation, pending);
            return exitAwaitsApproval;
        } catch (const UsageError& failure) {
            return refuseUsage(failure.phrase(), parsedPath());
        } catch (const std::exception& failure) {
            printFailure(invocation, failure);
            return exitFailure;
        }
    }

    const Commands commands_ = allCommands();
    CLI::App app_{"Marktbote carries EDIFACT and XML files between you and your market partners.", "marktbote"};
    std::map<std::string, CLI::App*> groups_;
    std::vector<std::pair<CLI::App*, const Command*>> leaves_;
    std::string directory_;
    RemoteOptions remote_;
    bool json_ = false;
    std::optional<std::string> language_;
};

}  // namespace

int run(int count, char** arguments) noexcept {
    try {
        const int status = Parser().run(count, arguments);
        // Output that did not reach a full disk must not pass for a success.
        return std::fflush(stdout) == 0 || status != exitSuccess ? status : exitFailure;
    } catch (const std::exception& failure) {
        std::cerr << "marktbote: " << failure.what() << '\n';
        return exitFailure;
    }
}

}  // namespace marktbote::cli
