// The certificates of the home network (chapter 2 of the detail specification). Failures throw BadInput.
#pragma once

#include "crypto/pki/credential.h"

namespace marktbote::cls {

/// The curves of TR-03116-3, table 4.
enum class Curve { BrainpoolP256, BrainpoolP384, BrainpoolP512, NistP256, NistP384 };
constexpr auto namesOf(Curve /*tag*/) {
    return words("brainpoolP256r1", "brainpoolP384r1", "brainpoolP512r1", "prime256v1", "secp384r1");
}

/// Nothing for a key of any other kind.
std::optional<Curve> curveOf(EVP_PKEY* key);

/// The 14 characters of DIN 43849, in upper case and without spaces.
std::optional<std::string> parseDeviceId(std::string_view text);

/// A new key, with a self-signed certificate for the function "cls". `number` counts the device's certificates.
Credential makeCredential(const std::string& deviceId, std::uint64_t number, Curve curve, Time now);

/// For a key and certificate that somebody else has made for this device.
void checkCredential(const Credential& credential, const std::string& deviceId);

/// A root, link or sub-CA of the SM-PKI. Every other anchor stands for itself alone.
bool isIssuingAnchor(const Certificate& anchor);

/// An SMGW's own certificate: self-signed, or its TLS certificate from the SM-PKI.
void checkSmgwCertificate(const Certificate& certificate);
void checkAnchor(const Certificate& anchor);

/// The first of `anchors` that vouches for what an SMGW has shown, its own certificate first. Without a time, no dates
/// are looked at; those of a self-signed certificate never are.
Certificate findVoucher(const Certificates& shown, const Certificates& anchors, std::optional<Time> now);

/// Whether its common name starts with this identification.
bool isOfDevice(const Certificate& certificate, std::string_view deviceId);

}  // namespace marktbote::cls
