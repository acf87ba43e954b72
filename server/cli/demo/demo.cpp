#include "server/cli/demo/demo.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <unistd.h>

#include <set>

#include "base/files.h"
#include "base/stop_signals.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "server/cli/demo/crl_server.h"
#include "server/cli/demo/kept_demo.h"
#include "server/cli/demo/site.h"
#include "server/cli/output.h"

namespace marktbote::demo {
namespace {

namespace fs = std::filesystem;
using namespace cli;

class ScratchFolder {
public:
    ScratchFolder() {
        std::string name = fs::absolute(fs::temp_directory_path()) / "marktbote-demo-XXXXXX";
        if (!::mkdtemp(name.data())) {
            throwSystemError(say("demo.no-folder"));
        }
        path_ = name;
    }
    ScratchFolder(const ScratchFolder&) = delete;
    ScratchFolder& operator=(const ScratchFolder&) = delete;
    ~ScratchFolder() {
        std::error_code ignored;
        fs::remove_all(path_, ignored);
    }

    const fs::path& path() const { return path_; }

private:
    fs::path path_;
};

/// The backend that sends a file of the supplier's.
std::string backendFor(const Sample& sample) {
    return sample.name.ends_with(".edi") ? "billing" : "edm";
}

/// What the sender's ledger and the receiver's folder show of one file. The supplier has a status file too.
Json trace(const Sample& sample, Site& sender, Site& receiver) {
    const std::string digest = sha256Hex(sample.content);
    const Json found = sender.api().list("/v1/messages", {{"direction", "out"}, {"q", digest}});
    Json result = found.empty() ? Json{{"filename", sample.name}, {"state", "not queued"}} : found.front();
    fs::path inbox = receiver.directory() / "inbox";
    if (sample.fromSupplier) {
        result["supplierBackend"] = backendFor(sample);
        const fs::path status = fs::path(backendFor(sample)) / "status" / (sample.name + ".delivered.json");
        result["statusFile"] = fs::exists(sender.directory() / status) ? Json(status) : Json();
    } else {
        const Json received = receiver.api().list("/v1/messages", {{"direction", "in"}, {"q", digest}});
        result["supplierBackend"] = received.empty() ? Json() : received.front().at("backend");
        inbox = receiver.directory() / fieldText(result, "supplierBackend") / "in";
    }
    const fs::path arrived = inbox / fieldText(result, "filename");
    result["sender"] = sender.company().name;
    result["arrived"] = fs::exists(arrived) && readSmallFile(arrived) == sample.content;
    return result;
}

bool succeeded(const Json& result) {
    const bool lacksStatus = result.contains("statusFile") && result.at("statusFile").is_null();
    return result.at("arrived") && result.at("state") == "delivered" && !lacksStatus;
}

Json exchange(const std::vector<Sample>& samples, Site& supplierSite, Site& gridSite, StopSignals& stop) {
    for (const Sample& sample : samples) {
        const fs::path outbox = sample.fromSupplier ? supplierSite.directory() / backendFor(sample) / "out"
                                                    : gridSite.directory() / "outbox";
        publishFile(outbox, sample.name, Bytes(sample.content));
    }
    Json results;
    waitUntil(stop, [&] {
        results = Json::array();
        for (const Sample& sample : samples) {
            results.push_back(sample.fromSupplier ? trace(sample, supplierSite, gridSite)
                                                  : trace(sample, gridSite, supplierSite));
        }
        return std::ranges::all_of(results, succeeded);
    });
    return results;
}

/// EDIFACT and Redispatch each have one route at a time, so the two companies change theirs in between.
Json exchangeOnEveryChannel(const std::vector<Sample>& samples, Site& supplierSite, Site& gridSite, StopSignals& stop) {
    Json results = Json::array();
    const auto exchangeBy = [&](const std::set<Channel>& channels) {
        std::vector<Sample> round = samples;
        std::erase_if(round, [&](const Sample& sample) { return !channels.contains(sample.channel); });
        std::ranges::copy(exchange(round, supplierSite, gridSite, stop), std::back_inserter(results));
    };
    supplierSite.agreeWith(gridSite, gridSite.sftpRoute());
    gridSite.agreeWith(supplierSite, supplierSite.sftpRoute());
    exchangeBy({Channel::As2, Channel::Email, Channel::Sftp});
    supplierSite.agreeWith(gridSite, gridSite.restRoute());
    gridSite.agreeWith(supplierSite, supplierSite.restRoute());
    exchangeBy({Channel::Rest});
    supplierSite.askForSwitchToAs4(gridSite);
    if (!waitUntil(
            stop, [&] { return supplierSite.hasSwitchedToAs4(gridSite) && gridSite.hasSwitchedToAs4(supplierSite); })) {
        throw Error(say("demo.no-switch"));
    }
    exchangeBy({Channel::As4});
    return results;
}

std::string describeProof(const Invocation& invocation, const Json& result) {
    if (result.value("problem", Json()).is_object()) {
        return explanationText(invocation, result.at("problem"));
    }
    const std::string proof = fieldText(result, "proof");
    constexpr std::size_t shown = 37;
    return proof.size() > shown ? std::string(cutAt(proof, shown)) + "..." : proof;
}

void printResults(const Invocation& invocation, const Json& results) {
    printList(invocation, results,
              {fieldColumn("FROM", "sender"),
               fieldColumn("DOMAIN", "domain"),
               fieldColumn("CHANNEL", "channel"),
               fieldColumn("BACKEND", "supplierBackend"),
               fieldColumn("FILE", "filename"),
               {"ARRIVED",
                [](const Json& result) {
                    return result.at("arrived") ? "unchanged" : "NO";
                }},
               {"PROOF", std::bind_front(describeProof, std::cref(invocation))}},
              "");
}

void printStatusFile(const Site& supplierSite, const Json& result) {
    const Json status = parseJson(readSmallFile(supplierSite.directory() / fieldText(result, "statusFile")));
    Json excerpt{{"kind", status.at("kind")}, {"at", status.at("at")}};
    for (const char* field : {"sourceName", "backend", "channel", "proof"}) {
        excerpt["message"][field] = status.at("message").value(field, Json());
    }
    printLine(fmt::format("{} has two backends, billing and edm. Its rules chose one for each file that came.",
                          supplierSite.company().name));
    printLine(fmt::format("A backend learns what became of each file that it sent. From {}:",
                          fieldText(result, "statusFile")));
    printJson(excerpt);
}

void invite(Site& one, Site& other) {
    const std::string program = fs::read_symlink("/proc/self/exe");
    printLine("");
    printLine("Both gateways stay up until you press Ctrl-C:");
    for (Site* site : {&one, &other}) {
        printLine(fmt::format("  {} ({}), with its folders in {}", site->company().name, site->company().mpId,
                              site->directory().string()));
        printLine("    console: " + site->gateway().consoleLink());
    }
    printLine("In another terminal, try:");
    printLine(fmt::format("  {} --dir {} message list", program, one.directory().string()));
}

}  // namespace

int run(const Invocation& invocation) {
    if (invocation.has("--keep")) {
        return runKept(invocation);
    }
    if (invocation.has("--identity") || invocation.has("--partner")) {
        throw UsageError(say("demo.mp-ids-without-keep"));
    }
    StopSignals stop;
    const ScratchFolder scratch;
    const Time now = SystemClock().now();
    std::optional<Progress> progress(std::in_place, "making keys, starting two gateways and their databases");
    const Ports authorityPorts;
    const HostAndPort crlAddress{"127.0.0.1", authorityPorts.https};
    const TrialAuthority authority("Marktbote Demo CA", fmt::format("http://{}/demo.crl", crlAddress.text()), now);
    const smpki::TrialPki smPki("http://" + crlAddress.text(), now);
    const CrlServer crlServer(crlAddress, {{"/demo.crl", authority.issueCrl(now, now + demoLifetime)},
                                           {std::string(smpki::TrialPki::rootCrlPath), smPki.rootCrl()},
                                           {std::string(smpki::TrialPki::subCaCrlPath), smPki.subCaCrl()}});
    const Ports supplierPorts;
    const Ports gridPorts;
    Site supplierSite(supplier(), scratch.path(), supplierPorts, gridPorts.smtp, authority, now, invocation.wording);
    Site gridSite(gridOperator(), scratch.path(), gridPorts, supplierPorts.smtp, authority, now, invocation.wording);
    awaitStart(stop, supplierSite.gateway(), gridSite.gateway());
    for (Site* site : {&supplierSite, &gridSite}) {
        site->setUp(authority.certificate());
        site->joinSmPki(smPki);
    }

    progress->update("exchanging files");
    const std::vector<Sample> samples = makeSamples(now);
    const Json results = exchangeOnEveryChannel(samples, supplierSite, gridSite, stop);
    const bool allArrived = std::ranges::all_of(results, succeeded);
    progress.reset();
    printResults(invocation, results);
    if (!invocation.json) {
        printLine("");
        printLine(fmt::format("{} of {} files went from one outbox to the other inbox, signed and encrypted.",
                              std::ranges::count_if(results, succeeded), samples.size()));
    }
    if (!invocation.json && allArrived) {
        printStatusFile(supplierSite, results.front());
    }
    if (!invocation.json && ::isatty(STDIN_FILENO) == 1 && ::isatty(STDOUT_FILENO) == 1) {
        invite(supplierSite, gridSite);
        stop.wait();
    }
    return allArrived ? exitSuccess : exitFailure;
}

}  // namespace marktbote::demo
