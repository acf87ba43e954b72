// What libFuzzer calls. It leaves options with two dashes to us:
//
//     fuzz_parsers --list
//     fuzz_parsers --target=NAME --home=DIRECTORY [libFuzzer's options] [corpus folders, or inputs to repeat]
//
// The keys are kept in DIRECTORY/keys, and the seeds are written to DIRECTORY/seeds/NAME.
#include <fmt/core.h>

#include <map>
#include <span>

#include "base/files.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets.h"

namespace marktbote::fuzz {
namespace {

using Targets = std::map<std::string, Parsers (*)(const Fixture&)>;

Targets allTargets() {
    return {{"archives", archiveParsers},
            {"as4", as4Parsers},
            {"certificates", certificateParsers},
            {"cls", adapterParsers},
            {"cms", cmsParsers},
            {"container", containerParsers},
            {"evidence", evidenceParsers},
            {"http", httpParsers},
            {"mail", mailParsers},
            {"mime", mimeParsers},
            {"names", nameParsers},
            {"payload", payloadParsers},
            {"settings", settingsParsers},
            {"sftp", sftpParsers},
            {"sign-in", signInParsers},
            {"steckbrief", steckbriefParsers},
            {"telegram", telegramParsers},
            {"text", textParsers}};
}

/// libFuzzer hands nothing from its start to its runs.
Parsers& chosenParsers() {
    static Parsers parsers;
    return parsers;
}

/// What follows the option's name.
std::optional<std::string> findOption(std::span<char*> arguments, std::string_view name) {
    for (const std::string_view argument : arguments) {
        if (argument.starts_with(name)) {
            return std::string(argument.substr(name.size()));
        }
    }
    return std::nullopt;
}

void writeSeeds(const Parsers& parsers, const std::filesystem::path& folder) {
    std::filesystem::remove_all(folder);
    std::filesystem::create_directories(folder);
    unsigned written = 0;
    for (std::size_t choice = 0; choice < parsers.size(); ++choice) {
        for (const std::string& seed : parsers[choice].seeds) {
            writeNewFile(folder / std::to_string(++written), Bytes(static_cast<char>(choice) + seed));
        }
    }
}

/// Returns an exit status if there is nothing to fuzz.
std::optional<int> prepare(std::span<char*> arguments) {
    const Targets targets = allTargets();
    if (findOption(arguments, "--list")) {
        for (const auto& target : targets) {
            fmt::print("{}\n", target.first);
        }
        return 0;
    }
    const std::string name = findOption(arguments, "--target=").value_or("");
    const std::filesystem::path home = findOption(arguments, "--home=").value_or("");
    if (!targets.contains(name) || home.empty()) {
        fmt::print(stderr, "give --home=DIRECTORY, and --target=NAME with a name that --list prints\n");
        return 2;
    }
    static const Fixture fixture = Fixture::load(home / "keys");
    chosenParsers() = targets.at(name)(fixture);
    writeSeeds(chosenParsers(), home / "seeds" / name);
    return std::nullopt;
}

void runOne(std::string_view input) {
    if (input.empty()) {
        return;
    }
    const Parsers& parsers = chosenParsers();
    const Parser& parser = parsers[static_cast<unsigned char>(input.front()) % parsers.size()];
    mayRefuse([&] { parser.read(std::string(input.substr(1))); });
}

}  // namespace
}  // namespace marktbote::fuzz

// NOLINTNEXTLINE(readability-identifier-naming,readability-non-const-parameter): as libFuzzer declares it
extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
    if (const auto status = marktbote::fuzz::prepare({*arguments, static_cast<std::size_t>(*count)})) {
        std::exit(*status);  // NOLINT(concurrency-mt-unsafe): no thread yet
    }
    return 0;
}

// NOLINTNEXTLINE(readability-identifier-naming): as libFuzzer declares it
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    marktbote::fuzz::runOne({reinterpret_cast<const char*>(data), size});
    return 0;
}
