// Makes private keys, and gives them the form in which they are stored, whether they live in memory or in a token.
// Cheap to copy, and safe to share between threads.
#pragma once

#include "crypto/hsm/uri.h"
#include "crypto/pki/credential.h"

namespace marktbote::hsm {

class Tokens;

class KeyKeeper {
public:
    /// See Tokens.
    KeyKeeper(std::optional<std::string> module, std::optional<std::string> pin);

    /// On the token if one is named, under this label. Throws BadInput or TokenAway.
    PrivateKey generate(KeyForm form, const std::optional<Uri>& token, const std::string& label) const;

    /// Does not ask the token, which may be away.
    PrivateKey refer(const Uri& key, const Certificate& certificate) const;
    /// Makes sure that this is the certificate's key. Throws BadInput, or TokenAway.
    PrivateKey adopt(const Uri& key, const Certificate& certificate) const;

    /// PKCS#8; or the URI, a line feed and the public key. Either is a secret.
    static std::string toStored(const PrivateKey& key);
    PrivateKey fromStored(std::string_view stored) const;

private:
    std::shared_ptr<Tokens> tokens_;
};

}  // namespace marktbote::hsm
