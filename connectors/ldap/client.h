// Searches in an LDAP directory (RFC 4511), with no bind and no referrals. Failures throw NoAnswer.
//
// Debian's libldap has its TLS from GnuTLS, which lacks the brainpool curves. So it only speaks the protocol here, and
// reads and writes through a connection of ours.
#pragma once

#include "connectors/net/client_stream.h"

struct ldap;

namespace marktbote::directory {

struct Search {
    std::string base;
    /// RFC 4515. Whoever puts a value into it escapes that.
    std::string filter = "(objectClass=*)";
    std::vector<std::string> attributes;
    bool isOfSubtree = false;
};

/// What an ldap or ldaps URL says (RFC 4516).
struct Location {
    HostAndPort server;
    bool usesTls = false;
    Search search;

    static Location parse(const std::string& url);
};

class Client {
public:
    /// The size limit and the time-out hold for each search.
    Client(const Location& location, const net::ClientAccess& access, std::uint64_t sizeLimit);
    Client(const Client&) = delete;
    Client& operator=(const Client&) = delete;
    ~Client();

    /// The values of those attributes in all that is found. Nothing if the base does not exist.
    std::optional<std::vector<std::string>> search(const Search& wanted);

private:
    class Transport;

    std::unique_ptr<Transport> transport_;
    std::unique_ptr<::ldap, void (*)(::ldap*)> session_;
};

/// The value that a URL names. `attribute` is for one that names none.
std::string download(const std::string& url, const std::string& attribute, const net::ClientAccess& access,
                     std::uint64_t sizeLimit);

}  // namespace marktbote::directory
