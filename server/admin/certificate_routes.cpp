#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "crypto/pki/import.h"
#include "market/documents.h"
#include "server/admin/routes.h"
#include "server/registry/admission.h"

namespace marktbote::admin {
namespace {

Json describeCertificate(const Certificate& certificate, const Standing& standing, Time addedAt) {
    return {{"sha256", certificate.sha256()},
            {"status", nameOf(standing.status)},
            {"statusDetail", standing.isGood() ? Json() : Json("the certificate " + standing.reason)},
            {"revocationChecked", false},
            {"subject", certificate.subject()},
            {"issuer", certificate.issuer()},
            {"key", certificate.describeKey()},
            {"notBefore", formatTime(certificate.notBefore())},
            {"notAfter", formatTime(certificate.notAfter())},
            {"addedAt", formatTime(addedAt)},
            {"pem", certificate.pem()}};
}

Json describe(const db::StoredAnchor& anchor, Time now) {
    return describeCertificate(anchor.certificate, checkDates(anchor.certificate, now), anchor.addedAt);
}

Json describe(const StoredCertificate& stored, const Snapshot& snapshot, Time now) {
    Json document{{"party", stored.party.text()}, {"side", nameOf(stored.side)}, {"uses", Json::array()}};
    for (const CertificateUse use : stored.uses) {
        document["uses"].push_back(nameOf(use));
    }
    document.update(describeCertificate(stored.certificate, snapshot.standingOf(stored, now), stored.addedAt));
    return document;
}

/// As `openssl x509 -fingerprint` prints it, too.
std::string normalFingerprint(std::string_view text) {
    std::string fingerprint = toLower(text);
    std::erase(fingerprint, ':');
    return fingerprint;
}

template <typename Read>
auto readFile(const Read& read) {
    try {
        return read();
    } catch (const BadInput& failure) {
        throw CertificateRefused(Findings{{"unreadable", failure.what()}});
    }
}

db::StoredAnchor findAnchor(const std::string& sha256, const Services& services) {
    const auto snapshot = services.around.registry.current();
    for (const db::StoredAnchor& anchor : snapshot->anchors()) {
        if (anchor.certificate.sha256() == normalFingerprint(sha256)) {
            return anchor;
        }
    }
    throw NotFound(fmt::format("there is no trust anchor with the SHA-256 {}", inQuotes(sha256)));
}

http::Response addAnchors(const Call& call, const Services& services) {
    const Certificates anchors = readFile([&] { return readCertificates(call.smallBody()); });
    services.editor.addAnchors(anchors);
    services.dispatcher.reconsider(std::nullopt);
    Json document = describe(findAnchor(anchors.front().sha256(), services), services.around.clock.now());
    document["others"] = Json::array();
    for (const Certificate& other : std::span(anchors).subspan(1)) {
        document["others"].push_back(describe(findAnchor(other.sha256(), services), services.around.clock.now()));
    }
    return jsonResponse(201, document);
}

http::Response listAnchors(const Call& call, const Services& services) {
    const auto snapshot = services.around.registry.current();
    LazyItems items;
    for (const db::StoredAnchor& anchor : snapshot->anchors()) {
        items[anchor.certificate.sha256()] = [&] {
            return describe(anchor, services.around.clock.now());
        };
    }
    return pageResponse(items, call.page());
}

http::Response getAnchor(const Call& call, const Services& services) {
    return jsonResponse(200, describe(findAnchor(call.pathValue(0), services), services.around.clock.now()));
}

http::Response removeAnchor(const Call& call, const Services& services) {
    services.editor.removeAnchor(findAnchor(call.pathValue(0), services).certificate.sha256());
    return noContent();
}

std::set<CertificateUse> readUses(const Call& call) {
    std::set<CertificateUse> uses;
    for (const std::string& word : split(call.text("use").value_or(""), ',')) {
        uses.insert(Call::orBadRequest([&] { return requireName<CertificateUse>(word, "use"); }));
    }
    return uses;
}

StoredCertificate readCandidate(Side side, const Call& call) {
    const MpId party = call.pathMpId();
    const std::set<CertificateUse> uses = readUses(call);
    const std::string file = call.smallBody();
    if (side == Side::Partner) {
        const CertificateWithChain read = readFile([&] { return readCertificateWithChain(file); });
        return {side, party, read.certificate, read.chain, uses};
    }
    // In a header, because a query ends up in the logs of proxies.
    const std::string password = call.request().headers.find("Key-Password").value_or("");
    const Credential read = readFile([&] { return readCredential(file, password); });
    return {side, party, read.certificate, read.chain, uses, read.key};
}

http::Response addCertificate(Side side, const Call& call, const Services& services) {
    StoredCertificate candidate = readCandidate(side, call);
    const Findings warnings = services.editor.addCertificate(candidate);
    services.dispatcher.reconsider(candidate.party.text());
    Json document = describe(candidate, *services.around.registry.current(), services.around.clock.now());
    document["warnings"] = toJson(warnings);
    return jsonResponse(201, document);
}

/// With a side, the party in the path. Without, the party in the query, or all.
std::vector<StoredCertificate> select(std::optional<Side> side, const Call& call, const Snapshot& snapshot) {
    if (side) {
        requireParty(snapshot, *side, call.pathMpId());
        return snapshot.certificatesOf(*side, call.pathMpId().text());
    }
    const auto party = call.mpId("party");
    std::vector<StoredCertificate> selected;
    for (const Side each : {Side::Identity, Side::Partner}) {
        const auto ofSide = party ? snapshot.certificatesOf(each, party->text()) : snapshot.allCertificates(each);
        selected.insert(selected.end(), ofSide.begin(), ofSide.end());
    }
    return selected;
}

/// More than one where several parties share the certificate.
std::vector<StoredCertificate> selectByFingerprint(std::optional<Side> side, const Call& call,
                                                   const Snapshot& snapshot) {
    const std::string& sha256 = call.pathValue(side ? 1 : 0);
    std::vector<StoredCertificate> selected = select(side, call, snapshot);
    std::erase_if(selected, [&](const StoredCertificate& stored) {
        return stored.certificate.sha256() != normalFingerprint(sha256);
    });
    if (selected.empty()) {
        throw NotFound(fmt::format("there is no certificate with the SHA-256 {}", inQuotes(sha256)));
    }
    return selected;
}

http::Response listCertificates(std::optional<Side> side, const Call& call, const Services& services) {
    const auto snapshot = services.around.registry.current();
    const std::vector<StoredCertificate> selected = select(side, call, *snapshot);
    LazyItems items;
    for (const StoredCertificate& stored : selected) {
        items[fmt::format("{}-{}-{}", nameOf(stored.side), stored.party.text(), stored.certificate.sha256())] = [&] {
            return describe(stored, *snapshot, services.around.clock.now());
        };
    }
    return pageResponse(items, call.page());
}

http::Response getCertificate(std::optional<Side> side, const Call& call, const Services& services) {
    const auto snapshot = services.around.registry.current();
    return jsonResponse(
        200, describe(selectByFingerprint(side, call, *snapshot).front(), *snapshot, services.around.clock.now()));
}

http::Response removeCertificate(std::optional<Side> side, const Call& call, const Services& services) {
    for (const StoredCertificate& stored : selectByFingerprint(side, call, *services.around.registry.current())) {
        services.editor.removeCertificate(stored.side, stored.party, stored.certificate.sha256());
    }
    return noContent();
}

}  // namespace

ApiRoutes certificateRoutes() {
    ApiRoutes routes{
        {"POST", "/v1/trust-anchors", {}, addAnchors},
        {"GET", "/v1/trust-anchors", {"limit", "cursor"}, listAnchors},
        {"GET", "/v1/trust-anchors/{sha256}", {}, getAnchor},
        {"DELETE", "/v1/trust-anchors/{sha256}", {}, removeAnchor},
        {"GET", "/v1/certificates", {"party", "limit", "cursor"}, std::bind_front(listCertificates, std::nullopt)},
        {"GET", "/v1/certificates/{sha256}", {"party"}, std::bind_front(getCertificate, std::nullopt)},
        {"DELETE", "/v1/certificates/{sha256}", {"party"}, std::bind_front(removeCertificate, std::nullopt)},
    };
    for (const Side side : {Side::Identity, Side::Partner}) {
        const std::string path = collectionOf(side) + "/{mpId}/certificates";
        routes.push_back({"POST", path, {"use"}, std::bind_front(addCertificate, side)});
        routes.push_back({"GET", path, {"limit", "cursor"}, std::bind_front(listCertificates, side)});
        routes.push_back({"GET", path + "/{sha256}", {}, std::bind_front(getCertificate, side)});
        routes.push_back({"DELETE", path + "/{sha256}", {}, std::bind_front(removeCertificate, side)});
    }
    return routes;
}

}  // namespace marktbote::admin
