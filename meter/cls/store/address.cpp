#include "meter/cls/store/address.h"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/un.h>

#include <algorithm>
#include <cstring>
#include <memory>

#include "base/address.h"
#include "base/enum_names.h"
#include "base/ip_range.h"

namespace marktbote::cls {
namespace {

template <typename Ranges>
bool liesIn(const std::string& host, const Ranges& ranges) {
    return std::ranges::any_of(ranges, [&](std::string_view range) { return IpRange::parse(range)->contains(host); });
}

}  // namespace

Address::Address(const sockaddr* address, socklen_t size) : size_(std::min<socklen_t>(size, sizeof storage_)) {
    std::memcpy(&storage_, address, size_);
    const auto* version6 = reinterpret_cast<const sockaddr_in6*>(&storage_);
    if (family() == AF_INET6 && IN6_IS_ADDR_V4MAPPED(&version6->sin6_addr)) {
        const sockaddr_in version4{AF_INET, version6->sin6_port, {version6->sin6_addr.s6_addr32[3]}, {}};
        size_ = sizeof version4;
        std::memcpy(&storage_, &version4, size_);
    }
}

std::optional<Address> Address::parse(const std::string& host) {
    const addrinfo hints{.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (!isIpAddress(host.substr(0, host.find('%'))) || ::getaddrinfo(host.c_str(), nullptr, &hints, &found) != 0) {
        return std::nullopt;
    }
    const std::unique_ptr<addrinfo, decltype(&::freeaddrinfo)> owned(found, ::freeaddrinfo);
    return Address(found->ai_addr, found->ai_addrlen);
}

std::optional<Address> Address::ofPath(const std::filesystem::path& path) {
    sockaddr_un address{.sun_family = AF_UNIX};
    const std::string name = path.lexically_normal();
    if (name.size() >= sizeof address.sun_path) {
        return std::nullopt;
    }
    name.copy(address.sun_path, name.size());
    return Address(reinterpret_cast<const sockaddr*>(&address), sizeof address);
}

// The port has the same place in the addresses of both versions.
Address Address::withPort(std::uint16_t port) const {
    Address copy = *this;
    reinterpret_cast<sockaddr_in*>(&copy.storage_)->sin_port = htons(port);
    return copy;
}

std::uint16_t Address::port() const {
    return ntohs(reinterpret_cast<const sockaddr_in*>(&storage_)->sin_port);
}

std::string Address::host() const {
    if (family() == AF_UNIX) {
        return reinterpret_cast<const sockaddr_un*>(&storage_)->sun_path;
    }
    std::array<char, NI_MAXHOST> text{};
    ::getnameinfo(get(), size_, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST);
    return text.data();
}

std::string Address::text() const {
    return family() == AF_UNIX ? host() : HostAndPort{host(), port()}.text();
}

bool Address::isPrivate() const {
    return liesIn(host(),
                  words("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "169.254.0.0/16", "fc00::/7", "fe80::/10"));
}

bool Address::isLinkLocalVersion6() const {
    return liesIn(host(), words("fe80::/10"));
}

bool Address::isLoopback() const {
    return liesIn(host(), words("127.0.0.0/8", "::1"));
}

}  // namespace marktbote::cls
