// One PKCS#11 session, and the few things that we ask of a token. For the source files of this folder.
#pragma once

#include <p11-kit/pkcs11.h>

#include <span>
#include <string>
#include <vector>

#include "base/error.h"
#include "crypto/pki/credential.h"

namespace marktbote::hsm {

/// The token has said no. The phrase completes "the token ...", in German "das Token ...".
class TokenError : public Error {
public:
    explicit TokenError(const Phrase& detail, CK_RV code = CKR_GENERAL_ERROR) : Error(detail), code_(code) {}

    CK_RV code() const { return code_; }

private:
    CK_RV code_;
};

/// Throws TokenError with "<failure>: <reason>".
void check(CK_RV result, const Phrase& failure);

struct Slot {
    CK_FUNCTION_LIST* module;
    CK_SLOT_ID id;

    auto operator<=>(const Slot&) const = default;
};

class Session {
public:
    enum class Access { Read, Write };

    explicit Session(Slot slot, Access access = Access::Read);
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;
    ~Session();

    /// It holds for all our sessions with the token, until the last one is closed.
    void logIn(std::string pin) const;

    /// Two at most, which is enough to tell one from several.
    std::vector<CK_OBJECT_HANDLE> findPrivateKeys(std::span<const CK_ATTRIBUTE> wanted) const;

    /// Whether this is the private key to that public one.
    bool holds(CK_OBJECT_HANDLE key, EVP_PKEY* publicKey) const;

    std::string sign(CK_OBJECT_HANDLE key, CK_MECHANISM_TYPE mechanism, std::string input) const;
    /// Without unpadding.
    std::string decrypt(CK_OBJECT_HANDLE key, std::string input) const;
    /// The x of ECDH with this uncompressed point.
    std::string agree(CK_OBJECT_HANDLE key, std::string point) const;

    /// Makes a key that cannot be read out, and returns its SubjectPublicKeyInfo.
    std::string generate(KeyForm form, std::string label, std::string id) const;

private:
    bool signsFor(CK_OBJECT_HANDLE key, EVP_PKEY* publicKey) const;
    std::string read(CK_OBJECT_HANDLE object, CK_ATTRIBUTE_TYPE type) const;
    std::string readPublicKeyInfo(CK_OBJECT_HANDLE publicKey, KeyForm form) const;

    CK_FUNCTION_LIST* module_;
    CK_SESSION_HANDLE handle_ = CK_INVALID_HANDLE;
};

}  // namespace marktbote::hsm
