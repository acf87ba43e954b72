"""The proof of a message, checked by us, by openssl, and after it was tampered with."""

import gzip
import re
import zipfile

import pytest

from support.basics import marktbote, marktbote_json, openssl, run
from support.evidence import bundle_of, says, verify
from support.files import US, activation, mscons
from support.mail_peer import MailPeer, with_mail
from support.pki import CRL_POINT, FOR_CA


@pytest.fixture(scope="module")
def gateway(module_gateway, pki):
    return with_mail(module_gateway().start(), pki)


def sent(gateway, peer):
    return gateway.await_state(gateway.send(mscons(US, peer.id)), "delivered")


@pytest.mark.parametrize("direction", ["out", "in"])
def test_the_commands_in_the_summary_work_without_us(gateway, peer, pki, tmp_path, direction):
    if direction == "in":
        peer.send(mscons(peer.id, US), "a b; $(rm).txt")
    message = gateway.latest() if direction == "in" else sent(gateway, peer)
    gateway.cli("message", "evidence", message["id"], "-o", tmp_path / "proof.zip")
    zipfile.ZipFile(tmp_path / "proof.zip").extractall(tmp_path)
    commands = re.findall(r"^  \$ (.*)", (tmp_path / "README.txt").read_text(), re.MULTILINE)
    assert [command.split()[0] for command in commands] == [
        "sha256sum",
        *["openssl"] * 3,
        "tail",
        *["openssl"] * 3,
        "grep",
        "grep",
        "openssl",
    ]
    for command in commands:
        run("sh", "-ec", command, cwd=tmp_path)
    (tmp_path / "signed.mime").write_bytes((tmp_path / "signed.mime").read_bytes().replace(b"4.2", b"9.9"))
    assert sum(run("sh", "-ec", command, cwd=tmp_path, status=None).returncode != 0 for command in commands) == 4

    report = marktbote_json("evidence", "verify", tmp_path / "proof.zip")
    assert all(
        says(report["proved"], words) for words in ("signed the payload", "has arrived", "The CRLs of that time")
    )
    assert says(report["takenOnTrust"], pki.root.sha256)
    assert "taken on trust" not in marktbote(
        "evidence", "verify", tmp_path / "proof.zip", "--anchor", pki.root.certificate
    )


def test_tampering_shows(gateway, peer, pki, tmp_path):
    files, others = (bundle_of(gateway, sent(gateway, peer)) for _ in range(2))
    payload = next(name for name in files if name.startswith("payload/"))
    receipt = {name: others[name] for name in others if name.startswith("receipt")}
    ours = gateway.holder
    own_signature = openssl(
        "cms", "-sign", "-binary", "-outform", "DER", "-signer", ours.both, stdin=files["receipt-signed.mime"]
    )
    own_receipt = {
        "receipt-signature.p7s": own_signature,
        "certificates/receipt-signer.pem": ours.certificate.read_bytes(),
    }
    for forged, words in (
        (files | {payload: files[payload].replace(b"4.2", b"9.9")}, "not the file that was signed"),
        (files | {"payload/zweite.txt": b"x"}, "not the file that was signed"),
        (files | {"signed.mime": others["signed.mime"]}, "is no signature"),
        (files | receipt, "the MDN is not for what was signed"),
        (files | own_receipt, "the sender's own key"),
        (files | {"message.json": files["message.json"].replace(peer.id.encode(), b"9900123400007")}, "other parties"),
        (files | {"message.json": others["message.json"]}, "about another file"),
        ({name: files[name] for name in files if name not in receipt}, "the bundle has none"),
        ({name: files[name] for name in files if name != "signature.p7s"}, "proves nothing"),
    ):
        report = verify(tmp_path, forged, status=1)
        assert (says(report["faults"], words), report["proved"]) == (True, []), report
    stranger = pki.issue("Fremd", issuer="self", extensions=FOR_CA)
    assert says(verify(tmp_path, files, "--anchor", stranger.certificate, status=1)["faults"], "not a trust anchor")
    without_crl = {name: files[name] for name in files if not name.startswith("crls/")}
    assert says(verify(tmp_path, without_crl)["notProved"], "was not revoked")


def test_it_has_the_certificates_and_crls_of_its_day(gateway, new_pki, new_peer, tmp_path):
    ca = new_pki()
    ca.root = ca.issue("Andere", issuer="self", extensions=FOR_CA)
    issuing = ca.issue("Zwischen", extensions=FOR_CA + CRL_POINT)
    peer = new_peer(gateway, ca.issue("Partner", issuer=issuing))
    gateway.api("POST", "trust-anchors", ca.root.der)
    gateway.api(
        "POST",
        f"partners/{peer.id}/certificates",
        peer.holder.both.read_bytes() + issuing.certificate.read_bytes(),
        use="as2",
    )
    message, crl_of_the_day = sent(gateway, peer), ca.crls[ca.crl_path(issuing)]
    later_crl = ca.revoke(peer.holder, issuing)
    gateway.api("POST", "crls/refresh")
    for path in (f"partners/{peer.id}", f"trust-anchors/{ca.root.sha256}"):
        gateway.api("DELETE", path)
    files = bundle_of(gateway, message)
    assert (crl_of_the_day in files.values(), later_crl in files.values()) == (True, False)
    report = verify(tmp_path, files)
    assert (says(report["takenOnTrust"], ca.root.sha256), says(report["notProved"], "revoked")) == (True, False)
    # This CA dates a revocation a minute back.
    assert says(verify(tmp_path, files | {"crls/later.crl": later_crl}, status=1)["faults"], "was revoked")


def test_a_gzipped_mail_proves_its_sender_and_no_receipt(gateway, pki, tmp_path):
    mailer = MailPeer(gateway, pki)
    payload = activation(mailer.id, US)
    files = bundle_of(gateway, mailer.post(mailer.mail(gzip.compress(payload), "abruf.xml.gz")))
    report = verify(tmp_path, files)
    assert (files["payload/abruf.xml"], says(report["notProved"], "no signed receipt")) == (payload, True)
    zipfile.ZipFile(tmp_path / "bundle.zip").extractall(tmp_path)
    run("sh", "-ec", re.search(r"\$ (python3 .*)", files["README.txt"].decode())[1], cwd=tmp_path)


def test_a_refused_message_has_its_wire_bytes_and_proves_nothing(gateway, peer, tmp_path):
    peer.post(b"kein Container")
    files = bundle_of(gateway, gateway.latest())
    assert files["wire.mime"].endswith(b"kein Container")
    assert says(verify(tmp_path, files, status=1)["faults"], "proves nothing")
