// A private SSH key of ours. Immutable, and safe to share between threads.
#pragma once

#include <memory>
#include <string>
#include <string_view>

struct ssh_key_struct;

namespace marktbote::ssh {

using KeyHandle = std::unique_ptr<ssh_key_struct, void (*)(ssh_key_struct*)>;

class Key {
public:
    /// ECDSA on P-256, which every partner must support (RzÜ 9.6).
    static Key generate();
    /// In PEM or in OpenSSH's form, without a passphrase. Throws BadInput.
    static Key read(std::string_view file);

    const std::string& pem() const { return pem_; }
    /// "ecdsa-sha2-nistp256 AAAA..."
    const std::string& publicLine() const { return publicLine_; }
    /// A copy of its own for one session.
    KeyHandle newHandle() const;

private:
    explicit Key(const KeyHandle& handle);

    std::string pem_;
    std::string publicLine_;
};

/// Empty for a key that cannot be written.
std::string publicLineOf(ssh_key_struct* key);

/// "SHA256:...", as ssh-keygen prints it.
std::string fingerprintOf(std::string_view publicLine);

/// Whether the text has the key's fingerprint in it: with SHA-256 in base64 or hex, or with MD5, as PuTTY long showed
/// it.
bool namesKey(std::string_view text, std::string_view publicLine);

/// Between "---- BEGIN SSH2 PUBLIC KEY ----" and its end, as the SFTP Steckbrief wants it.
std::string toRfc4716(std::string_view publicLine);

}  // namespace marktbote::ssh
