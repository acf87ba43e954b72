// Owners for OpenSSL's handles, and its errors as exceptions. For source files; our headers do without it.
#pragma once

#include <openssl/cms.h>
#include <openssl/evp.h>
#include <openssl/x509.h>

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/clock.h"
#include "base/phrase.h"
#include "market/algorithms.h"

namespace marktbote::openssl {

template <auto release>
struct Releaser {
    template <typename Handle>
    void operator()(Handle* handle) const {
        release(handle);
    }
};

template <typename Handle, auto release>
using Owner = std::unique_ptr<Handle, Releaser<release>>;

using Bio = Owner<BIO, BIO_free_all>;
using Cms = Owner<CMS_ContentInfo, CMS_ContentInfo_free>;

/// Empties the error queue, and returns the reason of its oldest entry.
Phrase takeError();

/// For calls that fail only if something is wrong with us: throws Unavailable with "<failure>: <reason>".
/// `failure` is a whole sentence, such as "cannot sign".
void require(bool succeeded, const Phrase& failure);

template <typename Handle>
Handle* require(Handle* handle, const Phrase& failure) {
    require(handle != nullptr, failure);
    return handle;
}

inline const unsigned char* asBytes(std::string_view text) {
    return reinterpret_cast<const unsigned char*>(text.data());
}

inline unsigned char* asWritable(std::string& text) {
    return reinterpret_cast<unsigned char*>(text.data());
}

inline int sizeOf(std::string_view text) {
    return static_cast<int>(text.size());
}

std::string_view viewOf(const ASN1_STRING* string);
/// A date that cannot be read becomes the start of 1970, so that whatever ends then has expired.
Time toTime(const ASN1_TIME* time);

/// Reads from `data`, which must outlive it.
Bio readingBio(std::string_view data);
Bio collectingBio();
std::string_view contentOf(BIO* collecting);

const EVP_MD* digestOf(DigestAlgorithm algorithm);

/// OpenSSL's name for an object identifier in lower case, or its dotted form.
std::string nameOfObject(const ASN1_OBJECT* object);

/// As OpenSSL names it, such as "prime256v1". Empty for a key on no named curve, and for null.
std::string curveNameOf(const EVP_PKEY* key);
std::string publicPemOf(const EVP_PKEY* key);

template <typename Object, typename Encoder>
std::string toDer(Object* object, Encoder encode) {
    const int size = encode(object, nullptr);
    require(size > 0, say("openssl.encode-asn1"));
    std::string der(static_cast<std::size_t>(size), '\0');
    unsigned char* cursor = asWritable(der);
    encode(object, &cursor);
    return der;
}

/// Null if the bytes are no such object. The caller owns the result.
template <typename Object>
Object* fromDer(std::string_view der, Object* (*decode)(Object**, const unsigned char**, long)) {
    const unsigned char* cursor = asBytes(der);
    return decode(nullptr, &cursor, static_cast<long>(der.size()));
}

}  // namespace marktbote::openssl
