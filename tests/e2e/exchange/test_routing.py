"""Fail-over, changes of route, and the emergency mode."""

import contextlib
import datetime
import gzip

import pytest

from support import smime
from support.basics import port_of, reserve_port, wait_for
from support.files import OUR_EIC, US, activation, fresh_mp_id, mscons, schedule
from support.gateway import codes, kinds, steps
from support.mail_peer import TEXT, MailPeer, multipart, with_mail
from support.peer import PROCESSED
from support.web import Message


@pytest.fixture(scope="module")
def gateway(module_gateway, postfix, pki):
    settings = (
        f'[mail]\nrelay = "smtp://127.0.0.1:{postfix.port}"\n[folders]\ninbox = "inbox"\n[sending]\ntimeout = "4s"'
    )
    return with_mail(module_gateway(settings).start(), pki)


@pytest.fixture
def mailer(gateway, pki):
    return MailPeer(gateway, pki)


@pytest.fixture
def dead_url():
    with contextlib.closing(reserve_port()) as closed:
        yield f"http://127.0.0.1:{port_of(closed)}/as2"


def route(channel, address, domain="schedule", **more):
    return {"domain": domain, "channel": channel, "address": address} | more


def in_seconds(seconds):
    return (datetime.datetime.now(datetime.UTC) + datetime.timedelta(seconds=seconds)).isoformat()


def declare(gateway, partner, *allow, **more):
    document = {"allow": allow, "duration": "1h", "reason": "Signaturserver ausgefallen"} | more
    return gateway.api("PUT", f"partners/{partner.id}/emergency", document)


def plain_mail(mailer, payload, name="plan.xml.gz"):
    return mailer.frame(multipart(TEXT, smime.attachment(gzip.compress(payload), name)), name)


def test_schedules_fail_over_in_order(gateway, mailer, pki, dovecot, dead_url):
    mailer.register(pki.issue_for_mail("Partner", "nobody@p.example"))
    mailer.set_routes(route("as2", dead_url), route("email", "nobody@p.example"), route("email", mailer.address))
    message = gateway.await_state(gateway.send(schedule(OUR_EIC, mailer.eic)), "delivered")
    failures = [event["detail"] for event in message["events"] if event["kind"] == "route-failed"]
    assert [detail.split(": ")[:2] for detail in failures] == [
        [f"by as2 to {dead_url}", "unreachable"],
        ["by email to nobody@p.example", "refused"],
    ]
    assert (message["channel"], "try-failed" in kinds(message)) == ("email", False)
    assert len(wait_for(lambda: dovecot.mails(mailer.address))) == 1


def test_the_first_route_is_used_while_it_works_and_a_hanging_one_is_tried_last(gateway, new_peer):
    first, second = new_peer(gateway).register(), new_peer(gateway)
    first.update(routes=[route("as2", first.endpoint.url), route("as2", second.endpoint.url)])
    payloads = [schedule(OUR_EIC, first.eic) for _ in range(3)]
    gateway.await_state(gateway.send(payloads[0]), "delivered")
    first.endpoint.gate.clear()
    gateway.send(payloads[1])
    gateway.await_state(gateway.send(payloads[2]), "delivered")
    assert (len(first.endpoint.requests), second.payloads()) == (2, payloads[1:])


def test_a_schedule_fails_only_when_every_route_has_refused_it(gateway, new_peer):
    first, second = new_peer(gateway).register(), new_peer(gateway)
    first.update(routes=[route("as2", first.endpoint.url), route("as2", second.endpoint.url)])
    first.endpoint.respond = lambda _request: Message(503, {})
    second.endpoint.respond = lambda _request: Message(403, {})
    message = gateway.send(schedule(OUR_EIC, first.eic))
    assert gateway.await_problem(message)["code"] == "unreachable"
    first.endpoint.respond = second.endpoint.respond
    assert gateway.await_state(message, "failed")["problem"]["code"] == "refused"


def test_a_schedule_that_bounces_takes_its_next_route(gateway, mailer, pki, postfix, dovecot):
    postfix.route("wir.example", gateway.port["smtp"])
    mailer.register(pki.issue_for_mail("Partner", "gone@p.example"))
    mailer.set_routes(route("email", "gone@p.example"), route("email", mailer.address))
    message = gateway.send(schedule(OUR_EIC, mailer.eic))
    assert len(wait_for(lambda: dovecot.mails(mailer.address))) == 1
    assert "route-failed" in kinds(gateway.await_state(message, "delivered"))

    mailer.set_routes(route("email", "gone@p.example"))
    assert gateway.await_state(gateway.send(schedule(OUR_EIC, mailer.eic)), "failed")["problem"]["code"] == "refused"


def test_a_waiting_file_follows_a_dated_switch(gateway, mailer, dead_url):
    mailer.set_routes()
    switch = in_seconds(2)
    mailer.set_routes(
        route("as2", dead_url, "market", validUntil=switch), route("email", mailer.address, "market", validFrom=switch)
    )
    waiting = gateway.send(mscons(US, mailer.id))
    assert mailer.post(mailer.mail(mscons(mailer.id, US)))["problem"]["code"] == "wrong-channel"
    assert (waiting["channel"], gateway.await_state(waiting, "delivered")["channel"]) == ("as2", "email")


def test_an_old_address_receives_for_the_grace_period(gateway, mailer):
    stored = mailer.set_routes(route("email", "neu@p.example", "market"))
    assert [former["address"] for former in stored["formerRoutes"]] == [mailer.address]
    assert mailer.post(mailer.mail(mscons(mailer.id, US)))["problem"] is None
    ended = route("email", mailer.address, "market", validUntil=in_seconds(-3 * 86400))
    mailer.set_routes(ended)
    assert mailer.post(mailer.mail(mscons(mailer.id, US)))["problem"]["code"] == "wrong-channel"


def test_routes_are_set_up_by_command(gateway, pki):
    partner, tls = fresh_mp_id(), pki.issue_for_rest("/C=DE/CN=ws.netz.example")

    def add(*options):
        routes = gateway.cli_json("partner", "add", partner, "--name", "Netz", *options)["routes"]
        return [" ".join(str(value) for value in each.values()) for each in routes]

    assert add("--email", "Edi <edi@netz.example>") == ["market email edi@netz.example"]
    assert add("--as2", "as2.netz.example", "--valid-from", "2097-07-01") == [
        "market email edi@netz.example 2097-06-30T22:00:00.000Z",
        "market as2 https://as2.netz.example 2097-06-30T22:00:00.000Z",
    ]
    add("--rest", "https://ws.netz.example/api", "--domain", "schedule", "--tls-certificate", tls.certificate)
    assert add("--email", "plan@netz.example", "--fallback")[2:] == [
        "schedule rest https://ws.netz.example/api CN=Root CN=ws.netz.example,C=DE",
        "schedule email plan@netz.example",
    ]
    assert add("--subject", "CN=neu")[2] == "schedule rest https://ws.netz.example/api CN=Root CN=neu"
    assert "one route at a time" in gateway.cli(
        "partner", "add", partner, "--email", "a@b.c", "--issuer", "CN=x", status=2
    )


def test_one_address_does_not_replace_two(gateway, mailer):
    stored = mailer.set_routes(route("email", "edi@p.example", "market"), route("email", "plan@p.example"))
    assert "--domain" in gateway.cli("partner", "add", mailer.id, "--email", "neu@p.example", status=2)
    assert gateway.api("GET", f"partners/{mailer.id}")["routes"] == stored["routes"]


def test_partner_test_of_as2(gateway, new_peer, dead_url):
    partner = new_peer(gateway)
    found = steps(gateway.cli_json("partner", "test", partner.id, status=1))
    assert (found["connection"], found["certificates"], partner.endpoint.requests) == ("passed", "failed", [])
    partner.register().update(routes=[route("as2", dead_url)])
    found = steps(gateway.cli_json("partner", "test", partner.id, status=1))
    assert (found["connection"], found["endpoint"], found["certificates"]) == ("failed", "skipped", "passed")


def test_an_emergency_lets_schedules_in_marked_and_kept_apart(gateway, mailer):
    payload = schedule(mailer.eic, OUR_EIC)
    refused = mailer.post(plain_mail(mailer, payload))
    assert refused["problem"]["code"] == "unsigned"
    gateway.cli("emergency", "start", mailer.id, "--unsigned", "--unencrypted", "--for", "1h", "--reason", "HSM defekt")
    gateway.act(refused, "reprocess")
    message = gateway.await_state(refused, "collected")
    assert (message["emergency"], codes(message["warnings"]), message["signer"]) == (True, ["emergency"], None)
    assert (gateway.directory / "inbox/emergency/plan.xml").read_bytes() == payload
    assert not (gateway.directory / "inbox/plan.xml").exists()

    protected = mailer.post(mailer.mail(gzip.compress(schedule(mailer.eic, OUR_EIC)), "gut.xml.gz"))
    assert gateway.await_state(protected, "collected")["emergency"] is False
    assert (gateway.directory / "inbox/gut.xml").exists()

    gateway.cli("emergency", "end", mailer.id)
    assert mailer.post(plain_mail(mailer, schedule(mailer.eic, OUR_EIC)))["problem"]["code"] == "unsigned"
    assert "HSM defekt" in gateway.cli("emergency", "list", "--partner", mailer.id)
    assert "The reason: HSM defekt" in gateway.log()


def test_fetching_the_inbox_keeps_an_emergency_apart(new_gateway, pki, tmp_path):
    gateway = with_mail(new_gateway().start(), pki)
    mailer = MailPeer(gateway, pki)
    declare(gateway, mailer, "unsigned", "unencrypted")
    mailer.post(plain_mail(mailer, schedule(mailer.eic, OUR_EIC)))
    assert "EMERGENCY" in gateway.cli("inbox", "list")
    gateway.cli("inbox", "fetch", tmp_path / "in")
    assert list((tmp_path / "in").rglob("*.xml")) == [tmp_path / "in/emergency/plan.xml"]


def test_an_emergency_covers_only_what_it_says(gateway, mailer, pki):
    neighbour = MailPeer(gateway, pki, address=mailer.address, holder=mailer.holder)
    declare(gateway, mailer, "unsigned", "unencrypted")
    for payload in (activation(mailer.id, US), mscons(mailer.id, US), b"kein Kopf"):
        assert mailer.post(plain_mail(mailer, payload))["problem"]["code"] == "unsigned"
    assert mailer.post(plain_mail(mailer, schedule(neighbour.eic, OUR_EIC)))["state"] == "rejected"
    part = smime.attachment(gzip.compress(schedule(mailer.eic, OUR_EIC)), "plan.xml.gz")
    forged = smime.sign(part, pki.issue_for_mail("Fremd", mailer.address))
    assert mailer.post(mailer.frame(forged))["problem"]["code"] == "bad-certificate"

    declare(gateway, mailer, "unencrypted")
    assert mailer.post(mailer.frame(smime.envelope_part(mailer.encrypt(part))))["problem"]["code"] == "unsigned"
    assert mailer.post(mailer.frame(smime.sign(part, mailer.holder)))["emergency"] is True


def test_an_emergency_ends_by_itself_and_needs_its_terms(gateway, mailer):
    declare(gateway, mailer, "unsigned", "unencrypted", duration="1s")
    wait_for(lambda: f"for {mailer.id} (RzÜ 4.2.2) has ended" in gateway.log())
    assert mailer.post(plain_mail(mailer, schedule(mailer.eic, OUR_EIC)))["problem"]["code"] == "unsigned"
    good = {"allow": ["unsigned"], "duration": "1h", "reason": "Störung"}
    for change in ({"reason": " "}, {"duration": None}, {"duration": "8d"}, {"allow": []}, {"until": in_seconds(9)}):
        assert gateway.request("PUT", f"partners/{mailer.id}/emergency", good | change).status == 422


def test_an_emergency_may_cover_our_own_schedules(gateway, mailer, dovecot):
    declare(gateway, mailer, "unsigned", "unencrypted")
    assert gateway.await_state(gateway.send(schedule(OUR_EIC, mailer.eic)), "delivered")["emergency"] is False
    declare(gateway, mailer, "unsigned", "unencrypted", sending=True)
    assert gateway.await_state(gateway.send(activation(US, mailer.id)), "delivered")["emergency"] is False
    payload = schedule(OUR_EIC, mailer.eic)
    assert gateway.await_state(gateway.send(payload), "delivered")["emergency"] is True
    wait_for(lambda: len(dovecot.mails(mailer.address)) == 3)
    (plain,) = (mail for mail in dovecot.mails(mailer.address) if b"pkcs7" not in mail)
    assert gzip.decompress(smime.body_of(smime.parts_of(plain)[1])) == payload


def test_an_emergency_over_as2_has_its_receipts(gateway, peer):
    declare(gateway, peer, "unsigned", "unencrypted", sending=True)
    payload = schedule(peer.eic, OUR_EIC)
    mdn = peer.read_mdn(peer.post(payload, {"Content-Type": "application/xml"}))
    assert (mdn["Disposition"], mdn["Received-Content-MIC"].split(",")[0]) == (PROCESSED, smime.mic_of(payload))

    def confirm_unsigned(request):
        fields = f"Original-Message-ID: {request.headers['Message-ID']}\r\nDisposition: {PROCESSED}\r\n"
        report = multipart(
            TEXT, f"Content-Type: message/disposition-notification\r\n\r\n{fields}".encode(), kind="report"
        )
        headers, body = smime.split(report)
        return Message(200, dict(headers), body)

    peer.endpoint.respond = confirm_unsigned
    payload = schedule(OUR_EIC, peer.eic)
    assert gateway.await_state(gateway.send(payload), "delivered")["proof"] == "unsigned MDN"
    assert peer.endpoint.requests[0].body == payload
    assert gateway.await_problem(gateway.send(mscons(US, peer.id)))["code"] == "bad-receipt"
