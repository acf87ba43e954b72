// Certificates that partners' messages have brought, and that wait for an operator.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "server/cli/admin_client.h"
#include "server/cli/trust/certificate_view.h"

namespace marktbote::cli {
namespace {

using enum Option::Kind;

Json offersOf(const Invocation& invocation, AdminClient& gateway) {
    return gateway.list("/v1/certificate-offers", {{"partner", invocation.mpId("--partner").value_or("")}});
}

int listOffers(const Invocation& invocation) {
    AdminClient gateway(invocation);
    const Json offers = offersOf(invocation, gateway);
    if (invocation.json || offers.empty()) {
        printList(invocation, offers, {}, "No partner's message has brought a certificate that we lack.");
        return exitSuccess;
    }
    for (const Json& offer : offers) {
        printLine(fmt::format("{} for {}, seen at {}", fieldText(offer, "party"), fieldText(offer, "uses"),
                              fieldText(offer, "seenAt")));
        std::vector<Row> rows;
        for (const char* key : {"sha256", "subject", "issuer", "status", "notAfter", "message"}) {
            rows.push_back({key, fieldText(offer, key)});
        }
        printRows(rows, "  ");
        printWarnings(invocation, offer);
    }
    printLine("Anybody can send under a partner's name. Have the partner confirm the SHA-256 before `cert approve`.");
    return exitSuccess;
}

int decideOnOffer(bool approves, const Invocation& invocation) {
    AdminClient gateway(invocation);
    const std::string sha256 = completeFingerprint(offersOf(invocation, gateway), invocation.text("SHA-256"));
    const std::string path = fmt::format("/v1/partners/{}/certificate-offers/{}", invocation.text("--partner"), sha256);
    if (approves) {
        printAdded(invocation, gateway.post(path + "/approve"));
    } else {
        gateway.call("DELETE", path);
        printResult(invocation, {{"dismissed", sha256}}, "dismissed " + sha256);
    }
    return exitSuccess;
}

}  // namespace

Commands offerCommands() {
    const std::vector<Option> offer{fingerprintOption(), {"--partner", Required, "The MP-ID that it is offered for"}};
    return {
        {"cert offers",
         "List the certificates that partners' messages have brought",
         "cert offers",
         {{"--partner", Optional, "Only this MP-ID's"}},
         listOffers},
        {"cert approve", "Add an offered certificate to its partner",
         "cert approve 5f3a9c01d2e4b687 --partner 4012345393651", offer, std::bind_front(decideOnOffer, true)},
        {"cert dismiss", "Turn an offered certificate down for good",
         "cert dismiss 5f3a9c01d2e4b687 --partner 4012345393651", offer, std::bind_front(decideOnOffer, false)},
    };
}

}  // namespace marktbote::cli
