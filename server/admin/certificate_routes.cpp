#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "connectors/http/download.h"
#include "crypto/pki/import.h"
#include "crypto/pki/unwrap.h"
#include "market/documents.h"
#include "server/admin/certificates.h"
#include "server/registry/roll_over.h"

namespace marktbote::admin {
namespace {

/// RzÜ 11 lets a partner send a URL in place of the certificate.
std::string downloadCertificate(const std::string& url, const Surroundings& around, Findings& warnings) {
    constexpr std::uint64_t largest = 4'000'000;
    if (!isHttpUrl(url)) {
        throw ApiError(400, "bad-request", "url must be an http or https URL");
    }
    if (!toLower(url).starts_with("https:")) {
        warnings.push_back(
            {"plain-http",
             "it came without TLS, so anybody on the way could have swapped it; have the partner confirm its SHA-256"});
    }
    try {
        http::Client client(around.config.proxy, around.space);
        return http::download(client,
                              {url, around.registry.current()->serverTrust(), largest, around.config.crl.timeout});
    } catch (const http::NoAnswer& failure) {
        throw BadInput(fmt::format("{} could not be fetched: {}", withoutCredentials(url), failure.what()));
    }
}

/// A certificate that comes alone may be for the key of a request, or for one that the identity has already.
Credential readOwn(const std::string& file, const Call& call, const Services& services) {
    if (holdsPrivateKey(file)) {
        // In a header, because a query ends up in the logs of proxies.
        return readCredential(file, call.request().headers.find("Key-Password").value_or(""));
    }
    const CertificateWithChain read = readCertificateWithChain(file);
    const std::string identity = call.pathMpId().text();
    std::vector<std::optional<PrivateKey>> keys;
    std::ranges::transform(services.requests.list(identity), std::back_inserter(keys), &db::StoredRequest::key);
    std::ranges::transform(services.around.registry.current()->certificatesOf(Side::Identity, identity),
                           std::back_inserter(keys), &StoredCertificate::key);
    for (const std::optional<PrivateKey>& key : keys) {
        if (key && key->belongsTo(read.certificate)) {
            return {read.certificate, *key, read.chain};
        }
    }
    throw BadInput(
        "the file holds no private key, and answers none of this identity's requests; give PEM with the key and the "
        "certificate, or PKCS#12");
}

http::Response addCertificate(Side side, const Call& call, const Services& services) {
    const MpId party = call.pathMpId();
    const std::set<CertificateUse> uses =
        Call::orBadRequest([&] { return db::parseUses(call.text("use").value_or("")); });
    requireParty(*services.around.registry.refresh(), side, party);
    const auto url = call.text("url");
    Findings warnings;
    const std::string file = readOrRefuse([&] {
        return withinZipDepth(url ? downloadCertificate(*url, services.around, warnings) : call.smallBody(), services);
    });
    if (side == Side::Partner) {
        const CertificateWithChain read = readOrRefuse([&] { return readCertificateWithChain(file); });
        return registerCertificate({side, party, read.certificate, read.chain, uses}, warnings, call, services);
    }
    const Credential read = readOrRefuse([&] { return readOwn(file, call, services); });
    http::Response response =
        registerCertificate({side, party, read.certificate, read.chain, uses, read.key}, warnings, call, services);
    for (const db::StoredRequest& request : services.requests.list(party.text())) {
        if (request.key && request.key->belongsTo(read.certificate)) {
            services.requests.remove(request.id);
        }
    }
    return response;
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
            return describeCertificate(stored, *snapshot, services.around.clock.now());
        };
    }
    return pageResponse(items, call.page());
}

http::Response getCertificate(std::optional<Side> side, const Call& call, const Services& services) {
    const auto snapshot = services.around.registry.current();
    return jsonResponse(200, describeCertificate(selectByFingerprint(side, call, *snapshot).front(), *snapshot,
                                                 services.around.clock.now()));
}

http::Response removeCertificate(std::optional<Side> side, const Call& call, const Services& services) {
    for (const StoredCertificate& stored : selectByFingerprint(side, call, *services.around.registry.current())) {
        services.editor.removeCertificate(stored.side, stored.party, stored.certificate.sha256());
        call.noteChange("- " + describeForPeople(stored));
    }
    return noContent();
}

}  // namespace

Json describeCertificate(const Certificate& certificate, const Standing& standing, Time addedAt) {
    return {{"sha256", certificate.sha256()},
            {"status", nameOf(standing.status)},
            {"statusDetail", standing.reason.empty() ? Json() : Json("the certificate " + standing.reason)},
            {"revocationChecked", standing.isRevocationChecked},
            {"subject", certificate.subject()},
            {"issuer", certificate.issuer()},
            {"key", certificate.describeKey()},
            {"notBefore", formatTime(certificate.notBefore())},
            {"notAfter", formatTime(certificate.notAfter())},
            {"addedAt", formatTime(addedAt)},
            {"pem", certificate.pem()}};
}

Json describeCertificate(const StoredCertificate& stored, const Snapshot& snapshot, Time now) {
    Json document{{"party", stored.party.text()}, {"side", nameOf(stored.side)}, {"uses", Json::array()}};
    for (const CertificateUse use : stored.uses) {
        document["uses"].push_back(nameOf(use));
    }
    const Standing standing = snapshot.standingOf(stored, now);
    document.update(describeCertificate(stored.certificate, standing, stored.addedAt));
    if (stored.side == Side::Identity) {
        document["announcedTo"] = Json::array();
        for (const auto& [partner, at] : snapshot.toldOf(stored)) {
            document["announcedTo"].push_back({{"partner", partner},
                                               {"at", formatTime(at)},
                                               {"signsFrom", formatTime(snapshot.calendar().after(at, signingDelay))}});
        }
    }
    Findings warnings = standing.crlTrouble.empty() ? Findings{} : Findings{{"crl-failing", standing.crlTrouble}};
    std::ranges::transform(concernsAbout(stored, snapshot, now), std::back_inserter(warnings), &Concern::finding);
    document["warnings"] = toJson(warnings);
    return document;
}

std::string normalFingerprint(std::string_view text) {
    std::string fingerprint = toLower(text);
    std::erase(fingerprint, ':');
    return fingerprint;
}

http::Response registerCertificate(StoredCertificate candidate, Findings warnings, const Call& call,
                                   const Services& services) {
    const Surroundings& around = services.around;
    // First, so that one that is revoked already is refused.
    if (candidate.certificate.notAfter() >= around.clock.now()) {
        services.crls.fetchFor({around.registry.current()->pathOf(candidate, around.clock.now())});
    }
    addOnce(warnings, services.editor.addCertificate(candidate));
    call.noteChange("+ " + describeForPeople(candidate));
    if (candidate.side == Side::Partner && securesTls(candidate.uses) &&
        services.editor.confirmTlsNames(candidate.party, candidate.certificate)) {
        call.noteChange("confirmed its issuer and subject for the REST route");
        std::erase_if(warnings, [](const Finding& warning) { return warning.code == "tls-names"; });
    }
    services.dispatcher.reconsider(candidate.party.text());
    const auto snapshot = around.registry.current();
    std::ranges::transform(concernsAbout(candidate, *snapshot, around.clock.now()), std::back_inserter(warnings),
                           &Concern::finding);
    Json document = describeCertificate(candidate, *snapshot, around.clock.now());
    document["warnings"] = toJson(warnings);
    return jsonResponse(201, document);
}

std::string withinZipDepth(std::string file, const Services& services) {
    unwrapFile(file, services.around.space.nesting.zip);
    return file;
}

ApiRoutes certificateRoutes() {
    ApiRoutes routes{
        {"GET", "/v1/certificates", {"party", "limit", "cursor"}, std::bind_front(listCertificates, std::nullopt)},
        {"GET", "/v1/certificates/{sha256}", {"party"}, std::bind_front(getCertificate, std::nullopt)},
        {"DELETE", "/v1/certificates/{sha256}", {"party"}, std::bind_front(removeCertificate, std::nullopt)},
    };
    for (const Side side : {Side::Identity, Side::Partner}) {
        const std::string path = collectionOf(side) + "/{mpId}/certificates";
        routes.push_back({"POST", path, {"use", "url"}, std::bind_front(addCertificate, side)});
        routes.push_back({"GET", path, {"limit", "cursor"}, std::bind_front(listCertificates, side)});
        routes.push_back({"GET", path + "/{sha256}", {}, std::bind_front(getCertificate, side)});
        routes.push_back({"DELETE", path + "/{sha256}", {}, std::bind_front(removeCertificate, side)});
    }
    return routes;
}

}  // namespace marktbote::admin
