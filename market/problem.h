// Why a message was refused or has not been delivered, and what was noticed about one that passed.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "base/enum_names.h"
#include "base/error.h"

namespace marktbote {

enum class ProblemCode {
    NoCertificate,
    Unsigned,
    BadSignature,
    BadCertificate,
    Undecryptable,
    Unencrypted,
    BadCompression,
    ForbiddenAlgorithm,
    UnknownPartner,
    WrongChannel,
    SenderMismatch,
    ReceiverMismatch,
    Malformed,
    TooLarge,
    Expired,
    Unreachable,
    Refused,
    BadReceipt,
};
constexpr auto namesOf(ProblemCode /*tag*/) {
    return words("no-certificate", "unsigned", "bad-signature", "bad-certificate", "undecryptable", "unencrypted",
                 "bad-compression", "forbidden-algorithm", "unknown-partner", "wrong-channel", "sender-mismatch",
                 "receiver-mismatch", "malformed", "too-large", "expired", "unreachable", "refused", "bad-receipt");
}

struct Problem {
    ProblemCode code;
    /// What is wrong, which rule demands it, and what to do. For operators; it never goes to a partner.
    std::string detail;

    std::string text() const { return std::string(nameOf(code)) + ": " + detail; }
    bool operator==(const Problem&) const = default;
};

/// A warning on a message or a partner, or a reason against a certificate.
struct Finding {
    std::string code;
    std::string detail;

    bool operator==(const Finding&) const = default;
};
using Findings = std::vector<Finding>;

inline void addOnce(Findings& findings, Finding finding) {
    if (std::ranges::find(findings, finding) == findings.end()) {
        findings.push_back(std::move(finding));
    }
}

inline void addOnce(Findings& findings, const Findings& more) {
    for (const Finding& finding : more) {
        addOnce(findings, finding);
    }
}

/// Carries a problem from where it is found to where the verdict is given.
class Refusal : public Error {
public:
    Refusal(ProblemCode code, const std::string& detail) : Error(detail), code_(code) {}

    Problem problem() const { return {code_, what()}; }

private:
    ProblemCode code_;
};

/// The problem that bad input amounts to: `otherwise`, unless it was merely too large.
inline Problem problemOf(const BadInput& failure, ProblemCode otherwise = ProblemCode::Malformed) {
    return {dynamic_cast<const TooLarge*>(&failure) ? ProblemCode::TooLarge : otherwise, failure.what()};
}

}  // namespace marktbote
