#include "connectors/as4/user_message.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"

namespace marktbote::as4 {
namespace {

std::string readMessageId(const xml::Element& message) {
    // RFC 2822 2.1.1.
    constexpr std::size_t longest = 998;
    std::string id = message.only(eb("MessageInfo")).only(eb("MessageId")).text();
    if (id.empty() || id.size() > longest || std::ranges::any_of(id, isControl)) {
        throw BadInput(say("as4.bad-message-id", {{"limit", longest}}));
    }
    return id;
}

void expect(std::string_view field, std::string_view found, std::string_view fixed, Findings& warnings) {
    if (found == fixed) {
        return;
    }
    const Phrase detail =
        fixed.empty() ? say("as4.field-not-empty", {{"field", field}, {"found", inQuotes(found)}})
                      : say("as4.field-departs", {{"field", field}, {"found", inQuotes(found)}, {"expected", fixed}});
    warnings.push_back({"as4-profile", detail});
}

std::string textOf(const xml::Element& parent, std::string_view child) {
    const auto found = parent.find(eb(child));
    return found ? found->text() : "";
}

std::string readParty(const xml::Element& party, std::string_view role, Findings& warnings) {
    const xml::Element id = party.only(eb("PartyId"));
    expect(fmt::format("{}/PartyId/@type", party.localName()), id.attribute("type"), partyTypeOf(id.text()), warnings);
    expect(fmt::format("{}/Role", party.localName()), textOf(party, "Role"), role, warnings);
    return id.text();
}

std::optional<UserMessage::Part> readPart(const xml::Element& message) {
    const auto list = message.find(eb("PayloadInfo"));
    const std::vector<xml::Element> parts = list ? list->children(eb("PartInfo")) : std::vector<xml::Element>{};
    if (parts.empty()) {
        return std::nullopt;
    }
    if (parts.size() > 1) {
        throw BadInput(say("as4.several-payloads", {{"count", parts.size()}}));
    }
    const auto contentId = wss::contentIdOf(parts.front().attribute("href"));
    if (!contentId) {
        throw BadInput(say("as4.payload-elsewhere", {{"place", inQuotes(parts.front().attribute("href"))}}));
    }
    UserMessage::Part part{*contentId};
    if (const auto properties = parts.front().find(eb("PartProperties"))) {
        for (const xml::Element& property : properties->children(eb("Property"))) {
            part.properties.emplace_back(property.attribute("name"), property.text());
        }
    }
    return part;
}

std::string writeParty(std::string_view element, const std::string& id, std::string_view role) {
    return fmt::format(R"(<eb:{0}><eb:PartyId type="{1}">{2}</eb:PartyId><eb:Role>{3}</eb:Role></eb:{0}>)", element,
                       partyTypeOf(id), xml::escape(id), role);
}

std::string writePart(const UserMessage::Part& part) {
    std::string properties;
    for (const auto& [name, value] : part.properties) {
        properties += fmt::format(R"(<eb:Property name="{}">{}</eb:Property>)", name, xml::escape(value));
    }
    return fmt::format(R"(<eb:PayloadInfo><eb:PartInfo href="cid:{}"><eb:PartProperties>{}</eb:PartProperties>)"
                       "</eb:PartInfo></eb:PayloadInfo>",
                       xml::escape(part.contentId), properties);
}

}  // namespace

UserMessage UserMessage::read(const wss::Envelope& envelope) {
    const xml::Element element = envelope.message().only(eb("UserMessage"));
    if (envelope.message().find(eb("SignalMessage"))) {
        throw BadInput(say("as4.bundled-signal"));
    }
    const xml::Element parties = element.only(eb("PartyInfo"));
    const xml::Element collaboration = element.only(eb("CollaborationInfo"));
    UserMessage message{
        .id = readMessageId(element),
        .collaboration = {collaboration.only(eb("Service")).text(), collaboration.only(eb("Action")).text()},
        .part = readPart(element)};
    message.from = readParty(parties.only(eb("From")), initiatorRole, message.warnings);
    message.to = readParty(parties.only(eb("To")), responderRole, message.warnings);
    expect("AgreementRef", textOf(collaboration, "AgreementRef"), agreement, message.warnings);
    expect("ConversationId", textOf(collaboration, "ConversationId"), "", message.warnings);
    expect("RefToMessageId", textOf(element.only(eb("MessageInfo")), "RefToMessageId"), "", message.warnings);
    return message;
}

std::string UserMessage::write() const {
    return writeMessaging(fmt::format(
        "<eb:UserMessage>{}<eb:PartyInfo>{}{}</eb:PartyInfo><eb:CollaborationInfo><eb:AgreementRef>{}</eb:AgreementRef>"
        "<eb:Service>{}</eb:Service><eb:Action>{}</eb:Action><eb:ConversationId/></eb:CollaborationInfo>{}"
        "</eb:UserMessage>",
        writeMessageInfo(id, time), writeParty("From", from, initiatorRole), writeParty("To", to, responderRole),
        agreement, collaboration.service, collaboration.action, part ? writePart(*part) : ""));
}

std::string findMessageId(const wss::Envelope& envelope) {
    try {
        return readMessageId(envelope.message().only(eb("UserMessage")));
    } catch (const BadInput&) {
        return "";
    }
}

}  // namespace marktbote::as4
