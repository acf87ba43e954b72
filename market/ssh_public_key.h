// A partner's public SSH key, read from the forms in which people pass it on (RzÜ 9.3).
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace marktbote {

/// The kinds of key that RzÜ 9.6 and BSI TR-02102-4 allow, as SSH lists them. The mandatory one comes first.
constexpr const char* allowedSshKeyTypes = "ecdsa-sha2-nistp256,ecdsa-sha2-nistp384,ecdsa-sha2-nistp521";

/// The allowed keys in a text, each as "type base64" without a comment, so that equal keys are equal strings. The text
/// may be in OpenSSH's form, known_hosts and authorized_keys included, or in that of RFC 4716; its lines may have been
/// broken or joined. Throws BadInput if it has no such key, or a damaged one.
std::vector<std::string> readSshPublicKeys(std::string_view text);

/// "SHA256:..." is computed over this.
std::string sshKeyBlob(std::string_view line);

}  // namespace marktbote
