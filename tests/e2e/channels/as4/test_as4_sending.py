"""We send over AS4: what the partner gets, and which of its answers count."""

import gzip

import pytest

from support import as4
from support.as4 import Soap, b64, element
from support.basics import wait_for
from support.files import OUR_EIC, US, activation, mscons, schedule
from support.gateway import codes, kinds
from support.web import Message

GZIP = {"MimeType": "application/octet-stream", "CompressionType": "application/gzip"}


@pytest.fixture
def peer(as4_peer):
    return as4_peer


def deliver(peer, payload, **query):
    message = peer.gateway.await_state(peer.gateway.send(payload, **query), "delivered")
    assert peer.received[-1].payload == payload
    return message, peer.received[-1]


def test_edifact_goes_with_its_service_party_types_and_part_properties(peer):
    message, soap = deliver(peer, mscons(US, peer.id))
    assert (message["channel"], message["signer"], message["warnings"]) == ("as4", peer.signing.sha256, [])
    assert message["proof"] == "signed AS4 receipt with all 3 digests"
    assert (soap.id, soap.purpose) == (message["transportId"], as4.MARKET)
    assert [(each.text, each.get("type")) for each in soap.all("eb:PartyId")] == [
        (US, f"{as4.PARTY_TYPES}:iso6523:0088"),
        (peer.id, f"{as4.PARTY_TYPES}:unregistered:BDEW"),
    ]
    assert [each.text for each in soap.all("eb:Role")] == [f"{as4.CORE}/initiator", f"{as4.CORE}/responder"]
    assert (soap.text("eb:AgreementRef"), soap.one("eb:AgreementRef").attrib) == (f"{as4.BDEW}/agreement", {})
    assert (soap.text("eb:ConversationId"), soap.all("eb:RefToMessageId"), len(soap.one("s:Body"))) == ("", [], 0)
    assert soap.properties == GZIP | {
        "BDEWDocumentType": "MSCONS",
        "BDEWDocumentNo": message["reference"],
        "BDEWDocumentDate": "2026-12-20",
        "BDEWApplicationReference": "TL",
    }
    assert soap.part_headers["Content-Type"] == "application/octet-stream"
    assert message["filename"] in soap.part_headers["Content-Disposition"]
    assert soap.decoded("wsse:BinarySecurityToken")[4:] == peer.sm_pki.sub_ca.der + peer.gateway.package[0].der


def test_schedules_and_redispatch_files_have_their_own_services(peer):
    period = '<MessageVersion v="3"/><ScheduleTimeInterval v="2026-12-20T23:00Z/2026-12-21T23:00Z"/></Sch'
    payload = schedule(OUR_EIC, peer.eic).replace(b"</Sch", period.encode()).replace(b"A96", b"A01")
    soap = deliver(peer, payload)[1]
    assert soap.purpose == as4.SCHEDULE
    assert soap.properties == GZIP | {
        "BDEWDocumentType": "A01",
        "BDEWDocumentNo": "3",
        "BDEWFulfillmentDate": "2026-12-21",
        "BDEWSubjectPartyID": OUR_EIC,
        "BDEWSubjectPartyRole": "A08",
    }
    soap = deliver(peer, activation(US, peer.id))[1]
    assert (soap.purpose, soap.properties["BDEWDocumentType"]) == (as4.REDISPATCH, "A96")


def test_a_header_value_stays_text_in_the_part_properties(peer):
    soap = deliver(peer, mscons(US, peer.id).replace(b"++TL", b'++<&"\xe4\x01'))[1]
    assert soap.properties["BDEWApplicationReference"] == '<&"ä\\x01'


def test_the_emergency_mode_waives_nothing_over_as4(peer):
    waiver = {"allow": ["unsigned", "unencrypted"], "sending": True, "duration": "1h", "reason": "Ausfall"}
    peer.gateway.api("PUT", f"partners/{peer.id}/emergency", waiver)
    assert not deliver(peer, schedule(OUR_EIC, peer.eic))[0]["emergency"]
    assert peer.deliver(peer.compose(schedule(peer.eic, OUR_EIC), as4.SCHEDULE)) == "EBMS:0103"


def changed_receipt(change):
    def make(peer, soap):
        receipt = soap.receipt()
        change(receipt)
        return peer.sign(receipt)

    return make


def setting(path, text):
    return changed_receipt(lambda receipt: setattr(receipt.one(path), "text", text))


def changed_after_signing(peer, soap):
    receipt = setting("eb:RefToMessageId", "andere@p")(peer, soap)
    receipt.one("eb:RefToMessageId").text = soap.id
    return receipt


def one_more(receipt):
    first = as4.canonical(receipt.one("ebbp:MessagePartNRInformation[1]")).decode()
    receipt.one("ebbp:NonRepudiationInformation").append(element(first.replace('URI="#', 'URI="#mehr')))


BAD_RECEIPTS = {
    "not signed": lambda peer, soap: soap.receipt(),
    "does not cover the Messaging": lambda peer, soap: peer.sign(soap.receipt(), covers=["#rumpf"]),
    "changed after it was signed": changed_after_signing,
    "MP-ID as its one OU": lambda peer, soap: soap.receipt().sign(peer.gateway.package[0]),
    "serves nothing else": lambda peer, soap: soap.receipt().sign(peer.tls),
    'answers the message "andere@p"': setting("eb:RefToMessageId", "andere@p"),
    'another digest for "#message"': setting("ebbp:MessagePartNRInformation[1]//ds:DigestValue", b64(bytes(32))),
    'another digest for "#body"': setting("ebbp:MessagePartNRInformation[2]//ds:DigestValue", b64(bytes(32))),
    'another digest for "cid:': setting("ebbp:MessagePartNRInformation[3]//ds:DigestValue", b64(bytes(32))),
    'no digest for "cid:': changed_receipt(lambda receipt: receipt.remove("ebbp:MessagePartNRInformation[3]")),
    'no digest for "#message"': changed_receipt(lambda receipt: receipt.remove("ebbp:NonRepudiationInformation")),
    "more than was sent": changed_receipt(one_more),
    "only the warning EBMS:0006": lambda peer, soap: peer.sign(soap.error("EBMS:0006", "warning")),
}


@pytest.mark.parametrize("words", BAD_RECEIPTS)
def test_a_receipt_that_proves_nothing_is_no_delivery(peer, words):
    peer.answer_with(lambda soap: BAD_RECEIPTS[words](peer, soap))
    message = peer.gateway.send(mscons(US, peer.id))
    problem = peer.gateway.await_problem(message)
    assert (problem["code"], peer.gateway.message(message)["state"]) == ("bad-receipt", "queued")
    assert words in problem["detail"]
    peer.gateway.act(message, "cancel")


@pytest.mark.parametrize(
    ("answer", "state", "problem"),
    [
        (Message(200, {}), "queued", "bad-receipt"),
        (Message(200, {"Content-Type": "text/html"}, b"<p>Willkommen"), "queued", "bad-receipt"),
        (Message(502, {}, b"proxy"), "queued", "unreachable"),
        (Message(404, {}, b"nichts"), "failed", "refused"),
        (Message(404, {"Content-Type": "text/html"}, b"<p>Not Found"), "queued", "unreachable"),
    ],
)
def test_an_answer_that_is_no_signal(peer, answer, state, problem):
    peer.endpoint.respond = lambda _request: answer
    message = peer.gateway.send(mscons(US, peer.id))
    assert (peer.gateway.await_problem(message)["code"], peer.gateway.message(message)["state"]) == (problem, state)


@pytest.mark.parametrize(
    ("code", "status", "state"),
    [
        ("EBMS:0102", 200, "failed"),
        ("EBMS:0101", 500, "failed"),
        ("EBMS:0004", 200, "failed"),
        ("EBMS:0004", 500, "queued"),
        ("EBMS:0202", 200, "queued"),
        ("EBMS:0010", 503, "queued"),
    ],
)
def test_an_error_is_final_unless_it_speaks_of_the_partners_state(peer, code, status, state):
    peer.answer_with(lambda soap: soap.error(code), status)
    message = peer.gateway.send(mscons(US, peer.id))
    assert f"{code} so nicht" in peer.gateway.await_problem(message)["detail"]
    assert peer.gateway.message(message)["state"] == state


def test_a_retry_sends_the_same_bytes(peer):
    peer.endpoint.respond = lambda _request: Message(503, {})
    message = peer.gateway.send(mscons(US, peer.id))
    peer.gateway.await_problem(message)
    peer.endpoint.respond = peer.confirm
    peer.gateway.await_state(message, "delivered")
    assert len(peer.endpoint.requests) > 1
    assert len({request.body for request in peer.endpoint.requests}) == 1


def test_a_kept_receipt_still_fits_when_the_message_is_sealed_for_a_new_certificate(peer):
    peer.answer_with(lambda soap: soap.error("EBMS:0202"))
    message = peer.gateway.send(mscons(US, peer.id))
    peer.gateway.await_problem(message)
    kept = Message(200, *peer.sign(peer.received[0].receipt()).wire())
    successor = peer.sm_pki.end_user(peer.id, "as4-encrypt", number=2, valid=(-60, 9000))

    def is_for_successor(request):
        return Soap.read(request).decoded("wsse:KeyIdentifier") == as4.key_id(successor)

    peer.endpoint.respond = lambda request: kept if is_for_successor(request) else Message(503, {})
    peer.gateway.api("POST", f"partners/{peer.id}/certificates", successor.der, use="as4-encrypt")
    peer.gateway.await_state(message, "delivered")


def test_what_another_release_has_gzipped_is_signed_again_as_it_is(peer):
    peer.answer_with(lambda soap: soap.error("EBMS:0202"))
    payload = mscons(US, peer.id)
    message = peer.gateway.send(payload)
    peer.gateway.await_problem(message)
    theirs = gzip.compress(payload, compresslevel=0)
    change = f"UPDATE chunks SET data = '\\x{theirs.hex()}' WHERE message_id = '{message['id']}' AND kind = 'signed'"
    assert peer.gateway.sql(change) == "UPDATE 1"
    successor = peer.sm_pki.end_user(peer.id, "as4-encrypt", number=2, valid=(-60, 9000))
    peer.endpoint.respond = lambda _request: Message(503, {})
    peer.gateway.api("POST", f"partners/{peer.id}/certificates", successor.der, use="as4-encrypt")
    peer.gateway.await_message(message, lambda now: kinds(now).count("sealed") == 2)
    peer.encryption, peer.endpoint.respond = successor, peer.confirm
    peer.gateway.await_state(message, "delivered")
    assert (peer.gateway.content(message, "signed"), peer.payloads()[-1]) == (theirs, payload)


def test_a_file_is_held_until_there_is_a_certificate_to_encrypt_to(as4_gateway, as4_pki, new_as4_peer):
    peer = new_as4_peer(as4_gateway, as4_pki).agree(registers=False)
    message = as4_gateway.send(mscons(US, peer.id))
    assert "as4-encrypt" in as4_gateway.await_state(message, "held")["problem"]["detail"]
    (notice,) = wait_for(lambda: as4_gateway.notices(partner=peer.id))
    assert "für AS4, Kapitel 9, Verstoßvariante 1" in notice["text"]
    peer.register()
    as4_gateway.await_state(message, "delivered")


def test_the_address_must_be_https(as4_gateway, peer):
    routes = [{"domain": "market", "channel": "as4", "address": "http://as4.invalid/as4"}]
    response = as4_gateway.request("PUT", f"partners/{peer.id}", {"name": "Netz", "routes": routes})
    assert "must be an https URL" in response.json()["detail"]


def test_a_warning_beside_the_receipt_is_kept(peer):
    warning = '<eb:Error errorCode="EBMS:0002" severity="warning"/>'
    add_warning = changed_receipt(lambda receipt: receipt.one("eb:SignalMessage").append(element(warning)))
    peer.answer_with(lambda soap: add_warning(peer, soap))
    assert codes(deliver(peer, mscons(US, peer.id))[0]["warnings"]) == ["receipt-warning"]


@pytest.mark.parametrize("status", [403, 404, 503])
def test_the_route_test_fails_on_an_http_error(peer, status):
    peer.endpoint.respond = lambda _request: Message(status, {"Content-Type": "text/html"}, b"<p>Fehler")
    assert not peer.gateway.api("POST", f"partners/{peer.id}/test")["passed"]
