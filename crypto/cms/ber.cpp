#include "crypto/cms/ber.h"

#include <fmt/core.h>

#include "base/error.h"

namespace marktbote::ber {
namespace {

constexpr std::uint64_t largestTaken = std::uint64_t{1} << 20U;
constexpr std::uint8_t longForm = 0x80;
constexpr Tag highTagNumber = 0x1F;

[[noreturn]] void fail(const Phrase& fault, std::uint64_t offset) {
    throw BadInput(say("cms.ber-fault", {{"fault", fault}, {"offset", offset}}));
}

std::string encodeHeader(Tag tag, std::uint64_t length) {
    std::string header(1, static_cast<char>(tag));
    if (length < longForm) {
        return header + static_cast<char>(length);
    }
    std::string digits;
    for (; length > 0; length >>= 8U) {
        digits.insert(digits.begin(), static_cast<char>(length));
    }
    return header + static_cast<char>(longForm | digits.size()) + digits;
}

}  // namespace

std::optional<Tag> Reader::peek() {
    const bool indefinite = !levels_.empty() && levels_.back().indefinite;
    if (indefinite ? byteAt(position_) == 0 : position_ == limit()) {
        return std::nullopt;
    }
    return byteAt(position_);
}

void Reader::enter(Tag tag) {
    descend(readHeader(tag, 0));
}

void Reader::leave() {
    const std::size_t depth = levels_.size();
    while (depth > 0 && levels_.size() >= depth) {
        if (!levels_.back().indefinite) {
            position_ = limit();
            levels_.pop_back();
        } else if (peek()) {
            descend(readHeader());
        } else if (byteAt(position_ + 1) == 0) {
            position_ += 2;
            levels_.pop_back();
        } else {
            fail(say("cms.ber-broken-end"), position_);
        }
    }
}

void Reader::leaveAll() {
    while (!levels_.empty()) {
        leave();
    }
}

void Reader::skip() {
    descend(readHeader());
    leave();
}

std::string Reader::take() {
    const std::uint64_t start = position_;
    skip();
    if (position_ - start > largestTaken) {
        fail(say("cms.ber-huge-field"), start);
    }
    return input_.slice(start, position_ - start).text();
}

std::string Reader::take(Tag tag) {
    if (peek() != tag) {
        fail(say("cms.ber-lacks-field"), position_);
    }
    return take();
}

std::string Reader::takeContent(Tag tag) {
    std::string content;
    streamOctets(tag, [&](std::string_view piece) {
        content += piece;
        if (content.size() > largestTaken) {
            fail(say("cms.ber-huge-field"), position_);
        }
    });
    return content;
}

void Reader::streamOctets(Tag tag, const Sink& sink) {
    const std::size_t depth = levels_.size();
    do {
        const bool outermost = levels_.size() == depth;
        if (!outermost && !peek()) {
            leave();
            continue;
        }
        const Header header = readHeader(outermost ? tag : octetString, constructedBit);
        if ((header.tag & constructedBit) != 0) {
            descend(header);
        } else {
            streamContent(header.length.value_or(0), sink);
        }
    } while (levels_.size() > depth);
}

Bytes Reader::takeOctets(Tag tag, const SpoolSpace& space) {
    if (const auto next = peek(); next && (*next & constructedBit) == 0) {
        const std::uint64_t length = readHeader(tag, constructedBit).length.value_or(0);
        space.checkSealedSize(length);
        position_ += length;
        return input_.slice(position_ - length, length);
    }
    Spool content(space);
    streamOctets(tag, content.sink());
    return content.finish();
}

std::string_view Reader::buffered(std::uint64_t offset) {
    if (offset >= limit()) {
        fail(say("cms.ber-cut-short"), offset);
    }
    if (offset < windowStart_ || offset - windowStart_ >= window_.size()) {
        window_ = input_.window(offset, scratch_);
        windowStart_ = offset;
    }
    return window_.substr(offset - windowStart_);
}

std::uint8_t Reader::byteAt(std::uint64_t offset) {
    return static_cast<std::uint8_t>(buffered(offset).front());
}

Reader::Header Reader::readHeader() {
    const std::uint64_t start = position_;
    if (!peek()) {
        fail(say("cms.ber-lacks-field"), start);
    }
    const Tag tag = byteAt(position_++);
    const std::uint8_t first = byteAt(position_++);
    if (tag == 0 || (tag & highTagNumber) == highTagNumber) {
        fail(say("cms.ber-foreign-tag"), start);
    }
    if (first == longForm) {
        if ((tag & constructedBit) == 0) {
            fail(say("cms.ber-no-length"), start);
        }
        return {tag, std::nullopt};
    }
    std::uint64_t length = first;
    if (first > longForm) {
        const unsigned digits = first - longForm;
        if (digits > sizeof(length)) {
            fail(say("cms.ber-impossible-length"), start);
        }
        length = 0;
        for (unsigned digit = 0; digit < digits; ++digit) {
            length = length << 8U | byteAt(position_++);
        }
    }
    if (length > limit() - position_) {
        fail(say("cms.ber-cut-short"), start);
    }
    return {tag, length};
}

Reader::Header Reader::readHeader(Tag tag, Tag ignoredBits) {
    const std::uint64_t start = position_;
    const Header header = readHeader();
    if ((header.tag | ignoredBits) != (tag | ignoredBits)) {
        fail(say("cms.ber-wrong-tag",
                 {{"found", fmt::format("{:02x}", header.tag)}, {"expected", fmt::format("{:02x}", tag)}}),
             start);
    }
    return header;
}

void Reader::descend(const Header& header) {
    if (levels_.size() == deepest_) {
        throw TooLarge(say("cms.ber-too-deep", {{"offset", position_}}));
    }
    levels_.push_back({header.length ? position_ + *header.length : limit(), !header.length});
}

void Reader::streamContent(std::uint64_t length, const Sink& sink) {
    const std::uint64_t end = position_ + length;
    while (position_ < end) {
        const std::string_view piece = buffered(position_).substr(0, end - position_);
        position_ += piece.size();
        sink(piece);
    }
}

std::string encode(Tag tag, std::string_view content) {
    return encodeHeader(tag, content.size()).append(content);
}

Bytes encode(Tag tag, std::vector<Bytes> content) {
    const Bytes joined = Bytes::join(std::move(content));
    return Bytes::join({Bytes(encodeHeader(tag, joined.size())), joined});
}

std::string encodeSmallNumber(std::size_t number) {
    return encode(integer, std::string(1, static_cast<char>(number)));
}

}  // namespace marktbote::ber
