#include "crypto/openssl.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#include <array>

#include "base/error.h"
#include "base/text.h"

namespace marktbote::openssl {

Phrase takeError() {
    const char* reason = ERR_reason_error_string(ERR_peek_error());
    ERR_clear_error();
    return reason ? verbatim(reason) : say("openssl.no-reason");
}

void require(bool succeeded, const Phrase& failure) {
    if (!succeeded) {
        throw Unavailable(sayAll({failure, takeError()}, ": "));
    }
}

std::string_view viewOf(const ASN1_STRING* string) {
    return {reinterpret_cast<const char*>(ASN1_STRING_get0_data(string)),
            static_cast<std::size_t>(ASN1_STRING_length(string))};
}

Bio readingBio(std::string_view data) {
    return Bio(require(BIO_new_mem_buf(data.empty() ? "" : data.data(), sizeOf(data)), say("openssl.make-buffer")));
}

Bio collectingBio() {
    return Bio(require(BIO_new(BIO_s_mem()), say("openssl.make-buffer")));
}

std::string_view contentOf(BIO* collecting) {
    char* data = nullptr;
    const long size = BIO_get_mem_data(collecting, &data);
    return {data, static_cast<std::size_t>(size)};
}

const EVP_MD* digestOf(DigestAlgorithm algorithm) {
    // With EVP_sha256() and its like, OpenSSL looks for the implementation at every use, under a lock.
    const auto fetch = [](const char* name) {
        return require(EVP_MD_fetch(nullptr, name, nullptr), say("openssl.find-digest"));
    };
    static const std::array digests{fetch("SHA1"), fetch("SHA224"), fetch("SHA256"), fetch("SHA384"), fetch("SHA512")};
    return digests.at(static_cast<std::size_t>(algorithm));
}

std::string nameOfObject(const ASN1_OBJECT* object) {
    std::array<char, 128> name{};
    OBJ_obj2txt(name.data(), name.size(), object, 0);
    return toLower(name.data());
}

Time toTime(const ASN1_TIME* time) {
    std::tm civil{};
    if (ASN1_TIME_to_tm(time, &civil) != 1) {
        return Time{};
    }
    return Time(std::chrono::seconds(::timegm(&civil)));
}

std::string curveNameOf(const EVP_PKEY* key) {
    std::array<char, 64> name{};
    if (key) {
        // Whatever error was waiting before is not ours to clear.
        ERR_set_mark();
        EVP_PKEY_get_group_name(key, name.data(), name.size() - 1, nullptr);
        ERR_pop_to_mark();
    }
    return name.data();
}

std::string publicPemOf(const EVP_PKEY* key) {
    const Bio output = collectingBio();
    require(PEM_write_bio_PUBKEY(output.get(), key) == 1, say("openssl.encode-asn1"));
    return std::string(contentOf(output.get()));
}

}  // namespace marktbote::openssl
