#include <nlohmann/json.hpp>

#include "base/text.h"
#include "crypto/pki/import.h"
#include "market/documents.h"
#include "server/onboarding/partner_list.h"

namespace marktbote {
namespace {

Json certificateToJson(const StoredCertificate& stored) {
    Json document{{"uses", Json::array()}, {"pem", Json::array({stored.certificate.pem()})}};
    for (const CertificateUse use : stored.uses) {
        document["uses"].push_back(nameOf(use));
    }
    for (const Certificate& authority : stored.chain) {
        document["pem"].push_back(authority.pem());
    }
    return document;
}

void readListedCertificate(JsonFields& fields, const MpId& partner, Import& import, Time now) {
    const CertificateWithChain read = readCertificateWithChain(join(fields.passages("pem"), "\n"));
    StoredCertificate stored{Side::Partner, partner, read.certificate, read.chain,
                             db::parseUses(join(fields.texts("uses"), ","))};
    if (read.certificate.notAfter() < now) {
        import.warn(partner.text(),
                    {{"left-out", say("onboarding.expired-left-out", {{"certificate", read.certificate.describe()}})}});
    } else {
        import.certificates.push_back(std::move(stored));
    }
}

void readListedPartner(Json document, const MpId& id, Import& import, Time now) {
    if (std::ranges::count(import.partners, id, &Partner::id) > 0) {
        throw BadInput(say("onboarding.listed-twice"));
    }
    const Json certificates{{"certificates", document.value("certificates", Json())}};
    document.erase("certificates");
    import.partners.push_back(readPartner(id, document));
    JsonFields::read(certificates, "", [&](JsonFields& fields) {
        fields.eachObject("certificates", [&](JsonFields& each) { readListedCertificate(each, id, import, now); });
    });
}

}  // namespace

std::string writePartnerJson(const TrustSnapshot& snapshot, Time now) {
    Json partners = Json::array();
    for (const auto& [id, partner] : snapshot.partners()) {
        Json document = toJson(partner);
        document.erase("formerRoutes");
        document.erase("pendingRoutes");
        document["certificates"] = Json::array();
        for (const StoredCertificate& stored : snapshot.certificatesOf(Side::Partner, id)) {
            // No gateway would import an expired or a revoked certificate.
            if (stored.certificate.notAfter() >= now && !snapshot.revocationOf(stored).revokedAt) {
                document["certificates"].push_back(certificateToJson(stored));
            }
        }
        partners.push_back(std::move(document));
    }
    return toText({{"partners", partners}}, 2) + "\n";
}

Import planPartnerJson(std::string_view file, Time now) {
    const Json document = parseJson(decodeWindowsText(file));
    // The output of `partner list --json` and of `partner show --json` is taken too.
    const Json list =
        document.is_object() ? document.value("partners", document.value("items", Json::array({document}))) : document;
    if (!list.is_array()) {
        throw BadInput(say("onboarding.not-a-list"));
    }
    Import import;
    std::size_t number = 0;
    for (const Json& entry : list) {
        ++number;
        const bool hasId = entry.is_object() && entry.value("mpId", Json()).is_string();
        const std::string id = hasId ? entry.at("mpId").get<std::string>() : "";
        try {
            readListedPartner(entry, MpId::require(id, say("onboarding.field-mp-id")), import, now);
        } catch (const BadInput& failure) {
            import.refuse(
                MpId::parse(id) ? id : "",
                {{"invalid", say("onboarding.in-list", {{"number", number}, {"reason", phraseOf(failure)}})}});
        }
    }
    return import;
}

}  // namespace marktbote
