#include "meter/cls/protocol/inflow.h"

#include "base/error.h"

namespace marktbote::cls {

Inflow Inflow::of(Bytes bytes) {
    return Inflow([bytes = std::move(bytes), offset = std::uint64_t{0}]() mutable {
        std::string scratch;
        std::string piece(bytes.window(offset, scratch));
        offset += piece.size();
        return piece;
    });
}

bool Inflow::hasEnded() {
    if (used_ == piece_.size()) {
        piece_ = source_();
        used_ = 0;
    }
    return piece_.empty();
}

std::string Inflow::line() {
    constexpr std::size_t longest = std::size_t{64} * 1024;
    if (hasEnded()) {
        throw BadInput(say("cls.breaks-off"));
    }
    std::string line;
    while (!hasEnded()) {
        const char next = piece_[used_++];
        if (next == '\n') {
            break;
        }
        if (line.size() == longest) {
            throw TooLarge(say("cls.long-line", {{"longest", saySize(longest)}}));
        }
        line += next;
    }
    return line.ends_with('\r') ? line.substr(0, line.size() - 1) : line;
}

void Inflow::copy(std::uint64_t count, const Sink& sink) {
    while (count > 0) {
        if (hasEnded()) {
            throw BadInput(say("cls.breaks-off"));
        }
        const auto size = static_cast<std::size_t>(std::min<std::uint64_t>(count, piece_.size() - used_));
        sink(std::string_view(piece_).substr(used_, size));
        used_ += size;
        count -= size;
    }
}

}  // namespace marktbote::cls
