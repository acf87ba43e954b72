#include "market/edifact_keys.h"

#include <algorithm>

#include "market/edifact_segment.h"

namespace marktbote {
namespace {

constexpr auto tagsWithKeys = words("LOC", "IDE", "BGM", "RFF", "DOC", "UCI");

BusinessKey keyOfSegment(const Segment& segment) {
    using enum BusinessKeyKind;
    const std::string tag = segment.tag();
    const std::string qualifier = segment.value(1);
    if (tag == "LOC") {
        // The controllable and the technical resource.
        return {qualifier == "Z19" || qualifier == "Z20" ? Resource : Location, segment.value(2)};
    }
    if (tag == "RFF") {
        return {qualifier == "Z13" ? Process : Reference, segment.value(1, 1)};
    }
    if (tag == "IDE") {
        return {Transaction, segment.value(2)};
    }
    if (tag == "BGM") {
        return {Document, segment.value(2)};
    }
    // UCI names the interchange that a CONTRL answers, and DOC the invoice that a REMADV pays.
    return {Reference, segment.value(tag == "UCI" ? 1 : 2)};
}

/// Finds the ends of segments in a stream, and takes apart only those that hold a key.
class KeyScanner {
public:
    explicit KeyScanner(const KeySink& sink) : sink_(sink) {}

    void read(std::string_view piece) {
        while (!piece.empty()) {
            const std::size_t passed = lengthWithoutKey(piece);
            if (passed == 0) {
                take(piece.front());
            }
            piece.remove_prefix(std::max<std::size_t>(passed, 1));
        }
    }

private:
    /// Each key stands near the start of its segment.
    static constexpr std::size_t longestStart = 1000;
    static constexpr std::size_t adviceLength = 9;

    /// Of the segment at the start of `rest`, if a glance shows that it is of no concern, as most are. Otherwise 0.
    std::size_t lengthWithoutKey(std::string_view rest) const {
        if (!text_.empty() || isReleased_) {
            return 0;
        }
        const std::size_t end = rest.find(separators_.terminator);
        if (end == std::string_view::npos || end < 3) {
            return 0;
        }
        const std::string_view tag = rest.substr(0, 3);
        const char last = rest[end - 1];
        const bool mayBeReleased = last == separators_.release || isControl(last) || isControl(separators_.terminator);
        const bool mayMatter = !std::ranges::all_of(tag, isAlphanumeric) || tag.starts_with("UN") ||
                               std::ranges::count(tagsWithKeys, tag) > 0;
        return mayBeReleased || mayMatter ? 0 : end + 1;
    }

    void take(char c) {
        // UTF-16 has one in every other byte, and some tools fill records with them.
        if (c == '\0') {
            return;
        }
        if (text_.starts_with("UNA")) {
            takeServiceAdvice(c);
        } else if (c == separators_.terminator && !isReleased_) {
            endSegment();
        } else if (c != '\r' && c != '\n') {
            isReleased_ = !isReleased_ && c == separators_.release;
            // Before a tag there may be blanks, or the byte-order mark of a file that was appended.
            if (text_.size() < longestStart && (!text_.empty() || isAlphanumeric(c))) {
                text_ += c;
            }
        }
    }

    void takeServiceAdvice(char c) {
        text_ += c;
        if (text_.size() == adviceLength) {
            std::string_view advice = text_;
            separators_ = takeSeparators(advice);
            text_.clear();
        }
    }

    void endSegment() {
        const std::string tag = text_.substr(0, 3);
        if (tag == "UNZ") {
            // A further interchange chooses its separators anew.
            separators_ = {};
        } else if (std::ranges::count(tagsWithKeys, tag) > 0) {
            text_ += separators_.terminator;
            std::string_view whole = text_;
            if (const auto segment = Segment::take(whole, separators_); segment && segment->tag().size() == 3) {
                sink_(keyOfSegment(*segment));
                if (tag == "LOC") {
                    // Energy that flows between two balancing groups names both.
                    sink_({BusinessKeyKind::Location, segment->value(3)});
                }
            }
        }
        text_.clear();
    }

    const KeySink& sink_;
    Separators separators_;
    std::string text_;
    bool isReleased_ = false;
};

}  // namespace

void readEdifactKeys(const Bytes& plain, const KeySink& sink) {
    KeyScanner scanner(sink);
    plain.streamTo([&](std::string_view piece) { scanner.read(piece); });
}

}  // namespace marktbote
