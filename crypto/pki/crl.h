// A certificate revocation list (RFC 5280 section 5), reduced to what a look-up needs. Immutable.
//
// OpenSSL parses it and checks its signature, once. A look-up is then a binary search, whatever the size.
#pragma once

#include <array>
#include <optional>

#include "crypto/pki/certificate.h"

namespace marktbote {

struct Revocation {
    Time at;
    /// The reasonCode of RFC 5280 section 5.3.1.
    int reason = 0;

    /// It may be lifted again.
    bool isHold() const;
    /// In a delta CRL: the hold in the base is lifted.
    bool isRelease() const;
    Phrase reasonText() const;
};

class RevocationList {
public:
    /// DER or PEM, gzipped or not; returns the DER. Throws BadInput, or TooLarge past `limit`.
    static std::string toDer(std::string file, std::uint64_t limit);
    /// Throws BadInput for one that is damaged, is signed by none of the `issuers`, or is of a kind that cannot vouch
    /// for a certificate.
    RevocationList(std::string_view der, const Certificates& issuers);

    /// Who has signed it. In the SM-PKI that need not be the issuer of the certificates in it.
    const Certificate& issuer() const { return *issuer_; }
    const std::string& sha256() const { return sha256_; }
    Time thisUpdate() const { return thisUpdate_; }
    Time nextUpdate() const { return nextUpdate_; }
    /// In hex of a fixed width, so that the order of the texts is that of the numbers. Empty if it has none.
    const std::string& number() const { return number_; }
    /// For a delta CRL, the least number of a base that it completes.
    const std::optional<std::string>& baseNumber() const { return baseNumber_; }
    /// Where its delta CRLs are.
    const std::vector<std::string>& deltaPoints() const { return deltaPoints_; }
    std::size_t size() const { return entries_.size(); }

    /// A CA may split its list, and one part says nothing about the certificates of another.
    bool covers(const std::vector<std::string>& points, bool ofAuthorities) const;
    std::optional<Revocation> find(const Certificate& certificate) const;

private:
    /// RFC 5280 allows 20 bytes. A fixed size keeps a long list in one block of memory.
    using Serial = std::array<unsigned char, 24>;

    struct Entry {
        Serial serial;
        Revocation revocation;
        /// In an indirect CRL, its place in `entryIssuers_`.
        std::optional<std::uint32_t> issuer;
    };

    static Serial toSerial(const ASN1_INTEGER* number);
    void readScope(X509_CRL* list);
    void readEntries(X509_CRL* list);

    std::optional<Certificate> issuer_;
    std::string sha256_;
    Time thisUpdate_;
    Time nextUpdate_;
    std::string number_;
    std::optional<std::string> baseNumber_;
    std::vector<std::string> deltaPoints_;
    std::vector<std::string> ownPoints_;
    bool coversAuthorities_ = true;
    bool coversOthers_ = true;
    bool isOfSmPki_ = false;
    std::vector<Entry> entries_;
    std::vector<std::string> entryIssuers_;
};

}  // namespace marktbote
