#include "meter/telegram/capture.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "base/text.h"
#include "meter/telegram/lines.h"

namespace marktbote::telegram {
namespace {

constexpr char startOfHeading = '\x01';
constexpr char acknowledge = '\x06';
constexpr unsigned eighthBit = 0x80;

char sevenBitsOf(char byte) {
    return static_cast<char>(static_cast<unsigned char>(byte) & ~eighthBit);
}

std::string sevenBitsOf(std::string_view bytes) {
    std::string text(bytes);
    std::ranges::transform(text, text.begin(), [](char byte) { return sevenBitsOf(byte); });
    return text;
}

char withParity(char character, Parity parity) {
    if (parity == Parity::None) {
        return character;
    }
    const auto bits = static_cast<unsigned char>(sevenBitsOf(character));
    const bool isOdd = std::popcount(bits) % 2 == 1;
    const bool isSet = parity == Parity::AlwaysSet || isOdd == (parity == Parity::Even);
    return static_cast<char>(isSet ? bits | eighthBit : bits);
}

/// A parity counts if it explains nearly every byte. A few high bits are noise, or a unit such as m³.
Parity guessParity(std::string_view bytes) {
    const auto misfitsOf = [&](Parity parity) {
        return static_cast<std::size_t>(
            std::ranges::count_if(bytes, [&](char byte) { return withParity(sevenBitsOf(byte), parity) != byte; }));
    };
    const std::size_t highBits = misfitsOf(Parity::None);
    for (const Parity parity : {Parity::Even, Parity::Odd, Parity::AlwaysSet}) {
        if (highBits > 0 && misfitsOf(parity) < std::min(highBits, bytes.size() / 8 + 1)) {
            return parity;
        }
    }
    return Parity::None;
}

char blockCheckOf(std::string_view text) {
    return std::accumulate(text.begin(), text.end(), endOfText,
                           [](char sum, char byte) { return static_cast<char>(sum ^ byte); });
}

/// Whether this is the start of whatever follows a telegram, so that it cannot be a wrong block check character.
bool startsSomethingElse(std::string_view rest) {
    if (rest.empty() || rest.front() == '\n' || rest.starts_with("\r\n") || rest.starts_with("\r\r")) {
        return true;
    }
    const char second = rest.size() > 1 ? rest[1] : '\0';
    const bool leads = rest.front() == '/' || rest.front() == startOfText || rest.front() == startOfHeading ||
                       rest.front() == acknowledge;
    return leads && (isAlphanumeric(second) || second == '?');
}

/// Walks through one stretch of a capture that is in memory.
class Scanner {
public:
    Scanner(std::string_view bytes, std::uint64_t offset, const std::function<void(const Frame&)>& visit)
        : bytes_(bytes), text_(sevenBitsOf(bytes)), offset_(offset), visit_(visit) {}

    /// Takes all that starts before `limit`, and returns where it has stopped.
    std::size_t scanUpTo(std::size_t limit) {
        while (at_ < limit) {
            if (isMark(at_) && text_[at_] == startOfText) {
                takeFrame();
            } else if (isRequest(at_)) {
                skipRequest();
            } else {
                takeLooseLine();
            }
        }
        return at_;
    }

private:
    /// SOH, STX or ETX. With the eighth bit set, the same bytes also occur within characters of UTF-8.
    bool isMark(std::size_t at) const {
        if (text_[at] < startOfHeading || text_[at] > endOfText) {
            return false;
        }
        constexpr std::size_t reach = 12;
        const bool looksAhead = text_[at] != endOfText;
        const std::size_t from = looksAhead ? at : at - std::min(at, reach);
        return bytes_[at] == text_[at] || guessParity(bytes_.substr(from, reach + 1)) != Parity::None;
    }

    /// A command in programming mode, such as SOH "R5" STX "P.01(;)" ETX.
    bool isRequest(std::size_t at) const {
        const std::string_view head = std::string_view(text_).substr(at, 4);
        return head.size() == 4 && head[0] == startOfHeading && isAlphanumeric(head[1]) && isDigit(head[2]) &&
               (head[3] == startOfText || head[3] == endOfText);
    }

    /// The next STX, ETX or request before `limit`, or else that limit.
    std::size_t findMark(std::size_t from, std::size_t limit) const {
        limit = std::min(limit, text_.size());
        for (; from < limit; ++from) {
            if (text_[from] <= endOfText && (text_[from] == startOfHeading ? isRequest(from) : isMark(from))) {
                return from;
            }
        }
        return limit;
    }

    bool isEnd(std::size_t at) const { return at < text_.size() && text_[at] == endOfText; }

    /// A request has one line. Whatever has more is looked at like any other data.
    void skipRequest() {
        at_ += 3;
        const std::size_t stop = isEnd(at_) ? at_ : findMark(at_ + 1, at_ + longestTelegram);
        const std::string_view command = trim(std::string_view(text_).substr(at_, stop - at_));
        if (isEnd(stop) && command.find_first_of("\r\n") == std::string_view::npos) {
            at_ = stop + 1;
            lastCheckAt_ = at_;
        }
    }

    void takeFrame() {
        const std::size_t start = at_ + 1;
        const std::size_t stop = findMark(start, start + longestTelegram);
        const std::string_view text = std::string_view(text_).substr(start, stop - start);
        // A block check character can be STX too, and then no data follows it.
        const bool isCutShort = at_ != lastCheckAt_ && (start == text_.size() || isAlphanumeric(text_[start]));
        if (isEnd(stop) || hasDataLine(text) || isCutShort) {
            emit(start, stop, true);
        } else {
            at_ = start;
        }
    }

    void takeLooseLine() {
        const std::string_view ahead = std::string_view(text_).substr(at_, longestLine);
        const std::size_t stop = findMark(at_, at_ + std::min(ahead.find_first_of("\r\n"), ahead.size()));
        if (isDataLine(std::string_view(text_).substr(at_, stop - at_))) {
            emit(at_, std::string_view::npos, false);
        } else {
            at_ = std::max(stop, at_ + 1);
        }
    }

    /// Where a telegram stops that has no mark to say so: after the line with "!", or at a mark before it.
    std::size_t findLooseStop(std::size_t start) const {
        const std::size_t limit = std::min(text_.size(), start + longestTelegram);
        std::string_view rest = std::string_view(text_).substr(start, limit - start);
        while (!rest.empty()) {
            const std::size_t lineStart = limit - rest.size();
            const std::string_view line = takeLine(rest);
            const std::size_t next = limit - rest.size();
            if (const std::size_t mark = findMark(lineStart, next); mark < next || line.starts_with('!')) {
                return mark;
            }
        }
        return limit;
    }

    void emit(std::size_t start, std::size_t stop, bool hasStart) {
        if (!isEnd(stop)) {
            stop = findLooseStop(start);
        }
        const std::string_view bytes = bytes_.substr(start, stop - start);
        Frame frame{
            .offset = offset_ + start, .hasStart = hasStart, .hasEnd = isEnd(stop), .parity = guessParity(bytes)};
        frame.text = frame.parity == Parity::None ? bytes : std::string_view(text_).substr(start, stop - start);
        for (std::size_t index = 0; index < bytes.size() && !frame.parityError; ++index) {
            if (withParity(bytes[index], frame.parity) != bytes[index]) {
                frame.parityError = frame.offset + index;
            }
        }
        at_ = stop;
        if (frame.hasEnd) {
            takeBlockCheck(frame);
        }
        frame.end = offset_ + at_;
        at_ -= isUnsure(frame) ? 1U : 0U;
        visit_(frame);
    }

    void takeBlockCheck(Frame& frame) {
        ++at_;
        const std::string_view rest = (frame.parity == Parity::None ? bytes_ : std::string_view(text_)).substr(at_);
        if (rest.starts_with(blockCheckOf(frame.text))) {
            frame.check = BlockCheck::Right;
        } else if (!startsSomethingElse(rest) && startsSomethingElse(rest.substr(1))) {
            // Were it the first letter of a remark, it would not stand alone.
            frame.check = BlockCheck::Wrong;
        }
        if (frame.check != BlockCheck::Lost) {
            lastCheckAt_ = at_++;
        }
    }

    /// What was taken for the block check character may instead start the next thing, so it is looked at again.
    bool isUnsure(const Frame& frame) const {
        return frame.check != BlockCheck::Lost && (text_[at_ - 1] == startOfText || isRequest(at_ - 1));
    }

    static constexpr std::size_t longestLine = 4096;

    std::string_view bytes_;
    /// The same without the eighth bits.
    std::string text_;
    std::uint64_t offset_;
    const std::function<void(const Frame&)>& visit_;
    std::size_t at_ = 0;
    std::size_t lastCheckAt_ = std::string_view::npos;
};

}  // namespace

void forEachFrame(const Bytes& capture, const std::function<void(const Frame&)>& visit) {
    // A telegram that starts in the first half of a stretch ends within it.
    constexpr std::size_t half = longestTelegram + 64;
    for (std::uint64_t offset = 0; offset < capture.size();) {
        const std::string stretch = capture.slice(offset, 2 * half).text();
        offset += Scanner(stretch, offset, visit).scanUpTo(std::min(half, stretch.size()));
    }
}

std::string closeFrame(std::string_view text, Parity parity) {
    std::string closed = std::string(text) + endOfText + blockCheckOf(text);
    std::ranges::transform(closed, closed.begin(), [&](char character) { return withParity(character, parity); });
    return closed;
}

}  // namespace marktbote::telegram
