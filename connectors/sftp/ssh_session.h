// One connection to our SFTP port (RzÜ 9): a login by public key, and then the SFTP subsystem and nothing else.
#pragma once

#include "connectors/net/stream.h"
#include "connectors/sftp/drop_folder.h"

namespace marktbote::sftp {

struct SshService {
    DropFolder::Services folder;
    const Directory& directory;
    /// For the login. Afterwards a client may be quiet for ten times as long.
    Duration idleTimeout;
    const Log& log;
};

void serveSsh(net::Stream& stream, const SshService& service);

}  // namespace marktbote::sftp
