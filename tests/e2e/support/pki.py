"""Certificates and CRLs from the openssl command."""

import base64
import hashlib
import itertools
import ssl
import threading
import time

from .basics import openssl
from .web import Endpoint, Message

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
CRL_POINT = "crlDistributionPoints=URI:{crl}\n"
PSS = "-sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:digest"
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

    def serial(self):
        return openssl("x509", "-in", self.certificate, "-noout", "-serial").decode().strip().partition("=")[2]


def stamp(moment):
    return time.strftime("%Y%m%d%H%M%SZ", time.gmtime(moment))


class Pki:
    """Serves the CRL of each of its CAs. `answers` overrides that by path, and `now` may be a moved clock."""

    def __init__(self, folder, now=time.time, keys=None):
        self.folder = folder
        self.keys = keys or folder
        self.now = now
        self.online = True
        self.answers = {}
        self.authorities = {}
        self.crls = {}
        self.revoked = {}
        self.publishing = threading.RLock()
        self.server = Endpoint(self.answer, takes_get=True)
        self.url = f"http://127.0.0.1:{self.server.server.server_port}"
        self.numbers = itertools.count(1)
        (folder / "issued").touch()
        (folder / "settings").write_text(
            "[ca]\ndefault_ca=test\n[test]\ndatabase=issued\nnew_certs_dir=.\nrand_serial=yes\nunique_subject=no\n"
            "default_md=sha256\npolicy=names\n[names]\ncommonName=supplied\n"
        )
        self.root = self.issue("Root", issuer="self", extensions=FOR_CA, valid=(-900 * DAY, 900 * DAY))

    def key(self, name, kind):
        """Holders of one name share a key, because RSA keys are slow to make."""
        path = self.keys / f"{name}-{kind}.key"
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
        """`valid` is in seconds from now. In `extensions`, {crl} stands for the URL of the issuer's CRL."""
        if issuer != "self":
            extensions = extensions.replace("{crl}", self.url + self.crl_path(issuer))
        extensions = extensions.replace("{crl}", self.url)
        subject = subject or (f"/CN={name}" if "CA:TRUE" in extensions else f"/O=Test/CN={name}")
        key = self.key(name, kind)
        stem = self.folder / f"{name}-{next(self.numbers)}"
        stem.with_suffix(".ext").write_text(extensions + "subjectKeyIdentifier=hash\n")
        openssl("req", "-new", "-key", key, "-utf8", "-subj", subject, "-out", stem.with_suffix(".csr"))
        if issuer == "self":
            signer = ["-selfsign", "-keyfile", key]
        else:
            signer = ["-cert", (issuer or self.root).certificate, "-keyfile", (issuer or self.root).key]
        first, last = (stamp(self.now() + offset) for offset in valid)
        options = f"-config settings -batch -notext -preserveDN -startdate {first} -enddate {last}"
        options += f" {PSS}" if pss else ""
        files = f"-in {stem.name}.csr -extfile {stem.name}.ext -out {stem.name}.crt"
        openssl("ca", *options.split(), *files.split(), *signer, cwd=self.folder)
        return Holder(stem.with_suffix(".crt"), key)

    def issue_for_host(self, host, **options):
        return self.issue("Server", extensions=f"subjectAltName=DNS:{host}\nextendedKeyUsage=serverAuth\n", **options)

    def issue_for_mail(self, name, address, **options):
        return self.issue(name, extensions=f"{FOR_FILES}{CRL_POINT}subjectAltName=email:{address}\n", **options)

    def issue_for_rest(self, subject, uses="serverAuth,clientAuth", host="localhost", crl=CRL_POINT, **options):
        extensions = f"subjectAltName=DNS:{host}\nextendedKeyUsage={uses}\n{crl}"
        return self.issue("Server", subject=subject, extensions=extensions, **options)

    def crl_path(self, issuer=None):
        issuer = issuer or self.root
        path = f"/{issuer.sha256[:16]}.crl"
        self.authorities[path] = issuer
        return path

    def make_crl(self, issuer=None, entries=(), valid=(-60, 7 * DAY), extensions="", options=PSS):
        """DER. `entries` are serial numbers in hex, each with a reason."""
        issuer = issuer or self.root
        number = next(self.numbers)
        stem = self.folder / f"crl-{number}"
        when = stamp(self.now() - 60)[2:]
        lines = (f"R\t490101000000Z\t{when},{reason}\t{serial}\tunknown\t/CN=x\n" for serial, reason in entries)
        stem.with_suffix(".index").write_text("".join(lines))
        stem.with_suffix(".number").write_text(f"{number:08x}\n")
        stem.with_suffix(".cnf").write_text(
            f"[ca]\ndefault_ca=test\n[test]\ndatabase={stem}.index\ncrlnumber={stem}.number\ndefault_md=sha256\n"
            f"unique_subject=no\ncrl_extensions=more\n[more]\nauthorityKeyIdentifier=keyid\n{extensions}\n"
        )
        first, last = (stamp(self.now() + offset) for offset in valid)
        signer = ["-cert", issuer.certificate, "-keyfile", issuer.key, *options.split()]
        pem = openssl(
            "ca", "-gencrl", "-config", f"{stem}.cnf", "-crl_lastupdate", first, "-crl_nextupdate", last, *signer
        )
        return base64.b64decode(pem.split(b"-----")[2])

    def publish(self, issuer=None, **options):
        path = self.crl_path(issuer)
        with self.publishing:
            self.crls[path] = self.make_crl(issuer, self.revoked.get(path, {}).items(), **options)
            return self.crls[path]

    def revoke(self, holder, issuer=None, reason="keyCompromise"):
        self.revoked.setdefault(self.crl_path(issuer), {})[holder.serial()] = reason
        return self.publish(issuer)

    def answer(self, request):
        if request.path in self.answers:
            return self.answers[request.path]
        if not self.online or request.path not in self.authorities:
            return Message(404 if self.online else 503, {})
        with self.publishing:
            return Message(200, {}, self.crls.get(request.path) or self.publish(self.authorities[request.path]))

    def downloads(self):
        return [request.path for request in self.server.requests]

    def close(self):
        self.server.close()

    def client_context(self):
        return ssl.create_default_context(cafile=self.root.certificate)


def server_context(holder):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(holder.both)
    return context
