#include "crypto/pki/request.h"

#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "crypto/openssl.h"

namespace marktbote {
namespace {

using namespace openssl;
using Request = Owner<X509_REQ, X509_REQ_free>;

Phrase cannotMakeRequest() {
    return say("openssl.make-request");
}

void freeExtensions(STACK_OF(X509_EXTENSION) * extensions) {
    sk_X509_EXTENSION_pop_free(extensions, X509_EXTENSION_free);
}

void addExtensions(X509_REQ* request, const RequestedNames& names) {
    // OpenSSL would read a comma as the start of a second name.
    const auto isPlain = [](char c) {
        return isAlphanumeric(c) || std::string_view("@.-_+").find(c) != std::string::npos;
    };
    if (names.address.empty() || !std::ranges::all_of(names.address, isPlain)) {
        throw BadInput(say("pki.unfit-address", {{"address", inQuotes(names.address)}}));
    }
    const bool isTls = names.kind == RequestKind::Tls;
    const std::vector<std::pair<int, std::string>> wanted{
        {NID_key_usage, "critical,digitalSignature,keyEncipherment"},
        {NID_ext_key_usage, isTls ? "serverAuth,clientAuth" : "emailProtection"},
        {NID_subject_alt_name, (isTls ? "DNS:" : "email:") + names.address}};
    const Owner<STACK_OF(X509_EXTENSION), freeExtensions> extensions(
        require(sk_X509_EXTENSION_new_null(), cannotMakeRequest()));
    for (const auto& [kind, value] : wanted) {
        X509_EXTENSION* extension =
            require(X509V3_EXT_conf_nid(nullptr, nullptr, kind, value.c_str()), cannotMakeRequest());
        require(sk_X509_EXTENSION_push(extensions.get(), extension) > 0, cannotMakeRequest());
    }
    require(X509_REQ_add_extensions(request, extensions.get()) == 1, cannotMakeRequest());
}

}  // namespace

void addToName(X509_NAME* name, const char* field, std::string_view value) {
    if (X509_NAME_add_entry_by_txt(name, field, MBSTRING_UTF8, asBytes(value), sizeOf(value), -1, 0) != 1) {
        throw BadInput(say("pki.unfit-name", {{"given", inQuotes(value)}, {"field", field}, {"reason", takeError()}}));
    }
}

std::string makeRequest(const RequestedNames& names, const PrivateKey& key) {
    const Request request(require(X509_REQ_new(), cannotMakeRequest()));
    X509_NAME* subject = X509_REQ_get_subject_name(request.get());
    addToName(subject, "C", names.country);
    addToName(subject, "O", names.organisation);
    addToName(subject, "CN", names.commonName);
    addExtensions(request.get(), names);
    // With PKCS#1 v1.5, which every CA reads. The PSS of RzÜ 5.2 is about the CA's own signature.
    const bool isSigned = key.use([&](EVP_PKEY* handle) {
        return X509_REQ_set_pubkey(request.get(), handle) == 1 &&
               X509_REQ_sign(request.get(), handle, EVP_sha256()) > 0;
    });
    require(isSigned, cannotMakeRequest());
    return toDer(request.get(), i2d_X509_REQ);
}

std::string requestToPem(std::string_view der) {
    const Bio output = collectingBio();
    require(PEM_write_bio(output.get(), PEM_STRING_X509_REQ, "", asBytes(der), sizeOf(der)) > 0, cannotMakeRequest());
    return std::string(contentOf(output.get()));
}

}  // namespace marktbote
