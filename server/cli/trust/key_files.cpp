#include "server/cli/trust/key_files.h"

#include <cstdlib>

#include "base/files.h"
#include "base/text.h"
#include "base/toml_reader.h"
#include "crypto/hsm/key_keeper.h"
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

Credential readTokenCredential(const std::string& keyUri, const std::string& certificateFile) {
    if (certificateFile.empty()) {
        throw UsageError(say("cli.token-key-without-certificate"));
    }
    const CertificateWithChain read = readCertificateWithChain(readSmallFile(certificateFile));
    const hsm::KeyKeeper keeper(environmentValue("MARKTBOTE_HSM_MODULE"), environmentValue("MARKTBOTE_HSM_PIN"));
    return {read.certificate, keeper.adopt(hsm::Uri(keyUri), read.certificate), read.chain};
}

std::string unlockedPemOf(std::string_view file, const std::string& password) {
    const Credential credential = readCredential(file, password);
    std::string pem = credential.key.pem() + credential.certificate.pem();
    for (const Certificate& authority : credential.chain) {
        pem += authority.pem();
    }
    return pem;
}

Option passwordOption() {
    return {"--password-file", Option::Kind::Optional, "Holds the key's password (or MARKTBOTE_KEY_PASSWORD)"};
}

std::string readPassword(const Invocation& invocation) {
    const auto file = invocation.find("--password-file");
    if (!file) {
        const char* value = ::secure_getenv("MARKTBOTE_KEY_PASSWORD");
        return value ? value : "";
    }
    std::string password = decodeTextFile(readSmallFile(*file));
    password.erase(password.find_last_not_of("\r\n") + 1);
    return password;
}

}  // namespace marktbote::cli
