// What a transport says about a file that it brings. It is kept with the message, which may be judged again.
#pragma once

#include <optional>

#include "market/problem.h"
#include "market/terms.h"

namespace marktbote {

struct Claim {
    /// AS2 and e-mail have one, an MP-ID or an address, which is unproven and can be any text. SFTP, REST and AS4 have
    /// the MP-IDs of the partners whose login it came with.
    std::vector<std::string> senders;
    /// MP-IDs for AS2 and AS4, addresses for e-mail. SFTP and REST have none, and leave it to the file's header.
    std::vector<std::string> receivers;
    /// For a file that has no name inside its container.
    std::string fileName;
    /// Rules of the channel that the sender has bent.
    Findings warnings;
    /// A rule of the channel that is broken so badly that the container is not opened.
    std::optional<Problem> problem;
    /// AS2: the IP address that it came from.
    std::string sourceAddress;
    /// AS4: what its service stands for, the one or the other.
    std::optional<Domain> domain;
    std::optional<ServiceCall> service;
};

}  // namespace marktbote
