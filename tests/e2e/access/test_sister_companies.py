"""Two companies on one gateway, where the transport does not keep them apart."""

import json
import os
from types import SimpleNamespace

import pytest

from support import smime
from support.archive import keys_of
from support.backends import drop, new_token
from support.basics import wait_for
from support.files import OUR_ADDRESS, OUR_EIC, US, activation, fresh_mp_id, mscons, schedule
from support.mail_peer import MailPeer
from support.sisters import SISTER, TWO_COMPANIES

SETTINGS = TWO_COMPANIES + '[backends.gemeinsam]\noutbox = "out"\nsettle = "50ms"\n'
SETTINGS += f'[backends.kunden]\nidentities = ["{US}"]\noutbox = "kunden"\nsettle = "50ms"\n'


@pytest.fixture(scope="module")
def clerks(gateway, pki, ours):
    """Their identities share a mail address and a certificate."""
    holder = pki.issue_for_mail("Wir", OUR_ADDRESS)
    fields = {"addresses": [{"domain": "market", "email": OUR_ADDRESS}], "contactEmail": "mako@wir.example"}
    for identity in (US, SISTER):
        gateway.add_identity(pki, holder, identity, use="as2,email", **fields)
    gateway.api("DELETE", f"identities/{US}/certificates/{ours.sha256}")
    return SimpleNamespace(
        ours=new_token(gateway, "vertrieb", role="operator", identities=[US]),
        sisters=new_token(gateway, "netz", role="operator", identities=[SISTER]),
    )


def who_sees(gateway, clerks, message):
    def sees(clerk):
        lists = [gateway.api("GET", path, None, clerk, limit=1000) for path in ("messages", "events")]
        shown = [message["id"] in json.dumps(each) for each in lists]
        shown.append(gateway.request("GET", f"messages/{message['id']}", None, clerk).status == 200)
        assert len(set(shown)) == 1, shown
        return shown[0]

    wait_for(lambda: message["id"] in json.dumps(gateway.api("GET", "events", limit=1000)))
    return [name for name, clerk in vars(clerks).items() if sees(clerk)]


def with_unknown_signer(gateway, pki, content, **mail):
    """Returns the rejected message, and what mends its cause."""
    peer = MailPeer(gateway, pki)
    peer.holder = pki.issue_for_mail("Nachfolger", peer.address)
    return peer.post(peer.mail(content(peer), **mail)), lambda: peer.register(peer.holder)


def test_a_file_that_does_not_open_is_no_clerks_until_it_does(gateway, clerks, pki):
    message, mend = with_unknown_signer(gateway, pki, lambda peer: mscons(peer.id, SISTER))
    assert (message["state"], message["to"], who_sees(gateway, clerks, message)) == ("rejected", US, [])
    mend()
    wait_for(lambda: gateway.api("GET", "status")["reprocessable"] == 1)
    assert gateway.api("GET", "status", None, clerks.ours)["reprocessable"] == 0
    assert gateway.api("GET", "reports/traffic", None, clerks.ours, partner=message["from"])["count"] == 0
    order = {"action": "reprocess", "filter": {"identity": US, "partner": message["from"]}}
    action = gateway.request("POST", "message-actions", order).json()
    assert gateway.await_state(message, "received")["to"] == SISTER
    assert gateway.request("GET", f"message-actions/{action['id']}", None, clerks.ours).status == 404
    assert who_sees(gateway, clerks, message) == ["sisters"]


def test_a_clerk_cannot_take_a_file_that_turns_out_to_be_the_sisters(gateway, clerks, pki):
    message, mend = with_unknown_signer(gateway, pki, lambda peer: mscons(peer.id, SISTER), name=f"MSCONS_{US}.txt")
    assert who_sees(gateway, clerks, message) == ["ours"]
    mend()
    wait_for(lambda: gateway.message(message)["reprocessable"])
    assert gateway.request("POST", f"messages/{message['id']}/dismiss", None, clerks.ours).status == 409
    path = f"messages/{message['id']}/reprocess"
    assert gateway.request("POST", path, None, clerks.ours, backend="vertrieb").status == 409
    order = {"action": "reprocess", "filter": {"partner": message["from"], "state": "rejected"}, "backend": "vertrieb"}
    action = gateway.request("POST", "message-actions", order, clerks.ours).json()
    wait_for(lambda: gateway.api("GET", f"message-actions/{action['id']}")["skipped"] == 1)
    assert gateway.message(message)["state"] == "rejected"
    gateway.api("POST", path)
    assert who_sees(gateway, clerks, message) == ["sisters"]


def test_a_clerk_of_both_cannot_give_the_sisters_file_to_our_backend(gateway, clerks, pki):
    both = new_token(gateway, "beide", role="operator", identities=[US, SISTER])
    message, mend = with_unknown_signer(gateway, pki, lambda peer: mscons(peer.id, SISTER), name=f"MSCONS_{US}.txt")
    mend()
    wait_for(lambda: gateway.message(message)["reprocessable"])
    path = f"messages/{message['id']}/reprocess"
    assert gateway.request("POST", path, None, both, backend="vertrieb").status == 409
    assert gateway.message(message)["state"] == "rejected"
    assert gateway.api("POST", path, None, both)["to"] == SISTER


def test_a_name_that_mentions_both_settles_nothing(gateway, clerks, pki):
    name = f"MSCONS__{US}_{SISTER}_20270104_1.txt"
    message, _mend = with_unknown_signer(gateway, pki, lambda peer: mscons(peer.id, SISTER), name=name)
    assert who_sees(gateway, clerks, message) == []


def test_a_refused_file_is_not_shown_against_its_own_header(gateway, clerks, pki, peer):
    mailer = MailPeer(gateway, pki)
    message = mailer.post(mailer.mail(mscons(fresh_mp_id(), SISTER)))
    assert (message["problem"]["code"], who_sees(gateway, clerks, message)) == ("sender-mismatch", ["sisters"])
    for payload in (mscons(peer.id, US), schedule(peer.eic, "11XUNBEKANNT---X")):
        peer.send(payload, headers={"AS2-To": SISTER})
        message = gateway.latest()
        assert (message["problem"]["code"], who_sees(gateway, clerks, message)) == ("receiver-mismatch", [])


def test_a_file_for_an_identity_without_a_route_is_not_shown_to_the_one_that_has_one(gateway, clerks, pki):
    mailer = MailPeer(gateway, pki, identity=US)
    two_files = [smime.file_part(mscons(mailer.id, SISTER), name) for name in ("a.txt", "b.txt")]
    message = mailer.post(mailer.frame(mailer.seal(*two_files)))
    assert (message["state"], message["to"], who_sees(gateway, clerks, message)) == ("rejected", US, [])


def test_a_file_without_a_header_is_not_accepted_against_its_name(gateway, clerks, pki, peer):
    mailer = MailPeer(gateway, pki, domains=("market",), identity=US)
    name = f"MSCONS_{SISTER}.txt"
    peer.send(b"kein Kopf", name)
    named_inside = mailer.frame(mailer.seal(smime.file_part(b"kein Kopf", name)))
    for message in (gateway.latest(), mailer.post(named_inside), mailer.post(mailer.mail(b"kein Kopf", name=name))):
        assert (message["problem"]["code"], who_sees(gateway, clerks, message)) == ("receiver-mismatch", [])
    own = mailer.post(mailer.mail(b"kein Kopf", name=f"MSCONS_{US}.txt"))
    assert (own["state"], who_sees(gateway, clerks, own)) == ("received", ["ours"])


def test_no_clerk_downloads_a_file_whose_header_was_not_read(gateway, clerks, peer):
    peer.post(smime.file_part(mscons(peer.id, SISTER), "a.txt"), {"AS2-To": US})
    message = gateway.latest()
    assert who_sees(gateway, clerks, message) == ["ours"]
    for part in ("wire", "payload", "signed", "signature", "evidence"):
        assert gateway.request("GET", f"messages/{message['id']}/{part}", None, clerks.ours).status == 403
    assert SISTER.encode() in gateway.request("GET", f"messages/{message['id']}/wire").body


@pytest.mark.parametrize("receivers", [(US, SISTER), (SISTER, US)])
def test_a_file_for_both_is_neithers_and_gives_no_keys(gateway, clerks, peer, receivers):
    first, second = (mscons(peer.id, receiver) for receiver in receivers)
    peer.send(first + second[second.index(b"UNB") :], headers={"AS2-To": SISTER})
    message = gateway.latest()
    assert (message["state"], who_sees(gateway, clerks, message)) == ("rejected", [])
    assert keys_of(gateway, message) == []


def test_an_erasure_does_not_show_a_copy_that_is_nobodys(gateway, clerks, peer):
    payload = mscons(peer.id, SISTER)
    peer.send(payload, headers={"AS2-To": US})
    hidden = gateway.latest()
    peer.send(payload, headers={"AS2-To": SISTER})
    accepted = gateway.latest()
    gateway.api("POST", f"inbox/{accepted['id']}/ack")
    assert gateway.api("POST", f"messages/{accepted['id']}/erase", {"reason": "Antrag"})["alsoErased"] == [hidden["id"]]
    logs = [json.dumps(gateway.api("GET", "audit", None, caller, limit=1000)) for caller in (None, clerks.sisters)]
    assert [hidden["id"] in log for log in logs] == [True, False]


def test_a_doubt_that_comes_with_reprocessing_is_kept(gateway, clerks, new_peer):
    peer = new_peer(gateway, domains=("schedule",)).register()
    peer.post(smime.encrypt(smime.file_part(schedule(peer.eic, SISTER), "a.xml"), gateway.holder), {"AS2-To": US})
    message = gateway.latest()
    assert who_sees(gateway, clerks, message) == ["ours"]
    gateway.api("PUT", f"partners/{peer.id}/emergency", {"reason": "Störung", "duration": "2h", "allow": ["unsigned"]})
    assert gateway.api("POST", f"messages/{message['id']}/reprocess")["problem"]["code"] == "receiver-mismatch"
    assert who_sees(gateway, clerks, message) == []


def test_a_notice_is_hidden_with_the_message_that_it_quotes(gateway, clerks, pki):
    with_unknown_signer(gateway, pki, lambda peer: mscons(peer.id, US), name=f"MSCONS_{US}.txt")
    wait_for(lambda: gateway.api("GET", "notices", None, clerks.ours)["items"])
    message, _mend = with_unknown_signer(gateway, pki, lambda peer: mscons(peer.id, SISTER))
    gateway.await_reviews()
    (notice,) = gateway.notices(partner=message["from"])
    assert (notice["identity"], notice["message"]) == (US, message["id"])
    gateway.api("POST", f"notices/{notice['id']}/dismiss")
    for path in ("notices", "status", "audit", "certificate-offers"):
        shown = json.dumps(gateway.api("GET", path, None, clerks.ours))
        assert (message["id"] in shown, notice["id"] in shown) == (False, False), path
    assert gateway.request("GET", f"notices/{notice['id']}", None, clerks.ours).status == 404
    assert gateway.api("GET", "notices", None, clerks.ours, cursor=notice["id"])["items"] == []


def test_a_notice_has_no_domain_of_the_other_identitys_routes(gateway, clerks, new_peer):
    peer = new_peer(gateway, contacts=[{"email": "edi@partner.example"}]).register()
    (route,) = peer.document["routes"]
    peer.update(routes=[route, route | {"domain": "redispatch", "identity": US}])
    peer.post(smime.encrypt(smime.file_part(mscons(peer.id, SISTER), "a.txt"), peer.holder), {"AS2-To": SISTER})
    (notice,) = wait_for(lambda: gateway.api("GET", "notices", None, clerks.sisters, partner=peer.id)["items"])
    assert notice["domains"] == ["market"]


def test_each_identity_tells_a_breach_itself(gateway, clerks, new_peer):
    peer = new_peer(gateway, contacts=[{"email": "edi@partner.example"}]).register()

    def notices_after_breach(identity, clerk):
        sealed = smime.encrypt(smime.file_part(mscons(peer.id, identity), "a.txt"), peer.holder)
        peer.post(sealed, {"AS2-To": identity})
        gateway.await_reviews()
        return gateway.api("GET", "notices", None, clerk, partner=peer.id)["items"]

    (first,) = notices_after_breach(SISTER, clerks.sisters)
    gateway.api("POST", f"notices/{first['id']}/dismiss", None, clerks.sisters)
    assert [each["state"] for each in notices_after_breach(US, clerks.ours)] == ["awaiting-approval"]


def test_handing_in_tells_nothing_of_the_other_identity(gateway, clerks, peer):
    def refusal(payload, **query):
        response = gateway.request("POST", "messages", payload, clerks.sisters, **query)
        return response.status, response.json()["detail"].replace(query.get("backend", "?"), "?")

    others = [mscons(US, peer.id), mscons(fresh_mp_id(), peer.id), schedule(OUR_EIC, peer.eic)]
    others += [mscons(sender, fresh_mp_id()) for sender in (US, fresh_mp_id())]
    ((status, detail),) = {refusal(each, domain=domain) for each in others for domain in ("market", "schedule")}
    assert (status, US in detail) == (403, False)
    own = mscons(SISTER, peer.id)
    assert refusal(own, backend="vertrieb") == refusal(own, backend="unbekannt") == refusal(own, backend="gemeinsam")
    assert gateway.api("POST", "messages", own, clerks.sisters, backend="netz")["backend"] == "netz"


@pytest.mark.parametrize("damage", [b"\f", b"\0", b"x\n"])
def test_a_damaged_header_is_no_way_to_send_as_the_sister(gateway, clerks, peer, damage):
    def status(sender, caller):
        query = {"from": SISTER, "to": peer.id, "domain": "market"}
        return gateway.request("POST", "messages", damage + mscons(sender, peer.id), caller, **query).status

    assert [status(US, clerks.sisters), status(US, None), status(SISTER, clerks.sisters)] == [403, 422, 422]
    assert status(SISTER, None) == 201


def test_a_clerk_sends_only_what_names_their_identity_itself(gateway, clerks, peer):
    def status(payload, domain, sender=SISTER):
        query = {"from": sender, "to": peer.id, "domain": domain}
        return gateway.request("POST", "messages", payload, clerks.sisters, **query).status

    assert status(b"\f" + activation(US, peer.id), "redispatch") == 403
    assert status(mscons(US + "\0", peer.id), "market") == 403
    assert status(schedule("11XUNBEKANNT---X", peer.eic), "schedule") == 403
    assert [status(mscons(SISTER, peer.id), "market", sender) for sender in (US, SISTER)] == [403, 201]


@pytest.mark.parametrize(
    "sender",
    [
        '<SenderIdentification xmlns:x="u" x:v="{own}" v="{other}"/>',
        '<Sender v="{own}" Code="{other}"/>',
        '<sender_MarketParticipant.mRID v="{own}">{other}</sender_MarketParticipant.mRID>',
    ],
)
def test_an_element_that_names_two_senders_is_refused(gateway, clerks, peer, sender):
    def hand_in(other):
        parties = sender.format(own=SISTER, other=other) + f'<ReceiverIdentification v="{peer.id}"/>'
        payload = f"<ActivationDocument>{parties}</ActivationDocument>".encode()
        return gateway.request("POST", "messages", payload, clerks.sisters, filename="a.xml")

    assert (hand_in(US).json()["code"], hand_in(SISTER).status) == ("sender-mismatch", 201)


def drop_unroutable(gateway, name, payload):
    drop(gateway, "out", name, payload)
    (message,) = wait_for(lambda: gateway.messages(sourceName=name))
    assert message["problem"]["code"] == "unroutable"
    return message


def test_a_file_from_the_outbox_with_two_senders_fails_and_is_neithers(gateway, clerks, peer):
    parties = f'<SenderIdentification v="{US}" Code="{SISTER}"/><ReceiverIdentification v="{peer.id}"/>'
    for name, payload in (
        ("zwei.txt", mscons(SISTER, peer.id) + mscons(US, peer.id)),
        ("zwei.xml", f"<ActivationDocument>{parties}</ActivationDocument>".encode()),
    ):
        message = drop_unroutable(gateway, name, payload)
        assert (gateway.content(message), who_sees(gateway, clerks, message)) == (payload, [])
        wait_for((gateway.directory / "out/error" / name).exists)


def test_a_file_from_our_outbox_is_not_the_sisters_for_naming_her(gateway, clerks, peer):
    drop(gateway, "kunden", "kunde.txt", mscons(SISTER, peer.id))
    (message,) = wait_for(lambda: gateway.messages(sourceName="kunde.txt"))
    assert (SISTER in message["problem"]["detail"], who_sees(gateway, clerks, message)) == (True, [])


def test_a_file_from_our_outbox_is_kept_from_an_identity_that_comes_later(gateway, clerks, peer):
    drop(gateway, "kunden", "spaeter.txt", mscons(fresh_mp_id(), peer.id))
    (message,) = wait_for(lambda: gateway.messages(sourceName="spaeter.txt"))
    assert (message["state"], bool(message["from"])) == ("failed", False)


def test_a_file_that_a_clerk_retries_is_read_to_its_end(gateway, clerks, new_peer):
    peer = new_peer(gateway, domains=("redispatch",)).register()
    routes = peer.document["routes"]
    peer.update(routes=[])
    start, _, end = activation(US, peer.id).decode().rpartition("</")
    text = start + '<Reason v="Störung"/>' * 30_000 + f'<SenderIdentification v="{SISTER}"/></{end}'
    message = drop_unroutable(gateway, "lang.xml", text.encode())
    peer.update(routes=routes)
    refusal = gateway.request("POST", f"messages/{message['id']}/retry", None, clerks.ours)
    assert (refusal.status, refusal.json()["code"]) == (422, "sender-mismatch")


def test_a_clerk_cannot_retry_a_file_whose_eic_has_moved_to_the_sister(gateway, clerks, new_peer):
    def set_eics(identity, *eics):
        path = f"identities/{identity}"
        gateway.api("PUT", path, gateway.api("GET", path) | {"eics": eics})

    peer = new_peer(gateway, domains=("schedule",)).register()
    peer.update(eics=[])
    message = drop_unroutable(gateway, "eic.xml", schedule(OUR_EIC, peer.eic))
    set_eics(US)
    set_eics(SISTER, OUR_EIC)
    path = f"messages/{message['id']}/retry"
    outcomes = [gateway.request("POST", path, None, clerks.ours).status]
    peer.update(eics=[peer.eic])
    outcomes += [gateway.request("POST", path, None, clerks.ours).status, gateway.api("POST", path)["from"]]
    set_eics(SISTER)
    set_eics(US, OUR_EIC)
    assert outcomes == [409, 409, SISTER]


def test_a_dead_route_holds_up_the_schedules_of_its_own_identity_alone(gateway, clerks, new_peer, dead_as2):
    for stuck, other in ((SISTER, US), (US, SISTER)):
        peer = new_peer(gateway, domains=("schedule",)).register()
        peer.update(routes=[*peer.document["routes"], dead_as2 | {"domain": "schedule", "identity": stuck}])
        first, second = (gateway.send(schedule(stuck, peer.eic)) for _ in range(2))
        gateway.await_problem(first)
        payloads = [schedule(other, peer.eic) for _ in range(4)]
        for message in [gateway.send(each) for each in payloads]:
            gateway.await_state(message, "delivered")
        assert peer.payloads() == payloads
        assert [event["kind"] for event in gateway.message(second)["events"]] == ["queued"]


def test_a_schedule_that_the_last_release_has_queued_overtakes_none(gateway, clerks, new_peer):
    peer, bystander = (new_peer(gateway, domains=("schedule",)).register() for _ in range(2))
    peer.endpoint.gate.clear()
    payloads = [schedule(US, peer.eic) for _ in range(3)]
    messages = [gateway.send(each) for each in payloads]
    gateway.sql(f"UPDATE queue SET from_identity = '' WHERE message_id = '{messages[1]['id']}'")
    # Sending to another partner makes the gateway look through all lanes.
    for _ in range(2):
        gateway.await_state(gateway.send(schedule(US, bystander.eic)), "delivered")
    assert gateway.sql(f"SELECT count(lease) FROM queue WHERE partner = '{peer.id}'") == "1"
    peer.endpoint.gate.set()
    gateway.await_state(messages[-1], "delivered")
    assert peer.payloads() == payloads


def test_doctor_says_that_a_limit_is_in_the_way(gateway, clerks):
    secret = clerks.ours["Authorization"].removeprefix("Bearer ")
    said = gateway.cli("doctor", env=os.environ | {"MARKTBOTE_ADMIN_TOKEN": secret}, status=1)
    assert ("identities" in said, "marktbote serve" in said) == (True, False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "latin-1"])
def test_a_clerks_xml_is_read_to_its_end(gateway, clerks, new_peer, encoding):
    peer = new_peer(gateway, domains=("redispatch",)).register()

    def outcome(inside="", behind=""):
        start, _, end = activation(US, peer.id).decode().rpartition("</")
        text = start + '<Reason v="Störung"/>' * 30_000 + f"{inside}</{end}{behind}"
        response = gateway.request("POST", "messages", text.encode(encoding), clerks.ours)
        return response.status, response.json().get("code")

    assert outcome(behind="\r\n\0\0\0") == (201, None)
    assert outcome(inside=f'<SenderIdentification v="{US}"/>') == (201, None)
    assert outcome(inside=f'<SenderIdentification v="{SISTER}"/>') == (422, "sender-mismatch")
    assert outcome(inside=f'& <SenderIdentification v="{SISTER}"/>') == (422, "malformed")
    assert outcome(behind=activation(SISTER, peer.id).decode()) == (422, "malformed")


def test_a_clerks_edifact_is_one_interchange_to_its_end(gateway, clerks, new_peer):
    peer = new_peer(gateway).register()

    def outcome(content):
        response = gateway.request("POST", "messages", content, clerks.ours, to=peer.id)
        return response.status, response.json().get("code")

    ours, sisters = (lambda: mscons(US, peer.id)), mscons(SISTER, peer.id)
    bare = sisters[sisters.index(b"UNB") :]
    assert outcome(b"\xef\xbb\xbf\r\n" + ours().replace(b"'UN", b"'\r\nUN") + b"\r\n\0\0\x1a") == (201, None)
    assert outcome(ours().replace(b"'UNT", b"'FTX+ACB+++so?'UNB?+ zitiert'UNT")) == (201, None)
    for disguised in (bare.replace(b"UNB", b"U?NB"), bare.replace(b"UNOC", b"UN?OC"), bare.replace(b"UNB", b"unb")):
        assert outcome(ours() + disguised) == (422, "malformed")
    # Here only a comment looks like a header, and a partner would read the XML.
    hidden = f"<!-- UNB+UNOC:3+{US}:500+{peer.id}:500+x' -->" + activation(SISTER, peer.id).decode()
    assert outcome(("\f" + hidden).encode()) == (422, "malformed")
    assert outcome(hidden.encode("utf-32-be"))[0] in (403, 422)


def test_why_a_change_was_not_applied_is_for_admins(new_gateway):
    gateway = new_gateway('[approval]\nrequired = ["routes"]').start()
    asker, approver = (new_token(gateway, name, role="admin") for name in ("erste", "zweite"))

    def ask(identity, **fields):
        return gateway.request("PUT", f"identities/{identity}", {"name": "Wir", **fields}, asker).json()["id"]

    def approve(request):
        return gateway.api("POST", f"changes/{request}/approve", None, approver)["state"]

    assert [approve(ask(identity)) for identity in (US, SISTER)] == ["applied", "applied"]
    viewer = new_token(gateway, "netz", role="viewer", identities=[SISTER])
    requests = [ask(identity, eics=[OUR_EIC]) for identity in (US, SISTER)]
    assert [approve(request) for request in requests] == ["applied", "outdated"]
    logs = [json.dumps(gateway.api("GET", "audit", None, caller, q=requests[1])) for caller in (None, viewer)]
    assert [US in log for log in logs] == [True, False]
