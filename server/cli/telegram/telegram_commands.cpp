// Signing and verifying the telegrams of meters, with no gateway.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/base64.h"
#include "base/files.h"
#include "base/phrase_json.h"
#include "base/text.h"
#include "crypto/openssl.h"
#include "crypto/pki/import.h"
#include "meter/telegram/sign.h"
#include "server/cli/admin_client.h"
#include "server/cli/folder_files.h"
#include "server/cli/output.h"
#include "server/cli/telegram/capture_file.h"
#include "server/cli/telegram/verdict_report.h"
#include "server/cli/trust/key_files.h"

namespace marktbote::cli {
namespace {

namespace fs = std::filesystem;
using enum Option::Kind;

int makeMeterKey(const Invocation& invocation) {
    const PrivateKey key = telegram::generateMeterKey();
    const std::string file = invocation.text("KEY");
    writeNewFile(file, Bytes(key.pem()), {.mode = 0600});
    const std::string point = telegram::Point::of(key.handle()).hex();
    printResult(invocation,
                {{"file", toUtf8(file)}, {"point", point}, {"publicKey", openssl::publicPemOf(key.handle())}}, point);
    return exitSuccess;
}

int signTelegrams(const Invocation& invocation) {
    const std::string keyFile = invocation.text("--key");
    const PrivateKey key =
        fromFile(keyFile, [&] { return readPrivateKey(readSmallFile(keyFile), readPassword(invocation)); });
    const SpoolSpace space = temporarySpoolSpace();
    const auto result = telegram::signCapture(readCaptureFile(invocation.text("FILE"), space), key);
    Json document{{"telegrams", result.telegrams}, {"warnings", Json::array()}};
    for (const telegram::Remark& warning : result.warnings) {
        document["warnings"].push_back(explanationToJson(warning.code, warning.explanation, invocation.wording));
    }
    if (const auto output = invocation.find("--output")) {
        writeNewFile(*output, result.bytes);
        document["file"] = toUtf8(*output);
        printResult(invocation, document, say("telegram.signed", {{"count", result.telegrams}, {"file", *output}}));
    } else if (invocation.json) {
        document["base64"] = encodeBase64(result.bytes.text());
        printJson(document);
    } else {
        result.bytes.streamTo([](std::string_view piece) { fmt::print("{}", piece); });
        for (const Json& warning : document["warnings"]) {
            fmt::print(stderr, "marktbote: {}\n", warningText(invocation, explanationText(invocation, warning)));
        }
    }
    return exitSuccess;
}

telegram::Judge::Keys readMeterKeys(const Invocation& invocation, const SpoolSpace& space) {
    if (invocation.has("--key") == invocation.has("--keys")) {
        throw UsageError(say("telegram.key-or-keys"));
    }
    if (const auto list = invocation.find("--keys")) {
        const Progress progress("reading " + *list);
        return fromFile(*list, [&] { return telegram::KeyList::read(readCaptureFile(*list, space).text()); });
    }
    const std::string key = invocation.text("--key");
    if (const auto point = telegram::Point::parse(key)) {
        return *point;
    }
    const bool isHex = key.find_first_not_of("0123456789abcdefABCDEF") == std::string::npos;
    if (std::error_code unknown; isHex && !fs::exists(key, unknown)) {
        throw UsageError(say("telegram.wrong-digits", {{"count", key.size()}}));
    }
    return fromFile(key, [&] { return telegram::readPoint(readSmallFile(key)); });
}

std::vector<fs::path> listCaptures(const Invocation& invocation) {
    std::vector<fs::path> files;
    for (const std::string& name : invocation.all("FILE")) {
        std::error_code unknown;
        const std::vector<fs::path> found =
            fs::is_directory(name, unknown) ? listFilesBelow(name) : std::vector<fs::path>{name};
        if (found.empty()) {
            throw BadInput(say("telegram.empty-folder", {{"folder", name}}));
        }
        files.insert(files.end(), found.begin(), found.end());
    }
    return files;
}

int verifyTelegrams(const Invocation& invocation) {
    const SpoolSpace space = temporarySpoolSpace();
    telegram::Judge judge(readMeterKeys(invocation, space));
    const std::vector<fs::path> files = listCaptures(invocation);
    VerdictReport report(invocation);
    std::optional<Progress> progress(std::in_place, "verifying");
    for (std::size_t index = 0; index < files.size(); ++index) {
        const std::string name = files[index].string();
        try {
            const Bytes capture = readCaptureFile(name, space);
            std::size_t number = 0;
            telegram::forEachFrame(capture, [&](const telegram::Frame& frame) {
                report.add(name, ++number, frame.offset, judge.judge(frame));
                progress->update(fmt::format("{} telegrams, at {} % of file {} of {}", report.telegrams(),
                                             100 * frame.end / capture.size(), index + 1, files.size()));
            });
            if (number == 0) {
                throw BadInput(say("telegram.none"));
            }
        } catch (const Error& failure) {
            report.addFailure(name, failure);
        }
    }
    progress.reset();
    return report.finish() ? exitSuccess : exitFailure;
}

}  // namespace

Commands telegramCommands() {
    return {
        {"telegram keygen",
         "Make a meter's key on P-192, and print its public point",
         "telegram keygen zaehler.pem",
         {{"KEY", Required, "A new file for the private key"}},
         makeMeterKey,
         Reach::Files},
        {"telegram sign",
         "Add block 99 to each telegram, and mend its block check character",
         "telegram sign ablesung.bin --key zaehler.pem --output signiert.bin",
         {{"FILE", Required, "A capture with one or more telegrams, or - for standard input"},
          {"--key", Required, "The meter's private key"},
          passwordOption(),
          {"-o,--output", Optional, "A new file (default: standard output)"}},
         signTelegrams,
         Reach::Files},
        {"telegram verify",
         "Give each telegram its verdict, and exit with 0 only if all are genuine",
         "telegram verify archiv --keys zaehler.csv --failures",
         {{"FILE", AtLeastOne, "Captures, folders of them, or - for standard input"},
          {"--key", Optional, "The meter's public key: a PEM file, or Px and Py as 96 hex digits"},
          {"--keys", Optional, "In place of --key: a CSV of meter numbers and public keys"},
          {"--failures", Flag, "List only the telegrams that are not genuine"}},
         verifyTelegrams,
         Reach::Files},
    };
}

}  // namespace marktbote::cli
