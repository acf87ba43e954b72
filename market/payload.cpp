#include "market/payload.h"

#include "base/compression.h"
#include "base/error.h"
#include "base/text.h"
#include "market/edifact.h"
#include "market/problem.h"
#include "market/xml_document.h"

namespace marktbote {
namespace {

constexpr std::size_t startLength = std::size_t{256} * 1024;
constexpr std::size_t endLength = 4096;

/// Editors and export tools put byte-order marks and empty lines in front.
std::string_view withoutLeadIn(std::string_view text) {
    constexpr std::string_view mark = "\xEF\xBB\xBF";
    while (true) {
        text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
        if (!text.starts_with(mark)) {
            return text;
        }
        text.remove_prefix(mark.size());
    }
}

/// The two ends of a payload, in an encoding in which ASCII is ASCII.
class Excerpt {
public:
    explicit Excerpt(const Bytes& plain) : start_(plain.head(startLength)), end_(plain.tail(endLength)) {
        wide_ = looksLikeUtf16(start_);
        if (wide_) {
            start_ = decodeTextFile(start_);
            std::erase(end_, '\0');
        }
    }

    std::string_view start() const { return withoutLeadIn(start_); }
    bool wasUtf16() const { return wide_; }

    std::string_view end() const {
        // DOS tools end a file with Ctrl-Z.
        return std::string_view(end_).substr(0, end_.find_last_not_of(" \t\r\n\x1a") + 1);
    }

    std::optional<PayloadFormat> format() const {
        if (start().starts_with("UNA") || start().starts_with("UNB")) {
            return PayloadFormat::Edifact;
        }
        return start().starts_with('<') ? std::optional(PayloadFormat::Xml) : std::nullopt;
    }

private:
    std::string start_;
    std::string end_;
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
    const bool fileGoesOn = plain.size() > startLength;
    if (excerpt.format() == PayloadFormat::Xml) {
        return readXmlHeader(excerpt.start(), fileGoesOn, nesting.xml);
    }
    HeaderReading reading = readEdifactOrExplain(excerpt, fileGoesOn);
    checkAllInterchanges(plain, reading.header ? *reading.header : reading.glimpse);
    return reading;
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
