// An update: a line of JSON that describes a program, a line with the maker's signature of that line, and the program.
#pragma once

#include "crypto/pki/credential.h"
#include "meter/cls/protocol/inflow.h"
#include "meter/cls/protocol/version.h"

namespace marktbote::cls {

struct Manifest {
    Version version;
    /// As `uname -m` says it.
    std::string architecture;
    std::uint64_t size = 0;
    std::string sha256;
};

std::string architectureOfThisMachine();

Bytes makePackage(const Bytes& program, const Version& version, const std::string& architecture, const PrivateKey& key);

/// Takes the two lines, and parses nothing before the signature holds. `makerKey` is a SubjectPublicKeyInfo.
/// Throws BadInput.
Manifest readManifest(Inflow& package, std::string_view makerKey);

}  // namespace marktbote::cls
