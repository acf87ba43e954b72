#include "meter/cls/protocol/mdns.h"

#include <arpa/inet.h>
#include <arpa/nameser.h>

#include <array>

#include "base/text.h"
#include "meter/cls/protocol/octets.h"

namespace marktbote::cls::mdns {
namespace {

/// Empty unless it is a living address of this host.
std::string addressIn(const ns_rr& record, std::string_view host) {
    // In multicast DNS the top bit of the class says whether the record replaces older ones.
    const bool isInternet = (record.rr_class & 0x7FFFU) == ns_c_in;
    const bool isVersion4 = record.type == ns_t_a && record.rdlength == NS_INADDRSZ;
    const bool isVersion6 = record.type == ns_t_aaaa && record.rdlength == NS_IN6ADDRSZ;
    if (!isInternet || !(isVersion4 || isVersion6) || record.ttl == 0 || !equalsIgnoringCase(record.name, host)) {
        return "";
    }
    std::array<char, INET6_ADDRSTRLEN> text{};
    ::inet_ntop(isVersion4 ? AF_INET : AF_INET6, record.rdata, text.data(), text.size());
    return text.data();
}

}  // namespace

std::string query(std::string_view host, std::uint16_t id) {
    std::string name;
    for (const std::string& label : split(host, '.')) {
        name += static_cast<char>(label.size()) + label;
    }
    const std::string flags = twoBytesOf(0);
    const std::string counts = twoBytesOf(2) + std::string(6, '\0');
    std::string message = twoBytesOf(id) + flags + counts;
    for (const ns_type type : {ns_t_a, ns_t_aaaa}) {
        message += name + '\0' + twoBytesOf(type) + twoBytesOf(ns_c_in);
    }
    return message;
}

std::vector<std::string> readAddresses(std::string_view message, std::string_view host, std::uint16_t id) {
    ns_msg parsed{};
    if (::ns_initparse(reinterpret_cast<const unsigned char*>(message.data()), static_cast<int>(message.size()),
                       &parsed) != 0) {
        return {};
    }
    // A small responder may send the ID 0 that it uses for multicast.
    const bool isOurs = ns_msg_id(parsed) == id || ns_msg_id(parsed) == 0;
    if (!isOurs || ::ns_msg_getflag(parsed, ns_f_qr) != 1 || ::ns_msg_getflag(parsed, ns_f_opcode) != 0 ||
        ::ns_msg_getflag(parsed, ns_f_rcode) != 0) {
        return {};
    }
    std::vector<std::string> addresses;
    for (const ns_sect section : {ns_s_an, ns_s_ar}) {
        ns_rr record{};
        for (int index = 0; ::ns_parserr(&parsed, section, index, &record) == 0; ++index) {
            if (std::string address = addressIn(record, host); !address.empty()) {
                addresses.push_back(std::move(address));
            }
        }
    }
    return addresses;
}

}  // namespace marktbote::cls::mdns
