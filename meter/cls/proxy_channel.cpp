#include "meter/cls/proxy_channel.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/backoff.h"
#include "base/phrase_json.h"
#include "meter/cls/management.h"
#include "meter/cls/net/relay.h"

namespace marktbote::cls {

using namespace std::chrono_literals;

Duration pauseAfterFailures(unsigned failures) {
    const Duration longest = failures >= 4 ? 60s : 5s * (1U << failures);
    return randomBetween(5s, longest);
}

ProxyChannel::ProxyChannel(const ChannelSettings& settings, const Surroundings& around)
    : settings_(settings), around_(around) {
    const std::string& interface = around.device.settings.interface;
    if (settings.listen) {
        listener_ = listenAt(*settings.listen);
    } else if (settings.bind) {
        listener_ = listenAt(settings.bind->withPort(settings.port), interface);
    } else if (settings.kind == ChannelKind::Server) {
        listener_ = listenAtPort(settings.port, interface);
    }
}

void ProxyChannel::run() {
    if (listener_.isOpen()) {
        acceptConnections();
    } else if (settings_.service != Service::Clock) {
        keepOpen();
    }
}

void ProxyChannel::acceptConnections() {
    while (true) {
        // Callers beyond the limit wait in the kernel's queue.
        while (connections_ >= settings_.maxConnections) {
            around_.stop.sleepUntil(deadlineIn(20ms));
        }
        const auto caller = std::make_shared<Caller>(acceptFrom(listener_, around_.stop));
        ++connections_;
        try {
            tasks_.start([this, caller] {
                try {
                    if (settings_.listen) {
                        requestAndCarry(std::move(caller->socket), deadlineIn(settings_.patience));
                    } else {
                        serveSmgw(std::move(*caller));
                    }
                } catch (const Ended& end) {
                    around_.log.info(fmt::format("{}: {}", settings_.name, end.what()));
                } catch (const std::exception& failure) {
                    noteProblem(phraseOf(failure));
                }
                --connections_;
            });
        } catch (const std::system_error& noThread) {
            --connections_;
            resetConnection(std::move(caller->socket));
            noteProblem(phraseOf(noThread));
        }
    }
}

void ProxyChannel::requestAndCarry(Descriptor application, Deadline giveUp) {
    std::optional<Session> session;
    try {
        session.emplace(request(giveUp));
    } catch (const std::exception& failure) {
        if (const std::size_t waiting = unreadIn(application); waiting > 0) {
            const Phrase loss = say("cls.dropped-waiting", {{"size", saySize(waiting)}, {"reason", phraseOf(failure)}});
            around_.log.warning(fmt::format("{}: {}", settings_.name, loss.text()));
        }
        resetConnection(std::move(application));
        throw;
    }
    carry(*session, std::move(application));
}

void ProxyChannel::serveSmgw(Caller caller) {
    const std::string host = caller.address.host();
    const EventLog& events = around_.device.events;
    const DoorGuard::Admission admission = around_.guard.admit(host);
    if (admission == DoorGuard::Admission::Busy) {
        throw Unavailable(say("cls.too-many-handshakes", {{"address", host}, {"count", DoorGuard::mostAtOnce}}));
    }
    if (admission == DoorGuard::Admission::Failing) {
        return;
    }
    std::optional<Session> session;
    try {
        if (!isWithinHome(caller.socket, caller.address)) {
            const Phrase refusal =
                say("cls.public-caller", {{"address", host}, {"own", ownAddressOf(caller.socket).host()}});
            events.record(EventType::Authentication, host, Outcome::Failure, refusal);
            throw Unavailable(refusal);
        }
        session.emplace(around_.smgw.acceptChannel(std::move(caller)));
    } catch (const std::exception&) {
        if (around_.guard.leave(host, false)) {
            events.record(EventType::Authentication, host, Outcome::Failure,
                          say("cls.turned-away", {{"count", DoorGuard::mostFailures}}));
        }
        throw;
    }
    around_.guard.leave(host, true);
    carry(*session, connectApplication());
}

void ProxyChannel::keepOpen() {
    while (true) {
        const Deadline lasting = deadlineIn(1min);
        try {
            // The application first, so that nothing comes from the partner while nobody is there to take it.
            requestAndCarry(connectApplication(), Deadline::max());
        } catch (const Ended& end) {
            around_.log.info(fmt::format("{}: {}", settings_.name, end.what()));
        } catch (const std::exception& failure) {
            noteProblem(phraseOf(failure));
        }
        around_.stop.sleepUntil(deadlineIn(hasPassed(lasting) ? 0s : pauseAfterFailures(1)));
    }
}

Session ProxyChannel::request(Deadline giveUp) {
    while (true) {
        std::unique_lock turn(requesting_);
        std::unique_lock lock(mutex_);
        const Deadline next = nextRequest_;
        const Phrase lastProblem = problem_;
        lock.unlock();
        if (!hasPassed(next)) {
            turn.unlock();
            around_.stop.sleepUntil(std::min(next, giveUp));
            if (hasPassed(giveUp)) {
                throw Unavailable(lastProblem);
            }
            continue;
        }
        try {
            return withAnotherTry([&] { return around_.smgw.requestChannel(settings_); });
        } catch (const Unavailable& failure) {
            noteProblem(failure.phrase());
            holdBack();
        }
    }
}

Descriptor ProxyChannel::connectApplication() const {
    try {
        return settings_.connect ? connectTo(*settings_.connect, "", deadlineIn(10s), around_.stop) : Descriptor();
    } catch (const Unavailable& failure) {
        throw Unavailable(say("cls.application-away", {{"reason", failure.phrase()}}));
    }
}

void ProxyChannel::carry(Session& session, Descriptor application) {
    {
        const std::lock_guard lock(mutex_);
        failures_ = 0;
        problem_ = {};
    }
    ++opened_;
    ++open_;
    try {
        if (application.isOpen()) {
            relay(session, std::move(application),
                  settings_.kind == ChannelKind::Client ? Confirmation::Pending : Confirmation::Given, around_.stop);
        } else {
            serveManagement(session, around_.device, around_.smgw, "channel " + settings_.name);
        }
    } catch (const std::exception& failure) {
        --open_;
        if (dynamic_cast<const TlsFailure*>(&failure) || dynamic_cast<const RefusedLate*>(&failure)) {
            holdBack();
        }
        throw;
    }
    --open_;
}

void ProxyChannel::noteProblem(const Phrase& problem) {
    const std::lock_guard lock(mutex_);
    if (std::exchange(problem_, problem) != problem) {
        around_.log.warning(fmt::format("{}: {}", settings_.name, problem.text()));
    }
}

void ProxyChannel::holdBack() {
    const std::lock_guard lock(mutex_);
    nextRequest_ = deadlineIn(pauseAfterFailures(++failures_));
}

Json ProxyChannel::describe(Wording wording) const {
    const std::lock_guard lock(mutex_);
    return {{"name", settings_.name},
            {"kind", nameOf(settings_.kind)},
            {"open", open_.load()},
            {"opened", opened_.load()},
            {"problem", problem_.empty() ? Json() : explanationToJson("channel", problem_, wording)}};
}

}  // namespace marktbote::cls
