"""Messages that phase4 has made, without Java or Maven. Its signals are in the unit tests."""

import contextlib

import pytest

from support import recorded
from support.as4 import Soap
from support.as4_peer import As4Peer, join_sm_pki
from support.clocked import Clock


@pytest.fixture(scope="module")
def peer(module_gateway, tmp_path_factory):
    clock = Clock((recorded.FOLDER / "moment").read_text())
    with contextlib.closing(recorded.RecordedPki(tmp_path_factory.mktemp("sm-pki"), clock)) as pki:
        gateway = join_sm_pki(clock.start(module_gateway(pki.settings())), pki)
        made = As4Peer(gateway, pki, mp_id=recorded.PARTNER).agree()
        yield made
        made.endpoint.close()


def replay(peer, name, change=lambda body: body):
    head, _, body = (recorded.FOLDER / f"{name}.mime").read_bytes().partition(b"\r\n\r\n")
    return Soap.read(peer.post_bytes({"Content-Type": head.decode().partition(": ")[2]}, change(body)))


@pytest.mark.parametrize("name", ["file", "file-with-key-identifier"])
def test_a_file_from_phase4(peer, name):
    assert len(replay(peer, name).verify(peer.gateway.package[0]).all("eb:Receipt//ds:Reference")) == 3
    payload = (recorded.FOLDER / f"{name}.edi").read_bytes()
    message = peer.gateway.arrival(payload)
    assert (message["state"], message["warnings"], peer.gateway.content(message)) == ("received", [], payload)
    changed = replay(peer, name, lambda body: body.replace(b"@phase4<", b"@phase5<"))
    assert changed.all("eb:Error/@errorCode") == ["EBMS:0101"]


@pytest.mark.parametrize("service", ["test", "request-switch", "confirm-switch"])
def test_a_call_from_phase4(peer, service):
    assert replay(peer, service).all("eb:Receipt")
    message = peer.gateway.latest(direction="in")
    assert (message["service"], message["state"], message["warnings"]) == (service, "collected", [])
