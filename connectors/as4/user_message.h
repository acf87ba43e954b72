// The ebMS header of a message that brings a file or calls a service (ebMS 3.0 5.2.2).
#pragma once

#include "connectors/as4/package.h"
#include "connectors/as4/profile.h"
#include "market/problem.h"

namespace marktbote::as4 {

struct UserMessage {
    struct Part {
        std::string contentId;
        Properties properties;
    };

    std::string id;
    /// Not read, since deadlines count from the time of receipt.
    Time time;
    std::string from;
    std::string to;
    Collaboration collaboration;
    std::optional<Part> part;
    /// Where it departs from the profile in a way that does no harm.
    Findings warnings;

    /// Throws BadInput.
    static UserMessage read(const wss::Envelope& envelope);
    /// The Messaging header.
    std::string write() const;
};

/// All that an error needs, from a header that may be broken otherwise. Empty if there is none.
std::string findMessageId(const wss::Envelope& envelope);

}  // namespace marktbote::as4
