// The kinds of failure. A catcher needs to know one thing above all: whose fault it was.
#pragma once

#include <stdexcept>

#include "base/phrase.h"

namespace marktbote {

/// Any failure that has a message for people. `what()` is that message in English, for the log.
class Error : public std::runtime_error {
public:
    explicit Error(const Phrase& phrase) : std::runtime_error(phrase.text()), phrase_(phrase) {}

    const Phrase& phrase() const { return phrase_; }

private:
    Phrase phrase_;
};

/// The message of one of our errors, or the words of a library's.
Phrase phraseOf(const std::exception& failure);

/// What came from outside is wrong. The same input fails again.
class BadInput : public Error {
public:
    using Error::Error;
};

/// What came from outside is past a limit.
class TooLarge : public BadInput {
public:
    using BadInput::BadInput;
};

/// What was asked for does not exist.
class NotFound : public Error {
public:
    using Error::Error;
};

/// What was asked for does not go with the present state of things.
class Conflict : public Error {
public:
    using Error::Error;
};

/// Something of ours is away: the database, a disk, a key. Never a partner's fault, and worth another try.
class Unavailable : public Error {
public:
    using Error::Error;
};

/// Says which of several files is the bad one.
template <typename Read>
auto fromFile(const std::string& file, const Read& read) {
    try {
        return read();
    } catch (const BadInput& failure) {
        throw BadInput(say("cli.in-file", {{"file", file}, {"reason", phraseOf(failure)}}));
    }
}

/// Throws Unavailable with "<failure>: <what errno means>". Making a phrase leaves errno as it is.
[[noreturn]] void throwSystemError(const Phrase& failure);

/// What a value of errno means: the system's words in English, and ours in German for those that operators meet.
Phrase saySystemError(int code);

}  // namespace marktbote
