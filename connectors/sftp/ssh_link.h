// An SSH connection to a partner's server, with its SFTP subsystem started. For one thread. Throws NoAnswer.
#pragma once

#include "connectors/connector.h"
#include "connectors/sftp/lent_socket.h"

struct ssh_session_struct;
struct ssh_channel_struct;

namespace marktbote::sftp {

struct Patience {
    /// For each silence.
    Duration timeout;
    std::function<bool()> abandoned;
};

class SshLink {
public:
    /// Hangs up on a server whose key is not among the route's, before it has been told who we are (RzÜ 9.3).
    SshLink(const Route& route, const std::string& username, const std::vector<ssh::Key>& keys, Patience patience);

    /// For each use of a connection that is kept.
    void setPatience(Patience patience) { patience_ = std::move(patience); }

    const std::string& hostKey() const { return hostKey_; }

    void write(std::string_view data);
    /// Adds at least one byte.
    void read(std::string& input);

private:
    void connect(const Route& route, const std::string& username);
    void checkHostKey(const Route& route);
    void logIn(const std::string& username, const std::vector<ssh::Key>& keys);
    void startSubsystem();

    /// Repeats a call for as long as it returns `pending`.
    int await(net::Stage stage, int pending, const std::function<int()>& call);
    [[noreturn]] void fail(net::Stage stage) const;

    Patience patience_;
    std::optional<LentSocket> socket_;
    std::unique_ptr<ssh_session_struct, void (*)(ssh_session_struct*)> session_;
    /// The session owns it.
    ssh_channel_struct* channel_ = nullptr;
    std::string hostKey_;
};

}  // namespace marktbote::sftp
