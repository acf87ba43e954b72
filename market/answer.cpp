#include "market/answer.h"

#include <algorithm>

#include "base/text.h"
#include "market/edifact_segment.h"
#include "market/xml_outline.h"

namespace marktbote {
namespace {

constexpr auto answerRoots =
    words("AcknowledgementDocument", "AcknowledgementMessage", "Acknowledgement_MarketDocument", "ConfirmationReport",
          "Confirmation_MarketDocument");

Phrase saySyntaxError(std::string_view code, std::string_view segment) {
    return say("payload.syntax-error", {{"code", code}, {"segment", segment}});
}

void readContrlSegment(const Segment& segment, Answer& answer) {
    const std::string tag = segment.tag();
    // Where each segment has its action and its syntax error.
    std::string action;
    std::string error;
    if (tag == "UCI") {
        answer.reference = segment.value(1);
        action = segment.value(4);
        error = segment.value(5);
        answer.status = action == "7" ? AnswerStatus::Accepted : AnswerStatus::Partial;
    } else if (tag == "UCM") {
        action = segment.value(3);
        error = segment.value(4);
    } else if (tag == "UCS" || tag == "UCD") {
        error = segment.value(tag == "UCS" ? 2 : 1);
    }
    if (action == "4") {
        answer.status = AnswerStatus::Rejected;
    }
    if (!error.empty()) {
        answer.remarks.add(saySyntaxError(error, tag));
    }
}

void readAperakSegment(const Segment& segment, Answer& answer) {
    const std::string tag = segment.tag();
    if (tag == "BGM" && (segment.value(1) == "312" || segment.value(1) == "313")) {
        answer.status = segment.value(1) == "312" ? AnswerStatus::Accepted : AnswerStatus::Rejected;
    } else if (tag == "RFF" && segment.value(1) == "ACE" && answer.reference.empty()) {
        answer.reference = segment.value(1, 1);
    } else if (tag == "ERC") {
        answer.remarks.add(say("payload.application-error", {{"code", segment.value(1)}}));
    } else if (tag == "FTX") {
        answer.remarks.add(verbatim(segment.value(4)));
    }
}

/// One for each file, with the worst that is said of it.
void merge(std::vector<Answer>& answers, const Answer& next) {
    constexpr std::size_t most = 1000;
    const auto same = std::ranges::find(answers, next.reference, &Answer::reference);
    if (same != answers.end()) {
        same->status = std::max(same->status, next.status);
        same->remarks.add(next.remarks.phrase());
    } else if (!next.reference.empty() && answers.size() < most) {
        answers.push_back(next);
    }
}

std::vector<Answer> readEdifactAnswers(std::string_view text, const PayloadHeader& header) {
    const std::string& kind = header.type;
    const Answer blank{.kind = kind, .isTest = header.test};
    const Separators separators = takeSeparators(text);
    std::vector<Answer> answers;
    Answer current = blank;
    while (const auto segment = Segment::take(text, separators)) {
        if (segment->tag() == "UNH") {
            merge(answers, current);
            current = blank;
        }
        kind == "CONTRL" ? readContrlSegment(*segment, current) : readAperakSegment(*segment, current);
    }
    merge(answers, current);
    return answers;
}

Answer readXmlAnswer(const XmlOutline& outline) {
    Answer answer{
        .kind = outline.root,
        .reference = outline.findValue({"ReceivingDocumentIdentification", "ReceivingMessageIdentification",
                                        "received_MarketDocument.mRID", "ConfirmedMessageIdentification",
                                        "confirmed_MarketDocument.mRID"}),
        .version = outline.findValue({"ReceivingDocumentVersion", "ReceivingMessageVersion",
                                      "received_MarketDocument.revisionNumber", "ConfirmedMessageVersion",
                                      "confirmed_MarketDocument.revisionNumber"}),
        .fileName = outline.findValue({"ReceivingPayloadName"}),
        .type = outline.findValue({"ReceivingDocumentType", "ReceivingMessageType", "received_MarketDocument.type"})};
    std::optional<AnswerStatus> verdict;
    for (const XmlOutline::Element& element : outline.elements) {
        const bool isCode = element.path == "Reason/ReasonCode" || element.path == "Reason/code";
        if (isCode || element.path == "Reason/ReasonText" || element.path == "Reason/text") {
            answer.remarks.add(verbatim(element.value()));
        }
        // An acknowledgement has A01 to A03, and a confirmation A06 to A08. Other codes give details.
        const std::map<std::string, AnswerStatus> verdicts{
            {"A01", AnswerStatus::Accepted}, {"A02", AnswerStatus::Rejected}, {"A03", AnswerStatus::Partial},
            {"A06", AnswerStatus::Accepted}, {"A07", AnswerStatus::Partial},  {"A08", AnswerStatus::Rejected}};
        if (isCode && verdicts.contains(element.value())) {
            verdict = std::max(verdict, std::optional(verdicts.at(element.value())));
        }
    }
    answer.status = verdict.value_or(AnswerStatus::Partial);
    return answer;
}

bool isXmlAnswer(const PayloadHeader& header) {
    return std::ranges::find(answerRoots, header.rootElement) != answerRoots.end();
}

}  // namespace

void Remarks::add(const Phrase& remark) {
    constexpr std::size_t longest = 500;
    const std::string text = remark.text();
    if (english_.find(text) != std::string::npos) {
        return;
    }
    const std::string separator = english_.empty() ? "" : "; ";
    const std::string addition = separator + text;
    const std::string_view fitting = cutAt(addition, longest - english_.size());
    if (fitting.size() == addition.size()) {
        pieces_.insert(pieces_.end(), {verbatim(separator), remark});
    } else if (!fitting.empty()) {
        pieces_.push_back(verbatim(fitting));
    }
    english_ += fitting;
}

std::vector<Answer> readAnswers(const Bytes& plain, const PayloadHeader& header) {
    constexpr std::size_t mostRead = std::size_t{8} << 20U;
    const bool isEdifact = header.format == PayloadFormat::Edifact;
    if (isEdifact ? header.type != "CONTRL" && header.type != "APERAK" : !isXmlAnswer(header)) {
        return {};
    }
    const std::string text = decodeTextFile(plain.head(mostRead));
    const std::string_view start =
        std::string_view(text).substr(std::min(text.size(), text.find(isEdifact ? "UN" : "<")));
    return isEdifact ? readEdifactAnswers(start, header) : std::vector{readXmlAnswer(readXmlOutline(start))};
}

bool demandsAnswer(const PayloadHeader& header) {
    if (header.format == PayloadFormat::Xml) {
        return header.domain == Domain::Redispatch && !isXmlAnswer(header);
    }
    return header.isGas && header.type != "CONTRL";
}

bool supersedes(const Answer& answer, const Acknowledgement& earlier) {
    // It only says that the partner has had the file before, and gives way to whatever else is said.
    // The earlier one is compared in English, because an earlier release may have stored it.
    const std::string duplicate = saySyntaxError("26", "UCI").text();
    const bool saysDuplicate = answer.remarks.phrase().text() == duplicate;
    if (saysDuplicate || earlier.detail.text() == duplicate) {
        return !saysDuplicate || earlier.status == AnswerStatus::Overdue;
    }
    return answer.status >= earlier.status || (answer.kind == earlier.kind && answer.kind != "APERAK");
}

}  // namespace marktbote
