#include "market/payload.h"

#include "base/compression.h"
#include "base/error.h"
#include "base/text.h"
#include "market/edifact.h"
#include "market/payload_text.h"
#include "market/problem.h"
#include "market/xml_document.h"

namespace marktbote {
namespace {

constexpr std::size_t endLength = 4096;

/// The two ends of a payload, in an encoding in which ASCII is ASCII.
class Excerpt {
public:
    explicit Excerpt(Bytes plain) : plain_(std::move(plain)), start_(plain_.head(payloadStartLength)) {
        wide_ = looksLikeUtf16(start_);
        if (wide_) {
            start_ = decodeTextFile(start_);
        }
    }

    std::string_view start() const { return withoutLeadIn(start_); }
    bool wasUtf16() const { return wide_; }

    std::string end() const {
        std::string text = withoutPadding(plain_).tail(endLength);
        // Every other byte of UTF-16, and what fills a record up before the last segment.
        std::erase(text, '\0');
        return text;
    }

    std::optional<PayloadFormat> format() const {
        if (start().starts_with("UNA") || start().starts_with("UNB")) {
            return PayloadFormat::Edifact;
        }
        return start().starts_with('<') ? std::optional(PayloadFormat::Xml) : std::nullopt;
    }

private:
    Bytes plain_;
    std::string start_;
    bool wide_ = false;
};

Phrase describeForeignStart(std::string_view start) {
    if (start.empty()) {
        return say("payload.empty");
    }
    if (start.starts_with("PK\x03\x04")) {
        return say("payload.zip");
    }
    return say("payload.foreign");
}

HeaderReading readEdifactOrExplain(const Excerpt& excerpt, bool fileGoesOn) {
    if (!excerpt.format()) {
        const bool onlyBlankSoFar = fileGoesOn && excerpt.start().size() < 4;
        if (onlyBlankSoFar) {
            throw Refusal(ProblemCode::Malformed, say("payload.blank-start"));
        }
        return {.obstacle = describeForeignStart(excerpt.start())};
    }
    try {
        PayloadHeader header = readEdifactHeader(excerpt.start());
        if (excerpt.wasUtf16()) {
            header.defect = say("payload.utf-16");
        }
        return {.header = std::move(header)};
    } catch (const BadInput& failure) {
        return {.obstacle = failure.phrase(), .glimpse = {.domain = Domain::Market}};
    }
}

}  // namespace

HeaderReading readPayloadHeader(const Bytes& plain, const Nesting& nesting) {
    const Excerpt excerpt(plain);
    const bool fileGoesOn = plain.size() > payloadStartLength;
    if (excerpt.format() == PayloadFormat::Xml) {
        return readXmlHeader(excerpt.start(), fileGoesOn, nesting.xml);
    }
    HeaderReading reading = readEdifactOrExplain(excerpt, fileGoesOn);
    checkAllInterchanges(plain, reading.header ? *reading.header : reading.glimpse);
    return reading;
}

void checkWholePayload(const Bytes& plain, const HeaderReading& reading) {
    if (!reading.header) {
        throw Refusal(ProblemCode::Malformed, reading.obstacle);
    }
    if (reading.header->format == PayloadFormat::Xml) {
        checkWholeXml(plain, *reading.header);
    } else {
        requireOneInterchange(plain);
    }
}

std::optional<PayloadFormat> findPayloadFormat(const Bytes& plain) {
    return Excerpt(plain).format();
}

Completeness checkCompleteness(const Bytes& plain) {
    const Excerpt excerpt(plain);
    const auto format = excerpt.format();
    if (!format) {
        // A few bytes may yet become a header, and some copy tools first fill the whole file with zeros.
        const bool undecided = excerpt.start().size() < 4 || excerpt.start().front() == '\0';
        return undecided ? Completeness::Unfinished : Completeness::Foreign;
    }
    const bool whole = *format == PayloadFormat::Xml ? endsWithClosingRoot(excerpt.start(), excerpt.end())
                                                     : endsWithUnz(excerpt.start(), excerpt.end());
    return whole ? Completeness::Whole : Completeness::Unfinished;
}

NamedFile toPlainFile(NamedFile file, const SpoolSpace& space) {
    if (!isGzip(file.content)) {
        space.checkPayloadSize(file.content.size());
        return file;
    }
    Spool plain(space);
    std::uint64_t size = 0;
    inflateTo(file.content, Wrapper::Gzip, [&](std::string_view piece) {
        size += piece.size();
        space.checkPayloadSize(size);
        space.checkInflatedSize(size);
        plain.write(piece);
    });
    constexpr std::string_view suffix = ".gz";
    if (endsWithIgnoringCase(file.name, suffix)) {
        file.name.resize(file.name.size() - suffix.size());
    }
    return {std::move(file.name), plain.finish()};
}

}  // namespace marktbote
