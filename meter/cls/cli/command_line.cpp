#include <CLI/CLI.hpp>
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/phrase_json.h"
#include "base/text.h"
#include "base/toml_reader.h"
#include "meter/cls/cli/command.h"

namespace marktbote::cls {
namespace {

constexpr int exitFailure = 1;
constexpr int exitUsage = 2;

class Parser {
public:
    Parser() {
        app_.set_version_flag("--version", "marktbote-cls " MARKTBOTE_VERSION);
        app_.footer("Example:\n  marktbote-cls init --id EXYZ0012345678");
        app_.require_subcommand(0, 1);
        addCommonOptions(app_);
        for (const Commands& group : {deviceCommands(), pairingCommands(), runningCommands(), updateCommands()}) {
            std::ranges::for_each(group, [&](const Command& command) { addCommand(command); });
        }
    }

    int run(int count, char** arguments) {
        try {
            app_.parse(count, arguments);
            for (const auto& [parser, command] : leaves_) {
                if (parser->parsed()) {
                    command.run(callOf(*parser, command));
                    return 0;
                }
            }
        } catch (const CLI::ParseError& failure) {
            json_ = std::count(arguments, arguments + count, std::string_view("--json")) > 0;
            return failure.get_exit_code() == 0 ? app_.exit(failure) : fail(failure, exitUsage);
        } catch (const UsageError& failure) {
            return fail(failure, exitUsage);
        } catch (const std::exception& failure) {
            return fail(failure, exitFailure);
        }
        std::cerr << app_.help();
        return exitUsage;
    }

private:
    Language language() const { return parseName<Language>(language_).value_or(languageOfEnvironment()); }

    int fail(const std::exception& failure, int status) const {
        const Phrase reason = phraseOf(failure);
        if (json_) {
            fmt::print("{}\n", toText(explanationToJson(status == exitUsage ? "usage" : "failed", reason,
                                                        Wording::in(language())),
                                      2));
        }
        fmt::print(stderr, "marktbote-cls: {}\n", printable(reason.text(language())));
        if (status == exitUsage) {
            fmt::print(stderr, "{}\n", say("cli.see-help", {{"command", "marktbote-cls"}}).text(language()));
        }
        return status;
    }

    void addCommonOptions(CLI::App& parser) {
        parser
            .add_option("--dir", directory_,
                        "The adapter's directory (or MARKTBOTE_CLS_DIR; default: /var/lib/marktbote-cls)")
            ->type_name("DIR");
        parser.add_flag("--json", json_, "Print JSON");
        parser.add_option("--lang", language_, "Explain in de or en (default: by LC_ALL, LC_MESSAGES or LANG)")
            ->check(CLI::IsMember({"de", "en"}).description(""))
            ->type_name("LANGUAGE");
    }

    CLI::App& groupFor(const Command& command, const std::string& name) {
        const std::map<std::string, std::string> summaries{{"key", "The adapter's own key and certificate"},
                                                           {"trust", "Which SMGW, and whose updates, are accepted"}};
        CLI::App*& group = groups_[name];
        if (!group) {
            group = app_.add_subcommand(name, summaries.at(name));
            group->footer("Example:\n  marktbote-cls " + command.example);
            addCommonOptions(*group);
        }
        return *group;
    }

    void addCommand(const Command& command) {
        using enum Option::Kind;
        const std::vector<std::string> path = split(command.name, ' ');
        CLI::App& parent = path.size() == 1 ? app_ : groupFor(command, path.front());
        CLI::App* parser = parent.add_subcommand(path.back(), command.summary);
        parser->footer("Example:\n  marktbote-cls " + command.example);
        for (const Option& option : command.options) {
            const bool isFlag = option.kind == Flag || option.kind == HiddenFlag;
            CLI::Option* added = isFlag ? parser->add_flag(option.name) : parser->add_option(option.name);
            added->description(option.help)->required(option.kind == Required);
            added->type_name(isFlag || !option.name.starts_with('-') ? "" : "VALUE");
            if (option.kind == Hidden || option.kind == HiddenFlag) {
                added->group("");
            }
        }
        addCommonOptions(*parser);
        leaves_.emplace_back(parser, command);
    }

    Call callOf(const CLI::App& parser, const Command& command) const {
        Call call{.directory = directory_.empty()
                                   ? environmentValue("MARKTBOTE_CLS_DIR").value_or("/var/lib/marktbote-cls")
                                   : directory_,
                  .json = json_,
                  .language = language()};
        for (const Option& option : command.options) {
            if (const auto& results = parser.get_option(option.name)->results(); !results.empty()) {
                call.values[option.name] = results.back();
            }
        }
        return call;
    }

    CLI::App app_{"Carries a local application's data through a smart meter gateway (BSI TR-03109-5).",
                  "marktbote-cls"};
    std::map<std::string, CLI::App*> groups_;
    std::vector<std::pair<CLI::App*, Command>> leaves_;
    std::string directory_;
    std::string language_;
    bool json_ = false;
};

}  // namespace

int runCommandLine(int count, char** arguments) noexcept {
    try {
        const int status = Parser().run(count, arguments);
        // Output that did not reach a full disk must not pass for a success.
        return std::fflush(stdout) == 0 || status != 0 ? status : exitFailure;
    } catch (const std::exception& failure) {
        std::cerr << "marktbote-cls: " << failure.what() << '\n';
        return exitFailure;
    }
}

}  // namespace marktbote::cls
