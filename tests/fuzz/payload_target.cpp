// Payloads: the headers of EDIFACT and XML, the answers among them, and file names.
#include "base/text.h"
#include "market/answer.h"
#include "market/business_keys.h"
#include "market/file_name.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets.h"

namespace marktbote::fuzz {
namespace {

constexpr const char* sampleContrl =
    "UNB+UNOC:3+9800123400007:502+4012345393651:14+070131:1200+C1++++++1'UNG+CONTRL'UNH+1+CONTRL:D:3:UN'"
    "UCI+B31+a+b+4+26'UCM+1+MSCONS+4+12'UCS+2+13'UCD+12'UNT+5+1'UNZ+1+C1'";

constexpr const char* sampleAperak =
    "UNA;*.\\ ~UNB*UNOC;3*9900123400007*4012345393651*070131;1200*A1~\r\nUNH*1*APERAK~BGM*313~RFF*ACE;B31~ERC*Z10~"
    "FTX*AAO***Z\xE4hler\\~~UNT*6*1~UNZ*1*A1~";

constexpr const char* sampleAcknowledgement = R"(<?xml version="1.0" encoding="UTF-8"?>
<AcknowledgementDocument DtdBDEWNachrichtenVersion="1.0"><DocumentIdentification v="A1"/>
<DocumentDateTime v="2027-01-15T08:00:00Z"/><SenderIdentification v="9900123400007" codingScheme="NDE"/>
<ReceiverIdentification v="4012345393651" codingScheme="A10"/><ReceivingDocumentIdentification v="B31"/>
<ReceivingDocumentVersion v="1"/><Reason><ReasonCode v="A02"/><ReasonText v="Zähler"/></Reason>
</AcknowledgementDocument>)";

constexpr const char* sampleEssSchedule = R"(<!DOCTYPE ScheduleMessage [<!ENTITY day "2027-01-14">]>
<ScheduleMessage><MessageIdentification v="S1"/><MessageVersion v="2"/><MessageType v="A01"/>
<SenderIdentification v="11XBKV-ATOZ----V" codingScheme="A01"/><ReceiverIdentification v="10XDE-EON-NETZ-C"/>
<MessageDateTime v="&day;T10:00:00Z"/><ScheduleTimeInterval v="&day;T23:00Z/2027-01-15T23:00Z"/></ScheduleMessage>)";

constexpr const char* sampleCimSchedule = R"(<c:Schedule_MarketDocument
 xmlns:c="urn:iec62325.351:tc57wg16:451-2:scheduledocument:5:1"><c:mRID>S1</c:mRID>
<revisionNumber>1</revisionNumber><type><![CDATA[A01]]></type><createdDateTime>2027-01-14T10:00:00Z</createdDateTime>
<sender_MarketParticipant.mRID codingScheme="A01">11XBKV-ATOZ----V</sender_MarketParticipant.mRID>
<receiver_MarketParticipant.mRID>10XDE-EON-NETZ-C</receiver_MarketParticipant.mRID>
<schedule_Time_Period.timeInterval><start>2027-01-14T23:00Z</start></schedule_Time_Period.timeInterval>
</c:Schedule_MarketDocument><!-- end -->)";

void checkHeaderTexts(const PayloadHeader& header) {
    for (const std::string& text : {header.sender, header.receiver, header.type, header.reference, header.version}) {
        ensureUtf8(text, "a value of a header");
    }
}

void fuzzPayload(const Fixture& fixture, const std::string& input) {
    const Bytes plain = inPieces(input);
    checkCompleteness(plain);
    readBusinessKeys(plain, [](const BusinessKey& key) {
        ensureUtf8(key.value, "a business key");
        ensure(key.value.find('\0') == std::string::npos, "the ledger can store a business key");
    });
    const HeaderReading reading = readPayloadHeader(plain);
    checkHeaderTexts(reading.glimpse);
    if (!reading.header) {
        return;
    }
    checkHeaderTexts(*reading.header);
    const std::string name = marketFileName(*reading.header, fixture.now);
    ensure(name.find('/') == std::string::npos && !name.starts_with('.'), "the market's name is safe");
    for (const Answer& answer : readAnswers(plain, *reading.header)) {
        for (const std::string& text :
             {answer.remarks.phrase().text(), answer.reference, answer.version, answer.fileName}) {
            ensureUtf8(text, "a value of an answer");
        }
    }
}

void fuzzFileName(const std::string& input) {
    const std::string name = safeFileName(input);
    ensure(!name.empty() && !name.starts_with('.') && !isTemporaryName(name), "a safe name is visible and final");
    ensure(name.find_first_of("/\\") == std::string::npos && std::ranges::none_of(name, isControl),
           "a safe name is no path");
}

}  // namespace

Parsers payloadParsers(const Fixture& fixture) {
    return {{std::bind_front(fuzzPayload, fixture), {sampleInterchange, sampleContrl, sampleAperak}},
            {std::bind_front(fuzzPayload, fixture), {sampleAcknowledgement, sampleEssSchedule, sampleCimSchedule}},
            {fuzzFileName, {"../Zähler:1.txt.part", "C:\\in\\NUL.xml"}}};
}

}  // namespace marktbote::fuzz
