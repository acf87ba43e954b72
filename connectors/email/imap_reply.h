// What one line from an IMAP server says, as far as we need to know it (RFC 3501 section 7). Nothing here throws.
#pragma once

#include <optional>
#include <string>

#include "base/clock.h"

namespace marktbote::email {

/// At most one of its members is set.
struct ImapReply {
    struct Fetched {
        /// The mail's place in the folder.
        std::uint64_t number = 0;
        std::optional<std::uint64_t> uid;
        std::optional<std::uint64_t> size;
        std::optional<Time> arrivedAt;
        bool isDeleted = false;
    };

    /// A command's NO or BAD, with its text, made printable.
    std::string complaint;
    std::optional<std::uint64_t> uidValidity;
    std::optional<Fetched> fetched;
};

ImapReply readImapReply(std::string_view original);

}  // namespace marktbote::email
