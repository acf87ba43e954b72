// Installing an update, and choosing the program to run (TR-03109-5 3.6).
//
// The program that the package manager has installed is never changed. An update lies in the directory, and counts
// once the state names it. `run` tries the newest first, and falls back on the one before, down to itself.
#pragma once

#include "meter/cls/protocol/inflow.h"
#include "meter/cls/store/event_log.h"

namespace marktbote::cls {

/// Checks the signature, the version and every byte. A running adapter then restarts. Logs, and throws an Error.
Phrase installUpdate(const Store& store, const EventLog& events, Inflow& package, const std::string& origin);

/// What an adapter prints in a trial, once it has read its settings and opened its sockets.
constexpr std::string_view readyLine = "marktbote-cls is ready";

class Launcher {
public:
    Launcher(const Store& store, const EventLog& events) : store_(store), events_(events) {}

    /// Replaces this process by the newest update that passes its trial. Returns if there is none.
    /// `options` are those of `run` that are to be passed on.
    void startNewest(const std::vector<std::string>& options);

    /// Drops the updates that have failed. Call it only once an older program has started: where none does, the fault
    /// lies elsewhere, such as in the settings.
    void fallBackOn(const Version& version);

private:
    struct Failure {
        Firmware firmware;
        Phrase reason;
        /// One that has run before may have met a passing trouble, and is tried again at the next start.
        bool isFinal;
    };

    std::optional<Failure> tryOut(const Firmware& firmware) const;

    const Store& store_;
    const EventLog& events_;
    std::vector<Failure> failures_;
};

/// A new update is ended by SIGALRM unless it calls this soon after its start.
void confirmStart();

/// An update has run long enough to be the one to fall back on.
void markProven(const Store& store, const EventLog& events, const std::string& sha256);

std::string pathOfThisProgram();

}  // namespace marktbote::cls
