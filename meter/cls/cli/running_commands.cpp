// The adapter at work: run, status, time and log.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/child_process.h"
#include "base/text.h"
#include "meter/cls/adapter.h"
#include "meter/cls/cli/command.h"
#include "meter/cls/status.h"
#include "meter/cls/time_sync.h"
#include "meter/cls/update.h"

namespace marktbote::cls {
namespace {

using enum Option::Kind;

void run(const Call& call) {
    const Workplace place(call);
    const Log log(LogLevel::Info, call.json ? LogFormat::Json : LogFormat::Text);
    const EventLog events(place.store, &log);
    std::vector<std::string> options{"--dir", place.store.directory()};
    if (call.json) {
        options.emplace_back("--json");
    }
    Launcher launcher(place.store, events);
    if (!call.has("--launcher") && !call.has("--trial")) {
        launcher.startNewest(options);
    }
    StopSignals signals;
    {
        Adapter adapter(place.store, events, log, call.text("--firmware"));
        if (call.has("--trial")) {
            fmt::print("{}\n", readyLine);
            return;
        }
        launcher.fallBackOn(Version::ofThisProgram());
        if (adapter.serve(signals) == Adapter::Next::Exit) {
            return;
        }
    }
    options.insert(options.begin(), "run");
    replaceProcess(call.has("--launcher") ? call.text("--launcher") : pathOfThisProgram(), options);
}

std::string textIn(const Json& object, std::string_view key) {
    return object.at(key).get<std::string>();
}

Phrases sayRunning(const Json& running) {
    if (running.is_null()) {
        return {say("cls.shows-stopped")};
    }
    const std::string smgw = join(running.at("smgw").get<std::vector<std::string>>(), ", ");
    Phrases lines{smgw.empty() ? say("cls.shows-searching") : say("cls.shows-running", {{"address", smgw}})};
    for (const Json& channel : running.at("channels")) {
        Phrases parts{say("cls.shows-channel", {{"name", textIn(channel, "name")},
                                                {"kind", textIn(channel, "kind")},
                                                {"open", channel.at("open").get<unsigned>()},
                                                {"opened", channel.at("opened").get<std::uint64_t>()}})};
        if (const Json& problem = channel.at("problem"); !problem.is_null()) {
            parts.push_back(verbatim(textIn(problem, "detail")));
            parts.push_back(problem.at("remedy").is_null() ? Phrase() : verbatim(textIn(problem, "remedy")));
        }
        lines.push_back(sayAll(parts));
    }
    return lines;
}

Phrases sayState(const State& state) {
    const Certificate& own = state.credential.certificate;
    Phrases lines{say("cls.shows-certificate", {{"certificate", own.describe()}, {"until", own.notAfter()}})};
    if (state.previous) {
        lines.push_back(withRemedy(say("cls.shows-previous"), say("cls.hand-over-certificate")));
    }
    if (state.isOpenForPinning()) {
        lines.push_back(say("cls.open-for-pinning", {{"until", state.pinning->until}}));
    }
    lines.push_back(
        state.knowsTime()
            ? say("cls.time-learnt", {{"time", state.now()}, {"offset", (state.now() - SystemClock().now()).count()}})
            : say("cls.shows-no-time"));
    return lines;
}

void status(const Call& call) {
    const Workplace place(call);
    const Json running = askRunningAdapter(place.store, call.language);
    const std::shared_ptr<const State> state = place.store.read();
    Json document = describeState(*state);
    document["running"] = running;
    if (!running.is_null()) {
        document["version"] = running.at("version");
    }
    std::vector<std::string> lines = linesOfAnchors(document["anchors"], call.language);
    lines.insert(lines.begin(), fmt::format("{}, marktbote-cls {}", state->deviceId, textIn(document, "version")));
    for (const Phrases& group : {sayState(*state), sayRunning(running)}) {
        std::ranges::transform(group, std::back_inserter(lines),
                               [&](const Phrase& line) { return line.text(call.language); });
    }
    call.print(document, lines);
}

void syncTime(const Call& call) {
    const Workplace place(call);
    Visit visit(place);
    const Phrase done = synchroniseTime(visit.device, visit.smgw,
                                        call.has("--force") ? LargeStep::Allowed : LargeStep::Refused, place.user);
    call.report(done, describeTime(*place.store.read()));
}

void showLog(const Call& call) {
    const std::uint64_t limit = call.has("--limit") ? parseUnsigned(call.text("--limit")).value_or(0) : 50;
    if (limit == 0) {
        throw UsageError(say("cli.bad-limit"));
    }
    const Json events = Workplace(call).events.read(limit, Wording::in(call.language));
    std::vector<std::string> lines;
    for (const Json& event : events) {
        lines.push_back(fmt::format("{}  {:<14} {:<7}  {}: {}", textIn(event, "time"), textIn(event, "type"),
                                    textIn(event, "outcome"), textIn(event, "origin"), textIn(event, "detail")));
    }
    call.print({{"items", events}}, lines);
}

}  // namespace

Commands runningCommands() {
    return {
        {"run",
         "Carry the channels of cls.toml until a signal comes",
         "run",
         // Every later release must take these three, since an older program starts it with them.
         {{"--trial", HiddenFlag, "Open every socket, say so, and exit"},
          {"--launcher", Hidden, "The program that has started this update, and is to be run for a restart"},
          {"--firmware", Hidden, "The digest under which this update is installed"}},
         run},
        {"status", "Show the version, the pairing, the time and the channels", "status", {}, status},
        {"time",
         "Ask the SMGW for the time now",
         "time",
         {{"--force", Flag, "Take it even if it is more than 1000 s off the last one"}},
         syncTime},
        {"log",
         "Show the security events",
         "log --limit 20",
         {{"--limit", Optional, "How many of the newest (default: 50)"}},
         showLog},
    };
}

}  // namespace marktbote::cls
