// What the registry held on an earlier day, for evidence.
#pragma once

#include "crypto/pki/revocations.h"
#include "db/database.h"

namespace marktbote::db {

struct PastCertificate {
    Certificate certificate;
    Certificates chain;
};

class RegistryHistory {
public:
    explicit RegistryHistory(Database& database) : database_(database) {}

    /// All that the party has ever had for this use, the removed ones too.
    std::vector<PastCertificate> certificatesOf(Side side, const std::string& party, CertificateUse use);
    /// As PEM, with their chains: these certificates of partners, and all that these identities have ever had.
    std::string pemOf(const std::vector<std::string>& digests, const std::vector<std::string>& identities);
    /// All that have ever been anchors.
    Certificates authorities();
    /// The DER of the edition that was current at this time, or else of the first one after it.
    std::optional<std::string> crlAt(const CrlSource& source, Time at);

private:
    Database& database_;
};

}  // namespace marktbote::db
