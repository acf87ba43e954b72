// What a party is known by: distinguished names and SSH keys.
#include "crypto/hsm/uri.h"
#include "crypto/pki/names.h"
#include "crypto/ssh/key.h"
#include "market/ssh_public_key.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets.h"

namespace marktbote::fuzz {
namespace {

void fuzzDistinguishedName(const Fixture& fixture, const std::string& input) {
    const DistinguishedName name = DistinguishedName::parse(input);
    ensure(name.includes(name), "a name includes itself");
    fits(fixture.theirs.certificate, {.issuer = input, .subject = input});
}

void fuzzSshPublicKeys(const std::string& input) {
    for (const std::string& key : readSshPublicKeys(input)) {
        ensureWithoutRefusal([&] { return readSshPublicKeys(key) == std::vector{key}; },
                             "a key is read back as it was stored");
        ssh::fingerprintOf(key);
        ssh::namesKey(input, key);
    }
}

void fuzzSshPrivateKey(const std::string& input) {
    const ssh::Key key = ssh::Key::read(input);
    ensureWithoutRefusal([&] { return ssh::Key::read(key.pem()).publicLine() == key.publicLine(); },
                         "a private key is read back as it was stored");
}

void fuzzKeyUri(const std::string& input) {
    const hsm::Uri uri(input);
    ensureWithoutRefusal([&] { return hsm::Uri(uri.text()).pin() == uri.pin(); },
                         "a URI is read back as it was stored");
    ensureWithoutRefusal([&] { return !hsm::Uri(uri.shown()).pin(); }, "a PIN is never shown");
}

}  // namespace

Parsers nameParsers(const Fixture& fixture) {
    const ssh::Key pair = ssh::Key::generate();
    const std::string& key = pair.publicLine();
    return {
        {std::bind_front(fuzzDistinguishedName, fixture),
         {fixture.theirs.certificate.subject(), "/C=DE/O=Stadtwerke/CN=a+OU=b/emailAddress=a@b.invalid",
          R"(CN="M, A"; S=Bayern, OID.2.5.4.97=#0c024142, O=Z\C3\A4hler\, GmbH)", "C = DE\nO = Wir"}},
        {fuzzSshPublicKeys, {"[sftp.invalid]:22 " + key + " remark\n" + key, ssh::toRfc4716(key)}},
        {fuzzKeyUri, {"pkcs11:token=mako;object=a%20b;id=%01;type=private?pin-value=1", "pkcs11:pin-value=1;token=a"}},
        {fuzzSshPrivateKey, {pair.pem(), "remark\r\n" + pair.pem()}}};
}

}  // namespace marktbote::fuzz
