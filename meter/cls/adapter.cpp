#include "meter/cls/adapter.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <nlohmann/json.hpp>
#include <unistd.h>

#include <thread>

#include "base/phrase_json.h"
#include "crypto/digest.h"
#include "meter/cls/time_sync.h"
#include "meter/cls/update.h"

namespace marktbote::cls {
namespace {

using namespace std::chrono_literals;

Descriptor lockForRunning(const Store& store) {
    Descriptor lock = Descriptor::open(store.directory() / "run.lock", O_RDWR | O_CREAT, 0600);
    if (!lock.tryLock()) {
        throw Conflict(say("cls.runs-already", {{"directory", store.directory().string()}}));
    }
    return lock;
}

/// By way of the open directory, whose own path may be too long for a socket.
Address statusAddressIn(const Descriptor& directory) {
    return Address::ofPath(fmt::format("/proc/self/fd/{}/status.sock", directory.number())).value();
}

Descriptor openDirectoryOf(const Store& store) {
    return Descriptor::open(store.directory(), O_RDONLY | O_DIRECTORY);
}

}  // namespace

Adapter::Adapter(const Store& store, const EventLog& events, const Log& log, std::string firmware)
    : log_(log),
      firmware_(std::move(firmware)),
      lock_(lockForRunning(store)),
      generation_(store.read()->generation),
      device_{store, events, store.settings()},
      smgw_(device_, stop_),
      statusListener_(listenAt(statusAddressIn(openDirectoryOf(store)))) {
    for (const ChannelSettings& channel : device_.settings.channels) {
        channels_.emplace_back(channel, ProxyChannel::Surroundings{device_, smgw_, guard_, stop_, log_});
    }
}

Adapter::~Adapter() {
    stop_.request();
}

void Adapter::start(std::function<void()> duty) {
    duties_.start([this, duty = std::move(duty)] {
        while (!stop_.isRequested()) {
            try {
                duty();
                return;
            } catch (const Ended&) {
                return;
            } catch (const std::exception& failure) {
                log_.error(failure.what());
                std::this_thread::sleep_for(1s);
            }
        }
    });
}

Adapter::Next Adapter::serve(StopSignals& signals) {
    logChangedSettings();
    log_.info(fmt::format("marktbote-cls {} runs as {}", MARKTBOTE_VERSION, device_.store.read()->deviceId));
    if (::geteuid() == 0) {
        log_.warning(say("cls.runs-as-root").text());
    }
    for (ProxyChannel& channel : channels_) {
        start([&channel] { channel.run(); });
    }
    if (!device_.settings.smgwAddress) {
        start([this] { smgw_.discovery().watch(log_); });
    }
    if (device_.settings.syncsTime) {
        start([this] { keepTime(device_, smgw_, stop_); });
    }
    start([this] { answerStatus(); });
    confirmStart();
    const Deadline lasting = deadlineIn(5s);
    while (!signals.waitFor(500ms)) {
        if (device_.store.read()->generation != generation_) {
            log_.info("restarting, since the settings or the program have changed");
            return Next::Restart;
        }
        tidyUp(hasPassed(lasting));
    }
    // A program that can be stopped in good order has started.
    tidyUp(true);
    return Next::Exit;
}

void Adapter::tidyUp(bool hasLasted) const {
    try {
        if (hasLasted) {
            markProven(device_.store, device_.events, firmware_);
        }
        if (device_.store.read()->hasLapsedEntries()) {
            device_.store.change([](State& state) { state.dropLapsedEntries(); });
        }
    } catch (const Unavailable&) {
        // The disk is full. The channels work on, and this is tried again.
    }
}

void Adapter::logChangedSettings() const {
    const std::string digest = sha256Hex(device_.store.settingsText());
    if (digest == device_.store.read()->settingsDigest) {
        return;
    }
    device_.events.record(EventType::Configuration, "adapter", Outcome::Success,
                          say("cls.settings-changed", {{"sha256", digest}}));
    try {
        device_.store.change([&](State& state) { state.settingsDigest = digest; });
    } catch (const Unavailable& failure) {
        log_.warning(failure.what());
    }
}

Json Adapter::describe(Language language) {
    const std::shared_ptr<const State> state = device_.store.read();
    const auto update = std::ranges::find(state->firmware, firmware_, &Firmware::sha256);
    Json described{{"pid", ::getpid()},
                   {"version", update == state->firmware.end() ? MARKTBOTE_VERSION : update->version.text()},
                   {"update", orNull(firmware_)},
                   {"smgw", Json::array()},
                   {"channels", Json::array()}};
    for (const Address& address : smgw_.discovery().known()) {
        described["smgw"].push_back(address.host());
    }
    for (const ProxyChannel& channel : channels_) {
        described["channels"].push_back(channel.describe(Wording::in(language)));
    }
    return described;
}

void Adapter::answerStatus() {
    while (true) {
        const Caller caller = acceptFrom(statusListener_, stop_);
        const std::string answer = toText({{"en", describe(Language::English)}, {"de", describe(Language::German)}});
        ::send(caller.socket.number(), answer.data(), answer.size(), MSG_NOSIGNAL);
    }
}

Json askRunningAdapter(const Store& store, Language language) {
    const Stop never;
    const Deadline deadline = deadlineIn(5s);
    try {
        const Descriptor socket = connectTo(statusAddressIn(openDirectoryOf(store)), "", deadline, never);
        std::string answer;
        std::array<char, 4096> piece{};
        while (const std::size_t count =
                   never.await(socket, POLLIN, deadline) ? receiveSome(socket, piece).value_or(0) : 0) {
            answer.append(piece.data(), count);
        }
        return parseJson(answer).at(nameOf(language));
    } catch (const Error&) {
        return nullptr;
    }
}

}  // namespace marktbote::cls
