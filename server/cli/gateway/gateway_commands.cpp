// Setting a gateway up, and running it.
#include <fmt/core.h>
#include <malloc.h>
#include <nlohmann/json.hpp>
#include <sys/resource.h>

#include <future>

#include "base/stop_signals.h"
#include "config/directory.h"
#include "server/cli/demo/demo.h"
#include "server/cli/gateway/ledger_record.h"
#include "server/cli/output.h"
#include "server/gateway/gateway.h"

namespace marktbote::cli {
namespace {

using enum Option::Kind;
using namespace std::chrono_literals;

int init(const Invocation& invocation) {
    if (!invocation.has("DIR") && !invocation.directoryWasNamed) {
        throw UsageError(say("cli.init-without-directory"));
    }
    const std::filesystem::path directory = invocation.find("DIR").value_or(invocation.directory);
    Json document{{"directory", directory}, {"written", Json::array()}, {"kept", Json::array()}};
    for (const DirectoryFile& file : initialiseDirectory(directory, exampleConfig())) {
        document[file.written ? "written" : "kept"].push_back(file.name);
        if (!invocation.json) {
            printLine(
                fmt::format("{} {}", file.written ? "wrote" : "kept the existing", (directory / file.name).string()));
        }
    }
    printResult(
        invocation, document,
        fmt::format("Keep a copy of {} in a safe place. Open your listeners in {}, then run: marktbote serve --dir {}",
                    masterKeyFileName, configFileName, directory.string()));
    return exitSuccess;
}

/// The usual soft limit of 1024 is less than one listener's connections.
void raiseDescriptorLimit() {
    rlimit limit{};
    if (::getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = std::max(limit.rlim_cur, std::min<rlim_t>(limit.rlim_max, 65536));
        ::setrlimit(RLIMIT_NOFILE, &limit);
    }
}

/// Without this, the memory for compressing a message, or for a chunk of a large one, goes back to the kernel each
/// time, and is faulted in again for the next.
void keepSpareMemory() {
    constexpr int spare = 2 << 20;
    // Each arena keeps that much, and by default there are eight for each core.
    const auto arenas = static_cast<int>(std::max(2U, std::thread::hardware_concurrency()));
    ::mallopt(M_ARENA_MAX, arenas);      // NOLINT(concurrency-mt-unsafe)
    ::mallopt(M_TRIM_THRESHOLD, spare);  // NOLINT(concurrency-mt-unsafe): no other thread runs yet
    ::mallopt(M_MMAP_THRESHOLD, spare);  // NOLINT(concurrency-mt-unsafe)
}

int serve(const Invocation& invocation) {
    StopSignals stop;
    raiseDescriptorLimit();
    keepSpareMemory();
    Config config = loadServiceConfig(invocation.directory);
    refuseBlindMove(config);
    config.acceptsNewMasterKey = invocation.has("--accept-new-master-key");
    const Log log(config.logLevel, config.logFormat);
    const SystemClock clock;
    // On a thread, so that a start that hangs on the database can still be stopped.
    auto starting = std::async(std::launch::async, [&] { return std::make_unique<Gateway>(config, clock, log); });
    while (starting.wait_for(20ms) != std::future_status::ready) {
        if (stop.waitFor(0ms) && starting.wait_for(10s) != std::future_status::ready) {
            log.warning("stopped before it had started");
            std::_Exit(exitSuccess);
        }
    }
    std::unique_ptr<Gateway> gateway = starting.get();
    try {
        recordLedger(config);
    } catch (const Error& failure) {
        log.warning(fmt::format("cannot note which database this gateway uses: {}", failure.what()));
    }
    log.info(fmt::format("Marktbote {} is ready, in {} mode", MARKTBOTE_VERSION, nameOf(config.mode)));
    while (!stop.waitFor(1s)) {
        if (const auto reason = gateway->reasonToStop()) {
            log.error("stopping, because " + reason->text());
            return exitFailure;
        }
    }
    log.info("stopping");
    gateway.reset();
    log.info("stopped");
    return exitSuccess;
}

}  // namespace

Commands gatewayCommands() {
    return {
        {"init",
         "Set up a gateway's directory; never overwrites",
         "init /var/lib/marktbote",
         {{"DIR", Optional, "The directory to set up"}},
         init,
         Reach::Directory},
        {"serve",
         "Run the gateway until SIGTERM or Ctrl-C",
         "serve --dir /var/lib/marktbote",
         {{"--accept-new-master-key", Flag, "After master.key was lost; our keys must then be added again"}},
         serve,
         Reach::Directory},
        {"demo",
         "Let two throw-away gateways exchange sample files",
         "demo --keep probe",
         {{"--keep", Optional,
           "Leave a gateway and a test partner that answers with CONTRL in this folder, or start them again"},
          {"--identity", Any, "With a new --keep: an MP-ID that your systems send as (default: 9900123400007)"},
          {"--partner", Optional, "With a new --keep: the test partner's MP-ID (default: 9900567800003)"}},
         demo::run,
         Reach::Files},
    };
}

}  // namespace marktbote::cli
