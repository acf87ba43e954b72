#include "market/edifact.h"

#include <fmt/core.h>

#include <utility>
#include <vector>

#include "base/error.h"
#include "base/text.h"
#include "market/edifact_segment.h"
#include "market/payload_text.h"
#include "market/problem.h"

namespace marktbote {
namespace {

/// If the text starts like "UNB+UNOC:3+". That shows the separators, which a later interchange may choose anew. Text
/// that only quotes a UNB has a release character in it, and does not fit.
std::optional<Segment> recogniseUnb(std::string_view text) {
    if (text.size() < 10 || isAlphanumeric(text[3]) || text.substr(4, 3) != "UNO") {
        return std::nullopt;
    }
    const char element = text[3];
    const std::string closed = std::string(text) + "  \n";
    std::string_view rest = closed;
    return Segment::take(rest,
                         {.component = text[8] == element ? ':' : text[8], .element = element, .terminator = '\n'});
}

bool isDvgwParty(const Segment& unb, std::size_t element) {
    return unb.value(element).starts_with("98") || unb.value(element, 1) == "502";
}

/// YYMMDD, or with its century from syntax version 4 on.
std::optional<Time> readDate(const std::string& digits) {
    const std::string full = digits.size() == 6 ? "20" + digits : digits;
    return full.size() == 8 ? parseTime(fmt::format("{}-{}-{}", full.substr(0, 4), full.substr(4, 2), full.substr(6)))
                            : std::nullopt;
}

void holdAgainstFirst(const Segment& unb, PayloadHeader& first) {
    if (first.sender.empty() && first.receiver.empty()) {
        first.sender = unb.value(2);
        first.receiver = unb.value(3);
    }
    if (unb.value(2) != first.sender || unb.value(3) != first.receiver) {
        throw Refusal(unb.value(2) == first.sender ? ProblemCode::ReceiverMismatch : ProblemCode::SenderMismatch,
                      say("payload.further-interchange",
                          {{"sender", inQuotes(unb.value(2))}, {"receiver", inQuotes(unb.value(3))}}));
    }
}

/// With its terminator, if it has one. The segments before it are not taken apart.
std::string_view findLastSegment(std::string_view text, const Separators& separators) {
    std::size_t start = 0;
    bool released = false;
    for (std::size_t index = 0; index + 1 < text.size(); ++index) {
        const char c = text[index];
        if (c == separators.terminator && !released) {
            start = index + 1;
        } else if (c != '\r' && c != '\n') {
            released = !released && c == separators.release;
        }
    }
    return text.substr(start);
}

/// Follows the segments of a stream, and looks at their tags alone.
class TagChecker {
public:
    explicit TagChecker(const Separators& separators) : separators_(separators) {}

    void take(char c) {
        if (c == separators_.terminator && !isReleased_) {
            endSegment();
        } else if (c != '\r' && c != '\n') {
            isReleased_ = !isReleased_ && c == separators_.release;
            const bool isFilling = start_.empty() && (c == ' ' || c == '\t' || c == '\0');
            if (start_.size() < shownLength && !isFilling) {
                start_ += c;
            }
        }
    }

    void endSegment() {
        const std::string start = std::exchange(start_, {});
        if (start.empty()) {
            return;
        }
        const std::string tag = start.substr(0, start.find_first_of({separators_.element, separators_.component}));
        const bool isTag = tag.size() == 3 && std::ranges::all_of(tag, [](char c) { return c >= 'A' && c <= 'Z'; });
        if (!isTag || tag == "UNA" || (tag == "UNB" && std::exchange(hasUnb_, true))) {
            throw Refusal(ProblemCode::Malformed,
                          say("payload.not-one-interchange", {{"start", inQuotes(toUtf8(start))}}));
        }
    }

private:
    static constexpr std::size_t shownLength = 20;

    Separators separators_;
    std::string start_;
    bool isReleased_ = false;
    bool hasUnb_ = false;
};

}  // namespace

PayloadHeader readEdifactHeader(std::string_view start) {
    const Separators separators = takeSeparators(start);
    const auto unb = Segment::take(start, separators);
    if (!unb || unb->tag() != "UNB") {
        throw BadInput(say("payload.no-unb"));
    }
    PayloadHeader header{.format = PayloadFormat::Edifact,
                         .domain = Domain::Market,
                         .sender = unb->value(2),
                         .receiver = unb->value(3),
                         .reference = unb->value(5),
                         .test = unb->value(11) == "1",
                         .isGas = isDvgwParty(*unb, 2) || isDvgwParty(*unb, 3),
                         .applicationReference = unb->value(7),
                         .created = readDate(unb->value(4))};
    if (header.sender.empty() && header.receiver.empty()) {
        throw BadInput(say("payload.unb-without-parties"));
    }
    auto next = Segment::take(start, separators);
    if (next && next->tag() == "UNG") {
        next = Segment::take(start, separators);
    }
    if (next && next->tag() == "UNH") {
        header.type = next->value(2);
    }
    return header;
}

void checkAllInterchanges(const Bytes& plain, PayloadHeader& first) {
    constexpr std::size_t longestUnb = 256;
    // The first one has been read already, with the separators of its own UNA.
    bool skipsOne = !first.sender.empty() || !first.receiver.empty();
    std::string text;
    const auto examine = [&](std::size_t keptBack) {
        const std::size_t end = text.size() - std::min(keptBack, text.size());
        for (auto at = text.find("UNB"); at < end; at = text.find("UNB", at + 1)) {
            const auto unb = recogniseUnb(std::string_view(text).substr(at, longestUnb));
            if (!std::exchange(skipsOne, false) && unb) {
                holdAgainstFirst(*unb, first);
            }
        }
        text.erase(0, end);
    };
    plain.streamTo([&](std::string_view piece) {
        text += piece;
        eraseCharacters(text, {"\r\n\0", 3});
        examine(longestUnb);
    });
    examine(0);
}

void requireOneInterchange(const Bytes& plain) {
    const std::string head = plain.head(payloadStartLength);
    std::string_view rest = withoutLeadIn(head);
    TagChecker checker(takeSeparators(rest));
    withoutPadding(plain.slice(head.size() - rest.size())).streamTo([&](std::string_view piece) {
        for (const char c : piece) {
            checker.take(c);
        }
    });
    checker.endSegment();
}

bool endsWithUnz(std::string_view start, std::string_view end) {
    const Separators separators = takeSeparators(start);
    std::string text(end);
    if (separators.terminator == '\r' || separators.terminator == '\n') {
        // The caller trimmed it away as white space.
        text += separators.terminator;
    }
    std::string_view last = findLastSegment(text, separators);
    const auto segment = Segment::take(last, separators);
    return segment && segment->tag() == "UNZ";
}

}  // namespace marktbote
