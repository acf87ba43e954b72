// Finds PEM and bare base64 in text that people have handled: indented, quoted, broken anew, or with the dashes and
// spaces that a word processor prefers. Failures throw BadInput.
#pragma once

#include <string>
#include <vector>

namespace marktbote {

struct PemBlock {
    std::string label;
    /// The lines between BEGIN and END, each without what was put around it.
    std::vector<std::string> lines;

    std::string der() const;
};

std::vector<PemBlock> findPemBlocks(std::string_view text);

/// The DER of each run of base64 that starts like a certificate, as far as its own length says.
std::vector<std::string> findBareBase64(std::string_view text);

}  // namespace marktbote
