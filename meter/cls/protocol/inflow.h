// Lines and counted bytes out of a stream that comes in pieces of any size.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "base/bytes.h"

namespace marktbote::cls {

class Inflow {
public:
    /// Gives the next piece, and an empty one at the end.
    using Source = std::function<std::string()>;

    explicit Inflow(Source source) : source_(std::move(source)) {}
    static Inflow of(Bytes bytes);

    bool hasEnded();
    /// Without its LF or CR LF; the last needs none. Throws TooLarge past 64 KiB, and BadInput at the end.
    std::string line();
    /// Throws BadInput if the stream ends before.
    void copy(std::uint64_t count, const Sink& sink);

private:
    Source source_;
    std::string piece_;
    std::size_t used_ = 0;
};

}  // namespace marktbote::cls
