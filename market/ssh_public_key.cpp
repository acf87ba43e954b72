#include "market/ssh_public_key.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/base64.h"
#include "base/error.h"
#include "base/text.h"

namespace marktbote {
namespace {

/// An ECDSA key is its type, its curve and a point (RFC 5656), so its start and its length are fixed.
struct KeyShape {
    std::string_view curve;
    std::size_t pointSize;

    std::string type() const { return fmt::format("ecdsa-sha2-{}", curve); }

    std::string head() const { return lengthOf(type().size()) + type() + lengthOf(curve.size()) + std::string(curve); }

    /// Up to the byte that says that the point is not compressed.
    std::string start() const { return head() + lengthOf(pointSize) + '\x04'; }

    std::size_t size() const { return start().size() - 1 + pointSize; }

    static std::string lengthOf(std::size_t size) { return std::string(3, '\0') + static_cast<char>(size); }
};

constexpr std::array shapes{KeyShape{"nistp256", 65}, KeyShape{"nistp384", 97}, KeyShape{"nistp521", 133}};

/// Without all that editors, mail programs and word processors put between the characters of a key.
std::string squeeze(std::string_view text) {
    std::string squeezed = decodeTextFile(text);
    std::erase_if(squeezed, [](char c) { return c <= ' ' || c > '~' || c == '>'; });
    return squeezed;
}

void findKeys(const std::string& text, const KeyShape& shape, std::vector<std::string>& keys) {
    const std::string marker = encodeBase64(shape.start().substr(0, shape.type().size() + 5));
    const std::size_t digits = (shape.size() * 4 + 2) / 3;
    for (auto at = text.find(marker); at != std::string::npos; at = text.find(marker, at + 1)) {
        // The padding shows that the key ends where it should, and has not borrowed letters from its comment.
        const std::string written = text.substr(at, digits + 1);
        std::string blob;
        try {
            blob = decodeBase64(written);
        } catch (const BadInput&) {
            blob.clear();
        }
        const bool isPadded = shape.size() % 3 == 0 || written.size() == digits || written.ends_with('=');
        if (!isPadded || blob.size() != shape.size() || !blob.starts_with(shape.start())) {
            throw BadInput(say("party.ssh-key-damaged", {{"type", shape.type()}}));
        }
        if (std::string line = shape.type() + " " + encodeBase64(blob); std::ranges::count(keys, line) == 0) {
            keys.push_back(std::move(line));
        }
    }
}

Phrase explainAbsence(const std::string& text) {
    if (text.find("PRIVATEKEY") != std::string::npos || text.find("PuTTY-User-Key") != std::string::npos) {
        return say("party.ssh-key-private");
    }
    constexpr std::array<std::pair<std::string_view, std::string_view>, 2> others{
        {{"AAAAB3NzaC1yc2E", "RSA"}, {"AAAAC3NzaC1lZDI1NTE5", "Ed25519"}}};
    for (const auto& [marker, algorithm] : others) {
        if (text.find(marker) != std::string::npos) {
            return say("party.ssh-key-not-ecdsa", {{"algorithm", algorithm}});
        }
    }
    if (text.find("AAAAB3NzaC1kc3M") != std::string::npos) {
        return say("party.ssh-key-dsa");
    }
    if (text.find("SHA256:") != std::string::npos || text.find("MD5:") != std::string::npos) {
        return say("party.ssh-fingerprint-only");
    }
    return say("party.no-ssh-key");
}

}  // namespace

std::vector<std::string> readSshPublicKeys(std::string_view text) {
    const std::string squeezed = squeeze(text);
    std::vector<std::string> keys;
    if (squeezed.find("PRIVATEKEY") == std::string::npos && squeezed.find("PuTTY-User-Key") == std::string::npos) {
        for (const KeyShape& shape : shapes) {
            findKeys(squeezed, shape, keys);
        }
    }
    if (keys.empty()) {
        throw BadInput(explainAbsence(squeezed));
    }
    return keys;
}

std::string sshKeyBlob(std::string_view line) {
    return decodeBase64(line.substr(line.find(' ') + 1));
}

}  // namespace marktbote
