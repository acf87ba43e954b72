// Opens sessions with the SMGW, for each of the scenarios of TR-03109-5 4.4. Failures throw Unavailable.
#pragma once

#include "meter/cls/net/discovery.h"
#include "meter/cls/net/handshake.h"

namespace marktbote::cls {

class Smgw {
public:
    Smgw(const Device& device, const Stop& stop)
        : device_(device), stop_(stop), discovery_(device, stop), handshakes_(device, stop) {}

    /// With SOCKS, it returns once the SMGW has reached the partner.
    Session requestChannel(const ChannelSettings& channel, bool isForTime = false);
    Session acceptChannel(Caller caller);

    Session openTimeService();
    Session openWebService();

    /// Pins what the SMGW shows at the first of its services that takes a handshake, and returns that.
    /// `fingerprint` is the start of its SHA-256, or empty.
    Certificate pair(const std::string& fingerprint, const std::string& origin);

    std::string host() const { return device_.settings.smgwHost(); }
    bool hasMissedTime() const { return handshakes_.hasMissedTime(); }
    Discovery& discovery() { return discovery_; }

private:
    struct Door {
        std::uint16_t port;
        Terms terms;
    };

    Door doorOf(const ChannelSettings& channel) const;
    Door timeDoor() const;
    Door webDoor() const;

    /// Tries each of the SMGW's addresses.
    Session open(const Door& door);
    Session openAt(const Address& address, const Terms& terms);

    const Device& device_;
    const Stop& stop_;
    Discovery discovery_;
    Handshakes handshakes_;
};

/// Whether both ends of a connection have addresses that the home network may have, or are on this machine.
bool isWithinHome(const Descriptor& socket, const Address& peer);

}  // namespace marktbote::cls
