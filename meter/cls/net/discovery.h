// Where the SMGW is: at the address in the settings, or else where multicast DNS says. Safe for several threads.
//
// Anybody in the network can answer, so an address proves nothing. TLS decides who is there.
#pragma once

#include <mutex>
#include <set>

#include "base/log.h"
#include "meter/cls/net/sockets.h"
#include "meter/cls/store/device.h"

namespace marktbote::cls {

class Discovery {
public:
    Discovery(const Device& device, const Stop& stop) : device_(device), stop_(stop) {}

    /// Asks if none is known. At least one; throws Unavailable.
    std::vector<Address> addresses();
    /// Without asking.
    std::vector<Address> known() const;
    /// When none of them works.
    void forget();

    /// Looks for the SMGW at once, whenever an interface gets an address, and ever more seldom while it is not found.
    /// Ends only by throwing Ended.
    void watch(const Log& log);

private:
    std::vector<Address> ask(Duration patience);
    /// At most 30 messages a minute may be sent, by all processes of this adapter together.
    bool takeTurnToSend();

    const Device& device_;
    const Stop& stop_;
    /// Held while asking, so that many channels cause one query.
    std::mutex asking_;
    std::set<std::int64_t> sentAt_;
    mutable std::mutex mutex_;
    std::vector<Address> found_;
};

}  // namespace marktbote::cls
