// Our key and certificate as the user has them: in one file or in two, with a password or without.
#pragma once

#include "crypto/pki/credential.h"
#include "server/cli/command.h"

namespace marktbote::cli {

/// The text of one file with the key and the certificate. `certificateFile` may be empty if `keyFile` has both.
std::string readKeyAndCertificate(const std::string& keyFile, const std::string& certificateFile);

/// For commands that run with no gateway, so the library and the PIN come from MARKTBOTE_HSM_MODULE and
/// MARKTBOTE_HSM_PIN.
Credential readTokenCredential(const std::string& keyUri, const std::string& certificateFile);

Option passwordOption();
/// Never from an argument, which other users of the machine can see.
std::string readPassword(const Invocation& invocation);

/// The key, its certificate and their chain.
std::string unlockedPemOf(std::string_view file, const std::string& password);

}  // namespace marktbote::cli
