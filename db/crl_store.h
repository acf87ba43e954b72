// The CRLs, and how their downloads have gone. They are part of the registry.
#pragma once

#include "crypto/pki/revocations.h"
#include "db/database.h"

namespace marktbote::db {

/// What one try at a CRL has brought.
struct CrlOutcome {
    /// The best list that came. It may be an outdated one, and then there is a failure too.
    std::shared_ptr<const RevocationList> list;
    std::string der;
    /// Empty if a current list came.
    Phrase failure;
};

class CrlStore {
public:
    explicit CrlStore(Database& database) : database_(database) {}

    /// Keeps the stored list if that is the newer. Those of `dependents` that the list revokes stay revoked for good.
    void record(const CrlSource& source, const CrlOutcome& outcome, const Certificates& dependents, Time now);
    void setShownUntil(const std::string& id, Time until);
    void remove(const std::vector<std::string>& ids);

private:
    Database& database_;
};

LastingRevocations loadLastingRevocations(Session& transaction);

/// Remembers the lists that it has parsed, so that a long one is read once. Not for two threads at once.
class CrlLoader {
public:
    std::vector<CrlState> load(Session& transaction);

private:
    std::map<std::string, std::shared_ptr<const RevocationList>> parsed_;
};

}  // namespace marktbote::db
