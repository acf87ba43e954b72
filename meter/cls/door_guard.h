// Limits what one address can try at our TLS servers (TR-03109-5 5.3). Safe for several threads.
#pragma once

#include <map>
#include <mutex>
#include <string>

#include "base/clock.h"

namespace marktbote::cls {

class DoorGuard {
public:
    /// After so many failures, none more than `pause` after the one before, an address is turned away for that long.
    static constexpr unsigned mostFailures = 10;
    static constexpr unsigned mostAtOnce = 16;

    explicit DoorGuard(Duration pause = std::chrono::minutes(1)) : pause_(pause) {}

    enum class Admission { Granted, Failing, Busy };

    /// Where it is granted, `leave` must follow when the handshake is over.
    Admission admit(const std::string& host);
    /// True if the address is turned away from now on.
    bool leave(const std::string& host, bool isAuthenticated);

private:
    struct Record {
        unsigned underWay = 0;
        unsigned failures = 0;
        Deadline forgiven;
    };

    Duration pause_;
    std::mutex mutex_;
    std::map<std::string, Record> records_;
};

}  // namespace marktbote::cls
