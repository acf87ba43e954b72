#include "base/child_process.h"

#include <fcntl.h>
#include <grp.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>

#include "base/descriptor.h"
#include "base/error.h"

namespace marktbote {
namespace {

constexpr int cannotStart = 127;

std::vector<char*> toPointers(const std::vector<std::string>& strings) {
    std::vector<char*> pointers;
    pointers.reserve(strings.size() + 1);
    for (const std::string& text : strings) {
        pointers.push_back(const_cast<char*>(text.c_str()));
    }
    pointers.push_back(nullptr);
    return pointers;
}

/// Gives descriptors[n] the number n and closes all others.
bool renumber(std::vector<int>& descriptors) {
    const int count = static_cast<int>(descriptors.size());
    // First out of the way, so that placing one does not close another that is still needed.
    for (int& descriptor : descriptors) {
        descriptor = ::fcntl(descriptor, F_DUPFD_CLOEXEC, count);
    }
    int target = 0;
    for (const int descriptor : descriptors) {
        if (::dup2(descriptor, target++) < 0) {
            return false;
        }
    }
    ::close_range(static_cast<unsigned>(count), ~0U, 0);
    return true;
}

bool becomeAccount(const ChildProcess::Account& account) {
    return ::setgroups(0, nullptr) == 0 && ::setgid(account.group) == 0 && ::setuid(account.user) == 0;
}

/// Runs between fork and exec, where nothing may allocate.
bool prepareChild(const ChildProcess::Options& options, std::vector<int>& descriptors, pid_t parent) {
    sigset_t none;
    sigemptyset(&none);
    if (!renumber(descriptors) || ::setsid() < 0 || ::chdir("/") != 0) {
        return false;
    }
    if (options.account && !becomeAccount(*options.account)) {
        return false;
    }
    // After the change of account, which clears this setting. The parent may have died before it was made.
    return ::prctl(PR_SET_PDEATHSIG, options.stopSignal) == 0 && ::getppid() == parent &&
           (options.stopSignal == SIGKILL || ::signal(options.stopSignal, SIG_DFL) != SIG_ERR) &&
           ::pthread_sigmask(SIG_SETMASK, &none, nullptr) == 0;
}

}  // namespace

ChildProcess::ChildProcess(const Options& options) : stopSignal_(options.stopSignal) {
    const Descriptor input = Descriptor::open("/dev/null", O_RDONLY);
    const Descriptor log = Descriptor::open(options.logFile, O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW, 0600);
    std::vector<int> descriptors{input.number(), log.number(), log.number()};
    descriptors.insert(descriptors.end(), options.inherited.begin(), options.inherited.end());
    const std::vector<char*> command = toPointers(options.command);
    const std::vector<char*> environment = toPointers(options.environment);
    const pid_t parent = ::getpid();

    id_ = ::fork();
    if (id_ < 0) {
        throwSystemError(say("base.cannot-start", {{"command", options.command.front()}}));
    }
    if (id_ == 0) {
        if (prepareChild(options, descriptors, parent)) {
            ::execve(command.front(), command.data(), environment.data());
        }
        ::_exit(cannotStart);
    }
}

ChildProcess::~ChildProcess() {
    if (isRunning()) {
        ::kill(id_, stopSignal_);
        reap(0);
    }
}

bool ChildProcess::isRunning() {
    reap(WNOHANG);
    return !status_;
}

int ChildProcess::wait() {
    reap(0);
    return status_.value_or(cannotStart);
}

void ChildProcess::reap(int flags) {
    while (!status_) {
        int status = 0;
        const pid_t ended = ::waitpid(id_, &status, flags);
        if (ended == 0) {
            return;
        }
        if (ended == id_) {
            status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
        } else if (errno != EINTR) {
            status_ = cannotStart;
        }
    }
}

void replaceProcess(const std::string& program, std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), program);
    const std::vector<char*> command = toPointers(arguments);
    ::execv(command.front(), command.data());
    throwSystemError(say("base.cannot-start", {{"command", program}}));
}

}  // namespace marktbote
