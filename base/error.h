// The kinds of failure. A catcher needs to know one thing above all: whose fault it was.
#pragma once

#include <stdexcept>
#include <string_view>

namespace marktbote {

/// Any failure that has a message for people.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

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

/// Throws Unavailable with "cannot <action>: <the text of errno>".
[[noreturn]] void throwSystemError(std::string_view action);

}  // namespace marktbote
