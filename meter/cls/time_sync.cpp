#include "meter/cls/time_sync.h"

#include <ctime>

#include "base/backoff.h"
#include "crypto/digest.h"
#include "meter/cls/protocol/ntp.h"
#include "meter/cls/store/certificates.h"

namespace marktbote::cls {
namespace {

using namespace std::chrono_literals;

Synchronisation askForTime(Session session) {
    const std::string nonce = randomBytes(ntp::nonceSize);
    const Duration asked = timeSinceBoot();
    const Deadline deadline = deadlineIn(ntp::longestRoundTrip);
    std::string answer;
    try {
        session.send(ntp::request(nonce));
        do {
            answer += session.receive(deadline, ntp::messageSize - answer.size());
        } while (answer.size() < ntp::messageSize && !session.link().hasReceivedClose());
    } catch (const Unavailable&) {
        session.link().close();
        if (hasPassed(deadline)) {
            throw Unavailable(say("cls.ntp-late"));
        }
        throw;
    }
    const Duration answered = timeSinceBoot();
    session.link().close();
    const ntp::Sample sample = ntp::readAnswer(answer, nonce, answered - asked);
    // The handshake may have done without the dates. A certificate that is dead by its holder's own word is no good.
    findVoucher(session.peer().shown, {session.peer().voucher}, sample.time);
    return {bootId(), answered, sample.time, sample.roundTrip, sample.maxError};
}

Synchronisation askAnywhere(const Device& device, Smgw& smgw) {
    std::vector<std::function<Session()>> ways{[&] {
        return smgw.openTimeService();
    }};
    for (const ChannelSettings& channel : device.settings.channels) {
        if (channel.service == Service::Clock) {
            ways.emplace_back([&] { return smgw.requestChannel(channel, true); });
        }
    }
    Phrases failures;
    for (const auto& open : ways) {
        try {
            return withAnotherTry([&] { return askForTime(open()); });
        } catch (const Ended&) {
            throw;
        } catch (const Error& failure) {
            failures.push_back(failure.phrase());
        }
    }
    throw Unavailable(say("cls.no-time", {{"reasons", sayAll(failures)}}));
}

void refuseLargeStep(const Synchronisation& learnt, const State& state, const Settings& settings) {
    // If the last time was the wrong one, this lets the adapter recover unaided.
    const bool isInSync =
        state.knowsTime() && learnt.sinceBoot - state.synchronisation->sinceBoot < 3 * settings.syncEvery;
    const Duration step = std::chrono::abs(learnt.time + (timeSinceBoot() - learnt.sinceBoot) - state.now());
    if (isInSync && step > 1000s) {
        throw Conflict(say("cls.large-step", {{"time", learnt.time}, {"seconds", step.count() / 1000}}));
    }
}

void setSystemClock(Time time) {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
    const timespec value{seconds.time_since_epoch().count(), std::chrono::nanoseconds(time - seconds).count()};
    if (::clock_settime(CLOCK_REALTIME, &value) != 0) {
        throwSystemError(say("cls.cannot-set-clock"));
    }
}

}  // namespace

Phrase synchroniseTime(const Device& device, Smgw& smgw, LargeStep largeStep, const std::string& origin) {
    return device.events.watch(EventType::Clock, origin, [&] {
        const Synchronisation learnt = askAnywhere(device, smgw);
        device.store.change([&](State& state) {
            if (largeStep == LargeStep::Refused) {
                refuseLargeStep(learnt, state, device.settings);
            }
            state.synchronisation = learnt;
        });
        const Time now = device.store.read()->now();
        const Duration behind = now - SystemClock().now();
        if (device.settings.setsClock) {
            setSystemClock(now);
            return say("cls.clock-set", {{"time", now}, {"step", behind.count()}});
        }
        return say("cls.time-learnt", {{"time", now}, {"offset", behind.count()}});
    });
}

void keepTime(const Device& device, Smgw& smgw, const Stop& stop) {
    // The SMGW must not be asked more than once a minute.
    constexpr Duration shortestPause = 1min;
    const Settings& settings = device.settings;
    Duration retry = shortestPause;
    const Deadline first = deadlineIn(randomBetween(0s, settings.firstSyncWithin));
    while (!hasPassed(first) && !smgw.hasMissedTime()) {
        stop.sleepUntil(std::min(first, deadlineIn(1s)));
    }
    while (true) {
        Duration pause = settings.syncEvery;
        try {
            synchroniseTime(device, smgw, LargeStep::Refused, "adapter");
            retry = shortestPause;
        } catch (const std::exception&) {
            // It is in the log. If it was a stop, the wait below ends too.
            pause = std::min(pause, randomBetween(retry, 2 * retry));
            retry = std::min<Duration>(2 * retry, 30min);
        }
        stop.sleepUntil(deadlineIn(pause));
    }
}

}  // namespace marktbote::cls
