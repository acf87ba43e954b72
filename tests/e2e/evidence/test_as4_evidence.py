"""The proof of an AS4 message."""

import gzip
import re

import pytest

from support import as4
from support.as4_peer import give_package
from support.basics import marktbote, run
from support.evidence import bundle_of, says, verify
from support.files import US, mscons
from support.smpki import pem_of


@pytest.fixture
def peer(as4_peer):
    return as4_peer


def sent(peer):
    return bundle_of(peer.gateway, peer.gateway.await_state(peer.gateway.send(mscons(US, peer.id)), "delivered"))


def received(peer):
    assert peer.send(mscons(peer.id, US)) == "receipt"
    return bundle_of(peer.gateway, peer.gateway.latest())


@pytest.mark.parametrize("exchange", [sent, received])
def test_the_bundle_proves_the_file_and_its_receipt(peer, tmp_path, exchange):
    files = exchange(peer)
    report = verify(tmp_path, files, "--anchor", peer.sm_pki.root.certificate)
    assert all(says(report["proved"], words) for words in ("signed the payload", "confirmed in a signed receipt"))
    # The root's list has a signer of its own.
    assert sum("The CRLs of that time" in each for each in report["proved"]) == 2
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content)
    commands = re.findall(r"^  \$ (.*)", files["README.txt"].decode(), re.MULTILINE)
    assert {"sha256sum", "openssl", "gzip", "grep"} == {command.split()[0] for command in commands}
    for command in commands:
        run("sh", "-ec", command, cwd=tmp_path)
    verify(tmp_path, files, "--anchor", peer.sm_pki.old_root.certificate, status=1)


@pytest.mark.parametrize("exchange", [sent, received])
def test_the_api_gives_the_same_parts_as_the_bundle(peer, exchange):
    files = exchange(peer)
    message = peer.gateway.latest()
    for part, name in {"signature": "envelope.xml", "signed": "attachment.gz", "wire": "wire.mime"}.items():
        assert peer.gateway.request("GET", f"messages/{message['id']}/{part}").body == files[name]


def test_an_envelope_without_a_good_signature_is_not_given_as_one(peer):
    assert peer.deliver(peer.compose(mscons(peer.id, US))) == "EBMS:0103"
    assert peer.gateway.request("GET", f"messages/{peer.gateway.latest()['id']}/signature").status == 404


def test_a_forged_bundle_does_not_hold(peer, tmp_path):
    files, other = sent(peer), sent(peer)
    (payload,) = [name for name in files if name.startswith("payload/")]
    forged = files[payload].replace(b"4.2", b"9.9")
    by_the_sender = peer.received[0].receipt().sign(peer.gateway.package[0]).wire()[1]
    forgeries = {
        "not the file that was signed": {payload: forged},
        "attachment was changed": {payload: forged, "attachment.gz": gzip.compress(forged)},
        "changed after it was signed": {"envelope.xml": files["envelope.xml"].replace(b"MSCONS", b"UTILMD")},
        "the receipt is not for what was signed": {"receipt.xml": other["receipt.xml"]},
        "no signing certificate of": {"receipt.xml": by_the_sender},
        "names other parties": {"message.json": other["message.json"]},
    }
    for words, changes in forgeries.items():
        assert says(verify(tmp_path, files | changes, status=1)["faults"], words), words
    del files["receipt.xml"]
    assert says(verify(tmp_path, files, status=1)["faults"], "the bundle has none")


def test_bundles_of_a_refusal_and_of_a_call(peer, tmp_path):
    peer.answer_with(lambda soap: peer.sign(soap.error("EBMS:0102")))
    failed = peer.gateway.await_state(peer.gateway.send(mscons(US, peer.id)), "failed")
    assert says(verify(tmp_path, bundle_of(peer.gateway, failed))["proved"], "refused the message")

    assert peer.send(None, as4.CONFIRM_SWITCH) == "receipt"
    assert says(verify(tmp_path, bundle_of(peer.gateway, peer.gateway.latest()))["proved"], "confirmSwitch")

    assert peer.deliver(peer.compose(mscons(peer.id, US))) == "EBMS:0103"
    assert says(verify(tmp_path, bundle_of(peer.gateway, peer.gateway.latest()), status=1)["faults"], "no signed file")


def test_a_bundle_whose_path_goes_through_a_link(new_gateway, as4_pki, new_as4_peer, tmp_path):
    gateway = new_gateway().start()
    gateway.api("POST", "trust-anchors", pem_of(as4_pki.old_root, as4_pki.link, as4_pki.crl_signer, as4_pki.sub_ca))
    gateway.api("PUT", f"identities/{US}", {"name": "Wir"})
    gateway.package = as4_pki.package(US)
    give_package(gateway, gateway.package)
    files = received(new_as4_peer(gateway, as4_pki).agree())
    for anchor in ([], ["--anchor", as4_pki.old_root.certificate], ["--anchor", as4_pki.root.certificate]):
        assert says(verify(tmp_path, files, *anchor)["proved"], "confirmed in a signed receipt")


@pytest.mark.parametrize("name", ["wire.mime", "receipt.mime"])
def test_container_inspect_says_what_it_was_given(peer, tmp_path, name):
    (tmp_path / name).write_bytes(received(peer)[name])
    assert "this is an AS4 message" in marktbote("container", "inspect", tmp_path / name, status=1)
