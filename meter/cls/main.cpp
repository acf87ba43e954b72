#include <malloc.h>

#include <csignal>
#include <initializer_list>

#include "meter/cls/cli/command.h"

int main(int count, char** arguments) {
    // A peer that hangs up must be an error on that one connection, and a file size limit an error on that one file.
    for (const int signal : {SIGPIPE, SIGXFSZ}) {
        static_cast<void>(std::signal(signal, SIG_IGN));
    }
    // Otherwise each channel's thread gets a heap of its own, and keeps what its handshake has used.
    ::mallopt(M_ARENA_MAX, 1);  // NOLINT(concurrency-mt-unsafe): no thread yet
    return marktbote::cls::runCommandLine(count, arguments);
}
