// The fixed words of the product, as the API, the command line and the ledger spell them.
#pragma once

#include "base/enum_names.h"

namespace marktbote {

enum class Mode { Test, Production };
constexpr auto namesOf(Mode /*tag*/) {
    return words("TEST", "PROD");
}

/// The three kinds of traffic of RzÜ 3: EDIFACT, Fahrplan and Redispatch 2.0.
enum class Domain { Market, Schedule, Redispatch };
constexpr auto namesOf(Domain /*tag*/) {
    return words("market", "schedule", "redispatch");
}
inline constexpr std::array allDomains{Domain::Market, Domain::Schedule, Domain::Redispatch};

/// The messages of AS4 that bring no file for the company (AS4 profile 2.3.6 and 2.3.7).
enum class ServiceCall { Test, RequestSwitch, ConfirmSwitch };
constexpr auto namesOf(ServiceCall /*tag*/) {
    return words("test", "request-switch", "confirm-switch");
}

/// Which algorithms and certificates a partner may use; crypto/policy.cpp has the table.
enum class Policy { Market, Compatible };
constexpr auto namesOf(Policy /*tag*/) {
    return words("market", "compatible");
}

/// How a received file reaches the company's own systems.
enum class Handover { Api, Folder, Webhook };
constexpr auto namesOf(Handover /*tag*/) {
    return words("api", "folder", "webhook");
}

enum class CertificateUse { As2, Email, Container, TlsServer, TlsClient, As4Sign, As4Encrypt, As4Tls, Legacy };
constexpr auto namesOf(CertificateUse /*tag*/) {
    return words("as2", "email", "container", "tls-server", "tls-client", "as4-sign", "as4-encrypt", "as4-tls",
                 "legacy");
}

/// Whose a certificate is. One MP-ID can be both, where two of a company's market roles write to each other.
enum class Side { Identity, Partner };
constexpr auto namesOf(Side /*tag*/) {
    return words("identity", "partner");
}

}  // namespace marktbote
