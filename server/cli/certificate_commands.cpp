#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <set>

#include "base/files.h"
#include "base/text.h"
#include "server/cli/admin_client.h"
#include "server/cli/key_files.h"
#include "server/cli/output.h"

namespace marktbote::cli {
namespace {

using enum Option::Kind;

constexpr std::size_t shownDigits = 16;

std::vector<Column> certificateColumns() {
    constexpr std::size_t dayLength = 10;
    return {{"SHA-256",
             [](const Json& item) {
                 return fieldText(item, "sha256").substr(0, shownDigits);
             }},
            fieldColumn("STATUS", "status"),
            {"UNTIL",
             [](const Json& item) {
                 return fieldText(item, "notAfter").substr(0, dayLength);
             }},
            fieldColumn("KEY", "key"),
            fieldColumn("SUBJECT", "subject")};
}

/// Lists show only the start of a SHA-256, so that is enough to name one.
std::string completeFingerprint(const Json& items, const std::string& typed) {
    constexpr std::size_t leastDigits = 8;
    std::string start = toLower(typed);
    std::erase(start, ':');
    if (start.size() < leastDigits) {
        throw UsageError(fmt::format("give at least {} digits of the SHA-256", leastDigits));
    }
    std::set<std::string> matches;
    for (const Json& item : items) {
        if (const std::string sha256 = fieldText(item, "sha256"); sha256.starts_with(start)) {
            matches.insert(sha256);
        }
    }
    if (matches.size() != 1) {
        throw Error(fmt::format("{} certificate has a SHA-256 that starts with {}",
                                matches.empty() ? "no" : "more than one", inQuotes(typed)));
    }
    return *matches.begin();
}

int addCertificate(const Invocation& invocation) {
    const auto identity = invocation.mpId("--identity");
    const auto partner = invocation.mpId("--partner");
    if (identity.has_value() == partner.has_value()) {
        throw UsageError("say whose it is, with either --identity or --partner");
    }
    if (partner && invocation.has("--key")) {
        throw UsageError("--key goes with --identity; a partner's key stays with the partner");
    }
    const std::string uses = invocation.has("--use") ? join(invocation.all("--use"), ",") : "as2";
    for (const std::string& use : split(uses, ',')) {
        Invocation::asUsage([&] { return requireName<CertificateUse>(use, "--use"); });
    }
    const std::string file = invocation.text("FILE");
    const std::string body =
        invocation.has("--key") ? readKeyAndCertificate(invocation.text("--key"), file) : readSmallFile(file);
    mime::Headers headers;
    if (const std::string password = identity ? readPassword(invocation) : ""; !password.empty()) {
        headers.add("Key-Password", password);
    }
    const std::string path = fmt::format("{}/{}/certificates", collectionOf(identity ? Side::Identity : Side::Partner),
                                         identity.value_or(partner.value_or("")));
    const Json added = AdminClient(invocation.directory).post(withQuery(path, {{"use", uses}}), Bytes(body), headers);
    printResult(invocation, added,
                fmt::format("added {} to {} for {}, valid until {}, SHA-256 {}", fieldText(added, "subject"),
                            fieldText(added, "party"), fieldText(added, "uses"), fieldText(added, "notAfter"),
                            fieldText(added, "sha256")));
    return exitSuccess;
}

Query partyQuery(const Invocation& invocation) {
    return {{"party", invocation.mpId("--party").value_or("")}};
}

int listCertificates(const Invocation& invocation) {
    std::vector<Column> columns = certificateColumns();
    columns.insert(columns.begin(),
                   {fieldColumn("PARTY", "party"), fieldColumn("SIDE", "side"), fieldColumn("USES", "uses")});
    printList(invocation, AdminClient(invocation.directory).list("/v1/certificates", partyQuery(invocation)), columns,
              "There is no certificate yet. Add one with `marktbote cert add`.");
    return exitSuccess;
}

int removeFrom(const std::string& collection, const Invocation& invocation) {
    AdminClient gateway(invocation.directory);
    const Query query = partyQuery(invocation);
    const std::string sha256 = completeFingerprint(gateway.list(collection, query), invocation.text("SHA-256"));
    gateway.call("DELETE", withQuery(collection + "/" + sha256, query));
    printResult(invocation, {{"removed", sha256}}, "removed " + sha256);
    return exitSuccess;
}

int addAnchors(const Invocation& invocation) {
    const Json added =
        AdminClient(invocation.directory).post("/v1/trust-anchors", Bytes(readSmallFile(invocation.text("FILE"))));
    if (invocation.json) {
        printJson(added);
        return exitSuccess;
    }
    Json all = added.at("others");
    all.insert(all.begin(), added);
    for (const Json& anchor : all) {
        printLine(
            fmt::format("now trusting {}, SHA-256 {}", fieldText(anchor, "subject"), fieldText(anchor, "sha256")));
    }
    return exitSuccess;
}

int listAnchors(const Invocation& invocation) {
    printList(invocation, AdminClient(invocation.directory).list("/v1/trust-anchors"), certificateColumns(),
              "No CA is trusted yet. Add one with `marktbote trust add`.");
    return exitSuccess;
}

}  // namespace

Commands certificateCommands() {
    const Option fingerprint{"SHA-256", Required, "Or its start, as `list` shows it"};
    return {
        {"cert add",
         "Add a partner's certificate, or one of ours with its key",
         "cert add netz.cer --partner 4012345393651 --use as2",
         {{"FILE", Required, "DER, PEM or PKCS#7; for an identity, PEM with the key, or PKCS#12"},
          {"--identity", Optional, "Our MP-ID that it is for"},
          {"--partner", Optional, "The partner's MP-ID that it is for"},
          {"--use", Any,
           "as2 (default), email, container (SFTP and REST), tls-server, tls-client or legacy; several with commas"},
          {"--key", Optional, "Our private key as PEM, if it is not in FILE"},
          passwordOption()},
         addCertificate},
        {"cert list",
         "List certificates and their status",
         "cert list --party 4012345393651",
         {{"--party", Optional, "Only this MP-ID's"}},
         listCertificates},
        {"cert remove",
         "Stop using a certificate; a key of ours is deleted for good",
         "cert remove 5f3a9c01d2e4b687",
         {fingerprint, {"--party", Optional, "Only from this MP-ID, where several share it"}},
         std::bind_front(removeFrom, "/v1/certificates")},
        {"trust add",
         "Trust a CA",
         "trust add ca.crt",
         {{"FILE", Required, "One or more CA certificates: DER, PEM or PKCS#7"}},
         addAnchors},
        {"trust list", "List the trusted CAs", "trust list", {}, listAnchors},
        {"trust remove",
         "Stop trusting a CA",
         "trust remove 5f3a9c01d2e4b687",
         {fingerprint},
         std::bind_front(removeFrom, "/v1/trust-anchors")},
    };
}

}  // namespace marktbote::cli
