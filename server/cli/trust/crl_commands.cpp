// The CRLs that the gateway keeps current.
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "server/cli/admin_client.h"
#include "server/cli/output.h"

namespace marktbote::cli {
namespace {

/// False if any CRL is not current.
bool printCrls(const Invocation& invocation, const Json& crls) {
    printList(
        invocation, crls,
        {fieldColumn("STATUS", "status"), fieldColumn("CHECKED", "checkedAt"), fieldColumn("NEXT UPDATE", "nextUpdate"),
         fieldColumn("ENTRIES", "entries"), fieldColumn("ISSUER", "issuer"), fieldColumn("FROM", "urls")},
        "No certificate that leads to a trust anchor names a CRL.");
    bool allWell = true;
    for (const Json& crl : crls) {
        allWell = allWell && crl.at("status") == "current";
        if (!invocation.json && !crl.at("problem").is_null()) {
            printLine("  warning: " + fieldText(crl, "problem"));
        }
    }
    return allWell;
}

int listCrls(const Invocation& invocation) {
    printCrls(invocation, AdminClient(invocation).list("/v1/crls"));
    return exitSuccess;
}

int refreshCrls(const Invocation& invocation) {
    std::optional<Progress> progress(std::in_place, "fetching the CRLs");
    const Json answer = AdminClient(invocation).post("/v1/crls/refresh");
    progress.reset();
    return printCrls(invocation, answer.at("items")) ? exitSuccess : exitFailure;
}

int addCrl(const Invocation& invocation) {
    AdminClient gateway(invocation);
    std::optional<Progress> progress(std::in_place, "checking the CRL");
    const Json answer = gateway.post("/v1/crls", openFile(invocation.text("FILE"), gateway.space()));
    progress.reset();
    printCrls(invocation, answer.at("items"));
    return exitSuccess;
}

}  // namespace

Commands crlCommands() {
    return {{"crl list", "List the CRLs that are in use, and how their downloads go", "crl list", {}, listCrls},
            {"crl refresh", "Fetch them all now; fails if one is not current", "crl refresh", {}, refreshCrls},
            {"crl add",
             "Take a CRL that was got some other way",
             "crl add ca.crl",
             {{"FILE", Option::Kind::Required, "DER or PEM, gzipped or not"}},
             addCrl}};
}

}  // namespace marktbote::cli
