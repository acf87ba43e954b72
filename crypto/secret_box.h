// Keeps private keys unreadable in the ledger and its backups.
//
// A sealed value is a format byte (1), a 12-byte nonce, the AES-256-GCM ciphertext and a 16-byte tag. The AES key is
// HMAC-SHA256(master key, "marktbote secret box 1"). The label is authenticated, so a value opens only in its own row.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace marktbote {

class SecretBox {
public:
    explicit SecretBox(std::string_view masterKey);

    std::string seal(std::string_view secret, std::string_view label) const;
    /// Nothing if the master key or the label is another, or the value is damaged.
    std::optional<std::string> open(std::string_view sealed, std::string_view label) const;

private:
    std::string key_;
};

}  // namespace marktbote
