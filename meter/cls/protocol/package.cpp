#include "meter/cls/protocol/package.h"

#include <nlohmann/json.hpp>
#include <sys/utsname.h>

#include "base/base64.h"
#include "base/json.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "crypto/ecdsa.h"
#include "crypto/openssl.h"

namespace marktbote::cls {
namespace {

constexpr std::string_view packageFormat = "marktbote-cls-update/1";

std::string hashOfLine(const std::string& line) {
    return digest(Bytes(line), DigestAlgorithm::Sha256);
}

}  // namespace

std::string architectureOfThisMachine() {
    utsname system{};
    ::uname(&system);
    return system.machine;
}

Bytes makePackage(const Bytes& program, const Version& version, const std::string& architecture,
                  const PrivateKey& key) {
    const std::string manifest = toText({{"format", packageFormat},
                                         {"version", version.text()},
                                         {"architecture", toUtf8(architecture)},
                                         {"size", program.size()},
                                         {"sha256", sha256Hex(program)}});
    const std::string signature = key.signDigest(hashOfLine(manifest), {.digest = DigestAlgorithm::Sha256});
    return Bytes::join({Bytes(manifest + "\n" + encodeBase64(signature) + "\n"), program});
}

Manifest readManifest(Inflow& package, std::string_view makerKey) {
    std::string line;
    std::string signature;
    try {
        line = package.line();
        signature = decodeBase64(package.line());
    } catch (const BadInput&) {
        throw BadInput(say("cls.no-package"));
    }
    const openssl::Owner<EVP_PKEY, EVP_PKEY_free> key(openssl::fromDer(makerKey, d2i_PUBKEY));
    if (!key || !ecdsa::holds(signature, hashOfLine(line), key.get())) {
        throw BadInput(say("cls.package-signature"));
    }
    const Json manifest = parseJson(line);
    try {
        if (manifest.at("format").get<std::string>() == packageFormat) {
            return {Version(manifest.at("version").get<std::string>()), manifest.at("architecture").get<std::string>(),
                    manifest.at("size").get<std::uint64_t>(), manifest.at("sha256").get<std::string>()};
        }
    } catch (const Json::exception&) {
        // The maker has signed something that is no manifest.
    }
    throw BadInput(say("cls.no-package"));
}

}  // namespace marktbote::cls
