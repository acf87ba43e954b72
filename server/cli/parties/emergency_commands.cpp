// The emergency mode, in which a partner's schedules may go without signature or encryption (RzÜ 4.2.2).
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "server/cli/admin_client.h"
#include "server/cli/output.h"
#include "server/cli/parties/party_path.h"

namespace marktbote::cli {
namespace {

using enum Option::Kind;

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
        throw UsageError(say("cli.emergency-incomplete"));
    }
    if (const auto until = invocation.time("--until")) {
        document["until"] = formatTime(*until);
    } else {
        document["duration"] = invocation.text("--for");
    }
    const Json started = AdminClient(invocation).put(partyPath(Side::Partner, invocation) + "/emergency", document);
    printResult(invocation, started,
                fmt::format("until {}, schedules {} {} may be {}; refused ones can be reprocessed",
                            fieldText(started, "until"), invocation.has("--sending") ? "from and to" : "from",
                            fieldText(started, "partner"), fieldText(started, "allow")));
    return exitSuccess;
}

int endEmergency(const Invocation& invocation) {
    AdminClient(invocation).call("DELETE", partyPath(Side::Partner, invocation) + "/emergency");
    const std::string id = invocation.text("MP-ID");
    printResult(invocation, {{"ended", id}}, "ended the emergency mode for " + id);
    return exitSuccess;
}

int listEmergencies(const Invocation& invocation) {
    printList(invocation,
              AdminClient(invocation).list("/v1/emergencies", {{"partner", invocation.mpId("--partner").value_or("")}}),
              {fieldColumn("PARTNER", "partner"), fieldColumn("ACTIVE", "active"), fieldColumn("FROM", "from"),
               fieldColumn("UNTIL", "until"), fieldColumn("ALLOW", "allow"), fieldColumn("SENDING", "sending"),
               fieldColumn("REASON", "reason")},
              "There has been no emergency.");
    return exitSuccess;
}

}  // namespace

Commands emergencyCommands() {
    const Option mpId{"MP-ID", Required, "The partner"};
    return {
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
