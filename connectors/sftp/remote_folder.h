// Our directory on a partner's SFTP server. For one thread.
//
// What the server turns down throws StatusError. A connection that fails throws NoAnswer, and is of no further use.
#pragma once

#include "connectors/sftp/packet.h"
#include "connectors/sftp/ssh_link.h"

namespace marktbote::sftp {

class RemoteFolder {
public:
    RemoteFolder(const Route& route, const std::string& username, const std::vector<ssh::Key>& keys, Patience patience);

    SshLink& link() { return link_; }

    /// Nothing if there is no such file, or the server does not let us look.
    std::optional<std::uint64_t> sizeOf(const std::string& name);
    void upload(const std::string& name, const Bytes& content);
    /// The plain kind, which never replaces a file.
    void rename(const std::string& from, const std::string& to);
    void remove(const std::string& name);

private:
    void findDirectory(const std::string& path);
    bool exists(const std::string& path);
    void writeAll(const std::string& handle, const Bytes& content, const Phrase& action);

    PacketWriter request(Type type) { return {type, ++lastId_}; }
    PacketReader receive();
    /// `action` completes "the server refused to ...", in German "Der Server hat es abgelehnt, ...".
    PacketReader call(const PacketWriter& packet, const Phrase& action, Type expected = Type::Status);

    SshLink link_;
    std::string input_;
    std::uint32_t lastId_ = 0;
    /// Empty, or with its slash.
    std::string prefix_;
};

}  // namespace marktbote::sftp
