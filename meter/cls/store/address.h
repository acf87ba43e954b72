// The address of a socket: IPv4, IPv6 with its interface, or a path.
#pragma once

#include <sys/socket.h>

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

namespace marktbote::cls {

class Address {
public:
    /// An IPv4 address in its form within IPv6 becomes a plain one.
    Address(const sockaddr* address, socklen_t size);

    /// "192.168.1.200" or "fe80::1%eth0". No name is ever looked up.
    static std::optional<Address> parse(const std::string& host);
    /// Nothing if the path is too long for a socket.
    static std::optional<Address> ofPath(const std::filesystem::path& path);

    Address withPort(std::uint16_t port) const;

    int family() const { return storage_.ss_family; }
    const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&storage_); }
    socklen_t size() const { return size_; }

    /// Without the port. For a Unix socket, its path.
    std::string host() const;
    std::uint16_t port() const;
    std::string text() const;

    /// Link-local or private, as REQ.IOP.KS.HAN.70 demands.
    bool isPrivate() const;
    bool isLinkLocalVersion6() const;
    bool isLoopback() const;

private:
    sockaddr_storage storage_{};
    socklen_t size_;
};

}  // namespace marktbote::cls
