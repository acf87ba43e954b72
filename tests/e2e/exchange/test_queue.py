"""The queue: order, limits, lifetimes, repeats, and what survives a stop or a kill."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

from support.basics import is_listening, wait_for
from support.files import OUR_EIC, US, activation, mscons, schedule
from support.gateway import codes, kinds
from support.web import Message

SETTINGS = '[sending]\nparallel_per_partner = 2\nlease = "1s"'


def soon():
    return (datetime.now(UTC) + timedelta(seconds=4)).isoformat()


def be_away(peer, **headers):
    peer.endpoint.respond = lambda _request: Message(503, headers)


def test_tries_repeat_the_same_bytes_at_growing_intervals(gateway, peer):
    peer.endpoint.respond = lambda request: (
        peer.confirm(request) if len(peer.endpoint.requests) > 2 else Message(503, {})
    )
    message = gateway.await_state(gateway.send(mscons(US, peer.id)), "delivered")
    assert kinds(message) == ["queued", "sealed", "try-failed", "try-failed", "delivered"]
    assert len({(request.headers.as_string(), request.body) for request in peer.endpoint.requests}) == 1
    first, second = (
        (datetime.fromisoformat(event["detail"].split()[-1]) - datetime.fromisoformat(event["at"])).total_seconds()
        for event in message["events"][2:4]
    )
    assert 0.5 < first <= 1 < second <= 2


def test_a_new_certificate_seals_anew_under_the_same_id(gateway, peer, pki):
    be_away(peer, **{"Retry-After": "600"})
    message = gateway.send(mscons(US, peer.id))
    gateway.await_problem(message)
    peer.holder = pki.issue("Anderer", valid=(-60, 999_999))
    peer.endpoint.respond = peer.confirm
    peer.register()
    gateway.await_state(message, "delivered")
    first, second = peer.endpoint.requests
    assert first.headers["Message-ID"] == second.headers["Message-ID"]
    assert first.body != second.body


def test_a_waiting_message_follows_a_corrected_address_at_once(gateway, peer, new_peer):
    be_away(peer, **{"Retry-After": "600"})
    message = gateway.send(mscons(US, peer.id))
    gateway.await_problem(message)
    peer.update(routes=new_peer(gateway).document["routes"])
    gateway.await_state(message, "delivered")


def test_a_held_message_resumes_when_its_certificate_comes(gateway, new_peer):
    partner = new_peer(gateway)
    message = gateway.await_state(gateway.send(mscons(US, partner.id)), "held")
    assert message["problem"]["code"] == "no-certificate"
    assert gateway.request("DELETE", f"partners/{partner.id}").status == 409
    partner.register()
    wait_for(lambda: partner.files, seconds=10)  # Well before the periodic look at held messages.


def test_a_lifetime_runs_while_queued_and_while_held(gateway, peer, new_peer):
    be_away(peer)
    queued = gateway.send(mscons(US, peer.id), expiresAt=soon())
    held = gateway.send(mscons(US, new_peer(gateway).id), expiresAt=soon())
    for message, last in [(queued, "unreachable"), (held, "no-certificate")]:
        problem = gateway.await_state(message, "failed")["problem"]
        assert (problem["code"], last in problem["detail"]) == ("expired", True)


def test_each_domain_has_its_default_lifetime(gateway, peer):
    for payload, minutes in [
        (mscons(US, peer.id), 3 * 24 * 60),
        (schedule(OUR_EIC, peer.eic), 120),
        (activation(US, peer.id), 30),
    ]:
        message = gateway.send(payload)
        lifetime = datetime.fromisoformat(message["expiresAt"]) - datetime.fromisoformat(message["createdAt"])
        assert lifetime == timedelta(minutes=minutes)


def test_a_slow_partner_gets_its_share_and_holds_up_nobody(gateway, peer, new_peer):
    requests = peer.endpoint.requests
    peer.endpoint.gate.clear()
    bulk = [gateway.send(mscons(US, peer.id)) for _ in range(5)]
    wait_for(lambda: len(requests) >= 2)
    gateway.await_state(gateway.send(mscons(US, new_peer(gateway).register().id)), "delivered")
    urgent = gateway.send(activation(US, peer.id), expiresAt=soon())
    # Waiting for this one to expire also outlasts the leases of those that hang, which must have been renewed.
    gateway.await_state(gateway.send(mscons(US, peer.id), expiresAt=soon()), "failed")
    assert len(requests) == 3
    assert urgent["id"] in requests[2].headers["Message-ID"], "it does not wait for the same partner's EDIFACT"

    assert codes(gateway.act(bulk[0], "cancel")["warnings"]) == ["cancelled-under-way"]
    wait_for(lambda: len(requests) == 4)
    peer.endpoint.gate.set()
    for message in bulk[1:]:
        gateway.await_state(message, "delivered")
    assert codes(gateway.await_state(urgent, "delivered")["warnings"]) == ["late"]
    assert len(requests) == 6


def test_urgent_files_go_first(new_gateway, new_peer, pki, ours):
    gateway = new_gateway("[sending]\nparallel = 1").start().add_identity(pki, ours)
    partner = new_peer(gateway, domains=("market", "schedule", "redispatch")).register()
    partner.endpoint.gate.clear()
    gateway.send(mscons(US, partner.id))
    wait_for(lambda: partner.endpoint.requests)
    payloads = [mscons(US, partner.id), schedule(OUR_EIC, partner.eic), activation(US, partner.id)]
    for payload in payloads:
        gateway.send(payload)
    partner.endpoint.gate.set()
    wait_for(lambda: len(partner.files) == 4)
    assert partner.payloads()[1:] == payloads[::-1]


def test_partners_that_hang_cannot_take_every_place(new_gateway, new_peer, pki, ours):
    gateway = new_gateway("[sending]\nparallel = 8").start().add_identity(pki, ours)
    for _ in range(3):
        hanging = new_peer(gateway).register()
        hanging.endpoint.gate.clear()
        for _ in range(4):
            gateway.send(mscons(US, hanging.id))
    gateway.await_state(gateway.send(mscons(US, new_peer(gateway).register().id)), "delivered")


def test_schedules_keep_their_order_when_the_first_must_wait(gateway, peer):
    peer.endpoint.respond = lambda request: (
        peer.confirm(request) if len(peer.endpoint.requests) > 1 else Message(503, {})
    )
    payloads = [schedule(OUR_EIC, peer.eic) for _ in range(5)]
    messages = [gateway.send(payload) for payload in payloads]
    gateway.await_state(messages[-1], "delivered")
    assert peer.payloads() == payloads


def test_a_file_is_queued_once_unless_its_first_message_came_to_nothing(gateway, new_peer):
    partner = new_peer(gateway)
    payload = mscons(US, partner.id)
    with ThreadPoolExecutor(6) as pool:
        responses = list(pool.map(lambda name: gateway.request("POST", "messages", payload, filename=name), "abcdef"))
    assert sorted(response.status for response in responses) == [200] * 5 + [201]
    (first,) = gateway.carrying(payload)
    assert gateway.act(first, "cancel")["state"] == gateway.act(first, "cancel")["state"] == "cancelled"
    assert gateway.request("POST", "messages", payload).status == 201
    assert gateway.request("POST", f"messages/{first['id']}/retry").status == 409
    assert gateway.request("POST", "messages", payload, resend="true").status == 201


def test_an_idempotency_key_belongs_to_one_file(gateway, new_peer):
    partner = new_peer(gateway)
    payload, key = mscons(US, partner.id), {"Idempotency-Key": partner.id}
    first = gateway.api("POST", "messages", payload, key)
    gateway.act(first, "cancel")
    assert gateway.api("POST", "messages", payload, key)["id"] == first["id"]
    reused = gateway.request("POST", "messages", mscons(US, partner.id), key)
    assert (reused.status, reused.json()["code"]) == (422, "idempotency-key-reused")


def test_a_silent_partner_runs_into_the_timeout(new_gateway, new_peer, pki, ours):
    gateway = new_gateway('[sending]\ntimeout = "1s"').start().add_identity(pki, ours)
    partner = new_peer(gateway).register()
    partner.endpoint.gate.clear()
    assert "no answer within 1 s" in gateway.await_problem(gateway.send(mscons(US, partner.id)))["detail"]


def test_a_stop_finishes_the_send_and_a_kill_repeats_it(new_gateway, new_peer, pki, ours):
    gateway = new_gateway().start().add_identity(pki, ours)
    partner = new_peer(gateway).register()
    requests = partner.endpoint.requests

    partner.endpoint.gate.clear()
    stopped = gateway.send(mscons(US, partner.id))
    wait_for(lambda: requests)
    gateway.process.terminate()
    wait_for(lambda: not is_listening(gateway.port["admin"]))
    partner.endpoint.gate.set()
    assert gateway.process.wait(30) == 0
    assert gateway.start().message(stopped)["state"] == "delivered"

    partner.endpoint.gate.clear()
    killed = gateway.send(mscons(US, partner.id))
    wait_for(lambda: len(requests) == 2)
    gateway.kill()
    partner.endpoint.gate.set()
    gateway.start().await_state(killed, "delivered")
    assert len(requests) == 3
    assert (requests[1].headers.as_string(), requests[1].body) == (requests[2].headers.as_string(), requests[2].body)
