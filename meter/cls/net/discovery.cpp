#include "meter/cls/net/discovery.h"

#include <fmt/core.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>

#include <algorithm>
#include <fstream>

#include "base/text.h"
#include "crypto/digest.h"
#include "meter/cls/protocol/mdns.h"
#include "meter/cls/protocol/octets.h"

namespace marktbote::cls {
namespace {

using namespace std::chrono_literals;

/// One version of IP on one interface, with a private address of ours there.
struct Outlet {
    std::string interface;
    Address own;
};

std::vector<Outlet> listOutlets(const std::string& onlyInterface) {
    ifaddrs* first = nullptr;
    if (::getifaddrs(&first) != 0) {
        return {};
    }
    const std::unique_ptr<ifaddrs, decltype(&::freeifaddrs)> owned(first, ::freeifaddrs);
    constexpr unsigned needed = IFF_UP | IFF_RUNNING | IFF_MULTICAST;
    std::vector<Outlet> outlets;
    for (const ifaddrs* each = first; each; each = each->ifa_next) {
        const int family = each->ifa_addr ? each->ifa_addr->sa_family : AF_UNSPEC;
        // A second IPv4 address is listed under a name such as "eth0:avahi".
        const std::string name = split(each->ifa_name, ':').front();
        if ((family != AF_INET && family != AF_INET6) || (each->ifa_flags & needed) != needed ||
            (!onlyInterface.empty() && name != onlyInterface)) {
            continue;
        }
        const Address own(each->ifa_addr, family == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6));
        if (family == AF_INET ? own.isPrivate() : own.isLinkLocalVersion6()) {
            outlets.push_back({name, own});
        }
    }
    return outlets;
}

std::string describeOutlets(const std::vector<Outlet>& outlets) {
    std::string text;
    for (const Outlet& outlet : outlets) {
        text += outlet.own.host() + " ";
    }
    return text;
}

/// Closed if the outlet cannot be used yet, as while IPv6 checks that its address is free.
Descriptor openForQuery(const Outlet& outlet) {
    Descriptor socket = openSocket(outlet.own.family(), SOCK_DGRAM);
    const int hops = 255;
    const unsigned index = ::if_nametoindex(outlet.interface.c_str());
    if (outlet.own.family() == AF_INET) {
        const ip_mreqn choice{.imr_ifindex = static_cast<int>(index)};
        ::setsockopt(socket.number(), IPPROTO_IP, IP_MULTICAST_IF, &choice, sizeof choice);
        ::setsockopt(socket.number(), IPPROTO_IP, IP_MULTICAST_TTL, &hops, sizeof hops);
    } else {
        ::setsockopt(socket.number(), IPPROTO_IPV6, IPV6_MULTICAST_IF, &index, sizeof index);
        ::setsockopt(socket.number(), IPPROTO_IPV6, IPV6_MULTICAST_HOPS, &hops, sizeof hops);
    }
    return ::bind(socket.number(), outlet.own.get(), outlet.own.size()) == 0 ? std::move(socket) : Descriptor();
}

void sendQuery(const Descriptor& socket, int family, std::string_view query) {
    const Address group = Address::parse(family == AF_INET ? "224.0.0.251" : "ff02::fb")->withPort(mdns::port);
    ::sendto(socket.number(), query.data(), query.size(), 0, group.get(), group.size());
}

/// Empty unless a message is there, and has come from a responder in a private network.
std::string receiveAnswer(const Descriptor& socket) {
    std::string message(9000, '\0');
    sockaddr_storage from{};
    socklen_t size = sizeof from;
    const ssize_t count =
        ::recvfrom(socket.number(), message.data(), message.size(), 0, reinterpret_cast<sockaddr*>(&from), &size);
    if (count <= 0) {
        return "";
    }
    const Address sender(reinterpret_cast<const sockaddr*>(&from), size);
    return sender.port() == mdns::port && sender.isPrivate() ? message.substr(0, static_cast<std::size_t>(count)) : "";
}

void addIfPrivate(const std::string& host, const std::string& interface, std::vector<Address>& found) {
    constexpr std::size_t most = 8;
    auto address = Address::parse(host);
    if (address && address->isLinkLocalVersion6()) {
        address = Address::parse(host + "%" + interface);
    }
    const auto isSame = [&](const Address& other) {
        return other.host() == address->host();
    };
    if (address && address->isPrivate() && found.size() < most && std::ranges::none_of(found, isSame)) {
        found.push_back(*address);
    }
}

}  // namespace

std::vector<Address> Discovery::known() const {
    const std::lock_guard lock(mutex_);
    return device_.settings.smgwAddress ? std::vector{*device_.settings.smgwAddress} : found_;
}

void Discovery::forget() {
    const std::lock_guard lock(mutex_);
    found_.clear();
}

std::vector<Address> Discovery::addresses() {
    const std::lock_guard asking(asking_);
    std::vector<Address> found = known();
    for (const Duration patience : {1s, 2s}) {
        if (found.empty()) {
            found = ask(patience);
        }
    }
    if (found.empty()) {
        throw Unavailable(listOutlets(device_.settings.interface).empty()
                              ? say("cls.no-interface")
                              : say("cls.not-found", {{"host", device_.settings.smgwHost()}}));
    }
    const std::lock_guard lock(mutex_);
    found_ = found;
    return found;
}

std::vector<Address> Discovery::ask(Duration patience) {
    const std::string host = device_.settings.smgwHost();
    const auto id = static_cast<std::uint16_t>(numberAt(randomBytes(2), 0, 2));
    const std::vector<Outlet> outlets = listOutlets(device_.settings.interface);
    std::vector<Descriptor> sockets;
    std::vector<pollfd> watched;
    for (const Outlet& outlet : outlets) {
        const Descriptor& socket = sockets.emplace_back(openForQuery(outlet));
        watched.push_back({socket.number(), POLLIN, 0});
        if (socket.isOpen() && takeTurnToSend()) {
            sendQuery(socket, outlet.own.family(), mdns::query(host, id));
        }
    }
    std::vector<Address> found;
    for (Deadline deadline = deadlineIn(patience); !hasPassed(deadline) && stop_.await(watched, deadline);) {
        for (std::size_t index = 0; index < outlets.size(); ++index) {
            for (const std::string& address : mdns::readAddresses(receiveAnswer(sockets[index]), host, id)) {
                addIfPrivate(address, outlets[index].interface, found);
            }
        }
        if (!found.empty()) {
            // Several SMGWs share the name, and each may delay its answer by up to 120 ms.
            deadline = std::min(deadline, deadlineIn(250ms));
        }
    }
    return found;
}

bool Discovery::takeTurnToSend() {
    constexpr std::size_t mostInAMinute = 30;
    const std::filesystem::path file = device_.store.directory() / "queries";
    const Descriptor lock = lockFile(file);
    std::ifstream earlier(file);
    for (std::int64_t time = 0; earlier >> time;) {
        sentAt_.insert(time);
    }
    // This clock is the same for all processes, and starts anew at boot.
    const std::chrono::nanoseconds now = std::chrono::steady_clock::now().time_since_epoch();
    std::erase_if(sentAt_, [&](std::int64_t time) { return time > now.count() || time < (now - 61s).count(); });
    if (sentAt_.size() >= mostInAMinute) {
        return false;
    }
    sentAt_.insert(now.count());
    std::ofstream updated(file);
    for (const std::int64_t time : sentAt_) {
        updated << time << '\n';
    }
    return true;
}

void Discovery::watch(const Log& log) {
    constexpr Duration firstPause = 2s;
    std::string lastOutlets;
    Duration pause = firstPause;
    Deadline nextTry = deadlineIn(0s);
    for (;; stop_.sleepUntil(deadlineIn(1s))) {
        const std::string outlets = describeOutlets(listOutlets(device_.settings.interface));
        if (std::exchange(lastOutlets, outlets) != outlets) {
            forget();
            pause = firstPause;
            nextTry = deadlineIn(0s);
        }
        if (outlets.empty() || !known().empty() || !hasPassed(nextTry)) {
            continue;
        }
        try {
            log.info(fmt::format("{} is at {}", device_.settings.smgwHost(), addresses().front().host()));
        } catch (const Unavailable& failure) {
            log.warning(failure.what());
            nextTry = deadlineIn(pause);
            pause = std::min<Duration>(2 * pause, 1h);
        }
    }
}

}  // namespace marktbote::cls
