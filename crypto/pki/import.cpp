#include "crypto/pki/import.h"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/pkcs12.h>
#include <openssl/x509v3.h>

#include <algorithm>

#include "base/base64.h"
#include "base/compression.h"
#include "base/error.h"
#include "base/text.h"
#include "crypto/openssl.h"

namespace marktbote {
namespace {

using namespace openssl;

struct PemBlock {
    std::string label;
    std::string body;
};

std::string unpack(std::string_view file) {
    constexpr std::size_t limit = 4'000'000;
    const Bytes bytes{std::string(file)};
    if (!isGzip(bytes)) {
        return std::string(file);
    }
    std::string plain;
    inflateTo(bytes, Wrapper::Gzip, [&](std::string_view piece) {
        plain += piece;
        if (plain.size() > limit) {
            throw TooLarge("the file unpacks to far more than a certificate");
        }
    });
    return plain;
}

bool looksLikeDer(std::string_view file) {
    return file.size() > 2 && file[0] == 0x30 && static_cast<unsigned char>(file[1]) >= 0x80;
}

/// Word and web pages turn spaces into no-break spaces.
std::string asText(std::string_view file) {
    constexpr std::string_view noBreakSpace = "\u00A0";
    std::string text = decodeTextFile(file);
    for (auto at = text.find(noBreakSpace); at != std::string::npos; at = text.find(noBreakSpace, at)) {
        text.replace(at, noBreakSpace.size(), "  ");
    }
    return text;
}

/// Unlike OpenSSL's reader, this does not care where lines break or how they are indented.
std::vector<PemBlock> findPemBlocks(std::string_view text) {
    constexpr std::string_view begin = "-----BEGIN ";
    constexpr std::string_view dashes = "-----";
    std::vector<PemBlock> blocks;
    for (auto at = text.find(begin); at != std::string_view::npos; at = text.find(begin)) {
        text.remove_prefix(at + begin.size());
        const auto labelEnd = text.find(dashes);
        const auto end = text.find("-----END ");
        if (end == std::string_view::npos || labelEnd + dashes.size() > end) {
            throw BadInput("a -----BEGIN line has no -----END line; the file is cut short");
        }
        const std::size_t bodyStart = labelEnd + dashes.size();
        blocks.push_back(
            {std::string(trim(text.substr(0, labelEnd))), std::string(text.substr(bodyStart, end - bodyStart))});
    }
    return blocks;
}

Certificates certificatesInDer(std::string_view der) {
    if (const Cms bundle{fromDer(der, d2i_CMS_ContentInfo)}) {
        return CertificateStack::adopt(CMS_get1_certs(bundle.get()));
    }
    if (Owner<PKCS12, PKCS12_free>(fromDer(der, d2i_PKCS12))) {
        throw BadInput("this is a PKCS#12 file, which holds a private key; a certificate alone is wanted here");
    }
    ERR_clear_error();
    return {Certificate::fromDer(der)};
}

Certificates certificatesInText(const std::string& text) {
    const std::vector<PemBlock> blocks = findPemBlocks(text);
    if (blocks.empty() && trim(text).starts_with("MI")) {
        return certificatesInDer(decodeBase64(text));
    }
    Certificates certificates;
    for (const PemBlock& block : blocks) {
        if (!block.label.ends_with("CERTIFICATE") && block.label != "PKCS7" && block.label != "CMS") {
            continue;
        }
        for (const Certificate& certificate : certificatesInDer(decodeBase64(block.body))) {
            if (std::ranges::find(certificates, certificate) == certificates.end()) {
                certificates.push_back(certificate);
            }
        }
    }
    return certificates;
}

PrivateKey readPemKey(const PemBlock& block, const std::string& password) {
    std::string body = block.body;
    std::ranges::replace(body, '\r', '\n');
    std::string pem = fmt::format("-----BEGIN {}-----\n", block.label);
    for (const std::string& line : split(body, '\n')) {
        // The old form of an encrypted key has headers, and needs an empty line after them.
        pem += line.empty() ? "" : line + (line.starts_with("DEK-Info") ? "\n\n" : "\n");
    }
    pem += fmt::format("-----END {}-----\n", block.label);
    // With a password given, even an empty one, OpenSSL does not ask on the terminal.
    std::string passwordCopy = password;
    if (EVP_PKEY* key = PEM_read_bio_PrivateKey(readingBio(pem).get(), nullptr, nullptr, passwordCopy.data())) {
        return PrivateKey(key);
    }
    const std::string reason = takeError();
    if (pem.find("ENCRYPTED") != std::string::npos) {
        throw BadInput("the private key is encrypted, and the password is missing or wrong");
    }
    throw BadInput("the private key is damaged: " + reason);
}

Credential pairUp(const PrivateKey& key, Certificates certificates) {
    const auto own = std::ranges::find_if(certificates, [&](const Certificate& each) { return key.belongsTo(each); });
    if (own == certificates.end()) {
        throw BadInput("the private key belongs to none of the certificates that came with it");
    }
    const Certificate certificate = *own;
    certificates.erase(own);
    return {certificate, key, std::move(certificates)};
}

Credential readPkcs12(std::string_view der, const std::string& password) {
    const Owner<PKCS12, PKCS12_free> bundle(fromDer(der, d2i_PKCS12));
    if (!bundle) {
        ERR_clear_error();
        throw BadInput("the file holds no private key; give PEM with the key and the certificate, or PKCS#12");
    }
    EVP_PKEY* key = nullptr;
    X509* certificate = nullptr;
    STACK_OF(X509)* others = nullptr;
    if (PKCS12_parse(bundle.get(), password.c_str(), &key, &certificate, &others) != 1) {
        const std::string reason = takeError();
        throw BadInput(
            reason == "mac verify failure"
                ? "the password of the PKCS#12 file is missing or wrong"
                : fmt::format("the PKCS#12 file cannot be opened ({}); if it uses old ciphers, convert it with "
                              "`openssl pkcs12 -legacy -in FILE -nodes`",
                              reason));
    }
    const PrivateKey ownedKey(key);
    const Owner<X509, X509_free> ownedCertificate(certificate);
    Certificates chain = CertificateStack::adopt(others);
    if (!key || !certificate) {
        throw BadInput("the PKCS#12 file must hold a private key and its certificate");
    }
    return {Certificate::share(certificate), ownedKey, std::move(chain)};
}

}  // namespace

Certificates readCertificates(std::string_view file) {
    const std::string plain = unpack(file);
    Certificates certificates = looksLikeDer(plain) ? certificatesInDer(plain) : certificatesInText(asText(plain));
    if (certificates.empty()) {
        throw BadInput("the file holds no certificate; give one as DER, PEM or PKCS#7");
    }
    return certificates;
}

CertificateWithChain readCertificateWithChain(std::string_view file) {
    const Certificates all = readCertificates(file);
    Certificates ends;
    Certificates chain;
    for (const Certificate& candidate : all) {
        const bool issuedAnother = std::ranges::any_of(all, [&](const Certificate& other) {
            return other != candidate && X509_check_issued(candidate.handle(), other.handle()) == X509_V_OK;
        });
        (issuedAnother || (candidate.isAuthority() && all.size() > 1) ? chain : ends).push_back(candidate);
    }
    if (ends.size() != 1) {
        throw BadInput(
            fmt::format("the file holds {} certificates that are not a CA's; add exactly one at a time", ends.size()));
    }
    return {ends.front(), std::move(chain)};
}

Credential readCredential(std::string_view file, const std::string& password) {
    const std::string plain = unpack(file);
    if (looksLikeDer(plain)) {
        return readPkcs12(plain, password);
    }
    const std::string text = asText(plain);
    for (const PemBlock& block : findPemBlocks(text)) {
        if (block.label.ends_with("PRIVATE KEY")) {
            return pairUp(readPemKey(block, password), readCertificates(text));
        }
    }
    throw BadInput("the file holds no private key; give PEM with the key and the certificate, or PKCS#12");
}

}  // namespace marktbote
