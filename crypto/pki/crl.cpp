#include "crypto/pki/crl.h"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <algorithm>
#include <utility>

#include "base/compression.h"
#include "base/error.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "crypto/openssl.h"
#include "crypto/pki/distribution_points.h"
#include "crypto/pki/pem_text.h"
#include "crypto/pki/unwrap.h"
#include "crypto/smpki/description.h"

namespace marktbote {
namespace {

using namespace openssl;

std::optional<std::string> readNumber(X509_CRL* list, int kind) {
    constexpr std::size_t digits = 40;
    const Owner<ASN1_INTEGER, ASN1_INTEGER_free> number(
        static_cast<ASN1_INTEGER*>(X509_CRL_get_ext_d2i(list, kind, nullptr, nullptr)));
    return number ? std::optional(fmt::format("{:0>{}}", toHex(viewOf(number.get())), digits)) : std::nullopt;
}

Certificate findIssuer(X509_CRL* list, const Certificates& issuers) {
    const std::string name = inQuotes(describeName(X509_CRL_get_issuer(list)));
    bool isNameKnown = false;
    for (const Certificate& issuer : issuers) {
        if (X509_NAME_cmp(X509_CRL_get_issuer(list), X509_get_subject_name(issuer.handle())) != 0) {
            continue;
        }
        isNameKnown = true;
        const bool isSigned = X509_CRL_verify(list, X509_get0_pubkey(issuer.handle())) == 1;
        ERR_clear_error();
        if (isSigned && (X509_get_key_usage(issuer.handle()) & KU_CRL_SIGN) != 0) {
            return issuer;
        }
    }
    if (isNameKnown) {
        throw BadInput(say("crl.wrong-key", {{"issuer", name}}));
    }
    const bool mayHaveDeputy = !issuers.empty() && smpki::pkiOf(issuers.front());
    throw BadInput(mayHaveDeputy ? say("crl.unknown-deputy", {{"issuer", name}})
                                 : say("crl.wrong-issuer", {{"issuer", name}}));
}

void requireKnownForm(X509_CRL* list) {
    constexpr std::array weak{NID_md5WithRSAEncryption, NID_sha1WithRSAEncryption, NID_ecdsa_with_SHA1};
    constexpr std::array understood{NID_issuing_distribution_point, NID_delta_crl, NID_crl_number,
                                    NID_authority_key_identifier};
    if (std::ranges::count(weak, X509_CRL_get_signature_nid(list)) > 0) {
        throw BadInput(say("crl.weak-signature"));
    }
    if (!X509_CRL_get0_nextUpdate(list)) {
        throw BadInput(say("crl.no-next-update"));
    }
    for (int index = 0; index < X509_CRL_get_ext_count(list); ++index) {
        X509_EXTENSION* extension = X509_CRL_get_ext(list, index);
        const ASN1_OBJECT* kind = X509_EXTENSION_get_object(extension);
        if (X509_EXTENSION_get_critical(extension) == 1 && std::ranges::count(understood, OBJ_obj2nid(kind)) == 0) {
            throw BadInput(say("crl.unknown-extension", {{"extension", nameOfObject(kind)}}));
        }
    }
}

Revocation readRevocation(const X509_REVOKED* entry, bool isOfSmPki) {
    const Owner<ASN1_ENUMERATED, ASN1_ENUMERATED_free> reason(
        static_cast<ASN1_ENUMERATED*>(X509_REVOKED_get_ext_d2i(entry, NID_crl_reason, nullptr, nullptr)));
    Revocation revocation{toTime(X509_REVOKED_get0_revocationDate(entry)),
                          static_cast<int>(ASN1_ENUMERATED_get(reason.get()))};
    if (!isOfSmPki) {
        return revocation;
    }
    // TR-03109-4 B.2: no revocation is ever lifted, and invalidityDate is its time.
    revocation.reason = revocation.isHold() ? CRL_REASON_UNSPECIFIED : revocation.reason;
    const Owner<ASN1_TIME, ASN1_TIME_free> since(
        static_cast<ASN1_TIME*>(X509_REVOKED_get_ext_d2i(entry, NID_invalidity_date, nullptr, nullptr)));
    revocation.at = since ? std::min(revocation.at, toTime(since.get())) : revocation.at;
    return revocation;
}

std::optional<std::string> issuerNamedIn(const X509_REVOKED* entry) {
    const Owner<GENERAL_NAMES, GENERAL_NAMES_free> names(
        static_cast<GENERAL_NAMES*>(X509_REVOKED_get_ext_d2i(entry, NID_certificate_issuer, nullptr, nullptr)));
    for (int index = 0; index < sk_GENERAL_NAME_num(names.get()); ++index) {
        if (const GENERAL_NAME* name = sk_GENERAL_NAME_value(names.get(), index); name->type == GEN_DIRNAME) {
            return describeName(name->d.directoryName);
        }
    }
    return std::nullopt;
}

}  // namespace

bool Revocation::isHold() const {
    return reason == CRL_REASON_CERTIFICATE_HOLD;
}

bool Revocation::isRelease() const {
    return reason == CRL_REASON_REMOVE_FROM_CRL;
}

Phrase Revocation::reasonText() const {
    switch (reason) {
        case CRL_REASON_KEY_COMPROMISE:
            return say("crl.reason-key-compromised");
        case CRL_REASON_CA_COMPROMISE:
            return say("crl.reason-ca-compromised");
        case CRL_REASON_AFFILIATION_CHANGED:
            return say("crl.reason-affiliation-changed");
        case CRL_REASON_SUPERSEDED:
            return say("crl.reason-superseded");
        case CRL_REASON_CESSATION_OF_OPERATION:
            return say("crl.reason-operation-ceased");
        case CRL_REASON_CERTIFICATE_HOLD:
            return say("crl.reason-on-hold");
        default:
            return say("crl.reason-none");
    }
}

std::string RevocationList::toDer(std::string file, std::uint64_t limit) {
    if (isGzip(Bytes(file.substr(0, 16)))) {
        const Bytes packed(std::exchange(file, {}));
        inflateTo(packed, Wrapper::Gzip, [&](std::string_view piece) {
            file += piece;
            if (file.size() > limit) {
                throw TooLarge(say("crl.too-large", {{"limit", saySize(limit)}}));
            }
        });
    }
    if (looksLikeDer(file)) {
        return file;
    }
    for (const PemBlock& block : findPemBlocks(decodeTextFile(file))) {
        if (block.label == "X509 CRL") {
            return block.der();
        }
    }
    throw BadInput(say("crl.not-a-crl", {{"start", inQuotes(trim(file.substr(0, 40)))}}));
}

RevocationList::RevocationList(std::string_view der, const Certificates& issuers) {
    const Owner<X509_CRL, X509_CRL_free> list(fromDer(der, d2i_X509_CRL));
    if (!list) {
        throw BadInput(say("crl.damaged", {{"reason", takeError()}}));
    }
    issuer_ = findIssuer(list.get(), issuers);
    isOfSmPki_ = smpki::pkiOf(*issuer_).has_value();
    requireKnownForm(list.get());
    sha256_ = sha256Hex(der);
    thisUpdate_ = toTime(X509_CRL_get0_lastUpdate(list.get()));
    nextUpdate_ = toTime(X509_CRL_get0_nextUpdate(list.get()));
    number_ = readNumber(list.get(), NID_crl_number).value_or("");
    baseNumber_ = readNumber(list.get(), NID_delta_crl);
    deltaPoints_ = takePointNames(X509_CRL_get_ext_d2i(list.get(), NID_freshest_crl, nullptr, nullptr));
    readScope(list.get());
    readEntries(list.get());
}

void RevocationList::readScope(X509_CRL* list) {
    if (X509_CRL_get_ext_by_NID(list, NID_issuing_distribution_point, -1) < 0) {
        return;
    }
    const Owner<ISSUING_DIST_POINT, ISSUING_DIST_POINT_free> scope(
        static_cast<ISSUING_DIST_POINT*>(X509_CRL_get_ext_d2i(list, NID_issuing_distribution_point, nullptr, nullptr)));
    if (!scope || (scope->indirectCRL > 0 && !isOfSmPki_) || scope->onlysomereasons || scope->onlyattr > 0) {
        throw BadInput(say("crl.unusable-scope"));
    }
    addPointNames(scope->distpoint, ownPoints_);
    coversAuthorities_ = scope->onlyuser <= 0;
    coversOthers_ = scope->onlyCA <= 0;
}

void RevocationList::readEntries(X509_CRL* list) {
    const STACK_OF(X509_REVOKED)* revoked = X509_CRL_get_REVOKED(list);
    entries_.reserve(static_cast<std::size_t>(std::max(0, sk_X509_REVOKED_num(revoked))));
    std::optional<std::uint32_t> issuer;
    for (int index = 0; index < sk_X509_REVOKED_num(revoked); ++index) {
        const X509_REVOKED* entry = sk_X509_REVOKED_value(revoked, index);
        // It holds for the entries that follow, too (RFC 5280 section 5.3.3).
        if (auto name = isOfSmPki_ ? issuerNamedIn(entry) : std::nullopt) {
            issuer = static_cast<std::uint32_t>(entryIssuers_.size());
            entryIssuers_.push_back(std::move(*name));
        }
        entries_.push_back(
            {toSerial(X509_REVOKED_get0_serialNumber(entry)), readRevocation(entry, isOfSmPki_), issuer});
    }
    std::ranges::sort(entries_, {}, &Entry::serial);
}

RevocationList::Serial RevocationList::toSerial(const ASN1_INTEGER* number) {
    Serial serial{};
    const std::string_view bytes = viewOf(number);
    const std::string_view last = bytes.substr(bytes.size() - std::min(bytes.size(), serial.size()));
    std::ranges::copy_backward(last, serial.end());
    return serial;
}

bool RevocationList::covers(const std::vector<std::string>& points, bool ofAuthorities) const {
    const bool isAtPoint =
        ownPoints_.empty() || std::ranges::find_first_of(ownPoints_, points, equalsIgnoringCase) != ownPoints_.end();
    return isAtPoint && (ofAuthorities ? coversAuthorities_ : coversOthers_);
}

std::optional<Revocation> RevocationList::find(const Certificate& certificate) const {
    const Serial serial = toSerial(X509_get0_serialNumber(certificate.handle()));
    for (const Entry& entry : std::ranges::equal_range(entries_, serial, {}, &Entry::serial)) {
        if (!entry.issuer || equalsIgnoringCase(entryIssuers_.at(*entry.issuer), certificate.issuer())) {
            return entry.revocation;
        }
    }
    return std::nullopt;
}

}  // namespace marktbote
