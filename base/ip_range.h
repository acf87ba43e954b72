// IP addresses and ranges of them. An IPv4 address and its form within IPv6 (::ffff:192.0.2.1) are the same.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>

namespace marktbote {

class IpRange {
public:
    /// "192.0.2.7", "192.0.2.0/24", "2001:db8::/32"
    static std::optional<IpRange> parse(std::string_view text);

    /// False for what is no address.
    bool contains(std::string_view address) const;

    /// What one party can be taken to hold: the IPv4 address, or the /64 of an IPv6 one. Any other text stays as it is.
    static std::string networkOf(std::string_view address);

private:
    using Octets = std::array<std::uint8_t, 16>;

    IpRange(const Octets& address, unsigned prefixLength);

    Octets prefix_;
    unsigned prefixLength_;
};

}  // namespace marktbote
