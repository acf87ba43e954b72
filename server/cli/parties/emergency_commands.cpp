#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/address.h"
#include "base/text.h"
#include "server/cli/admin_client.h"
#include "server/cli/output.h"

namespace marktbote::cli {
namespace {

using enum Option::Kind;

std::string partnerPath(const Invocation& invocation) {
    return "/v1/partners/" + invocation.mpId("MP-ID").value_or("");
}

void printReport(const Json& report) {
    printLine(fmt::format("{} by {}, from {} to {}", fieldText(report, "domain"), fieldText(report, "channel"),
                          fieldText(report, "identity"), fieldText(report, "address")));
    printSteps(report.at("steps"), "  ");
    printLine("");
}

int testPartner(const Invocation& invocation) {
    const auto domain = invocation.choice<Domain>("--domain");
    const auto channel = invocation.choice<Channel>("--channel");
    const std::string path =
        withQuery(partnerPath(invocation) + "/test", {{"identity", invocation.mpId("--from").value_or("")},
                                                      {"domain", domain ? std::string(nameOf(*domain)) : ""},
                                                      {"channel", channel ? std::string(nameOf(*channel)) : ""}});
    Json result;
    {
        const Progress progress("testing the routes");
        result = AdminClient(invocation.directory).post(path);
    }
    const Json& reports = result.at("routes");
    if (!invocation.json) {
        std::ranges::for_each(reports, printReport);
    }
    const auto passed =
        std::ranges::count_if(reports, [](const Json& report) { return report.at("passed").get<bool>(); });
    printResult(invocation, result, fmt::format("{} of {} routes passed.", passed, reports.size()));
    return result.at("passed") ? exitSuccess : exitFailure;
}

int requestSwitch(const Invocation& invocation) {
    const std::string path = withQuery(
        partnerPath(invocation) + "/path-switch",
        {{"identity", invocation.mpId("--from").value_or("")}, {"address", invocation.find("--as4").value_or("")}});
    if (invocation.has("--cancel")) {
        if (invocation.has("--as4")) {
            throw UsageError("--cancel does not go with --as4");
        }
        AdminClient(invocation.directory).call("DELETE", path);
        const std::string id = invocation.text("MP-ID");
        printResult(invocation, {{"cancelled", id}}, "called off the switch with " + id);
        return exitSuccess;
    }
    const Json request = AdminClient(invocation.directory).post(path);
    printResult(invocation, request,
                fmt::format("the request is the message {}; once {} has confirmed it, the market route is by AS4",
                            fieldText(request, "id"), fieldText(request, "to")));
    return exitSuccess;
}

int startEmergency(const Invocation& invocation) {
    Json document{{"reason", toUtf8(invocation.text("--reason"))},
                  {"allow", Json::array()},
                  {"sending", invocation.has("--sending")}};
    for (const std::string word : {"unsigned", "unencrypted"}) {
        if (invocation.has("--" + word)) {
            document["allow"].push_back(word);
        }
    }
    if (document.at("allow").empty() || invocation.has("--for") == invocation.has("--until")) {
        throw UsageError(
            "say what is allowed, with --unsigned, --unencrypted or both, and how long, with --for or --until");
    }
    if (const auto until = invocation.time("--until")) {
        document["until"] = formatTime(*until);
    } else {
        document["duration"] = invocation.text("--for");
    }
    const Json started = AdminClient(invocation.directory).put(partnerPath(invocation) + "/emergency", document);
    printResult(invocation, started,
                fmt::format("until {}, schedules {} {} may be {}; refused ones can be reprocessed",
                            fieldText(started, "until"), invocation.has("--sending") ? "from and to" : "from",
                            fieldText(started, "partner"), fieldText(started, "allow")));
    return exitSuccess;
}

int endEmergency(const Invocation& invocation) {
    AdminClient(invocation.directory).call("DELETE", partnerPath(invocation) + "/emergency");
    const std::string id = invocation.text("MP-ID");
    printResult(invocation, {{"ended", id}}, "ended the emergency mode for " + id);
    return exitSuccess;
}

int listEmergencies(const Invocation& invocation) {
    printList(invocation,
              AdminClient(invocation.directory)
                  .list("/v1/emergencies", {{"partner", invocation.mpId("--partner").value_or("")}}),
              {fieldColumn("PARTNER", "partner"), fieldColumn("ACTIVE", "active"), fieldColumn("FROM", "from"),
               fieldColumn("UNTIL", "until"), fieldColumn("ALLOW", "allow"), fieldColumn("SENDING", "sending"),
               fieldColumn("REASON", "reason")},
              "There has been no emergency.");
    return exitSuccess;
}

}  // namespace

Commands routeCommands() {
    const Option mpId{"MP-ID", Required, "The partner"};
    return {
        {"partner test",
         "Check its routes step by step, without sending a file",
         "partner test 4012345393651",
         {mpId,
          {"--domain", Optional, "Only the routes for market, schedule or redispatch"},
          {"--channel", Optional, "Only the routes of this channel; as4 is tested even before it has one"},
          {"--from", Optional, "Test as this identity of ours"}},
         testPartner},
        {"partner switch",
         "Ask it to move its market route to AS4",
         "partner switch 4012345393651",
         {mpId,
          {"--from", Optional, "Our identity, if we have several"},
          {"--as4", Optional, "Its AS4 URL, in place of the one in its certificate"},
          {"--cancel", Flag, "End a switch that is not confirmed yet"}},
         requestSwitch},
        {"emergency start",
         "Allow one partner's schedules without signature or encryption, for a time",
         "emergency start 4012345393651 --unsigned --unencrypted --for 2h --reason \"their signing server is down\"",
         {mpId,
          {"--unsigned", Flag, "Allow schedules without a signature"},
          {"--unencrypted", Flag, "Allow schedules without encryption"},
          {"--sending", Flag, "Send our own schedules to it that way too"},
          {"--for", Optional, "How long, as in 30m or 2h; 7d at most"},
          {"--until", Optional, "Or until when, as in 2027-01-31T16:00+01:00"},
          {"--reason", Required, "What has failed, and with whom this was agreed"}},
         startEmergency},
        {"emergency end", "End it before its time", "emergency end 4012345393651", {mpId}, endEmergency},
        {"emergency list",
         "List the present and the past ones",
         "emergency list",
         {{"--partner", Optional, "Only this MP-ID"}},
         listEmergencies},
    };
}

}  // namespace marktbote::cli
