"""Moving a partner's market route to AS4, at our request or at its own."""

import pytest
from cryptography import x509

from support import as4
from support.as4_peer import give_package, join_sm_pki
from support.audit import events
from support.backends import new_token
from support.basics import wait_for
from support.cluster import Cluster
from support.files import US, fresh_mp_id, mscons
from support.gateway import codes
from support.web import Message


def test_we_ask_for_the_switch_and_queued_files_follow_its_confirmation(on_as2):
    gateway, payload = on_as2.gateway, mscons(US, on_as2.id)
    waiting = gateway.send(payload)
    request = gateway.await_state(gateway.cli_json("partner", "switch", on_as2.id), "delivered")
    assert (request["service"], on_as2.purposes(), on_as2.payloads()) == (
        "request-switch",
        [as4.REQUEST_SWITCH],
        [None],
    )
    assert (on_as2.channels()["market"], on_as2.channels("pendingRoutes")) == ("as2", {"market": "as4"})
    # The partner sends by AS4 as soon as it has confirmed, and its file may be the faster.
    assert on_as2.send(mscons(on_as2.id, US)) == "receipt"
    assert gateway.message(waiting)["state"] != "delivered"

    confirmation = on_as2.seal(None, as4.CONFIRM_SWITCH)
    assert on_as2.deliver(confirmation) == on_as2.deliver(confirmation) == "receipt"
    assert on_as2.channels() == {"market": "as4", "redispatch": "as2"}
    assert (on_as2.channels("formerRoutes"), on_as2.channels("pendingRoutes")) == ({"market": "as2"}, {})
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
    assert (on_as2.channels()["market"], on_as2.files_in_inbox()) == ("as2", [])

    on_as2.endpoint.respond = on_as2.confirm
    gateway.await_state(waiting, "delivered")
    assert on_as2.purposes() == [as4.CONFIRM_SWITCH, as4.MARKET]
    assert on_as2.channels()["market"] == "as4"
    asked, switched = events(gateway, f"path-switch/{on_as2.id}")
    assert ("is pending" in asked["changes"][0], "from now on" in switched["changes"][0]) == (True, True)
    assert (switched["actor"], switched["identities"]) == ("(gateway)", [US])


def test_we_confirm_only_once_we_can_encrypt_to_the_partner(as4_gateway, as4_pki, new_as4_peer, dead_as2):
    peer = new_as4_peer(as4_gateway, as4_pki).agree((), [dead_as2], registers=False)
    assert "as4-encrypt" in peer.gateway.cli("partner", "switch", peer.id, status=1)
    assert peer.send(None, as4.REQUEST_SWITCH) == "receipt"
    peer.gateway.await_state(peer.gateway.latest(direction="out"), "held")
    peer.register()
    wait_for(lambda: peer.channels() == {"market": "as4"})


def test_a_switch_needs_a_request_a_signature_and_an_endpoint(on_as2, dead_as2, as4_pki, new_as4_peer):
    assert on_as2.send(None, as4.CONFIRM_SWITCH) == "EBMS:0010"
    assert on_as2.deliver(on_as2.compose(None, as4.REQUEST_SWITCH)) == "EBMS:0103"
    assert (on_as2.channels()["market"], on_as2.channels("pendingRoutes")) == ("as2", {})
    nowhere = new_as4_peer(on_as2.gateway, as4_pki).agree((), [dead_as2], registers=False)
    nowhere.signing = as4_pki.end_user(nowhere.id, without=(x509.SubjectAlternativeName,))
    assert nowhere.send(None, as4.REQUEST_SWITCH) == "EBMS:0010"


def test_a_pending_route_outlasts_other_changes_until_it_is_ended(on_as2):
    gateway = on_as2.gateway
    gateway.await_state(gateway.cli_json("partner", "switch", on_as2.id), "delivered")
    gateway.cli("partner", "add", on_as2.id, "--name", "Neuer Name")
    assert on_as2.channels("pendingRoutes") == {"market": "as4"}
    assert "switch to AS4 that is not confirmed" in gateway.cli("doctor", status=None)
    gateway.cli("partner", "switch", on_as2.id, "--cancel")
    assert "no switch is pending" in gateway.cli("partner", "switch", on_as2.id, "--cancel", status=1)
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


def test_a_file_on_the_new_route_completes_a_switch_whose_receipt_was_lost(on_as2):
    on_as2.answer_with(lambda soap: soap.error("EBMS:0004"))
    assert on_as2.send(None, as4.REQUEST_SWITCH) == "receipt"
    on_as2.gateway.await_state(on_as2.gateway.latest(direction="out"), "failed")
    assert on_as2.channels()["market"] == "as2"
    assert on_as2.send(mscons(on_as2.id, US)) == "receipt"
    assert on_as2.channels()["market"] == "as4"


def test_the_address_is_the_certificates_and_not_that_of_another_route(on_as2, dead_as2):
    elsewhere = {"channel": "as4", "address": dead_as2["address"].replace("http:", "https:")}
    ended = elsewhere | {"domain": "market", "validUntil": "2020-01-01"}
    on_as2.agree((), [ended, dead_as2 | {"validFrom": "2020-01-01"}, elsewhere | {"domain": "schedule"}])
    gateway = on_as2.gateway
    tested = gateway.cli_json("partner", "test", on_as2.id, "--channel", "as4", "--domain", "market")
    assert [route["address"] for route in tested["routes"]] == [on_as2.url]
    # Asking again corrects a mistake, and queues no second request.
    mistyped = gateway.cli_json("partner", "switch", on_as2.id, "--as4", elsewhere["address"])
    gateway.await_problem(mistyped)
    assert gateway.cli_json("partner", "switch", on_as2.id)["id"] == mistyped["id"]
    gateway.await_state(mistyped, "delivered")
    assert on_as2.send(None, as4.CONFIRM_SWITCH) == "receipt"
    assert "by AS4 already" in gateway.cli("partner", "switch", on_as2.id, "--as4", elsewhere["address"], status=1)


def test_a_partner_cannot_give_itself_a_market_route_where_it_has_none(on_as2, dead_as2):
    on_as2.agree((), [dead_as2 | {"domain": "redispatch"}])
    assert on_as2.send(None, as4.REQUEST_SWITCH) == "EBMS:0010"
    assert on_as2.channels("pendingRoutes") == {}


def test_a_limited_operator_sets_off_no_switch(on_as2, dead_as2):
    gateway = on_as2.gateway
    on_as2.agree((), [dead_as2 | {"domain": "redispatch"}])
    assert on_as2.send(None, as4.REQUEST_SWITCH) == "EBMS:0010"
    request = gateway.latest()
    on_as2.agree((), [dead_as2])
    clerk = new_token(gateway, f"clerk-{on_as2.id}", role="operator", identities=[US])
    refused = gateway.request("POST", f"messages/{request['id']}/reprocess", None, clerk)
    assert (refused.status, "path switch" in refused.json()["detail"]) == (409, True)
    assert (on_as2.channels()["market"], on_as2.channels("pendingRoutes")) == ("as2", {})
    gateway.act(request, "reprocess")
    wait_for(lambda: on_as2.channels()["market"] == "as4")


def test_a_limited_operator_neither_stops_nor_repeats_our_confirmation(on_as2):
    gateway = on_as2.gateway
    on_as2.endpoint.respond = lambda _request: Message(503, {})
    assert on_as2.send(None, as4.REQUEST_SWITCH) == "receipt"
    confirmation = gateway.latest(direction="out")
    clerk = new_token(gateway, f"clerk-{on_as2.id}", role="operator", identities=[US])
    for action in ("cancel", "retry"):
        assert gateway.request("POST", f"messages/{confirmation['id']}/{action}", None, clerk).status == 409
        order = {"action": action, "filter": {"partner": on_as2.id, "direction": "out"}}
        assert gateway.request("POST", "message-actions", order, clerk).json()["matched"] == 0
    assert gateway.message(confirmation)["state"] == "queued"


def test_a_route_test_takes_no_address_from_a_sisters_route(new_gateway, dead_as2):
    gateway, sister, partner = new_gateway().start(), fresh_mp_id(), fresh_mp_id()
    for identity in (US, sister):
        gateway.api("PUT", f"identities/{identity}", {"name": "Werke"})
    address = dead_as2["address"].replace("http:", "https:")
    route = {"domain": "schedule", "channel": "as4", "address": address, "identity": sister}
    gateway.api("PUT", f"partners/{partner}", {"name": "Partner", "routes": [route]})
    clerk = new_token(gateway, "vertrieb", role="operator", identities=[US])
    for domain in ("market", "schedule"):
        answer = gateway.request("POST", f"partners/{partner}/test", None, clerk, channel="as4", domain=domain)
        assert (answer.status, address in str(answer.json())) == (409, False)


def test_calling_a_switch_off_cancels_its_request(on_as2):
    on_as2.endpoint.respond = lambda _request: Message(503, {})
    request = on_as2.gateway.cli_json("partner", "switch", on_as2.id)
    on_as2.gateway.cli("partner", "switch", on_as2.id, "--cancel")
    assert (on_as2.gateway.message(request)["state"], on_as2.channels("pendingRoutes")) == ("cancelled", {})


def test_a_switch_for_all_identities_is_called_off_by_any(new_gateway, as4_pki, new_as4_peer, dead_as2):
    gateway, second = join_sm_pki(new_gateway().start(), as4_pki), fresh_mp_id()
    peer = new_as4_peer(gateway, as4_pki).agree((), [dead_as2])
    peer.endpoint.respond = lambda _request: Message(503, {})
    request = gateway.cli_json("partner", "switch", peer.id)
    gateway.api("PUT", f"identities/{second}", {"name": "Vertrieb"})
    gateway.cli("partner", "switch", peer.id, "--cancel", "--from", second)
    assert (gateway.message(request)["state"], peer.channels("pendingRoutes")) == ("cancelled", {})


def test_old_calls_do_not_act_again(on_as2, dead_as2):
    gateway = on_as2.gateway
    assert on_as2.send(None, as4.CONFIRM_SWITCH) == "EBMS:0010"
    unasked = gateway.latest()
    gateway.await_state(gateway.cli_json("partner", "switch", on_as2.id), "delivered")
    assert (gateway.act(unasked, "reprocess")["state"], on_as2.channels()["market"]) == ("rejected", "as2")

    request = on_as2.seal(None, as4.REQUEST_SWITCH)
    assert on_as2.deliver(request) == "receipt"
    wait_for(lambda: on_as2.channels()["market"] == "as4")
    on_as2.agree((), [dead_as2])
    assert on_as2.deliver(request) == "receipt"
    assert on_as2.channels("pendingRoutes") == {}


def test_we_do_not_switch_without_the_means_to_receive(new_gateway, as4_pki, new_as4_peer, dead_as2):
    gateway = join_sm_pki(new_gateway().start(), as4_pki)
    peer = new_as4_peer(gateway, as4_pki).agree((), [dead_as2])
    gateway.cli("cert", "remove", gateway.package[1].sha256, "--force")
    assert peer.send(None, as4.REQUEST_SWITCH) == "EBMS:0004"
    assert "as4-encrypt" in gateway.latest()["problem"]["detail"]
    assert "as4-encrypt" in gateway.cli("partner", "switch", peer.id, status=1)

    give_package(gateway, gateway.package)
    gateway.stop()
    del gateway.port["as4"]
    gateway.configure("")
    assert codes(gateway.start().cli_json("partner", "switch", peer.id)["warnings"]) == ["channel"]
    assert "needs listen.as4" in gateway.cli("doctor", status=None)


def test_one_gateway_asks_and_another_gets_the_confirmation(postgres, new_gateway, as4_pki, new_as4_peer, dead_as2):
    asking, other = Cluster(postgres, new_gateway, 2).configure().start().gateways
    other.package = join_sm_pki(asking, as4_pki).package
    peer = new_as4_peer(asking, as4_pki).agree((), [dead_as2])
    peer.gateway = other
    wait_for(lambda: other.request("GET", f"partners/{peer.id}").status == 200)
    confirmation = peer.seal(None, as4.CONFIRM_SWITCH)
    asking.api("POST", f"partners/{peer.id}/path-switch")
    assert peer.deliver(confirmation) == "receipt"
    asking.await_state(asking.send(mscons(US, peer.id)), "delivered")
