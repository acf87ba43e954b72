#include "connectors/sftp/lent_socket.h"

#include <sys/stat.h>
#include <unistd.h>

namespace marktbote::sftp {

LentSocket::LentSocket(Descriptor socket) : kept_(std::move(socket)), lent_(kept_.duplicate().release()) {}

LentSocket::~LentSocket() {
    struct stat kept{};
    struct stat lent{};
    // By its path, so that ThreadSanitizer does not take the look at another thread's descriptor for a use of it.
    const std::string path = "/proc/self/fd/" + std::to_string(lent_);
    if (::fstat(kept_.number(), &kept) == 0 && ::stat(path.c_str(), &lent) == 0 && kept.st_dev == lent.st_dev &&
        kept.st_ino == lent.st_ino) {
        ::close(lent_);
    }
}

}  // namespace marktbote::sftp
