// The security events of TR-03109-5 5.3, as lines of JSON.
//
// What strangers can cause has a file of its own, so that they cannot push the changes out. Each of the two files is
// started anew at 1 MiB, and the one before it is kept. A log that cannot be written stops nothing.
#pragma once

#include "base/log.h"
#include "meter/cls/store/store.h"

namespace marktbote::cls {

enum class EventType { Authentication, TlsAlert, Configuration, Key, Trust, Reset, Backup, Restore, Update, Clock };
constexpr auto namesOf(EventType /*tag*/) {
    return words("authentication", "tls-alert", "configuration", "key", "trust", "reset", "backup", "restore", "update",
                 "time");
}

enum class Outcome { Started, Success, Failure };
constexpr auto namesOf(Outcome /*tag*/) {
    return words("started", "success", "failure");
}

class EventLog {
public:
    /// The running adapter has each event in its own log too; commands give none.
    EventLog(const Store& store, const Log* log) : store_(store), log_(log) {}

    /// `origin` is the user, the channel or the address that it came from.
    void record(EventType type, const std::string& origin, Outcome outcome, const Phrase& detail) const;

    /// Records the phrase that `work` returns as a success, or what it throws as a failure, and passes either on.
    Phrase watch(EventType type, const std::string& origin, const std::function<Phrase()>& work) const;

    /// The newest `limit`, oldest first, each with id, time, type, origin, outcome, detail and remedy.
    Json read(std::size_t limit, Wording wording) const;

private:
    void append(EventType type, const std::string& line) const;

    const Store& store_;
    const Log* log_;
};

}  // namespace marktbote::cls
