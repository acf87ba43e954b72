// How deep what comes from outside may be nested. A real file needs a fraction of each.
#pragma once

namespace marktbote {

struct Nesting {
    /// The layers of a container: encryption, signature, compression and multiparts.
    unsigned mime = 10;
    unsigned ber = 32;
    unsigned xml = 64;
    unsigned json = 32;
    /// Of zip and gzip around a certificate. A zip that comes as a message is never opened.
    unsigned zip = 4;

    bool operator==(const Nesting&) const = default;
};

}  // namespace marktbote
