#include "server/cli/key_files.h"

#include "base/files.h"
#include "base/text.h"
#include "config/toml_reader.h"
#include "crypto/pki/import.h"

namespace marktbote::cli {

std::string readKeyAndCertificate(const std::string& keyFile, const std::string& certificateFile) {
    if (certificateFile.empty()) {
        return readSmallFile(keyFile);
    }
    std::string pem = decodeTextFile(readSmallFile(keyFile)) + "\n";
    for (const Certificate& certificate : readCertificates(readSmallFile(certificateFile))) {
        pem += certificate.pem();
    }
    return pem;
}

Option passwordOption() {
    return {"--password-file", Option::Kind::Optional, "Holds the key's password (or MARKTBOTE_KEY_PASSWORD)"};
}

std::string readPassword(const Invocation& invocation) {
    const auto file = invocation.find("--password-file");
    return file ? readSecretFile(*file) : environmentValue("MARKTBOTE_KEY_PASSWORD").value_or("");
}

}  // namespace marktbote::cli
