// A one-shot query of multicast DNS for a host's addresses (RFC 6762 5.1), and its answer.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace marktbote::cls::mdns {

constexpr std::uint16_t port = 5353;

/// Asks for A and AAAA at once. `host` is such as "smgw.local".
std::string query(std::string_view host, std::uint16_t id);

/// The addresses of `host`, as text. None for a message that is damaged, or answers another query.
std::vector<std::string> readAddresses(std::string_view message, std::string_view host, std::uint16_t id);

}  // namespace marktbote::cls::mdns
