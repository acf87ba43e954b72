// What the registry held on an earlier day, for evidence.
#pragma once

#include "crypto/pki/revocations.h"
#include "db/database.h"

namespace marktbote::db {

struct ArchivedCertificate {
    Certificate certificate;
    Certificates chain;
};

class ArchiveStore {
public:
    explicit ArchiveStore(Database& database) : database_(database) {}

    /// All that the party has ever had for this use, the removed ones too.
    std::vector<ArchivedCertificate> certificatesOf(Side side, const std::string& party, CertificateUse use);
    /// All that have ever been anchors.
    Certificates authorities();
    /// The DER of the edition that was current at this time, or else of the first one after it.
    std::optional<std::string> crlAt(const CrlSource& source, Time at);

private:
    Database& database_;
};

}  // namespace marktbote::db
