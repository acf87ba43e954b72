// Certificates, keys and CRLs, with all that people wrap them in.
#include <openssl/x509.h>

#include "base/base64.h"
#include "base/compression.h"
#include "base/text.h"
#include "base/zip.h"
#include "crypto/pki/crl.h"
#include "crypto/pki/import.h"
#include "crypto/pki/names.h"
#include "crypto/pki/pem_text.h"
#include "crypto/pki/profile.h"
#include "crypto/pki/unwrap.h"
#include "crypto/smpki/description.h"
#include "crypto/smpki/profile.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets.h"

namespace marktbote::fuzz {
namespace {

void fuzzCertificateFile(const std::string& input) {
    const Certificate certificate = readCertificateWithChain(input).certificate;
    ensureWithoutRefusal([&] { return Certificate::fromDer(certificate.der()) == certificate; },
                         "a certificate is read back as it was stored");
    certificate.describe();
    certificate.describeKey();
    certificate.mailAddresses();
    certificate.hostNames();
    checkProfile(certificate, Policy::Market, {CertificateUse::Email, CertificateUse::TlsClient});
    subjectAttributesOf(certificate);
    TlsNames::of(certificate);
    smpki::checkProfile(certificate);
    smpki::keyPeriodOf(certificate);
    readPackage(input);
}

void fuzzWrappedText(const std::string& input) {
    for (const std::string& piece : unwrapFile(input, Nesting{}.zip)) {
        findBareBase64(piece);
        for (const PemBlock& block : findPemBlocks(piece)) {
            block.der();
        }
    }
}

void fuzzCredential(const std::string& input) {
    holdsPrivateKey(input);
    readCredential(input, "");
}

void fuzzCrlFile(const Fixture& fixture, const std::string& input) {
    const RevocationList list(RevocationList::toDer(input, fixture.space.payloadLimit), {fixture.authority});
}

/// The CA's certificate around a key that we hold.
Certificate authorityWithOurKey(const Fixture& fixture) {
    const std::unique_ptr<X509, decltype(&X509_free)> copy(X509_dup(fixture.authority.handle()), X509_free);
    X509_set_pubkey(copy.get(), fixture.ours.key.handle());
    X509_sign(copy.get(), fixture.ours.key.handle(), EVP_sha256());
    return Certificate::fromDer(Certificate::share(copy.get()).der());
}

/// Empty for what is no CRL.
std::string signCrlAnew(const std::string& der, const PrivateKey& key) {
    const auto* start = reinterpret_cast<const unsigned char*>(der.data());
    const std::unique_ptr<X509_CRL, decltype(&X509_CRL_free)> list(d2i_X509_CRL(nullptr, &start, std::ssize(der)),
                                                                   X509_CRL_free);
    if (!list || X509_CRL_sign(list.get(), key.handle(), EVP_sha256()) <= 0) {
        return "";
    }
    std::string anew(static_cast<std::size_t>(i2d_X509_CRL(list.get(), nullptr)), '\0');
    auto* end = reinterpret_cast<unsigned char*>(anew.data());
    i2d_X509_CRL(list.get(), &end);
    return anew;
}

/// The entries and the scope are read only under a good signature.
void fuzzSignedCrl(const Fixture& fixture, const Certificate& issuer, const std::string& input) {
    const RevocationList list(signCrlAnew(input, fixture.ours.key), {issuer});
    list.covers(fixture.ours.certificate.crlPoints(), false);
    if (const auto revocation = list.find(fixture.ours.certificate)) {
        revocation->reasonText();
    }
}

std::vector<std::string> wrappingsOf(const std::string& pem, Time now) {
    return {pem,
            encodeBase64(pem),
            "> " + replaceAll(pem, "\n", "\r\n> "),
            "<html><p>" + replaceAll(pem, "\n", "<br>&#x20;") + "</p></html>",
            "{\\rtf1 \\'e4" + replaceAll(pem, "\n", "\\par ") + "}",
            "Content-Type: multipart/mixed; boundary=b\n\n--b\n\n" + replaceAll(pem, "=", "=3D") + "\n--b--\n",
            collect([&](const Sink& sink) { deflateTo(Bytes(pem), Wrapper::Gzip, sink); }),
            writeZip({{"word/document.xml", Bytes("<w:p>" + pem + "</w:p>")}}, now).text()};
}

}  // namespace

Parsers certificateParsers(const Fixture& fixture) {
    const Certificate& certificate = fixture.theirs.certificate;
    const std::string crlAsPem =
        "-----BEGIN X509 CRL-----\n" + encodeBase64(fixture.crl) + "\n-----END X509 CRL-----\n";
    return {{fuzzCertificateFile,
             {certificate.der(), encodeBase64(certificate.der()), fixture.authority.pem() + certificate.pem(),
              fixture.seal().signedContent.signature}},
            {fuzzWrappedText, wrappingsOf("-----BEGIN CMS-----\nMIIABAECAwQ=\n-----END CMS-----\n", fixture.now)},
            {fuzzCredential, {fixture.theirs.key.pem() + certificate.pem()}},
            {std::bind_front(fuzzCrlFile, fixture), {fixture.crl, crlAsPem}},
            {std::bind_front(fuzzSignedCrl, fixture, authorityWithOurKey(fixture)), {fixture.crl}}};
}

}  // namespace marktbote::fuzz
