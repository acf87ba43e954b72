#include "db/registry_history.h"

#include <set>

#include "crypto/pki/import.h"

namespace marktbote::db {

std::vector<PastCertificate> RegistryHistory::certificatesOf(Side side, const std::string& party, CertificateUse use) {
    std::vector<PastCertificate> all;
    for (const Row& row : database_.query("SELECT der, chain FROM certificates WHERE side = $1 AND mp_id = $2 AND uses "
                                          "&& ARRAY[$3, 'legacy'] ORDER BY added_at",
                                          {side, party, use})) {
        const std::string& chain = row.text("chain");
        all.push_back(
            {Certificate::fromDer(row.text("der")), chain.empty() ? Certificates{} : readCertificates(chain)});
    }
    return all;
}

std::string RegistryHistory::pemOf(const std::vector<std::string>& digests,
                                   const std::vector<std::string>& identities) {
    constexpr const char* selection =
        "SELECT DISTINCT der, chain FROM certificates WHERE sha256 = ANY($1) OR side = 'identity' AND mp_id = ANY($2)";
    std::string pem;
    std::set<std::string> chains;
    for (const Row& row : database_.query(selection, {digests, identities})) {
        const std::string& chain = row.text("chain");
        pem += Certificate::fromDer(row.text("der")).pem();
        pem += chains.insert(chain).second ? chain : "";
    }
    return pem;
}

Certificates RegistryHistory::authorities() {
    Certificates all;
    for (const Row& row : database_.query("SELECT der FROM known_authorities")) {
        all.push_back(Certificate::fromDer(row.text("der")));
    }
    return all;
}

std::optional<std::string> RegistryHistory::crlAt(const CrlSource& source, Time at) {
    const Rows rows = database_.query(
        "SELECT der FROM crl_editions WHERE source = $1 "
        "ORDER BY fetched_at > $2, abs(epoch_ms(fetched_at) - epoch_ms($2)) LIMIT 1",
        {source.id(), at});
    return rows.empty() ? std::nullopt : std::optional(rows.front().text("der"));
}

}  // namespace marktbote::db
