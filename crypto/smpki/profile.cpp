#include "crypto/smpki/profile.h"

#include <fmt/core.h>
#include <openssl/x509v3.h>

#include <algorithm>

#include "base/text.h"
#include "crypto/digest.h"
#include "crypto/openssl.h"
#include "crypto/smpki/description.h"

namespace marktbote::smpki {
namespace {

constexpr std::string_view policyOid = "0.4.0.127.0.7.3.4.1.1.1";

struct RoleRule {
    /// Tables 25 and 26.
    std::uint32_t keyUsage;
    std::string_view keyUsageNames;
    /// Of the brainpool curves; TR-03116-3, tables 5 and 6.
    std::vector<int> curveSizes;
    /// Table 9.
    int longestYears;
    /// Table 29.
    long pathLength = -1;
};

RoleRule ruleFor(Role role) {
    switch (role) {
        case Role::Root:
        case Role::Link:
            return {KU_KEY_CERT_SIGN, "keyCertSign", {384, 512}, 8, 1};
        case Role::CrlSigner:
            return {KU_CRL_SIGN, "cRLSign", {256, 384, 512}, 4};
        case Role::SubCa:
            return {KU_KEY_CERT_SIGN | KU_CRL_SIGN, "keyCertSign and cRLSign", {256, 384}, 4, 0};
        case Role::Encryption:
            return {KU_KEY_ENCIPHERMENT | KU_KEY_AGREEMENT, "keyEncipherment and keyAgreement", {256}, 2};
        default:
            return {KU_DIGITAL_SIGNATURE, "digitalSignature", {256}, 2};
    }
}

struct ExtensionRule {
    int nid;
    bool isCritical = false;
};

/// Tables 22 to 24.
constexpr std::array<ExtensionRule, 10> extensionRules{{{NID_authority_key_identifier},
                                                        {NID_subject_key_identifier},
                                                        {NID_key_usage, true},
                                                        {NID_private_key_usage_period},
                                                        {NID_certificate_policies},
                                                        {NID_subject_alt_name},
                                                        {NID_issuer_alt_name},
                                                        {NID_basic_constraints, true},
                                                        {NID_ext_key_usage},
                                                        {NID_crl_distribution_points}}};

class Inspection {
public:
    explicit Inspection(const Certificate& certificate)
        : certificate_(certificate),
          handle_(certificate.handle()),
          role_(roleOf(certificate)),
          isEndUser_(isEndUser(certificate)),
          rule_(ruleFor(role_)) {}

    ProfileReport run() {
        checkKeyUsage();
        checkCurve();
        checkBody();
        checkName();
        checkExtensionList();
        checkExtensionValues();
        checkAlternativeNames();
        return report_;
    }

private:
    void refuse(const std::string& code, std::string_view fault, std::string_view rule) {
        report_.refusals.push_back({code, fmt::format("{} ({}); ask the CA for a correct certificate", fault, rule)});
    }

    void warn(const std::string& code, std::string_view departure, std::string_view rule) {
        report_.warnings.push_back({code, fmt::format("{} ({}); tell the CA", departure, rule)});
    }

    bool has(int extension) const { return X509_get_ext_by_NID(handle_, extension, -1) >= 0; }

    void checkKeyUsage() {
        const std::uint32_t usage = has(NID_key_usage) ? X509_get_key_usage(handle_) : 0;
        if (role_ == Role::Unclear) {
            refuse("key-usage", "its key usage must name one purpose: signing, encryption or TLS",
                   "TR-03109-4 2.3.2 and table 26");
        } else if ((usage & rule_.keyUsage) != rule_.keyUsage) {
            refuse("key-usage",
                   fmt::format("a {} certificate must have the key usage {}", nameOf(role_), rule_.keyUsageNames),
                   "TR-03109-4 tables 25 and 26");
        } else if (usage != rule_.keyUsage) {
            warn("key-usage", fmt::format("its key usage allows more than {}", rule_.keyUsageNames),
                 "TR-03109-4 tables 25 and 26");
        }
        constexpr std::uint32_t bothEnds = XKU_SSL_SERVER | XKU_SSL_CLIENT;
        if (role_ == Role::Tls && (X509_get_extended_key_usage(handle_) & bothEnds) != bothEnds) {
            warn("key-usage", "it lacks serverAuth or clientAuth, and AS4 needs both", "TR-03109-4 table 31");
        }
    }

    void checkCurve() {
        std::vector<std::string> allowed;
        std::ranges::transform(rule_.curveSizes, std::back_inserter(allowed),
                               [](int size) { return fmt::format("brainpoolP{}r1", size); });
        const auto isItsCurve = [&](const std::string& curve) {
            return toLower(curve) == certificate_.curve();
        };
        if (std::ranges::none_of(allowed, isItsCurve)) {
            refuse("curve",
                   fmt::format("its key is {}, but must be on {}", certificate_.describeKey(), join(allowed, " or ")),
                   "TR-03116-3 tables 5 and 6");
        }
    }

    void checkBody() {
        constexpr int longestSerial = 20;
        const ASN1_BIT_STRING* issuerId = nullptr;
        const ASN1_BIT_STRING* subjectId = nullptr;
        X509_get0_uids(handle_, &issuerId, &subjectId);
        if (!certificate_.isVersion3() || issuerId || subjectId ||
            ASN1_STRING_length(X509_get0_serialNumber(handle_)) > longestSerial) {
            warn("form", "it must be X.509v3, with no unique IDs and a serial number of 20 bytes at most",
                 "TR-03109-4 table 15");
        }
        constexpr std::array signatures{NID_ecdsa_with_SHA256, NID_ecdsa_with_SHA384, NID_ecdsa_with_SHA512};
        if (std::ranges::count(signatures, X509_get_signature_nid(handle_)) == 0) {
            warn("signature", "it is not signed with ECDSA and SHA-256, SHA-384 or SHA-512", "TR-03116-3 table 5");
        }
        if (certificate_.notAfter() - certificate_.notBefore() > std::chrono::days(366) * rule_.longestYears) {
            warn("lifetime", fmt::format("it is valid for more than {} years", rule_.longestYears),
                 "TR-03109-4 table 9");
        }
    }

    void checkName() {
        constexpr std::string_view rule = "TR-03109-4 A.1.3";
        const std::string name = attributeOf(certificate_, "CN");
        if (!parseName<Pki>(attributeOf(certificate_, "O"))) {
            warn("name", "its O is not " + join(split(listNames<Pki>(), ','), " or "), rule);
        }
        if (attributeOf(certificate_, "C").empty()) {
            warn("name", "its subject has no country", rule);
        }
        if (!sequenceNumberOf(certificate_)) {
            warn("name", "its subject has no sequence number as serialNumber", rule);
        }
        if (isEndUser_ && (name + ".").find(".EMT.MAK.") == std::string::npos) {
            warn("name", "its CN lacks .EMT.MAK, the class for market communication", "BDEW AS4 profile 2.3.4.5");
        } else if (certificate_.isAuthority() && !name.ends_with("CA")) {
            warn("name", "its CN does not end in CA", rule);
        }
    }

    void checkExtensionList() {
        constexpr std::string_view rule = "TR-03109-4 A.2";
        std::vector<std::string> missing;
        for (const ExtensionRule& each : extensionRules) {
            const bool isOptional =
                each.nid == NID_ext_key_usage || (isEndUser_ && each.nid == NID_private_key_usage_period);
            if (!isOptional && !has(each.nid)) {
                missing.emplace_back(OBJ_nid2sn(each.nid));
            }
        }
        if (!missing.empty()) {
            warn("extension", "it lacks " + join(missing, ", "), rule);
        }
        for (int index = 0; index < X509_get_ext_count(handle_); ++index) {
            X509_EXTENSION* extension = X509_get_ext(handle_, index);
            const ASN1_OBJECT* kind = X509_EXTENSION_get_object(extension);
            const auto* known = std::ranges::find(extensionRules, OBJ_obj2nid(kind), &ExtensionRule::nid);
            if (known == extensionRules.end() || (known->nid == NID_ext_key_usage && role_ != Role::Tls)) {
                warn("extension", "it has an extension that is not allowed: " + openssl::nameOfObject(kind), rule);
            } else if (known->isCritical != (X509_EXTENSION_get_critical(extension) == 1)) {
                warn("extension",
                     fmt::format("{} must {}be critical", OBJ_nid2sn(known->nid), known->isCritical ? "" : "not "),
                     rule);
            }
        }
    }

    bool namesPolicy() const {
        const openssl::Owner<CERTIFICATEPOLICIES, CERTIFICATEPOLICIES_free> policies(
            static_cast<CERTIFICATEPOLICIES*>(X509_get_ext_d2i(handle_, NID_certificate_policies, nullptr, nullptr)));
        for (int index = 0; index < sk_POLICYINFO_num(policies.get()); ++index) {
            if (openssl::nameOfObject(sk_POLICYINFO_value(policies.get(), index)->policyid) == policyOid) {
                return true;
            }
        }
        return false;
    }

    void checkExtensionValues() {
        if (has(NID_certificate_policies) && !namesPolicy()) {
            warn("extension", fmt::format("it does not name the policy {}", policyOid), "TR-03109-4 A.2");
        }
        if (certificate_.isAuthority() && X509_get_pathlen(handle_) != rule_.pathLength) {
            warn("extension", fmt::format("its path length must be {}", rule_.pathLength), "TR-03109-4 table 29");
        }
        const ASN1_OCTET_STRING* keyId = X509_get0_subject_key_id(handle_);
        if (keyId && openssl::viewOf(keyId) != digest(Bytes(certificate_.publicKeyBytes()), DigestAlgorithm::Sha1)) {
            warn("extension", "its subjectKeyIdentifier is not the SHA-1 of its key", "TR-03109-4 A.2");
        }
    }

    void checkAlternativeNames() {
        if (has(NID_subject_alt_name) && certificate_.mailAddresses().empty()) {
            warn("mail-address", "it names no e-mail address", "TR-03109-4 tables 27 and 28");
        }
        if (isEndUser_ && !endpointOf(certificate_)) {
            warn("endpoint", "it does not have exactly one URI, the HTTPS URL of the AS4 service", "RzÜ for AS4");
        }
    }

    const Certificate& certificate_;
    X509* handle_;
    Role role_;
    bool isEndUser_;
    RoleRule rule_;
    ProfileReport report_;
};

}  // namespace

ProfileReport checkProfile(const Certificate& certificate) {
    return Inspection(certificate).run();
}

ProfileReport checkProfile(const Certificate& certificate, const MpId& party, const std::set<CertificateUse>& uses) {
    if (!isEndUser(certificate)) {
        return {{{"ca-certificate",
                  fmt::format("this is a {} certificate, not a party's; add it with `marktbote trust add`",
                              nameOf(roleOf(certificate)))}}};
    }
    ProfileReport report = checkProfile(certificate);
    if (const auto use = useOf(certificate); use && uses != std::set{*use}) {
        report.refusals.push_back(
            {"key-usage", fmt::format("this is the {} certificate of its package, and serves nothing else (TR-03109-4 "
                                      "2.3.2); give it the one use {}",
                                      nameOf(roleOf(certificate)), nameOf(*use))});
    }
    if (const std::string unit = attributeOf(certificate, "OU"); unit != party.text()) {
        report.refusals.push_back(
            {"mp-id",
             fmt::format("its subject must have the party's MP-ID as its one OU (RzÜ for AS4 5.2), but has {}; "
                         "get the certificate of that MP-ID",
                         unit.empty() ? "none or several" : inQuotes(unit))});
    }
    return report;
}

}  // namespace marktbote::smpki
