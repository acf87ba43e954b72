#include "connectors/sftp/lent_socket.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/socket.h>
#include <unistd.h>

#include <optional>

namespace marktbote::sftp {
namespace {

Descriptor newSocket() {
    return Descriptor(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
}

TEST(LentSocket, ClosesWhatTheBorrowerLeftOpen) {
    std::optional<LentSocket> lent(newSocket());
    const int number = lent->number();
    EXPECT_NE(::fcntl(number, F_GETFD), -1);
    lent.reset();
    EXPECT_EQ(::fcntl(number, F_GETFD), -1);
}

TEST(LentSocket, LeavesAloneWhatHasItsNumberByNow) {
    std::optional<LentSocket> lent(newSocket());
    const Descriptor successor(::dup2(newSocket().number(), lent->number()));
    lent.reset();
    EXPECT_NE(::fcntl(successor.number(), F_GETFD), -1);
}

}  // namespace
}  // namespace marktbote::sftp
