// Adds block 99 to telegrams, as a meter would.
#pragma once

#include "meter/telegram/verify.h"

namespace marktbote::telegram {

struct SignedCapture {
    Bytes bytes;
    std::size_t telegrams = 0;
    std::vector<Remark> warnings;
};

/// Signs each telegram and gives it a right block check character. All around them stays as it is, and so does the
/// parity. Throws BadInput if there is none, or if one is damaged or signed already.
SignedCapture signCapture(const Bytes& capture, const PrivateKey& key);

}  // namespace marktbote::telegram
