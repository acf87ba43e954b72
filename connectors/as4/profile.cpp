#include "connectors/as4/profile.h"

#include <fmt/core.h>

#include "market/file_name.h"
#include "market/german_time.h"

namespace marktbote::as4 {
namespace {

constexpr std::string_view bdew = "https://www.bdew.de/as4/communication";
constexpr std::string_view core = "http://docs.oasis-open.org/ebxml-msg/ebms/v3.0/ns/core/200704";

std::string withHyphens(const std::string& day) {
    return fmt::format("{}-{}-{}", day.substr(0, 4), day.substr(4, 2), day.substr(6));
}

/// Acknowledgements and anomaly reports name no type of their own.
std::string scheduleTypeOf(const PayloadHeader& header) {
    const std::string_view reply = replyKind(header.rootElement);
    if (reply == "ACK") {
        return "A17";
    }
    return reply == "ANO" ? "A16" : header.type;
}

Properties describeSchedule(const PayloadHeader& header, Time created) {
    // A balance responsible party sends schedules and asks for their status, and a TSO replies.
    const bool isReply = !replyKind(header.rootElement).empty();
    return {{"BDEWDocumentType", scheduleTypeOf(header)},
            {"BDEWDocumentNo", header.version.empty() ? "1" : header.version},
            {"BDEWFulfillmentDate", withHyphens(deliveryDay(header, created))},
            {"BDEWSubjectPartyID", header.sender},
            {"BDEWSubjectPartyRole", isReply ? "A04" : "A08"}};
}

Properties describeDocument(const PayloadHeader& header, Time created) {
    const Time day = toGermanWallClock(header.created.value_or(created));
    return {{"BDEWDocumentType", header.type},
            {"BDEWDocumentNo", header.reference},
            {"BDEWDocumentDate", withHyphens(formatCompactDay(day))},
            {"BDEWApplicationReference", header.applicationReference}};
}

}  // namespace

Collaboration collaborationFor(Domain domain) {
    constexpr auto services = words("MP", "FP", "RD");
    return {fmt::format("{}/services/{}", bdew, services.at(static_cast<std::size_t>(domain))),
            "http://docs.oasis-open.org/ebxml-msg/as4/200902/action"};
}

Collaboration collaborationFor(ServiceCall call) {
    if (call == ServiceCall::Test) {
        return {fmt::format("{}/service", core), fmt::format("{}/test", core)};
    }
    return {fmt::format("{}/services/pathSwitch", bdew),
            fmt::format("{}/actions/{}Switch", bdew, call == ServiceCall::RequestSwitch ? "request" : "confirm")};
}

std::optional<Domain> domainOf(const Collaboration& collaboration) {
    for (const Domain domain : allDomains) {
        if (collaboration == collaborationFor(domain)) {
            return domain;
        }
    }
    return std::nullopt;
}

std::optional<ServiceCall> serviceCallOf(const Collaboration& collaboration) {
    for (const ServiceCall call : {ServiceCall::Test, ServiceCall::RequestSwitch, ServiceCall::ConfirmSwitch}) {
        if (collaboration == collaborationFor(call)) {
            return call;
        }
    }
    // The RzÜ for AS4 (7.1) and the profile's own table give the test's action as its service too.
    const std::string test = collaborationFor(ServiceCall::Test).action;
    return collaboration == Collaboration{test, test} ? std::optional(ServiceCall::Test) : std::nullopt;
}

std::string partyTypeOf(std::string_view mpId) {
    constexpr std::string_view types = "urn:oasis:names:tc:ebcore:partyid-type";
    for (const auto& [prefix, issuer] : {std::pair("99", "BDEW"), std::pair("98", "DVGW"), std::pair("19", "BAHN")}) {
        if (mpId.starts_with(prefix)) {
            return fmt::format("{}:unregistered:{}", types, issuer);
        }
    }
    return fmt::format("{}:iso6523:0088", types);
}

Properties describePart(const std::optional<PayloadHeader>& header, Time created) {
    Properties properties;
    if (header) {
        properties = (header->domain == Domain::Schedule ? describeSchedule : describeDocument)(*header, created);
    }
    // The schema of ebMS has no empty property.
    std::erase_if(properties, [](const auto& property) { return property.second.empty(); });
    properties.insert(properties.begin(),
                      {{"MimeType", "application/octet-stream"}, {"CompressionType", std::string(gzipType)}});
    return properties;
}

}  // namespace marktbote::as4
