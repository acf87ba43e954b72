#include "server/exchange/inbound/review_basis.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "crypto/digest.h"
#include "market/documents.h"

namespace marktbote {
namespace {

std::string describeCertificates(const std::vector<StoredCertificate>& certificates) {
    std::string text;
    for (const StoredCertificate& stored : certificates) {
        text += fmt::format("{} {} {} {} {}\n", stored.party.text(), stored.certificate.sha256(), stored.uses.size(),
                            stored.chain.size(), stored.key.has_value());
    }
    return text;
}

/// What bears on everybody's messages. A CRL counts by whether it can be relied on, not by each new edition.
std::string describeOurSide(const TrustSnapshot& snapshot, Time now) {
    std::string text = describeCertificates(snapshot.allCertificates(Side::Identity));
    for (const auto& entry : snapshot.identities()) {
        text += toText(toJson(entry.second));
    }
    for (const db::StoredAnchor& anchor : snapshot.anchors()) {
        text += anchor.certificate.sha256();
    }
    for (const auto& [id, state] : snapshot.revocations().states()) {
        const CrlStatus status = state.statusAt(now);
        text += id + std::string(nameOf(status == CrlStatus::Failing ? CrlStatus::Current : status));
    }
    return text;
}

std::string describePartner(const Partner& partner, const TrustSnapshot& snapshot, Time now) {
    const auto& certificates = snapshot.certificatesOf(Side::Partner, partner.id.text());
    const Emergency* emergency = snapshot.emergencyOf(partner.id, now);
    std::string text = toText(toJson(partner)) + describeCertificates(certificates) + (emergency ? emergency->id : "");
    for (const StoredCertificate& stored : certificates) {
        text += nameOf(snapshot.revocationOf(stored).status);
    }
    return text;
}

/// A mail is judged as that of each partner who has its address, so all of those count.
std::set<std::string> possibleSenders(const std::string& sender, const Snapshot& snapshot) {
    std::vector<std::string> addresses{sender};
    if (const Partner* partner = snapshot.partner(sender)) {
        std::ranges::transform(partner->routes, std::back_inserter(addresses), &Route::address);
    }
    std::set<std::string> senders{sender};
    for (const std::string& address : addresses) {
        std::ranges::copy(snapshot.callers().withMailAddress(address), std::inserter(senders, senders.end()));
    }
    return senders;
}

}  // namespace

std::string reviewBasisOf(const std::string& sender, const TrustSnapshot& snapshot, Time now) {
    std::string text;
    for (const std::string& id : possibleSenders(sender, snapshot)) {
        if (const Partner* partner = snapshot.partner(id)) {
            text += describePartner(*partner, snapshot, now);
        }
    }
    return text.empty() ? "" : sha256Hex(text + describeOurSide(snapshot, now));
}

}  // namespace marktbote
