// A program that we run, and that cannot outlive us.
//
// The child gets its stop signal when the *thread* that started it ends, for whatever reason, SIGKILL included. So
// start it from a thread that lives as long as the child should. It has a session of its own: Ctrl-C on our terminal
// reaches us alone, and we stop it when we are ready.
#pragma once

#include <sys/types.h>

#include <csignal>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace marktbote {

class ChildProcess {
public:
    struct Account {
        uid_t user;
        gid_t group;
    };

    /// The first of Options::inherited has this number in the child, the second the next, and so on.
    static constexpr int firstInherited = 3;

    struct Options {
        /// The program's full path, then its arguments. No shell is involved.
        std::vector<std::string> command;
        /// The whole environment, as NAME=value. Ours may hold secrets, so none of it is passed on.
        std::vector<std::string> environment;
        /// Standard output and error are appended here.
        std::filesystem::path logFile;
        std::vector<int> inherited;
        std::optional<Account> account;
        int stopSignal = SIGTERM;
    };

    explicit ChildProcess(const Options& options);
    ChildProcess(const ChildProcess&) = delete;
    ChildProcess& operator=(const ChildProcess&) = delete;
    /// Sends the stop signal and waits.
    ~ChildProcess();

    bool isRunning();
    /// The exit status, or 128 plus the signal that ended it.
    int wait();

private:
    void reap(int flags);

    pid_t id_ = -1;
    int stopSignal_;
    std::optional<int> status_;
};

/// Makes this process another program. Returns only by throwing Unavailable.
[[noreturn]] void replaceProcess(const std::string& program, std::vector<std::string> arguments);

}  // namespace marktbote
