// Certificates that are not in the registry yet: those that we ask a CA for, and those that partners' messages offer.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/text.h"
#include "crypto/pki/request.h"
#include "server/cli/admin_client.h"
#include "server/cli/certificate_view.h"

namespace marktbote::cli {
namespace {

using enum Option::Kind;

int request(const Invocation& invocation) {
    const std::string identity = invocation.mpId("--identity").value_or("");
    const RequestKind kind = invocation.choice<RequestKind>("--kind").value();
    if (invocation.has(kind == RequestKind::Tls ? "--email" : "--hostname")) {
        throw UsageError("--email goes with --kind smime, and --hostname with --kind tls");
    }
    const std::string file = invocation.text("--output");
    if (std::filesystem::exists(file)) {
        throw Error(fmt::format("{} exists, and is not overwritten", file));
    }
    Json names{{"kind", nameOf(kind)}};
    for (const std::string name : {"email", "hostname", "organization", "country", "common-name"}) {
        if (const auto value = invocation.find("--" + name)) {
            names[name == "common-name" ? "commonName" : name] = toUtf8(*value);
        }
    }
    AdminClient gateway(invocation.directory);
    const http::Response made =
        gateway.call("POST", fmt::format("/v1/identities/{}/certificate-requests", identity), Bytes(toText(names)));
    const Json stored = gateway.get(made.headers.find("Location").value_or(""));
    const std::string pem = stored.at("pem");
    if (file.empty() && !invocation.json) {
        fmt::print("{}", pem);
        return exitSuccess;
    }
    if (!file.empty()) {
        writeNewFile(file, Bytes(pem));
    }
    printResult(invocation, stored,
                fmt::format("wrote the request for {} to {}. Its key stays in the gateway; add the CA's answer with "
                            "`marktbote cert add FILE --identity {} --use ...`",
                            fieldText(stored, "address"), file, identity));
    return exitSuccess;
}

Json offersOf(const Invocation& invocation, AdminClient& gateway) {
    return gateway.list("/v1/certificate-offers", {{"partner", invocation.mpId("--partner").value_or("")}});
}

int listOffers(const Invocation& invocation) {
    AdminClient gateway(invocation.directory);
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
        printWarnings(offer);
    }
    printLine("Anybody can send under a partner's name. Have the partner confirm the SHA-256 before `cert approve`.");
    return exitSuccess;
}

int decideOnOffer(bool approves, const Invocation& invocation) {
    AdminClient gateway(invocation.directory);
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

Commands successorCommands() {
    const std::vector<Option> offer{fingerprintOption(), {"--partner", Required, "The MP-ID that it is offered for"}};
    return {
        {"cert request",
         "Make an RSA-3072 key in the gateway, and a PKCS#10 request for a CA",
         "cert request --identity 9900123400007 --kind smime --email edi@example.org -o edi.csr",
         {{"--identity", Required, "Our MP-ID that it is for"},
          {"--kind", Required, "smime (AS2, e-mail and containers) or tls"},
          {"--email", Optional, "For smime (default: the identity's first address)"},
          {"--hostname", Optional, "For tls (default: the gateway's hostname)"},
          {"--organization", Optional, "The company that runs the address (default: the identity's name)"},
          {"--common-name", Optional, "Default: pseudonym:PN, or the host name"},
          {"--country", Optional, "Default: DE"},
          {"-o,--output", Optional, "A new file, in place of standard output"}},
         request},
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
