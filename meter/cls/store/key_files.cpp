#include "meter/cls/store/key_files.h"

#include <openssl/err.h>

#include "base/text.h"
#include "crypto/openssl.h"
#include "crypto/pki/pem_text.h"
#include "crypto/pki/unwrap.h"
#include "meter/cls/store/certificates.h"

namespace marktbote::cls {
namespace {

using namespace openssl;

/// The DER of all that is in the file under a label with this end, or under none.
std::vector<std::string> objectsIn(std::string_view file, std::string_view label) {
    if (looksLikeDer(file)) {
        return {std::string(file)};
    }
    const std::string text = decodeTextFile(file);
    const std::vector<PemBlock> blocks = findPemBlocks(text);
    std::vector<std::string> objects = blocks.empty() ? findBareBase64(text) : std::vector<std::string>{};
    for (const PemBlock& block : blocks) {
        if (block.label.ends_with(label)) {
            objects.push_back(block.der());
        }
    }
    return objects;
}

}  // namespace

Certificates certificatesIn(std::string_view file) {
    Certificates certificates;
    for (const std::string& der : objectsIn(file, "CERTIFICATE")) {
        certificates.push_back(Certificate::fromDer(der));
    }
    if (certificates.empty()) {
        throw BadInput(say("cls.no-certificate-in-file"));
    }
    return certificates;
}

PrivateKey privateKeyIn(std::string_view file) {
    std::vector<std::string> candidates = objectsIn(file, "PRIVATE KEY");
    // The DER of a small key is too short to be told from text by its look.
    candidates.emplace_back(file);
    for (const std::string& der : candidates) {
        EVP_PKEY* key = fromDer(der, d2i_AutoPrivateKey);
        ERR_clear_error();
        if (key) {
            return PrivateKey(key);
        }
    }
    throw BadInput(say("cls.no-key-in-file"));
}

std::string publicKeyIn(std::string_view file) {
    std::vector<std::string> candidates = objectsIn(file, "PUBLIC KEY");
    candidates.emplace_back(file);
    for (const std::string& der : objectsIn(file, "CERTIFICATE")) {
        if (const Owner<X509, X509_free> certificate(fromDer(der, d2i_X509)); certificate) {
            candidates.push_back(toDer(X509_get_X509_PUBKEY(certificate.get()), i2d_X509_PUBKEY));
        }
    }
    for (const std::string& der : candidates) {
        const Owner<EVP_PKEY, EVP_PKEY_free> key(fromDer(der, d2i_PUBKEY));
        ERR_clear_error();
        if (curveOf(key.get())) {
            return toDer(key.get(), i2d_PUBKEY);
        }
    }
    throw BadInput(say("cls.no-public-key-in-file", {{"curves", listNames<Curve>()}}));
}

}  // namespace marktbote::cls
