// A private key of ours, and the certificate that goes with it.
#pragma once

#include <functional>
#include <optional>

#include "base/error.h"
#include "crypto/pki/certificate.h"
#include "market/algorithms.h"

namespace marktbote {

/// The token that holds a key of ours does not do its work. That is never a partner's fault.
class TokenAway : public Unavailable {
public:
    using Unavailable::Unavailable;
};

/// What stands behind a key that is not in our memory; see crypto/hsm/.
class ExternalKey {
public:
    virtual ~ExternalKey() = default;

    virtual std::string location() const = 0;
    /// With the PIN, if it was given with one.
    virtual std::string secretLocation() const = 0;
    /// Throws TokenAway.
    virtual void requireReachable() const = 0;
    /// Why this thread's last use of it has failed, once.
    virtual std::optional<Phrase> takeFailure() const = 0;
};

/// The keys that we make.
enum class KeyForm { Rsa3072, BrainpoolP256 };

class PrivateKey {
public:
    /// Takes over the handle.
    explicit PrivateKey(EVP_PKEY* owned, std::shared_ptr<const ExternalKey> external = nullptr);
    /// Unencrypted PKCS#8. Throws BadInput.
    static PrivateKey fromDer(std::string_view der);
    static PrivateKey generateRsa(unsigned bits = 3072);
    /// `curve` is OpenSSL's name for it.
    static PrivateKey generateEc(const std::string& curve);
    static PrivateKey generateBrainpool(unsigned bits = 256);

    EVP_PKEY* handle() const { return handle_.get(); }
    /// Null for a key in memory.
    const ExternalKey* external() const { return external_.get(); }
    /// These two only for a key in memory.
    std::string der() const;
    std::string pem() const;
    std::string publicKeyInfo() const;
    bool belongsTo(const Certificate& certificate) const;

    /// For a call into OpenSSL that signs or decrypts. Returns what `call` returns, or throws TokenAway.
    bool use(const std::function<bool(EVP_PKEY*)>& call) const;
    /// Throws TokenAway.
    void requireReachable() const;
    /// With an EC key, ECDSA in DER whatever the scheme.
    std::string signDigest(std::string_view hash, const Algorithms& algorithms) const;

    /// OpenSSL will not decrypt with a key labelled id-RSASSA-PSS, but other products do encrypt to one. This is the
    /// same key without the label.
    PrivateKey forDecryption() const;

private:
    std::shared_ptr<EVP_PKEY> handle_;
    std::shared_ptr<const ExternalKey> external_;
};

struct Credential {
    Certificate certificate;
    PrivateKey key;
    /// The CA certificates that came with it.
    Certificates chain;
};

}  // namespace marktbote
