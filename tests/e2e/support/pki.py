"""Certificates from the openssl command."""

import hashlib
import itertools
import ssl
import time

from .basics import openssl

KEY_KINDS = {
    "rsa": "-algorithm RSA -pkeyopt rsa_keygen_bits:3072",
    "rsa2048": "-algorithm RSA -pkeyopt rsa_keygen_bits:2048",
    "pss": "-algorithm RSA-PSS -pkeyopt rsa_keygen_bits:3072",
    "brainpool": "-algorithm EC -pkeyopt ec_paramgen_curve:brainpoolP256r1",
    "brainpool384": "-algorithm EC -pkeyopt ec_paramgen_curve:brainpoolP384r1",
    "nist": "-algorithm EC -pkeyopt ec_paramgen_curve:P-256",
    "koblitz": "-algorithm EC -pkeyopt ec_paramgen_curve:secp256k1",
}
FOR_FILES = "keyUsage=critical,digitalSignature,keyEncipherment,keyAgreement\nextendedKeyUsage=emailProtection\n"
FOR_CA = "basicConstraints=critical,CA:TRUE\nkeyUsage=critical,keyCertSign,cRLSign\n"
CRL_POINT = "crlDistributionPoints=URI:http://crl.invalid/ca.crl\n"
DAY = 86400


class Holder:
    """A certificate, its key, and both in one file."""

    def __init__(self, certificate, key):
        self.certificate = certificate
        self.key = key
        self.both = certificate.with_suffix(".both")
        self.both.write_bytes(certificate.read_bytes() + key.read_bytes())
        self.der = ssl.PEM_cert_to_DER_cert(certificate.read_text())
        self.sha256 = hashlib.sha256(self.der).hexdigest()


class Pki:
    def __init__(self, folder):
        self.folder = folder
        self.numbers = itertools.count(1)
        (folder / "issued").touch()
        (folder / "settings").write_text(
            "[ca]\ndefault_ca=test\n[test]\ndatabase=issued\nnew_certs_dir=.\nrand_serial=yes\nunique_subject=no\n"
            "default_md=sha256\npolicy=names\n[names]\ncommonName=supplied\n"
        )
        self.root = self.issue("Root", issuer="self", extensions=FOR_CA, valid=(-900 * DAY, 900 * DAY))

    def key(self, name, kind):
        """Holders of one name share a key, because RSA keys are slow to make."""
        path = self.folder / f"{name}-{kind}.key"
        if not path.exists():
            openssl("genpkey", *KEY_KINDS[kind].split(), "-out", path)
        return path

    def issue(
        self,
        name,
        kind="rsa",
        issuer=None,
        extensions=FOR_FILES + CRL_POINT,
        valid=(-DAY, 90 * DAY),
        pss=True,
        subject=None,
    ):
        """`valid` is in seconds from now."""
        key = self.key(name, kind)
        stem = self.folder / f"{name}-{next(self.numbers)}"
        stem.with_suffix(".ext").write_text(extensions + "subjectKeyIdentifier=hash\n")
        openssl(
            "req", "-new", "-key", key, "-utf8", "-subj", subject or f"/CN={name}", "-out", stem.with_suffix(".csr")
        )
        if issuer == "self":
            signer = ["-selfsign", "-keyfile", key]
        else:
            signer = ["-cert", (issuer or self.root).certificate, "-keyfile", (issuer or self.root).key]
        first, last = (time.strftime("%Y%m%d%H%M%SZ", time.gmtime(time.time() + offset)) for offset in valid)
        options = f"-config settings -batch -notext -preserveDN -startdate {first} -enddate {last}"
        options += " -sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:digest" if pss else ""
        files = f"-in {stem.name}.csr -extfile {stem.name}.ext -out {stem.name}.crt"
        openssl("ca", *options.split(), *files.split(), *signer, cwd=self.folder)
        return Holder(stem.with_suffix(".crt"), key)

    def issue_for_host(self, host, **options):
        return self.issue("Server", extensions=f"subjectAltName=DNS:{host}\nextendedKeyUsage=serverAuth\n", **options)

    def issue_for_mail(self, name, address):
        return self.issue(name, extensions=f"{FOR_FILES}{CRL_POINT}subjectAltName=email:{address}\n")

    def issue_for_rest(self, subject, uses="serverAuth,clientAuth", host="localhost", **options):
        extensions = f"subjectAltName=DNS:{host}\nextendedKeyUsage={uses}\n"
        return self.issue("Server", subject=subject, extensions=extensions, **options)

    def client_context(self):
        return ssl.create_default_context(cafile=self.root.certificate)


def server_context(holder):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(holder.both)
    return context
