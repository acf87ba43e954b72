#include "market/xml_document.h"

#include <algorithm>

#include "base/text.h"
#include "market/problem.h"
#include "market/xml_outline.h"

namespace marktbote {
namespace {

using Element = XmlOutline::Element;
using Paths = std::array<std::string_view, 3>;

constexpr Paths senderPaths{"SenderIdentification", "sender_MarketParticipant.mRID", "Sender"};
constexpr Paths receiverPaths{"ReceiverIdentification", "receiver_MarketParticipant.mRID", "Empfaenger"};

constexpr auto redispatchRoots =
    words("ActivationDocument", "PlannedResourceScheduleDocument", "NetworkConstraintDocument", "Kostenblatt",
          "Stammdaten", "Kaskade", "Unavailability_MarketDocument");
constexpr auto scheduleRoots =
    words("ScheduleMessage", "ScheduleDocument", "AcknowledgementMessage", "ConfirmationReport", "AnomalyReport",
          "StatusRequest", "Schedule_MarketDocument", "Acknowledgement_MarketDocument", "Confirmation_MarketDocument",
          "AnomalyReport_MarketDocument");

std::string attributeOf(const Element& element, std::string_view name) {
    const auto found = element.attributes.find(name);
    return found == element.attributes.end() ? "" : found->second;
}

/// All that a reader might take for the element's value.
std::vector<std::string> everyValueOf(const Element& element) {
    std::vector<std::string> values{element.value()};
    for (const auto& [name, value] : element.attributes) {
        if (name != "codingScheme") {
            values.push_back(value);
        }
    }
    if (!element.text.empty()) {
        values.push_back(element.text);
    }
    return values;
}

void requireOnlyValue(const Element& element, const std::string& first, ProblemCode ifAmbiguous) {
    for (const std::string& other : everyValueOf(element)) {
        if (other != first) {
            throw Refusal(ifAmbiguous,
                          say("payload.two-parties",
                              {{"first", inQuotes(first)}, {"second", inQuotes(other)}, {"element", element.path}}));
        }
    }
}

/// Only a child of the root counts: a forwarded document names its first sender further down.
Element findParty(const XmlOutline& outline, const Paths& paths, ProblemCode ifAmbiguous) {
    std::optional<Element> party;
    for (const Element& element : outline.elements) {
        if (std::ranges::count(paths, element.path) > 0) {
            requireOnlyValue(element, party ? party->value() : element.value(), ifAmbiguous);
            party = element;
        }
    }
    return party.value_or(Element{});
}

std::optional<Domain> findDomain(const XmlOutline& outline, std::string_view type, const Element& sender) {
    if (std::ranges::find(redispatchRoots, outline.root) != redispatchRoots.end()) {
        return Domain::Redispatch;
    }
    if (std::ranges::find(scheduleRoots, outline.root) != scheduleRoots.end()) {
        return Domain::Schedule;
    }
    // The two roots that both worlds use. Schedules name their parties by EIC, which is the coding scheme A01.
    const bool namesEics = attributeOf(sender, "codingScheme") == "A01";
    if (outline.root == "AcknowledgementDocument") {
        return namesEics ? Domain::Schedule : Domain::Redispatch;
    }
    if (outline.root != "StatusRequest_MarketDocument") {
        return std::nullopt;
    }
    if (type == "A60" || type == "Z15") {
        return Domain::Redispatch;
    }
    const bool isSchedule = type == "A59" || namesEics || outline.rootNamespace.ends_with(":4:0");
    return isSchedule ? Domain::Schedule : Domain::Redispatch;
}

std::optional<Time> findPeriodStart(const XmlOutline& outline) {
    for (const Element& element : outline.elements) {
        const bool namesPeriod = element.path.ends_with("TimeInterval") ||
                                 element.path.ends_with("timeInterval/start") ||
                                 element.path.ends_with("/attributeValue");
        if (const auto start = namesPeriod ? parseTime(split(element.value(), '/').front()) : std::nullopt) {
            return start;
        }
    }
    return std::nullopt;
}

/// Comments and processing instructions may follow the root element.
std::string_view withoutEpilogue(std::string_view end) {
    while (true) {
        end = trim(end);
        std::size_t opening = std::string_view::npos;
        if (end.ends_with("-->")) {
            opening = end.rfind("<!--");
        } else if (end.ends_with("?>")) {
            opening = end.rfind("<?");
        }
        if (opening == std::string_view::npos) {
            return end;
        }
        end = end.substr(0, opening);
    }
}

}  // namespace

HeaderReading readXmlHeader(std::string_view start, bool fileGoesOn, unsigned deepest) {
    const XmlOutline outline = readXmlOutline(start);
    if (outline.depth > deepest) {
        throw Refusal(ProblemCode::TooLarge, say("payload.xml-too-deep", {{"limit", deepest}}));
    }
    const Element sender = findParty(outline, senderPaths, ProblemCode::SenderMismatch);
    const Element receiver = findParty(outline, receiverPaths, ProblemCode::ReceiverMismatch);
    if (fileGoesOn && outline.breaksOff && (sender.value().empty() || receiver.value().empty())) {
        throw Refusal(ProblemCode::Malformed, say("payload.xml-parties-too-late"));
    }
    const std::string type = outline.findValue({"DocumentType", "MessageType", "type"});
    const PayloadHeader header{
        .format = PayloadFormat::Xml,
        .domain = findDomain(outline, type, sender),
        .sender = sender.value(),
        .receiver = receiver.value(),
        .type = type.empty() ? outline.root : type,
        .reference = outline.findValue({"DocumentIdentification", "MessageIdentification", "mRID"}),
        .rootElement = outline.root,
        .version =
            outline.findValue({"DocumentVersion", "MessageVersion", "revisionNumber", "ReceivingMessageVersion",
                               "ConfirmedMessageVersion", "SendersMessageVersion",
                               "received_MarketDocument.revisionNumber", "confirmed_MarketDocument.revisionNumber",
                               "TimeSeriesAnomaly/SendersMessageVersion", "Anomaly_MarketDocument/revisionNumber"}),
        .answeredReference = outline.findValue({"ReceivingMessageIdentification", "received_MarketDocument.mRID"}),
        .periodStart = findPeriodStart(outline),
        .created = parseTime(outline.findValue({"MessageDateTime", "CreationDateTime", "createdDateTime"})),
    };
    if (!header.sender.empty() || !header.receiver.empty()) {
        return {.header = header};
    }
    return {.obstacle = outline.complaint.empty()
                            ? say("payload.xml-without-parties", {{"root", inQuotes(outline.root)}})
                            : say("payload.xml-unreadable", {{"complaint", outline.complaint}}),
            .glimpse = header};
}

void checkWholeXml(const Bytes& plain, const PayloadHeader& header) {
    const Phrase complaint = visitXmlOutline(plain, [&](const Element& element) {
        if (std::ranges::count(senderPaths, element.path) > 0) {
            requireOnlyValue(element, header.sender, ProblemCode::SenderMismatch);
        } else if (std::ranges::count(receiverPaths, element.path) > 0) {
            requireOnlyValue(element, header.receiver, ProblemCode::ReceiverMismatch);
        }
    });
    if (!complaint.empty()) {
        throw Refusal(ProblemCode::Malformed, say("payload.xml-unreadable", {{"complaint", complaint}}));
    }
}

bool endsWithClosingRoot(std::string_view start, std::string_view end) {
    end = withoutEpilogue(end);
    const auto opening = end.rfind("</");
    if (!end.ends_with('>') || opening == std::string_view::npos) {
        return false;
    }
    const std::string_view name = trim(end.substr(opening + 2, end.size() - opening - 3));
    const std::string_view localName = name.substr(name.find(':') + 1);
    return !localName.empty() && localName == readXmlOutline(start).root;
}

}  // namespace marktbote
