#include <csignal>
#include <initializer_list>

#include "server/cli/command_line.h"

int main(int count, char** arguments) {
    // A peer that hangs up must be an error on that one connection, and a file size limit an error on that one file.
    for (const int signal : {SIGPIPE, SIGXFSZ}) {
        static_cast<void>(std::signal(signal, SIG_IGN));
    }
    return marktbote::cli::run(count, arguments);
}
