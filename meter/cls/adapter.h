// The running adapter: its channels, the search for the SMGW, the time, and the socket at which `status` asks.
#pragma once

#include <list>

#include "base/stop_signals.h"
#include "meter/cls/proxy_channel.h"

namespace marktbote::cls {

class Adapter {
public:
    /// Reads the settings and opens every socket, but serves nobody yet. `firmware` is the digest of the update that
    /// this program is, or empty. Throws an Error.
    Adapter(const Store& store, const EventLog& events, const Log& log, std::string firmware);
    ~Adapter();

    enum class Next { Exit, Restart };

    /// Until a signal comes, or a change takes a restart.
    Next serve(StopSignals& signals);

private:
    void start(std::function<void()> duty);
    void answerStatus();
    Json describe(Language language);
    void logChangedSettings() const;
    void tidyUp(bool hasLasted) const;

    const Log& log_;
    std::string firmware_;
    Descriptor lock_;
    /// Read before the settings, so that no change of them is missed.
    std::uint64_t generation_;
    Device device_;
    Stop stop_;
    Smgw smgw_;
    DoorGuard guard_;
    std::list<ProxyChannel> channels_;
    Descriptor statusListener_;
    /// Last, so that its threads end first.
    TaskGroup duties_;
};

/// What the adapter that runs in this directory says of itself. Null if none does.
Json askRunningAdapter(const Store& store, Language language);

}  // namespace marktbote::cls
