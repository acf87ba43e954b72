// Whom we believe. Immutable, and safe to share between threads.
#pragma once

#include <atomic>
#include <filesystem>
#include <optional>

#include "base/memo.h"
#include "crypto/pki/certificate.h"

namespace marktbote {

struct TrustPath {
    /// From a certificate to its anchor, both included. Empty if there is a fault.
    Certificates certificates;
    std::optional<Phrase> fault;
};

/// What is costly to find out about certificates. Each key names all that its result depends on, so nothing is ever
/// outdated, and stores with different anchors can share it. Nothing in it depends on a CRL.
struct TrustMemory {
    /// Several times what the certificates of a large company's partners need.
    static constexpr std::size_t capacity = 100'000;

    Memo<TrustPath> paths{capacity};
    /// What is wrong with a certificate or a path, or that nothing is.
    Memo<Phrase> objections{capacity};
    /// The upper parts of paths, from the issuing CA on, whose signatures hold.
    Memo<bool> soundAuthorities{capacity};
    /// How often OpenSSL has been asked for a chain.
    std::atomic<std::size_t> verifications = 0;
};

class TrustStore {
public:
    /// For signatures and TLS clients.
    static TrustStore of(const Certificates& anchors,
                         std::shared_ptr<TrustMemory> memory = std::make_shared<TrustMemory>());
    /// For TLS servers: the system's CAs count too.
    static TrustStore withSystemAuthorities(const Certificates& anchors);

    /// For a server of our own company: the CAs in this file alone, or without one the system's. Throws Error.
    static TrustStore ofFileOrSystem(const std::optional<std::filesystem::path>& file);

    /// A TLS server may also show one of these very certificates. They vouch for no other, and are in no path.
    TrustStore withPins(Certificates pins) const;
    const Certificates& pins() const { return *pins_; }

    /// A chain that is valid at this time. Where an anchor's own issuer is an anchor too, it goes on to that one, so
    /// that the revocation of an issuing CA is seen.
    TrustPath findPath(const Certificate& certificate, const Certificates& intermediates, Time at) const;

    X509_STORE* handle() const { return store_.get(); }

private:
    TrustStore(const Certificates& anchors, std::shared_ptr<TrustMemory> memory);

    /// Names all that the path of this certificate depends on, but for the system's CAs.
    std::string questionAbout(const Certificate& certificate, const Certificates& intermediates, Time at) const;
    TrustPath buildPath(const Certificate& certificate, const Certificates& intermediates, Time at) const;

    std::shared_ptr<X509_STORE> store_;
    std::shared_ptr<const Certificates> anchors_;
    std::shared_ptr<const Certificates> pins_;
    bool hasSystemAuthorities_ = false;
    std::shared_ptr<TrustMemory> memory_;
};

}  // namespace marktbote
