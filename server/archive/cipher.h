// Encrypts the files of a pack one by one, so that each can be fetched and opened without the others.
#pragma once

#include "base/error.h"
#include "base/spool.h"
#include "config/archive_config.h"
#include "crypto/pki/credential.h"

namespace marktbote::archive {

class NoFittingKey : public Unavailable {
public:
    using Unavailable::Unavailable;
};

class Cipher {
public:
    /// Reads the files. Throws Error if one is unusable, or if no key would open what is written.
    Cipher(const ArchiveConfig& config, const SpoolSpace& space);

    static bool isEncrypted(const Bytes& file);

    /// Without certificates to encrypt to, it returns the file as it is.
    Bytes seal(const Bytes& file) const;
    /// Also takes a file that is not encrypted. Throws NoFittingKey, or BadInput for damage.
    Bytes open(const Bytes& file) const;

private:
    const SpoolSpace& space_;
    Certificates recipients_;
    std::vector<PrivateKey> keys_;
};

}  // namespace marktbote::archive
