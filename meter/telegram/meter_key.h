// ECDSA on P-192 over RIPEMD-160, which is method 0 of block 99. Both are weak today, and serve nowhere else.
#pragma once

#include <memory>

#include "crypto/pki/credential.h"

namespace marktbote::telegram {

/// Of each coordinate of a point, and of R and S.
constexpr std::size_t numberSize = 24;

/// A meter's public key: Px and Py side by side. Not known to be on the curve until a Verifier has accepted it.
struct Point {
    std::string bytes;

    /// 96 hex digits, or 98 that start with 04. They may be grouped by spaces, colons, commas or semicolons.
    static std::optional<Point> parse(std::string_view text);
    /// Throws BadInput for a key of another kind.
    static Point of(EVP_PKEY* key);

    /// In upper case.
    std::string hex() const;
    bool operator==(const Point&) const = default;
};

/// A file with a public key, a certificate or an unencrypted private key, as PEM or DER, or with the hex digits.
/// Throws BadInput.
Point readPoint(std::string_view file);

PrivateKey generateMeterKey();

/// R and S side by side.
std::string signData(std::string_view data, const PrivateKey& key);

/// Keeps what OpenSSL needs between signatures, since setting up the curve anew for each meter is slow. For one thread.
class Verifier {
public:
    Verifier();

    /// False for a point that is not on the curve.
    bool accepts(const Point& point);
    bool holds(std::string_view data, std::string_view signature, const Point& point);

private:
    std::shared_ptr<EVP_PKEY> key_;
    std::shared_ptr<EVP_MD> digest_;
    std::optional<Point> loaded_;
};

}  // namespace marktbote::telegram
