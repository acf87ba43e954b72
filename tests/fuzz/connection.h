// A connection whose peer has sent an input, and then nothing more. It is a socket pair, so no network is involved.
#pragma once

#include "connectors/net/stream.h"

namespace marktbote::fuzz {

class Connection {
public:
    /// The input arrives in so many reads, as far as it has the bytes for that.
    Connection(std::string_view input, std::size_t pieces);

    net::Stream& stream() { return *stream_; }

    /// What has been written to the peer.
    std::string takeReplies() const;

private:
    net::Shutdown shutdown_;
    Descriptor peer_;
    std::optional<net::Stream> stream_;
};

}  // namespace marktbote::fuzz
