// Running, checking and reading the archive.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/csv.h"
#include "base/files.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "server/archive/verification.h"
#include "server/cli/admin_client.h"
#include "server/cli/archive/named_archive.h"
#include "server/cli/messages/message_view.h"
#include "server/cli/output.h"

namespace marktbote::cli {
namespace {

using enum Option::Kind;

std::uint64_t countIn(const Json& document, const std::string& name) {
    return document.at(name).get<std::uint64_t>();
}

/// For work that the gateway does a stretch at a time: adds up the counts, and joins the lists.
void addStretch(Json& total, const Json& stretch) {
    for (const auto& field : total.items()) {
        const Json& more = stretch.at(field.key());
        if (more.is_array()) {
            field.value().insert(field.value().end(), more.begin(), more.end());
        } else {
            field.value() = countIn(total, field.key()) + countIn(stretch, field.key());
        }
    }
}

Phrases describeArchiveStatus(const Json& status) {
    const Json& settings = status.at("settings");
    Phrases lines{settings.is_null() ? say("archive.none")
                                     : say("archive.holds", {{"url", fieldText(settings, "url")},
                                                             {"messages", countIn(status, "messages")},
                                                             {"packs", countIn(status, "packs")},
                                                             {"size", saySize(countIn(status, "bytes"))}})};
    if (!settings.is_null()) {
        lines.push_back(say("archive.last-run", {{"time", fieldText(status, "ranAt")}}));
        lines.push_back(say("archive.last-sample", {{"time", fieldText(status, "sampledAt")}}));
    }
    if (const auto count = countIn(status, "packsToClean"); count > 0) {
        lines.push_back(say("archive.to-clean", {{"count", count}}));
    }
    lines.push_back(say("archive.index-waiting", {{"count", countIn(status.at("index"), "waiting")}}));
    if (const auto percent = countIn(status.at("index"), "percent"); percent < 100) {
        lines.push_back(say("archive.indexing", {{"percent", percent}}));
    }
    std::ranges::transform(status.at("problems"), std::back_inserter(lines), readExplanation);
    return lines;
}

int showArchiveStatus(const Invocation& invocation) {
    const Json status = AdminClient(invocation).get("/v1/archive");
    if (invocation.json) {
        printJson(status);
    } else {
        for (const Phrase& line : describeArchiveStatus(status)) {
            printPhrase(invocation, line);
        }
    }
    return status.at("problems").empty() ? exitSuccess : exitFailure;
}

int runArchive(const Invocation& invocation) {
    AdminClient gateway(invocation);
    Json total{{"moved", 0}, {"deleted", 0}};
    std::optional<Progress> progress(std::in_place, "archiving");
    for (bool hasMore = true; hasMore;) {
        const Json stretch = gateway.post("/v1/archive/run");
        addStretch(total, stretch);
        hasMore = stretch.at("more");
        progress->update(fmt::format("archiving, {} messages so far", countIn(total, "moved")));
    }
    progress.reset();
    printResult(invocation, total,
                say("archive.ran", {{"moved", countIn(total, "moved")}, {"deleted", countIn(total, "deleted")}}));
    return exitSuccess;
}

Json verifyAllStretches(const Invocation& invocation) {
    const auto named = openNamedArchive(invocation);
    const auto gateway = named ? nullptr : std::make_unique<AdminClient>(invocation);
    Json total{{"packs", 0}, {"messages", 0}, {"bytes", 0}, {"problems", Json::array()}, {"warnings", Json::array()}};
    Progress progress("verifying the archive");
    for (Json cursor = ""; !cursor.is_null();) {
        const Json stretch = named ? describeVerification(verifyWithoutLedger(*named, cursor), invocation.wording)
                                   : gateway->get(withQuery("/v1/archive/verification", {{"cursor", cursor}}));
        addStretch(total, stretch);
        cursor = stretch.at("next");
        progress.update(fmt::format("verifying the archive, {} packs so far", countIn(total, "packs")));
    }
    total["intact"] = total.at("problems").empty();
    return total;
}

int verifyWholeArchive(const Invocation& invocation) {
    const Json total = verifyAllStretches(invocation);
    const Json& problems = total.at("problems");
    const std::uint64_t packs = countIn(total, "packs");
    printResult(invocation, total,
                problems.empty() ? say("archive.intact", {{"messages", countIn(total, "messages")},
                                                          {"packs", packs},
                                                          {"size", saySize(countIn(total, "bytes"))}})
                                 : say("archive.not-intact", {{"count", problems.size()}, {"packs", packs}}));
    if (!invocation.json) {
        for (const Json& problem : problems) {
            printLine("  " + explanationText(invocation, problem));
        }
        if (invocation.archive) {
            printPhrase(invocation, say("archive.cannot-miss"));
        }
    }
    return problems.empty() ? exitSuccess : exitFailure;
}

int getFromArchive(const Invocation& invocation) {
    const std::string id = toLower(cellAsTyped(invocation.text("ID")));
    if (!isUuid(id)) {
        throw UsageError(say("archive.not-an-id", {{"id", inQuotes(id)}}));
    }
    const auto named = openNamedArchive(invocation);
    const auto gateway = named ? nullptr : std::make_unique<AdminClient>(invocation);
    std::optional<Progress> progress(std::in_place, "reading the archive");
    std::optional<Bytes> content =
        named ? named->findZipOf(id) : gateway->call("GET", messagePath(id) + "/archived").body;
    const bool isPayloadAlone = invocation.has("--payload");
    if (isPayloadAlone) {
        const SpoolSpace space = temporarySpoolSpace().withoutLimit();
        content = archive::MessageZip::read(*content, space).bytes.find(db::ContentKind::Payload);
    }
    if (!content) {
        throw NotFound(say("archive.no-payload", {{"id", id}}));
    }
    const std::string file = invocation.find("--output").value_or(id + (isPayloadAlone ? ".payload" : ".zip"));
    writeNewFile(file, *content);
    progress.reset();
    printResult(invocation, {{"file", toUtf8(file)}, {"size", content->size()}},
                say("archive.wrote", {{"file", toUtf8(file)}}));
    return exitSuccess;
}

}  // namespace

Commands archiveCommands() {
    return {{"archive status",
             "Show what the archive holds and how far the index is; exits with 1 if something is wrong",
             "archive status",
             {},
             showArchiveStatus},
            {"archive run", "Move what is due now, and delete what is past its time", "archive run", {}, runArchive},
            {"archive verify", "Check every byte; exits with 1 if an object is missing or changed",
             "archive verify --url file:///srv/archiv", withArchiveOptions({}), verifyWholeArchive,
             Reach::GatewayOrArchive},
            {"archive get", "Write an archived message to a new zip file, with its signature and its receipts",
             "archive get 019b3a6e-5c1d-7a42-8f03-6d2b9c41e7aa --url file:///srv/archiv",
             withArchiveOptions({{"ID", Required, "As `message list` or the index.csv of a pack shows it"},
                                 {"-o,--output", Optional, "Must not exist (default: ID.zip, or ID.payload)"},
                                 {"--payload", Flag, "Write only the file that was exchanged"}}),
             getFromArchive, Reach::GatewayOrArchive}};
}

}  // namespace marktbote::cli
