// Finds the telegrams of IEC 62056-21 in what somebody has recorded of a serial line.
//
// A telegram is STX, lines of data, "!" on a line of its own, ETX, and the block check character. Requests, the
// identification line and a logger's remarks are passed over. Lines of data outside any frame are not: they count as a
// telegram without STX, so that nothing in a capture can look checked that was not. No input is an error.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "base/bytes.h"

namespace marktbote::telegram {

constexpr char startOfText = '\x02';
constexpr char endOfText = '\x03';

/// A year of quarter hours on several channels takes about half of this.
constexpr std::size_t longestTelegram = std::size_t{8} << 20U;

/// The line has seven bits and a parity bit. A port that is set to eight bits records that one too.
enum class Parity { None, Even, Odd, AlwaysSet };

enum class BlockCheck { Right, Wrong, Lost };

struct Frame {
    /// In the capture: where `text` starts, and where the frame ends, with its block check character.
    std::uint64_t offset = 0;
    std::uint64_t end = 0;
    /// From after STX to before ETX, without parity bits.
    std::string text;
    bool hasStart = true;
    bool hasEnd = true;
    BlockCheck check = BlockCheck::Lost;
    Parity parity = Parity::None;
    /// In the capture, the first byte whose parity bit is wrong.
    std::optional<std::uint64_t> parityError;
};

/// In their order. Memory does not grow with the capture.
void forEachFrame(const Bytes& capture, const std::function<void(const Frame&)>& visit);

/// `text`, ETX and the block check character, as a line with this parity shows them.
std::string closeFrame(std::string_view text, Parity parity);

}  // namespace marktbote::telegram
