#include "crypto/hsm/session.h"

#include <fmt/core.h>
#include <openssl/core_names.h>
#include <p11-kit/p11-kit.h>

#include <algorithm>
#include <array>

#include "crypto/cms/content_info.h"
#include "crypto/digest.h"
#include "crypto/ecdsa.h"
#include "crypto/openssl.h"

namespace marktbote::hsm {
namespace {

using openssl::asWritable;

/// Of a signature or a plaintext, with RSA-16384.
constexpr std::size_t largestResult = 2048;

template <typename Number>
CK_ATTRIBUTE attribute(CK_ATTRIBUTE_TYPE type, Number& value) {
    return {type, &value, sizeof(value)};
}

CK_ATTRIBUTE attribute(CK_ATTRIBUTE_TYPE type, std::string& value) {
    return {type, value.data(), value.size()};
}

std::string encodeUnsigned(std::string_view bigEndian) {
    const openssl::Owner<BIGNUM, BN_free> number(
        BN_bin2bn(openssl::asBytes(bigEndian), openssl::sizeOf(bigEndian), nullptr));
    const openssl::Owner<ASN1_INTEGER, ASN1_INTEGER_free> integer(BN_to_ASN1_INTEGER(number.get(), nullptr));
    return openssl::toDer(integer.get(), i2d_ASN1_INTEGER);
}

std::string bytesOf(const EVP_PKEY* key, const char* parameter) {
    std::string bytes(largestResult, '\0');
    std::size_t size = 0;
    openssl::require(EVP_PKEY_get_octet_string_param(key, parameter, asWritable(bytes), bytes.size(), &size) == 1,
                     say("openssl.read-public-key"));
    return bytes.substr(0, size);
}

bool isNumberOf(const EVP_PKEY* key, const char* parameter, std::string_view bigEndian) {
    BIGNUM* read = nullptr;
    openssl::require(EVP_PKEY_get_bn_param(key, parameter, &read) == 1, say("openssl.read-public-key"));
    const openssl::Owner<BIGNUM, BN_free> expected(read);
    const openssl::Owner<BIGNUM, BN_free> given(
        BN_bin2bn(openssl::asBytes(bigEndian), openssl::sizeOf(bigEndian), nullptr));
    return given && BN_cmp(expected.get(), given.get()) == 0;
}

}  // namespace

void check(CK_RV result, const Phrase& failure) {
    if (result != CKR_OK) {
        throw TokenError(
            say("hsm.call-failed",
                {{"failure", failure}, {"reason", p11_kit_strerror(result)}, {"code", fmt::format("{:x}", result)}}),
            result);
    }
}

Session::Session(Slot slot, Access access) : module_(slot.module) {
    const CK_FLAGS flags = CKF_SERIAL_SESSION | (access == Access::Write ? CKF_RW_SESSION : 0);
    check(module_->C_OpenSession(slot.id, flags, nullptr, nullptr, &handle_), say("hsm.cannot-open-session"));
}

Session::~Session() {
    module_->C_CloseSession(handle_);
}

void Session::logIn(std::string pin) const {
    const CK_RV result = module_->C_Login(handle_, CKU_USER, asWritable(pin), pin.size());
    check(result == CKR_USER_ALREADY_LOGGED_IN ? CKR_OK : result, say("hsm.cannot-log-in"));
}

std::vector<CK_OBJECT_HANDLE> Session::findPrivateKeys(std::span<const CK_ATTRIBUTE> wanted) const {
    CK_OBJECT_CLASS privateKey = CKO_PRIVATE_KEY;
    std::vector pattern{attribute(CKA_CLASS, privateKey)};
    // People copy the URI of the public key or the certificate, which have the same label and ID.
    std::ranges::copy_if(wanted, std::back_inserter(pattern),
                         [](const CK_ATTRIBUTE& each) { return each.type != CKA_CLASS; });
    check(module_->C_FindObjectsInit(handle_, pattern.data(), pattern.size()), say("hsm.cannot-find-key"));
    std::vector<CK_OBJECT_HANDLE> found(2);
    CK_ULONG count = 0;
    const CK_RV result = module_->C_FindObjects(handle_, found.data(), found.size(), &count);
    module_->C_FindObjectsFinal(handle_);
    check(result, say("hsm.cannot-find-key"));
    found.resize(count);
    return found;
}

bool Session::holds(CK_OBJECT_HANDLE key, EVP_PKEY* publicKey) const {
    const bool isEc = EVP_PKEY_get_base_id(publicKey) == EVP_PKEY_EC;
    CK_KEY_TYPE type = CKK_RSA;
    CK_BBOOL maySign = CK_FALSE;
    std::array facts{attribute(CKA_KEY_TYPE, type), attribute(CKA_SIGN, maySign)};
    check(module_->C_GetAttributeValue(handle_, key, facts.data(), facts.size()), say("hsm.cannot-describe-key"));
    if (type != (isEc ? CKK_EC : CKK_RSA)) {
        return false;
    }
    if (!isEc) {
        return isNumberOf(publicKey, OSSL_PKEY_PARAM_RSA_N, read(key, CKA_MODULUS));
    }
    // A private EC key does not show its public one. But that is what it makes of the curve's generator.
    return maySign == CK_TRUE ? signsFor(key, publicKey)
                              : isNumberOf(publicKey, OSSL_PKEY_PARAM_EC_PUB_X,
                                           agree(key, bytesOf(publicKey, OSSL_PKEY_PARAM_EC_GENERATOR)));
}

bool Session::signsFor(CK_OBJECT_HANDLE key, EVP_PKEY* publicKey) const {
    const std::string hash = randomBytes(32);
    return ecdsa::holds(ecdsa::plainToDer(sign(key, CKM_ECDSA, hash)), hash, publicKey);
}

std::string Session::sign(CK_OBJECT_HANDLE key, CK_MECHANISM_TYPE mechanism, std::string input) const {
    CK_MECHANISM how{mechanism};
    std::string output(largestResult, '\0');
    CK_ULONG size = output.size();
    check(module_->C_SignInit(handle_, &how, key),
          mechanism == CKM_RSA_X_509 ? say("hsm.cannot-sign-raw") : say("hsm.cannot-sign"));
    check(module_->C_Sign(handle_, asWritable(input), input.size(), asWritable(output), &size), say("hsm.cannot-sign"));
    output.resize(size);
    return output;
}

std::string Session::decrypt(CK_OBJECT_HANDLE key, std::string input) const {
    CK_MECHANISM how{CKM_RSA_X_509};
    std::string output(largestResult, '\0');
    CK_ULONG size = output.size();
    check(module_->C_DecryptInit(handle_, &how, key), say("hsm.cannot-decrypt-raw"));
    check(module_->C_Decrypt(handle_, asWritable(input), input.size(), asWritable(output), &size),
          say("hsm.cannot-decrypt"));
    output.resize(size);
    return output;
}

std::string Session::agree(CK_OBJECT_HANDLE key, std::string point) const {
    CK_ECDH1_DERIVE_PARAMS parameters{CKD_NULL, 0, nullptr, point.size(), asWritable(point)};
    CK_MECHANISM how{CKM_ECDH1_DERIVE, &parameters, sizeof(parameters)};
    CK_OBJECT_CLASS secretKey = CKO_SECRET_KEY;
    CK_KEY_TYPE generic = CKK_GENERIC_SECRET;
    CK_ULONG size = point.size() / 2;
    CK_BBOOL yes = CK_TRUE;
    CK_BBOOL no = CK_FALSE;
    // It belongs to the session, and goes with it.
    std::array wanted{attribute(CKA_CLASS, secretKey), attribute(CKA_KEY_TYPE, generic),
                      attribute(CKA_VALUE_LEN, size),  attribute(CKA_TOKEN, no),
                      attribute(CKA_SENSITIVE, no),    attribute(CKA_EXTRACTABLE, yes)};
    CK_OBJECT_HANDLE secret = CK_INVALID_HANDLE;
    check(module_->C_DeriveKey(handle_, &how, key, wanted.data(), wanted.size(), &secret), say("hsm.cannot-agree"));
    return read(secret, CKA_VALUE);
}

std::string Session::generate(KeyForm form, std::string label, std::string id) const {
    const bool isRsa = form == KeyForm::Rsa3072;
    CK_BBOOL yes = CK_TRUE;
    CK_BBOOL no = CK_FALSE;
    CK_ULONG bits = 3072;
    std::string exponent{1, 0, 1};
    std::string curve = cms::encodeOid(NID_brainpoolP256r1);
    std::vector ofPublic{attribute(CKA_TOKEN, yes), attribute(CKA_LABEL, label), attribute(CKA_ID, id)};
    std::vector ofPrivate = ofPublic;
    // Even a key for encryption signs once: its own request.
    ofPrivate.insert(ofPrivate.end(),
                     {attribute(CKA_PRIVATE, yes), attribute(CKA_SENSITIVE, yes), attribute(CKA_EXTRACTABLE, no),
                      attribute(CKA_SIGN, yes), attribute(isRsa ? CKA_DECRYPT : CKA_DERIVE, yes)});
    if (isRsa) {
        ofPublic.insert(ofPublic.end(), {attribute(CKA_MODULUS_BITS, bits), attribute(CKA_PUBLIC_EXPONENT, exponent)});
    } else {
        ofPublic.push_back(attribute(CKA_EC_PARAMS, curve));
    }
    CK_MECHANISM how{isRsa ? CKM_RSA_PKCS_KEY_PAIR_GEN : CKM_EC_KEY_PAIR_GEN};
    CK_OBJECT_HANDLE publicKey = CK_INVALID_HANDLE;
    CK_OBJECT_HANDLE privateKey = CK_INVALID_HANDLE;
    check(module_->C_GenerateKeyPair(handle_, &how, ofPublic.data(), ofPublic.size(), ofPrivate.data(),
                                     ofPrivate.size(), &publicKey, &privateKey),
          say("hsm.cannot-make-key"));
    return readPublicKeyInfo(publicKey, form);
}

std::string Session::read(CK_OBJECT_HANDLE object, CK_ATTRIBUTE_TYPE type) const {
    std::string value(largestResult, '\0');
    CK_ATTRIBUTE wanted = attribute(type, value);
    check(module_->C_GetAttributeValue(handle_, object, &wanted, 1), say("hsm.cannot-show-value"));
    value.resize(wanted.ulValueLen);
    return value;
}

std::string Session::readPublicKeyInfo(CK_OBJECT_HANDLE publicKey, KeyForm form) const {
    const auto infoOf = [](const cms::AlgorithmIdentifier& algorithm, const std::string& key) {
        return ber::encode(ber::sequence, algorithm.encode() + ber::encode(ber::bitString, '\0' + key));
    };
    if (form == KeyForm::Rsa3072) {
        const std::string numbers =
            encodeUnsigned(read(publicKey, CKA_MODULUS)) + encodeUnsigned(read(publicKey, CKA_PUBLIC_EXPONENT));
        return infoOf({.nid = NID_rsaEncryption, .parameters = ber::encode(ber::null, "")},
                      ber::encode(ber::sequence, numbers));
    }
    // The standard wraps the point in an OCTET STRING, and some tokens do not.
    constexpr std::size_t pointSize = 65;
    return infoOf({.nid = NID_X9_62_id_ecPublicKey, .parameters = cms::encodeOid(NID_brainpoolP256r1)},
                  Bytes(read(publicKey, CKA_EC_POINT)).tail(pointSize));
}

}  // namespace marktbote::hsm
