#include "server/demo/demo.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <unistd.h>

#include "base/files.h"
#include "base/text.h"
#include "connectors/http/server.h"
#include "crypto/digest.h"
#include "server/cli/output.h"
#include "server/cli/stop_signals.h"
#include "server/demo/site.h"

namespace marktbote::demo {
namespace {

namespace fs = std::filesystem;
using namespace cli;

class ScratchFolder {
public:
    ScratchFolder() {
        std::string name = fs::absolute(fs::temp_directory_path()) / "marktbote-demo-XXXXXX";
        if (!::mkdtemp(name.data())) {
            throwSystemError("make a folder for the demo");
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

/// False after a minute.
bool waitUntil(StopSignals& stop, const std::function<bool()>& condition) {
    const Deadline deadline = deadlineIn(std::chrono::minutes(1));
    while (!condition()) {
        if (stop.waitFor(std::chrono::milliseconds(50))) {
            throw Error("the demo was interrupted");
        }
        if (hasPassed(deadline)) {
            return false;
        }
    }
    return true;
}

/// What the sender's ledger and the receiver's folder show of one file.
Json trace(const Sample& sample, Site& sender, const Site& receiver) {
    const Json found = sender.api().list("/v1/messages", {{"direction", "out"}, {"q", sha256Hex(sample.content)}});
    Json result = found.empty() ? Json{{"filename", sample.name}, {"state", "not queued"}} : found.front();
    const fs::path arrived = receiver.directory() / "inbox" / fieldText(result, "filename");
    result["sender"] = sender.company().name;
    result["arrived"] = fs::exists(arrived) && readSmallFile(arrived) == sample.content;
    return result;
}

bool succeeded(const Json& result) {
    return result.at("arrived") && result.at("state") == "delivered";
}

Json exchange(const std::vector<Sample>& samples, Site& supplierSite, Site& gridSite, StopSignals& stop) {
    for (const Sample& sample : samples) {
        publishFile((sample.fromSupplier ? supplierSite : gridSite).directory() / "outbox", sample.name,
                    Bytes(sample.content));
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

std::string describeProof(const Json& result) {
    if (result.value("problem", Json()).is_object()) {
        return fieldText(result.at("problem"), "detail");
    }
    const std::string proof = fieldText(result, "proof");
    constexpr std::size_t shown = 36;
    return proof.size() > shown ? proof.substr(0, shown) + "..." : proof;
}

void printResults(const Invocation& invocation, const Json& results) {
    printList(invocation, results,
              {fieldColumn("FROM", "sender"),
               fieldColumn("DOMAIN", "domain"),
               fieldColumn("CHANNEL", "channel"),
               fieldColumn("FILE", "filename"),
               {"ARRIVED",
                [](const Json& result) {
                    return result.at("arrived") ? "unchanged" : "NO";
                }},
               {"PROOF", describeProof}},
              "");
}

/// The CA's web server.
class CrlServer {
public:
    CrlServer(const HostAndPort& address, const std::string& crl)
        : server_({.address = address,
                   .handler = [crl](const http::Request& /*any*/) { return http::Response{.body = Bytes(crl)}; },
                   .describeError =
                       [](std::string_view /*path*/, int status, std::string_view text) {
                           return http::textResponse(status, text);
                       }},
                  space_, clock_, log_) {}

private:
    SpoolSpace space_;
    SystemClock clock_;
    Log log_{LogLevel::Error};
    http::Server server_;
};

void invite(Site& one, Site& other) {
    const std::string program = fs::read_symlink("/proc/self/exe");
    printLine("");
    printLine("Both gateways stay up until you press Ctrl-C:");
    for (Site* site : {&one, &other}) {
        const std::string token = loadAdminToken(loadConfig(site->directory(), Secrets::Skip));
        printLine(fmt::format("  {} ({}), with its folders in {}", site->company().name, site->company().mpId,
                              site->directory().string()));
        printLine(fmt::format("    console: {}/console/#token={}", site->api().url(), percentEncode(token)));
    }
    printLine("In another terminal, try:");
    printLine(fmt::format("  {} --dir {} message list", program, one.directory().string()));
}

}  // namespace

int run(const Invocation& invocation) {
    StopSignals stop;
    const ScratchFolder scratch;
    const Time now = SystemClock().now();
    std::optional<Progress> progress(std::in_place, "making keys, starting two gateways and their databases");
    const Ports authorityPorts;
    const HostAndPort crlAddress{"127.0.0.1", authorityPorts.https};
    const TrialAuthority authority("Marktbote Demo CA", fmt::format("http://{}/demo.crl", crlAddress.text()), now);
    const CrlServer crlServer(crlAddress, authority.issueCrl(now, now + std::chrono::days(365)));
    const Ports supplierPorts;
    const Ports gridPorts;
    Site supplierSite(supplier(), scratch.path(), supplierPorts, gridPorts.smtp, authority, now);
    Site gridSite(gridOperator(), scratch.path(), gridPorts, supplierPorts.smtp, authority, now);
    if (!waitUntil(stop, [&] { return supplierSite.isReady() && gridSite.isReady(); })) {
        throw Error("the gateways did not start within a minute");
    }
    supplierSite.setUp(authority.certificate());
    gridSite.setUp(authority.certificate());

    progress->update("exchanging files");
    const std::vector<Sample> samples = makeSamples(now);
    Json results = Json::array();
    // Redispatch has one route at a time, so the two change from SFTP to REST in between.
    for (const Channel forRedispatch : {Channel::Sftp, Channel::Rest}) {
        supplierSite.agreeWith(gridSite, forRedispatch);
        gridSite.agreeWith(supplierSite, forRedispatch);
        std::vector<Sample> round = samples;
        std::erase_if(round, [&](const Sample& sample) {
            return (sample.channel == Channel::Rest) != (forRedispatch == Channel::Rest);
        });
        std::ranges::copy(exchange(round, supplierSite, gridSite, stop), std::back_inserter(results));
    }
    const bool allArrived = std::ranges::all_of(results, succeeded);
    progress.reset();
    printResults(invocation, results);
    if (!invocation.json) {
        printLine("");
        printLine(fmt::format("{} of {} files went from one outbox to the other inbox, signed and encrypted.",
                              std::ranges::count_if(results, succeeded), samples.size()));
    }
    if (!invocation.json && ::isatty(STDIN_FILENO) == 1 && ::isatty(STDOUT_FILENO) == 1) {
        invite(supplierSite, gridSite);
        stop.wait();
    }
    return allArrived ? exitSuccess : exitFailure;
}

}  // namespace marktbote::demo
