#include "crypto/ssh/key.h"

#include <fmt/core.h>
#include <libssh/libssh.h>
#include <openssl/err.h>
#include <openssl/evp.h>

#include <algorithm>

#include "base/base64.h"
#include "base/error.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "market/ssh_public_key.h"

namespace marktbote::ssh {
namespace {

std::string adoptText(char* text) {
    const std::unique_ptr<char, void (*)(char*)> owner(text, ssh_string_free_char);
    return text ? text : "";
}

KeyHandle importKey(const std::string& text) {
    ssh_key key = nullptr;
    // With a passphrase given, libssh does not ask for one on the terminal.
    ssh_pki_import_privkey_base64(text.c_str(), "", nullptr, nullptr, &key);
    ERR_clear_error();
    return {key, ssh_key_free};
}

}  // namespace

Key::Key(const KeyHandle& handle) : publicLine_(publicLineOf(handle.get())) {
    char* text = nullptr;
    if (!handle || ssh_pki_export_privkey_base64(handle.get(), nullptr, nullptr, nullptr, &text) != SSH_OK) {
        throw Unavailable(say("pki.ssh-cannot-make"));
    }
    pem_ = adoptText(text);
}

Key Key::generate() {
    ssh_key key = nullptr;
    ssh_pki_generate(SSH_KEYTYPE_ECDSA_P256, 0, &key);
    return Key(KeyHandle(key, ssh_key_free));
}

Key Key::read(std::string_view file) {
    const std::string decoded = decodeTextFile(file);
    std::string text = decoded.substr(std::min(decoded.find("-----BEGIN "), decoded.size()));
    std::ranges::replace(text, '\r', '\n');
    std::vector<std::string> lines = split(text, '\n');
    std::erase(lines, "");
    const KeyHandle handle = importKey(join(lines, "\n") + "\n");
    if (!handle) {
        throw BadInput(say("pki.ssh-not-a-key"));
    }
    // Throws for a kind of key that is not allowed.
    readSshPublicKeys(publicLineOf(handle.get()));
    return Key(handle);
}

KeyHandle Key::newHandle() const {
    KeyHandle handle = importKey(pem_);
    if (!handle) {
        throw Unavailable(say("pki.ssh-cannot-read"));
    }
    return handle;
}

std::string publicLineOf(ssh_key_struct* key) {
    char* text = nullptr;
    if (!key || ssh_pki_export_pubkey_base64(key, &text) != SSH_OK) {
        return "";
    }
    const std::string encoded = adoptText(text);
    // The blob starts with its type, after four bytes of length.
    const std::string blob = decodeBase64(encoded);
    return fmt::format("{} {}", blob.substr(4, static_cast<unsigned char>(blob.at(3))), encoded);
}

std::string fingerprintOf(std::string_view publicLine) {
    std::string encoded = encodeBase64(digest(Bytes(sshKeyBlob(publicLine)), DigestAlgorithm::Sha256));
    std::erase(encoded, '=');
    return "SHA256:" + encoded;
}

bool namesKey(std::string_view text, std::string_view publicLine) {
    std::string packed(text);
    std::erase_if(packed, [](char c) { return c == ' ' || c == ':' || c == '\n'; });
    const std::string blob = sshKeyBlob(publicLine);
    std::array<unsigned char, EVP_MAX_MD_SIZE> md5{};
    unsigned size = 0;
    const bool hasMd5 = EVP_Digest(blob.data(), blob.size(), md5.data(), &size, EVP_md5(), nullptr) == 1;
    return packed.find(split(fingerprintOf(publicLine), ':').back()) != std::string::npos ||
           toLower(packed).find(sha256Hex(blob)) != std::string::npos ||
           (hasMd5 && toLower(packed).find(toHex(std::string(md5.begin(), md5.begin() + size))) != std::string::npos);
}

std::string toRfc4716(std::string_view publicLine) {
    constexpr std::size_t lineLength = 70;
    const std::string encoded = encodeBase64(sshKeyBlob(publicLine));
    std::string text = "---- BEGIN SSH2 PUBLIC KEY ----\n";
    for (std::size_t start = 0; start < encoded.size(); start += lineLength) {
        text += encoded.substr(start, lineLength) + "\n";
    }
    return text + "---- END SSH2 PUBLIC KEY ----\n";
}

}  // namespace marktbote::ssh
