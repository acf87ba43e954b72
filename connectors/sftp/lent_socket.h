// A socket for libssh's client, which closes it after a network error but leaves it open after a goodbye, and does
// not tell which. To close a number twice would hit whatever has been opened under it meanwhile.
#pragma once

#include "base/descriptor.h"

namespace marktbote::sftp {

class LentSocket {
public:
    /// Throws Unavailable.
    explicit LentSocket(Descriptor socket);
    /// Only after the borrower is gone.
    ~LentSocket();
    LentSocket(const LentSocket&) = delete;
    LentSocket& operator=(const LentSocket&) = delete;

    /// The borrower may close it, or not.
    int number() const { return lent_; }

private:
    /// Keeps the socket's inode from being given to another, so that it tells whether `lent_` is still this socket.
    Descriptor kept_;
    int lent_;
};

}  // namespace marktbote::sftp
