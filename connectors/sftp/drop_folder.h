// The one flat directory that an SFTP client sees (RzÜ 9.9). No name in it ever becomes a path on our disk.
//
// A file is committed when it gets a name that is not a temporary one: at its rename, or at its close if it was written
// under such a name. Afterwards the client sees its name and size, and nothing that it does reaches the message.
//
// Refusals throw StatusError. Anything else that is thrown means "try later".
#pragma once

#include "connectors/connector.h"
#include "connectors/sftp/shelf.h"
#include "market/drop.h"

namespace marktbote::sftp {

class DropFolder {
public:
    struct Services {
        Intake& intake;
        Shelf& shelf;
        DropLog& drops;
        const Clock& clock;
    };

    struct OpenFile {
        std::string name;
        std::shared_ptr<Upload> upload;
        Upload::Ticket ticket = 0;
        bool appends = false;
    };

    DropFolder(Services services, std::vector<std::string> partners, std::string remoteAddress);

    /// The file that a path means; empty for the directory itself.
    static std::string nameIn(std::string_view path);

    const std::string& account() const { return account_; }

    OpenFile open(const std::string& name, std::uint32_t flags);
    void close(const OpenFile& file);
    /// A lost connection is not a close.
    void abandon(const OpenFile& file);

    void rename(const std::string& from, const std::string& to);
    void remove(const std::string& name);
    void shorten(const std::string& name, std::uint64_t size);
    FileInfo stat(const std::string& name);
    std::vector<FileInfo> list();

private:
    std::optional<FileInfo> find(const std::string& name);
    void renameFinished(const std::string& from, const std::string& to);
    void commit(const std::shared_ptr<Upload>& upload, const std::string& formerName, const std::string& name);

    Services services_;
    std::vector<std::string> partners_;
    std::string account_;
    std::string remoteAddress_;
    /// What this connection has written under temporary names. Another may write under the same name meanwhile.
    std::map<std::string, std::weak_ptr<Upload>> written_;
};

}  // namespace marktbote::sftp
