// Just enough BER (X.690) to stream the content of a CMS structure past OpenSSL, which would hold all of it in memory.
//
// The reader sees input that nobody has authenticated. It goes forward once, keeps every length inside its parent,
// bounds depth and memory, and throws BadInput.
#pragma once

#include <optional>

#include "base/spool.h"

namespace marktbote::ber {

/// The identifier octet, with class and constructed bit. CMS needs no tag number above 30.
using Tag = std::uint8_t;
constexpr Tag integer = 0x02;
constexpr Tag bitString = 0x03;
constexpr Tag octetString = 0x04;
constexpr Tag null = 0x05;
constexpr Tag objectIdentifier = 0x06;
constexpr Tag sequence = 0x30;
constexpr Tag set = 0x31;
constexpr Tag constructedBit = 0x20;

/// [number], constructed.
constexpr Tag context(Tag number) {
    return 0xA0U | number;
}

class Reader {
public:
    explicit Reader(Bytes input, unsigned deepest = Nesting{}.ber) : input_(std::move(input)), deepest_(deepest) {}
    explicit Reader(std::string input) : Reader(Bytes(std::move(input))) {}
    Reader(const Reader&) = delete;
    Reader& operator=(const Reader&) = delete;

    /// The tag of the next element, or nothing at the end of the element that was last entered.
    std::optional<Tag> peek();

    void enter(Tag tag);
    /// Passes over whatever is left inside.
    void leave();
    void leaveAll();
    void skip();

    /// The next element, whole and as it is encoded. At most 1 MiB.
    std::string take();
    std::string take(Tag tag);
    /// The content of the next element, which is small and primitive.
    std::string takeContent(Tag tag);

    /// The content of an OCTET STRING under this tag, whether in one piece or in nested chunks.
    void streamOctets(Tag tag, const Sink& sink);
    /// The same, as a whole. Only chunks are copied.
    Bytes takeOctets(Tag tag, const SpoolSpace& space);

private:
    struct Header {
        Tag tag;
        /// Nothing for the indefinite form.
        std::optional<std::uint64_t> length;
    };

    struct Level {
        /// For the indefinite form, the end of the nearest definite ancestor.
        std::uint64_t end;
        bool indefinite;
    };

    std::uint64_t limit() const { return levels_.empty() ? input_.size() : levels_.back().end; }
    std::string_view buffered(std::uint64_t offset);
    std::uint8_t byteAt(std::uint64_t offset);
    Header readHeader();
    Header readHeader(Tag tag, Tag ignoredBits);
    void descend(const Header& header);
    void streamContent(std::uint64_t length, const Sink& sink);

    Bytes input_;
    unsigned deepest_;
    std::uint64_t position_ = 0;
    std::vector<Level> levels_;
    std::string scratch_;
    std::string_view window_;
    std::uint64_t windowStart_ = 0;
};

/// DER.
std::string encode(Tag tag, std::string_view content);
Bytes encode(Tag tag, std::vector<Bytes> content);
/// An INTEGER below 128.
std::string encodeSmallNumber(std::size_t number);

}  // namespace marktbote::ber
