// Many partners and their certificates at once: checked together, and applied together or not at all.
#pragma once

#include "server/trust/trust_snapshot.h"

namespace marktbote {

struct ImportFinding {
    /// Empty if it is about the file as a whole.
    std::string partner;
    Finding finding;
    /// It keeps the whole import from being applied.
    bool isError = false;
};

/// What a file asks for. Partners that are not in it stay as they are.
struct Import {
    /// Each whole, as it is to be.
    std::vector<Partner> partners;
    std::vector<StoredCertificate> certificates;
    std::vector<ImportFinding> findings;

    void warn(const std::string& partner, const Findings& warnings);
    void refuse(const std::string& partner, const Findings& errors);
    bool hasErrors() const { return std::ranges::any_of(findings, &ImportFinding::isError); }
};

struct ImportReport {
    /// Its certificates are only those that are new, or have a new use.
    Import import;
    /// By MP-ID, for those that it changes.
    std::map<std::string, std::vector<std::string>> changes;
    std::set<std::string> newPartners;
};

/// "certificate of 9900123400007 for as2: CN=..., until ..., SHA-256 ..."
std::string describeForPeople(const StoredCertificate& stored);

}  // namespace marktbote
