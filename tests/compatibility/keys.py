"""Keys, certificates and CRLs that are made for one recording, and protect nothing."""

import contextlib
import shutil
import time
from pathlib import Path
from typing import Any

from support.basics import openssl
from support.compatibility.site import OPEN_HOST
from support.compatibility.stations import PARTNER_ADDRESS, PARTNERS
from support.files import OUR_ADDRESS, US
from support.pki import CRL_POINT, DAY, FOR_CA, Holder, Pki
from support.smpki import USES, SmPki
from support.sshd import new_key

# TLS libraries and the commands go by the real time, which no test can move.
LIFETIME = 60 * 365 * DAY
CRL_SERVER = "http://crl.invalid"
PASSWORD = "Sesam-4711"


class LastingPki(Pki):
    def issue(self, name: str, **options: Any) -> Holder:
        self.url = CRL_SERVER
        if "until" in options:
            return super().issue(name, valid=(-DAY, options.pop("until")), **options)
        first = options.pop("valid", (-DAY,))[0]
        return super().issue(name, valid=(first, LIFETIME + (DAY if name == "Root" else 0)), **options)

    def crl_path(self, _issuer: Holder | None = None) -> str:
        return "/ca.crl"


class LastingSmPki(SmPki):
    def certify(self, *arguments: Any, valid: tuple[int, int] = (-DAY, 0), **options: Any) -> Holder:
        # Of two generations of a CA, the earlier still ends first.
        return super().certify(*arguments, valid=(valid[0], LIFETIME + valid[1]), **options)


def _keep(holders: dict[str, Holder], files: Path) -> None:
    for name, holder in holders.items():
        shutil.copyfile(holder.certificate, files / f"{name}.crt")
        shutil.copyfile(holder.key, files / f"{name}.key")


def _make_smime_and_tls(pki: Pki, files: Path) -> None:
    hosts = f"as2.partner.invalid,DNS:rest.partner.invalid,DNS:{OPEN_HOST}"
    holders = {
        "root": pki.root,
        "spare-ca": pki.issue("Reserve", issuer="self", extensions=FOR_CA),
        "other-ca": pki.issue("Andere", issuer="self", extensions=FOR_CA),
        "ours": pki.issue_for_mail("Wir", OUR_ADDRESS, valid=(-2 * DAY,)),
        "our-next": pki.issue_for_mail("Wir", OUR_ADDRESS),
        "our-tls": pki.issue_for_rest("/O=Wir/CN=localhost"),
        "partner": pki.issue("Partner"),
        "partner-mail": pki.issue_for_mail("Partner", PARTNER_ADDRESS),
        "partner-tls": pki.issue_for_rest("/C=DE/O=Müller & Söhne/CN=ws", host=hosts),
        "expiring": pki.issue("Partner", until=9 * DAY),
    }
    holders |= {name: pki.issue("Partner") for name in ("successor", "unwanted", "revoked", "removed")}
    _keep(holders, files)
    (files / "earlier.crl").write_bytes(pki.make_crl())
    (files / "ca.crl").write_bytes(pki.make_crl(entries=[(holders["revoked"].serial(), "keyCompromise")]))


def _make_as4(sm_pki: SmPki, files: Path) -> None:
    _keep({"sm-root": sm_pki.root, "sm-crl-signer": sm_pki.crl_signer, "sm-sub-ca": sm_pki.sub_ca}, files)
    for owner, mp_id in {"our": US, "partner": PARTNERS["as4"]}.items():
        package = sm_pki.package(mp_id, url=f"https://as4.{owner}.invalid/as4")
        _keep({f"{owner}-{use}": holder for use, holder in zip(USES, package, strict=True)}, files)
    for path, crl in sm_pki.lists.items():
        (files / path.lstrip("/")).write_bytes(crl)


def make_keys(files: Path, scratch: Path) -> None:
    with contextlib.closing(LastingPki(scratch)) as pki:
        _make_smime_and_tls(pki, files)
    with contextlib.closing(LastingSmPki(scratch, time.time, url=CRL_SERVER)) as sm_pki:
        _make_as4(sm_pki, files)
    for name in ("partner-ssh", "imported-ssh"):
        new_key(files, name)
    (files / "password").write_text(PASSWORD)
    parts = ["-in", files / "our-next.crt", "-inkey", files / "our-next.key"]
    openssl("pkcs12", "-export", *parts, "-passout", f"pass:{PASSWORD}", "-out", files / "our-next.p12")


def answer_request(request: bytes, files: Path) -> None:
    """The answer is kept, and not added. It fits only while the ledger has the key of the request."""
    extensions = files / "requested.ext"
    uses = "subjectAltName=DNS:mako.wir.example\nextendedKeyUsage=serverAuth,clientAuth\n"
    extensions.write_text(uses + CRL_POINT.format(crl=f"{CRL_SERVER}/ca.crl"))
    issuer = ["-CA", files / "root.crt", "-CAkey", files / "root.key", "-set_serial", "1", "-days", LIFETIME // DAY - 1]
    answer = openssl("x509", "-req", "-inform", "DER", *issuer, "-extfile", extensions, stdin=request)
    (files / "requested.crt").write_bytes(answer)
    extensions.unlink()
