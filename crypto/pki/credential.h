// A private key of ours, and the certificate that goes with it.
#pragma once

#include "crypto/pki/certificate.h"

namespace marktbote {

class PrivateKey {
public:
    /// Takes over the handle.
    explicit PrivateKey(EVP_PKEY* owned);
    /// Unencrypted PKCS#8. Throws BadInput.
    static PrivateKey fromDer(std::string_view der);
    static PrivateKey generateRsa(unsigned bits = 3072);

    EVP_PKEY* handle() const { return handle_.get(); }
    std::string der() const;
    std::string pem() const;
    bool belongsTo(const Certificate& certificate) const;

    /// OpenSSL will not decrypt with a key labelled id-RSASSA-PSS, but other products do encrypt to one. This is the
    /// same key without the label.
    PrivateKey forDecryption() const;

private:
    std::shared_ptr<EVP_PKEY> handle_;
};

struct Credential {
    Certificate certificate;
    PrivateKey key;
    /// The CA certificates that came with it.
    Certificates chain;
};

}  // namespace marktbote
