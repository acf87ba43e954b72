#include "meter/cls/net/smgw.h"

namespace marktbote::cls {
namespace {

using namespace std::chrono_literals;

void agreeOnTls(const Descriptor& socket, const Stop& stop) {
    sendSome(socket, socks::greeting);
    const Deadline deadline = deadlineIn(10s);
    std::string answer;
    for (std::array<char, 1> next{}; answer.size() < socks::methodChoiceSize;) {
        if (!stop.await(socket, POLLIN, deadline) || receiveSome(socket, next) != 1) {
            throw Unavailable(say("cls.socks-silent"));
        }
        answer += next.front();
    }
    socks::checkMethodChoice(answer);
}

void requestConnection(Session& session, const ChannelSettings& channel) {
    // The SMGW first calls the partner, maybe over a mobile network.
    const Deadline deadline = deadlineIn(60s);
    session.send(socks::connectRequest(channel.proxyId, channel.port));
    std::string reply;
    // Exactly the reply, since the partner's first data may be in the same record.
    while (const std::size_t missing = socks::missingOfReply(reply)) {
        const std::string piece = session.receive(deadline, missing);
        if (piece.empty()) {
            throw BadInput(say("cls.socks-reply"));
        }
        reply += piece;
    }
}

}  // namespace

bool isWithinHome(const Descriptor& socket, const Address& peer) {
    const Address own = ownAddressOf(socket);
    return (own.isPrivate() && peer.isPrivate()) || (own.isLoopback() && peer.isLoopback());
}

Smgw::Door Smgw::doorOf(const ChannelSettings& channel) const {
    if (channel.kind == ChannelKind::Socks) {
        return {device_.settings.socksPort, {.serverName = device_.settings.smgwHost(), .framing = Framing::Socks}};
    }
    return {channel.port, {.serverName = channel.proxyId}};
}

Smgw::Door Smgw::timeDoor() const {
    return {device_.settings.timePort,
            {.serverName = device_.settings.smgwHost(), .protocol = "ntp/4", .isForTime = true}};
}

Smgw::Door Smgw::webDoor() const {
    return {device_.settings.webPort, {.serverName = device_.settings.smgwHost(), .protocol = "http/1.1"}};
}

Session Smgw::requestChannel(const ChannelSettings& channel, bool isForTime) {
    Door door = doorOf(channel);
    door.terms.isForTime = isForTime;
    Session session = open(door);
    try {
        if (channel.kind == ChannelKind::Socks) {
            requestConnection(session, channel);
        } else if (!isForTime && session.closesUnused(deadlineIn(channel.refusalWait))) {
            throw BadInput(say("cls.sni-refused"));
        }
    } catch (const BadInput& refusal) {
        session.link().close();
        throw Unavailable(say("cls.no-channel", {{"proxyId", channel.proxyId}, {"reason", refusal.phrase()}}));
    }
    return session;
}

Session Smgw::acceptChannel(Caller caller) {
    return handshakes_.secure(std::move(caller.socket), caller.address, {.isServer = true});
}

Session Smgw::openTimeService() {
    return open(timeDoor());
}

Session Smgw::openWebService() {
    return open(webDoor());
}

Certificate Smgw::pair(const std::string& fingerprint, const std::string& origin) {
    std::vector<Door> doors{timeDoor(), webDoor()};
    for (const ChannelSettings& channel : device_.settings.channels) {
        if (channel.kind != ChannelKind::Server) {
            doors.push_back(doorOf(channel));
        }
    }
    const std::vector<Address> addresses = discovery_.addresses();
    Phrases failures;
    for (Door& door : doors) {
        door.terms.pins = fingerprint;
        door.terms.origin = origin;
        // A device that is just being installed may not know the date.
        door.terms.isForTime = true;
        for (const Address& address : addresses) {
            try {
                Session session = openAt(address.withPort(door.port), door.terms);
                session.link().close();
                return session.peer().shown.front();
            } catch (const Unavailable& failure) {
                failures.push_back(failure.phrase());
            }
        }
    }
    throw Unavailable(say("cls.cannot-pair", {{"reasons", sayAll(failures)}}));
}

Session Smgw::open(const Door& door) {
    Phrases failures;
    for (const Address& address : discovery_.addresses()) {
        try {
            return openAt(address.withPort(door.port), door.terms);
        } catch (const Unavailable& failure) {
            failures.push_back(failure.phrase());
        }
    }
    discovery_.forget();
    throw Unavailable(sayAll(failures));
}

Session Smgw::openAt(const Address& address, const Terms& terms) {
    const auto tryOnce = [&] {
        Descriptor socket = connectTo(address, device_.settings.interface, deadlineIn(10s), stop_);
        if (!isWithinHome(socket, address)) {
            throw Unavailable(say("cls.public-source", {{"address", ownAddressOf(socket).host()}}));
        }
        try {
            if (terms.framing == Framing::Socks) {
                agreeOnTls(socket, stop_);
            }
        } catch (const BadInput& failure) {
            throw Unavailable(failure.phrase());
        }
        return handshakes_.secure(std::move(socket), address, terms);
    };
    return withAnotherTry(tryOnce);
}

}  // namespace marktbote::cls
