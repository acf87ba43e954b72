// The values that the BDEW's AS4 profile gives to the fields of a message (2.3), and what they stand for.
#pragma once

#include <utility>
#include <vector>

#include "market/identifiers.h"
#include "market/payload.h"

namespace marktbote::as4 {

constexpr std::string_view agreement = "https://www.bdew.de/as4/communication/agreement";
constexpr std::string_view initiatorRole = "http://docs.oasis-open.org/ebxml-msg/ebms/v3.0/ns/core/200704/initiator";
constexpr std::string_view responderRole = "http://docs.oasis-open.org/ebxml-msg/ebms/v3.0/ns/core/200704/responder";
constexpr std::string_view gzipType = "application/gzip";

struct Collaboration {
    std::string service;
    std::string action;

    bool operator==(const Collaboration&) const = default;
};

Collaboration collaborationFor(Domain domain);
Collaboration collaborationFor(ServiceCall call);
/// For a service that we offer, one of these two has an answer.
std::optional<Domain> domainOf(const Collaboration& collaboration);
std::optional<ServiceCall> serviceCallOf(const Collaboration& collaboration);

/// It says who has issued the MP-ID.
std::string partyTypeOf(std::string_view mpId);

using Properties = std::vector<std::pair<std::string, std::string>>;

/// What the payload says of itself, for receivers that sort files without opening them.
Properties describePart(const std::optional<PayloadHeader>& header, Time created);

}  // namespace marktbote::as4
