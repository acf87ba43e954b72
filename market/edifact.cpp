#include "market/edifact.h"

#include <fmt/core.h>

#include <utility>
#include <vector>

#include "base/error.h"
#include "base/text.h"
#include "market/problem.h"

namespace marktbote {
namespace {

constexpr std::size_t serviceAdviceLength = 9;

struct Separators {
    char component = ':';
    char element = '+';
    std::optional<char> release = '?';
    char terminator = '\'';
};

/// Takes a UNA off the front, if there is one.
Separators takeSeparators(std::string_view& text) {
    if (!text.starts_with("UNA") || text.size() < serviceAdviceLength) {
        return {};
    }
    const std::string_view advice = text.substr(3, 6);
    text.remove_prefix(serviceAdviceLength);
    // A space in the place of the release character means that there is none.
    const auto release = advice[3] == ' ' ? std::nullopt : std::optional(advice[3]);
    return {advice[0], advice[1], release, advice[5]};
}

class Segment {
public:
    /// The tag is element 0. Components count from 0 too.
    std::string value(std::size_t element, std::size_t component = 0) const {
        const bool present = element < elements_.size() && component < elements_[element].size();
        return present ? toUtf8(trim(elements_[element][component])) : "";
    }

    std::string tag() const { return value(0); }

    /// Takes the next segment off `text`. Nothing if no terminator follows.
    static std::optional<Segment> take(std::string_view& text, const Separators& separators) {
        Segment segment;
        bool released = false;
        while (!text.empty()) {
            const char c = text.front();
            text.remove_prefix(1);
            if (c == separators.terminator && !released) {
                return segment;
            }
            if (c == '\r' || c == '\n') {
                // Some systems break the line after each segment, others after 80 characters wherever that falls.
                continue;
            }
            released = segment.add(c, released, separators);
        }
        return std::nullopt;
    }

private:
    /// Returns whether the next character is released.
    bool add(char c, bool released, const Separators& separators) {
        if (!released && c == separators.release) {
            return true;
        }
        if (!released && c == separators.element) {
            elements_.emplace_back(1);
        } else if (!released && c == separators.component) {
            elements_.back().emplace_back();
        } else {
            elements_.back().back() += c;
        }
        return false;
    }

    std::vector<std::vector<std::string>> elements_{std::vector<std::string>(1)};
};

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

void holdAgainstFirst(const Segment& unb, PayloadHeader& first) {
    if (first.sender.empty() && first.receiver.empty()) {
        first.sender = unb.value(2);
        first.receiver = unb.value(3);
    }
    if (unb.value(2) != first.sender || unb.value(3) != first.receiver) {
        throw Refusal(unb.value(2) == first.sender ? ProblemCode::ReceiverMismatch : ProblemCode::SenderMismatch,
                      fmt::format("the file holds a further interchange, from {} to {}; each needs a file of its own",
                                  inQuotes(unb.value(2)), inQuotes(unb.value(3))));
    }
}

}  // namespace

PayloadHeader readEdifactHeader(std::string_view start) {
    const Separators separators = takeSeparators(start);
    const auto unb = Segment::take(start, separators);
    if (!unb || unb->tag() != "UNB") {
        throw BadInput("the EDIFACT file has no whole UNB segment at its start; check its UNA and segment terminator");
    }
    PayloadHeader header{.format = PayloadFormat::Edifact,
                         .domain = Domain::Market,
                         .sender = unb->value(2),
                         .receiver = unb->value(3),
                         .reference = unb->value(5),
                         .test = unb->value(11) == "1",
                         .applicationReference = unb->value(7)};
    if (header.sender.empty() && header.receiver.empty()) {
        throw BadInput("the UNB segment names no sender and no receiver");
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
        std::erase_if(text, [](char c) { return c == '\r' || c == '\n' || c == '\0'; });
        examine(longestUnb);
    });
    examine(0);
}

bool endsWithUnz(std::string_view start, std::string_view end) {
    const Separators separators = takeSeparators(start);
    std::string text(end);
    if (separators.terminator == '\r' || separators.terminator == '\n') {
        // The caller trimmed it away as white space.
        text += separators.terminator;
    }
    std::string_view rest = text;
    std::string lastTag;
    while (!rest.empty()) {
        const auto segment = Segment::take(rest, separators);
        lastTag = segment ? segment->tag() : "";
    }
    return lastTag == "UNZ";
}

}  // namespace marktbote
