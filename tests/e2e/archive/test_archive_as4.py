"""AS4 keeps its signature inside its wire bytes, so its parts come from the archive in another way."""

import pytest

from support.archive import archive, delivered, in_folder, parts_of, unzip
from support.as4_peer import join_sm_pki
from support.evidence import bundle_of, says, verify
from support.files import US, mscons


@pytest.fixture(scope="module")
def as4_gateway(module_gateway, as4_pki, tmp_path_factory):
    return join_sm_pki(module_gateway(in_folder(tmp_path_factory.mktemp("store"))).start(), as4_pki)


def received(peer):
    assert peer.send(mscons(peer.id, US)) == "receipt"
    message = peer.gateway.latest()
    peer.gateway.api("POST", f"inbox/{message['id']}/ack")
    return message


@pytest.mark.parametrize("exchange", [delivered, received])
def test_its_parts_and_its_evidence_are_served_as_before(as4_peer, tmp_path, exchange):
    gateway = as4_peer.gateway
    message = exchange(as4_peer)
    before = parts_of(gateway, message)
    assert all(isinstance(part, bytes) for part in before.values())
    archive(gateway, message)
    assert parts_of(gateway, message) == before
    assert "signature.p7s" not in unzip(gateway.content(message, "archived"))
    report = verify(tmp_path, bundle_of(gateway, message), "--anchor", as4_peer.sm_pki.root.certificate)
    assert all(says(report["proved"], words) for words in ("signed the payload", "confirmed in a signed receipt"))
