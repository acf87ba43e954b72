// Who may stay connected to one port. For one thread at a time.
//
// If newcomers were turned away at the limit, a crowd that does nothing could keep every partner out. So the connection
// that has kept us waiting longest gives way instead. A newcomer is refused only where all the others are at work.
#pragma once

#include <list>
#include <memory>

#include "connectors/net/stream.h"

namespace marktbote::net {

class Seats {
public:
    enum class Outcome { Free, Freed, None };

    Seats(unsigned inAll, unsigned perAddress) : inAll_(inAll), perAddress_(perAddress) {}

    /// The seat is held for as long as the stream lives.
    Outcome take(const std::shared_ptr<Stream>& newcomer);

private:
    struct Seat {
        std::weak_ptr<Stream> stream;
        std::string network;
    };

    /// Among those of this network, or else among all. False if none can be spared.
    bool evictSlowest(const std::optional<std::string>& network);

    unsigned inAll_;
    unsigned perAddress_;
    std::list<Seat> seats_;
};

}  // namespace marktbote::net
