// What the targets make their seeds from, and read their inputs with.
#pragma once

#include <filesystem>

#include "crypto/container/open.h"

namespace marktbote::fuzz {

constexpr const char* sampleInterchange =
    "UNA:+.? 'UNB+UNOC:3+9900123400007:500+4012345393651:14+070131:1200+B31++TL'"
    "UNH+1+MSCONS:D:04B:UN:2.4c'UNT+2+1'UNZ+1+B31'";

/// The same in every run, so that a kept input goes on meaning the same.
struct Fixture {
    Time now;
    SpoolSpace space;
    Certificate authority;
    Credential ours;
    Credential theirs;
    Credential ofSmPki;
    /// DER. It revokes our certificate.
    std::string crl;

    /// Makes the keys if the folder does not have them yet.
    static Fixture load(const std::filesystem::path& folder);

    /// The sample interchange, from them to us.
    Sealed seal(const Packaging& packaging = {}, const Algorithms& algorithms = {}, Waiver waiver = {}) const;

    /// An MDN from us. Without a refusal it is positive.
    mime::Entity mdnFor(const Bytes& signedPart, std::optional<ProblemCode> refusal = std::nullopt) const;
};

}  // namespace marktbote::fuzz
