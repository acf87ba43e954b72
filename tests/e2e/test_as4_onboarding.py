"""Getting started with a partner over AS4: the test service, the path switch, and first contact."""

import contextlib

import pytest
from cryptography import x509

from support import as4
from support.as4_peer import give_package, join_sm_pki
from support.basics import port_of, reserve_port, wait_for
from support.files import US, activation, fresh_mp_id, mscons
from support.gateway import codes, steps
from support.slapd import Slapd
from support.web import Message


@pytest.fixture
def gateway(as4_gateway):
    return as4_gateway


@pytest.fixture
def stranger(gateway, as4_pki, new_as4_peer):
    return new_as4_peer(gateway, as4_pki)


@pytest.fixture
def dead_as2():
    with reserve_port() as reservation:
        yield {"domain": "market", "channel": "as2", "address": f"http://127.0.0.1:{port_of(reservation)}/as2"}


@pytest.fixture
def on_as2(stranger, dead_as2):
    return stranger.agree((), [dead_as2, dead_as2 | {"domain": "redispatch"}])


def channels(peer, key="routes"):
    return {route["domain"]: route["channel"] for route in peer.document().get(key, [])}


def inbox_of(peer):
    return [each for each in peer.gateway.api("GET", "inbox", limit=1000)["items"] if each["from"] == peer.id]


def purposes(peer):
    return [each.purpose for each in peer.received]


@pytest.mark.parametrize("purpose", [as4.TEST, (as4.TEST[1], as4.TEST[1])])
def test_a_test_message_is_confirmed_and_never_reaches_the_inbox(on_as2, purpose):
    assert on_as2.send(mscons(on_as2.id, US), purpose) == "receipt"
    message = on_as2.gateway.latest()
    assert (message["service"], message["state"], message["handover"]) == ("test", "collected", None)
    assert on_as2.gateway.request("POST", f"messages/{message['id']}/reprocess").status == 409
    assert inbox_of(on_as2) == []
    assert on_as2.deliver(on_as2.sign(on_as2.compose(b"offen", purpose))) == "EBMS:0103"


def test_partner_test_calls_the_test_service(as4_peer):
    said = as4_peer.gateway.cli("partner", "test", as4_peer.id, "--domain", "market")
    assert "signed AS4 receipt with all 3 digests" in said
    assert (purposes(as4_peer), as4_peer.payloads()) == ([as4.TEST], [b"Marktbote test message\n"])
    assert as4_peer.gateway.messages(partner=as4_peer.id) == []
    as4_peer.answer_with(lambda soap: soap.error("EBMS:0102"))
    assert "EBMS:0102 so nicht" in as4_peer.gateway.cli("partner", "test", as4_peer.id, status=1)


def test_as4_can_be_tested_before_it_has_a_route(on_as2):
    result = on_as2.gateway.cli_json("partner", "test", on_as2.id, "--channel", "as4")
    assert (result["routes"][0]["address"], steps(result)["test-service"]) == (on_as2.url, "passed")


def test_we_ask_for_the_switch_and_queued_files_follow_its_confirmation(on_as2):
    gateway, payload = on_as2.gateway, mscons(US, on_as2.id)
    waiting = gateway.send(payload)
    request = gateway.await_state(gateway.cli_json("partner", "switch", on_as2.id), "delivered")
    assert (request["service"], purposes(on_as2), on_as2.payloads()) == ("request-switch", [as4.REQUEST_SWITCH], [None])
    assert (channels(on_as2)["market"], channels(on_as2, "pendingRoutes")) == ("as2", {"market": "as4"})
    # The partner sends by AS4 as soon as it has confirmed, and its file may be the faster.
    assert on_as2.send(mscons(on_as2.id, US)) == "receipt"
    assert gateway.message(waiting)["state"] != "delivered"

    confirmation = on_as2.seal(None, as4.CONFIRM_SWITCH)
    assert on_as2.deliver(confirmation) == on_as2.deliver(confirmation) == "receipt"
    assert channels(on_as2) == {"market": "as4", "redispatch": "as2"}
    assert (channels(on_as2, "formerRoutes"), channels(on_as2, "pendingRoutes")) == ({"market": "as2"}, {})
    assert gateway.await_state(waiting, "delivered")["channel"] == "as4"
    assert on_as2.payloads() == [None, payload]
    assert len(gateway.alerts(f"{on_as2.id} has switched")) == 1


@pytest.mark.parametrize("payload", [None, b"wird nicht beachtet"])
def test_the_partner_asks_and_the_route_moves_once_our_confirmation_is_through(on_as2, payload):
    gateway = on_as2.gateway
    waiting = gateway.send(mscons(US, on_as2.id))
    on_as2.endpoint.respond = lambda _request: Message(503, {})
    request = on_as2.seal(payload, as4.REQUEST_SWITCH)
    assert on_as2.deliver(request) == on_as2.deliver(request) == "receipt"
    (confirmation,) = [each for each in gateway.messages(partner=on_as2.id, direction="out") if each["service"]]
    gateway.await_problem(confirmation)
    assert (channels(on_as2)["market"], inbox_of(on_as2)) == ("as2", [])

    on_as2.endpoint.respond = on_as2.confirm
    gateway.await_state(waiting, "delivered")
    assert purposes(on_as2) == [as4.CONFIRM_SWITCH, as4.MARKET]
    assert channels(on_as2)["market"] == "as4"


def test_we_confirm_only_once_we_can_encrypt_to_the_partner(stranger, dead_as2):
    stranger.agree((), [dead_as2], registers=False)
    assert "as4-encrypt" in stranger.gateway.cli("partner", "switch", stranger.id, status=1)
    assert stranger.send(None, as4.REQUEST_SWITCH) == "receipt"
    stranger.gateway.await_state(stranger.gateway.latest(direction="out"), "held")
    stranger.register()
    wait_for(lambda: channels(stranger) == {"market": "as4"})


def test_a_switch_needs_a_request_a_signature_and_an_endpoint(on_as2, dead_as2, as4_pki, new_as4_peer):
    assert on_as2.send(None, as4.CONFIRM_SWITCH) == "EBMS:0010"
    assert on_as2.deliver(on_as2.compose(None, as4.REQUEST_SWITCH)) == "EBMS:0103"
    assert (channels(on_as2)["market"], channels(on_as2, "pendingRoutes")) == ("as2", {})
    nowhere = new_as4_peer(on_as2.gateway, as4_pki).agree((), [dead_as2], registers=False)
    nowhere.signing = as4_pki.end_user(nowhere.id, without=(x509.SubjectAlternativeName,))
    assert nowhere.send(None, as4.REQUEST_SWITCH) == "EBMS:0010"


def test_a_pending_route_outlasts_other_changes_until_it_is_ended(on_as2):
    gateway = on_as2.gateway
    gateway.await_state(gateway.cli_json("partner", "switch", on_as2.id), "delivered")
    gateway.cli("partner", "add", on_as2.id, "--name", "Neuer Name")
    assert channels(on_as2, "pendingRoutes") == {"market": "as4"}
    gateway.api("PUT", f"partners/{on_as2.id}", on_as2.document() | {"formerRoutes": []})
    assert on_as2.send(None, as4.CONFIRM_SWITCH) == "EBMS:0010"


def test_a_switch_leaves_our_other_identities_where_they_are(new_gateway, as4_pki, new_as4_peer, dead_as2):
    gateway, second = join_sm_pki(new_gateway().start(), as4_pki), fresh_mp_id()
    gateway.api("PUT", f"identities/{second}", {"name": "Vertrieb"})
    give_package(gateway, as4_pki.package(second), second)
    peer = new_as4_peer(gateway, as4_pki).agree((), [dead_as2])
    assert "--from" in gateway.cli("partner", "switch", peer.id, status=1)
    gateway.await_state(gateway.cli_json("partner", "switch", peer.id, "--from", US), "delivered")
    assert peer.send(None, as4.CONFIRM_SWITCH) == "receipt"
    assert [gateway.send(mscons(sender, peer.id))["channel"] for sender in (US, second)] == ["as4", "as2"]


def test_a_stranger_waits_for_approval_and_its_message_can_be_reprocessed(stranger):
    gateway, payload = stranger.gateway, activation(stranger.id, US)
    assert stranger.send(payload, as4.REDISPATCH) == "EBMS:0010"
    refused = gateway.latest()
    assert (refused["problem"]["code"], refused["size"]) == ("unknown-partner", None)
    assert gateway.request("GET", f"partners/{stranger.id}").status == 404
    (offer,) = gateway.cli_json("cert", "offers", "--partner", stranger.id)["items"]
    assert (offer["sha256"], codes(offer["warnings"])) == (stranger.signing.sha256, ["new-partner"])
    assert len(gateway.alerts(f"{stranger.id} asks to be a partner")) == 1

    gateway.cli("cert", "approve", offer["sha256"][:16], "--partner", stranger.id)
    assert stranger.document()["name"] == "Netz"
    assert channels(stranger) == {"market": "as4", "redispatch": "as4"}
    assert {route["address"] for route in stranger.document()["routes"]} == {stranger.url}
    gateway.await_message(refused, lambda now: now["reprocessable"])
    accepted = gateway.act(refused, "reprocess")
    assert (accepted["state"], accepted["receivedAt"]) == ("received", refused["receivedAt"])
    assert gateway.content(accepted) == payload


def test_a_strangers_request_for_a_switch_is_answered_after_approval(stranger):
    assert stranger.send(None, as4.REQUEST_SWITCH) == "EBMS:0010"
    refused = stranger.gateway.latest()
    stranger.gateway.cli("cert", "approve", stranger.signing.sha256, "--partner", stranger.id)
    stranger.register()
    assert stranger.gateway.act(refused, "reprocess")["state"] == "collected"
    wait_for(lambda: purposes(stranger) == [as4.CONFIRM_SWITCH])


def test_with_the_option_a_stranger_becomes_a_partner_and_is_looked_up(new_gateway, sm_pki, new_as4_peer):
    with contextlib.closing(Slapd(sm_pki)) as slapd:
        gateway = join_sm_pki(new_gateway(slapd.settings() + "[as4]\nadmit_strangers = true\n").start(), sm_pki)
        peer, impostor = new_as4_peer(gateway, sm_pki), new_as4_peer(gateway, sm_pki)
        impostor.signing = peer.signing
        assert impostor.send(mscons(impostor.id, US)) == "EBMS:0101"
        assert gateway.api("GET", "partners")["items"] == gateway.api("GET", "certificate-offers")["items"] == []

        slapd.publish(peer.encryption)
        assert peer.send(mscons(peer.id, US)) == "receipt"
        assert (len(inbox_of(peer)), channels(peer)) == (1, {"market": "as4"})
        gateway.await_state(gateway.send(mscons(US, peer.id)), "delivered")
        assert gateway.alerts(f"the new partner {peer.id}")


def test_what_strangers_send_is_kept_within_their_quota(new_gateway, as4_pki, new_as4_peer):
    gateway = join_sm_pki(new_gateway('[limits]\nstranger_quota = "20KiB"\n').start(), as4_pki)
    stranger = new_as4_peer(gateway, as4_pki)
    assert {stranger.send(mscons(stranger.id, US)) for _ in range(3)} == {"EBMS:0010"}
    assert len(gateway.messages()) == 1
