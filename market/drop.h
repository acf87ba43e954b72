// What an SFTP client still sees of a file that it has finished (RzÜ 9.9): a name and a size, for a while.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"

namespace marktbote {

struct Drop {
    std::string name;
    /// What it was renamed from; empty if it was written under its name.
    std::string formerName;
    std::uint64_t size = 0;
    Time at;
};

/// Called from many threads. Everything throws Unavailable while the ledger is away.
class DropLog {
public:
    virtual ~DropLog() = default;

    virtual std::optional<Drop> find(const std::string& account, const std::string& name) = 0;
    /// The latest, newest first.
    virtual std::vector<Drop> list(const std::string& account) = 0;
    /// It may be lost in a crash. The client then sends its file again, which is recognised as a repeat.
    virtual void add(const std::string& account, const Drop& drop) = 0;
    /// False if there was none.
    virtual bool remove(const std::string& account, const std::string& name) = 0;
    /// Removes those that have or had this name. When it is written anew, the old file must not pass for the new one.
    virtual void forget(const std::string& account, const std::string& name) = 0;
};

}  // namespace marktbote
