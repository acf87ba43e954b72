"""A partner sends over AS4: what is accepted, in which forms, and what is answered."""

import base64
import gzip
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from support import as4
from support.as4 import Soap, b64, element
from support.files import OUR_EIC, US, activation, fresh_mp_id, mscons, schedule
from support.gateway import codes, kinds


@pytest.fixture
def peer(as4_peer):
    return as4_peer


def refusal_of(peer, soap):
    """The ebMS error, and the problem in the ledger."""
    error = peer.deliver(soap)
    message = peer.gateway.latest()
    assert message["state"] == "rejected"
    return error, message["problem"]["code"]


def test_each_service_brings_its_file_and_gets_a_signed_receipt(peer):
    files = {
        "market": (as4.MARKET, mscons(peer.id, US)),
        "schedule": (as4.SCHEDULE, schedule(peer.eic, OUR_EIC)),
        "redispatch": (as4.REDISPATCH, activation(peer.id, US)),
    }
    for domain, (purpose, payload) in files.items():
        soap = peer.seal(payload, purpose)
        assert peer.deliver(soap) == "receipt"
        message = peer.gateway.arrival(payload)
        assert (message["state"], message["channel"], message["domain"]) == ("received", "as4", domain)
        assert (message["from"], message["to"], message["transportId"]) == (peer.id, US, soap.id)
        assert (message["signer"], message["warnings"], message["service"]) == (peer.signing.sha256, [], None)
        assert peer.gateway.content(message) == payload


def test_a_file_has_the_name_of_its_attachment_or_else_the_markets(peer):
    named, nameless = mscons(peer.id, US), mscons(peer.id, US)
    soap = peer.seal(named)
    soap.part_headers["Content-Disposition"] = 'attachment; filename="lastgang.edi"'
    assert (peer.deliver(soap), peer.send(nameless)) == ("receipt", "receipt")
    assert peer.gateway.arrival(named)["filename"] == "lastgang.edi"
    assert peer.gateway.arrival(nameless)["filename"].startswith(f"MSCONS_TL_{peer.id}_{US}_")


def test_a_repeat_is_confirmed_again_and_handed_over_once(peer):
    payload = mscons(peer.id, US)
    soap = peer.seal(payload)
    with ThreadPoolExecutor(4) as pool:
        assert len({response.body for response in pool.map(peer.post, [soap] * 4)}) == 1
    # Sealed anew under the same ID, it has another header, whose digest the receipt must have.
    anew = peer.compose(payload, message_id=soap.id)
    anew.one("eb:Timestamp").text = "2026-12-20T11:00:00Z"
    assert peer.deliver(peer.encrypt(peer.sign(anew))) == "receipt"
    assert peer.send(payload) == "receipt"
    assert kinds(peer.gateway.message(peer.gateway.arrival(payload))) == ["received"] + ["repeat"] * 5


def test_other_content_under_a_known_id_is_a_new_message(peer):
    first, second = mscons(peer.id, US), mscons(peer.id, US)
    assert peer.send(first, message_id="eins@p") == peer.send(second, message_id="eins@p") == "receipt"
    assert codes(peer.gateway.arrival(second)["warnings"]) == ["reused-id"]


def test_no_receipt_without_the_commit(peer):
    soap = peer.seal(mscons(peer.id, US))
    with peer.gateway.failing_commits():
        assert peer.post(soap).status == 503
    assert peer.deliver(soap) == "receipt"


def with_whole_key_info(soap):
    point = ec.EllipticCurvePublicKey.from_encoded_point(ec.BrainpoolP256R1(), soap.decoded("ds11:PublicKey"))
    encoding, form = serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
    soap.one("ds11:PublicKey").text = b64(point.public_bytes(encoding, form))


def with_x509_ski(soap):
    key_id = soap.remove("xe:RecipientKeyInfo/wsse:SecurityTokenReference")[0].text
    soap.one("xe:RecipientKeyInfo").append(element(f"<ds:X509Data><ds:X509SKI>{key_id}</ds:X509SKI></ds:X509Data>"))


def with_key_inside_the_data(soap):
    holder = element("<ds:KeyInfo/>")
    holder.append(soap.remove("xe:EncryptedKey"))
    soap.one("xe:EncryptedData").insert(1, holder)


def in_base64(soap):
    soap.attachment = base64.encodebytes(soap.attachment)
    soap.part_headers["Content-Transfer-Encoding"] = "base64"


def with_lines_in_the_token(soap):
    soap.one("wsse:BinarySecurityToken").text = base64.encodebytes(soap.decoded("wsse:BinarySecurityToken"))


def with_the_security_header_last(soap):
    soap.one("s:Header").append(soap.remove("wsse:Security"))


@pytest.mark.parametrize(
    "vary",
    [
        with_whole_key_info,
        with_x509_ski,
        with_key_inside_the_data,
        in_base64,
        with_lines_in_the_token,
        with_the_security_header_last,
    ],
)
def test_forms_that_products_differ_in(peer, vary):
    payload = mscons(peer.id, US)
    soap = peer.seal(payload)
    vary(soap)
    assert peer.deliver(soap) == "receipt"
    assert peer.gateway.arrival(payload)["warnings"] == []


def test_a_byte_order_mark_a_start_parameter_and_an_unsigned_body(peer):
    payload = mscons(peer.id, US)
    soap = peer.encrypt(peer.sign(peer.compose(payload), covers=["#kopf", f"cid:{as4.CONTENT_ID}"]))
    envelope = Soap(soap.root).wire()[1]
    body = b"--g\nContent-ID: <%b>\n\n%b\n--g\nContent-ID: <u>\nContent-Type: application/soap+xml\n\n%b\n--g--\n"
    parts = (as4.CONTENT_ID.encode(), soap.attachment, b"\xef\xbb\xbf" + envelope)
    response = peer.post_bytes({"Content-Type": 'Multipart/Related; boundary=g; start="<u>"'}, body % parts)
    assert Soap.read(response).all("eb:Receipt")
    assert peer.gateway.content(peer.gateway.arrival(payload)) == payload


def test_the_derivation_takes_what_its_parameters_say(peer):
    soap = peer.encrypt(peer.sign(peer.compose(mscons(peer.id, US))), other_info=b"\x01\xab")
    soap.one("xe11:ConcatKDFParams").attrib.update({"AlgorithmID": "00", "PartyUInfo": "0001", "PartyVInfo": "00AB"})
    assert peer.deliver(soap) == "receipt"


def test_the_token_may_be_in_the_other_order_or_one_certificate(peer):
    backwards, single = mscons(peer.id, US), mscons(peer.id, US)
    soap = peer.seal(backwards)
    soap.one("wsse:BinarySecurityToken").text = b64(as4.der_sequence(peer.signing.der + peer.sm_pki.sub_ca.der))
    assert peer.deliver(soap) == "receipt"
    soap = peer.seal(single)
    soap.one("wsse:BinarySecurityToken").text = b64(peer.signing.der)
    soap.one("wsse:BinarySecurityToken").set("ValueType", f"{as4.WSS}-x509-token-profile-1.0#X509v3")
    assert peer.deliver(soap) == "receipt"
    assert codes(peer.gateway.arrival(single)["warnings"]) == ["token-type"]


def test_harmless_departures_from_the_profile_are_warnings(peer):
    payload = activation(peer.id, US)
    soap = peer.compose(gzip.compress(payload), as4.MARKET)
    soap.one("eb:ConversationId").text = "4711"
    soap.one("eb:From/eb:PartyId").set("type", f"{as4.PARTY_TYPES}:iso6523:0088")
    assert peer.deliver(peer.encrypt(peer.sign(soap))) == "receipt"
    message = peer.gateway.arrival(payload)
    assert message["domain"] == "redispatch"
    said = " ".join(each["detail"] for each in message["warnings"])
    assert all(word in said for word in ("ConversationId", "From/PartyId/@type", "gzipped before", "the service"))


def test_a_file_without_a_header_has_the_domain_of_its_service(peer):
    assert peer.send(b"kein Kopf", as4.REDISPATCH) == "receipt"
    message = peer.gateway.arrival(b"kein Kopf")
    assert (message["domain"], codes(message["warnings"])) == ("redispatch", ["no-header"])


def test_an_error_is_signed_names_the_message_and_gives_no_detail_away(peer):
    soap = peer.sign(peer.compose(mscons(peer.id, US)))
    signal = Soap.read(peer.post(soap)).verify(peer.gateway.package[0])
    assert signal.text("eb:RefToMessageId") == signal.one("eb:Error/@refToMessageInError") == soap.id
    assert dict(signal.one("eb:Error").attrib).items() >= {
        ("errorCode", "EBMS:0103"),
        ("shortDescription", "PolicyNoncompliance"),
        ("severity", "failure"),
    }
    assert signal.text("eb:Description") == "The message is refused: unencrypted"
    # The error is the partner's notice, so only our operators are written to.
    peer.gateway.await_reviews()
    assert peer.gateway.notices(partner=peer.id) == []
    assert peer.gateway.alerts(f"{peer.id} was refused as unencrypted")


def test_the_four_breaches_of_chapter_9(peer):
    def fresh():
        return peer.compose(mscons(peer.id, US))

    assert refusal_of(peer, peer.encrypt(fresh())) == ("EBMS:0103", "unsigned")
    assert refusal_of(peer, peer.sign(fresh())) == ("EBMS:0103", "unencrypted")
    assert refusal_of(peer, peer.sign(fresh()).encrypt(peer.encryption)) == ("EBMS:0102", "undecryptable")
    forged = peer.sign(fresh()).sign_again(peer.tls)
    assert refusal_of(peer, peer.encrypt(forged)) == ("EBMS:0101", "bad-signature")


def test_the_parties_must_be_those_of_the_file(peer):
    assert refusal_of(peer, peer.seal(mscons(fresh_mp_id(), US))) == ("EBMS:0003", "sender-mismatch")
    assert refusal_of(peer, peer.seal(mscons(peer.id, fresh_mp_id()))) == ("EBMS:0003", "receiver-mismatch")
    astray = Soap.message(peer.id, fresh_mp_id(), mscons(peer.id, US))
    assert refusal_of(peer, peer.encrypt(peer.sign(astray))) == ("EBMS:0010", "unknown-partner")


def test_other_services_and_other_routes_are_refused(peer, new_as4_peer):
    kwep = (f"{as4.BDEW}/services/KW", as4.FILE_ACTION)
    assert refusal_of(peer, peer.seal(mscons(peer.id, US), kwep)) == ("EBMS:0010", "wrong-channel")
    assert refusal_of(peer, peer.seal(None)) == ("EBMS:0009", "malformed")
    on_as2 = new_as4_peer(peer.gateway, peer.sm_pki)
    on_as2.agree((), [{"domain": "market", "channel": "as2", "address": "https://as2.invalid/as2"}])
    soap = on_as2.seal(mscons(on_as2.id, US))
    assert refusal_of(on_as2, soap) == ("EBMS:0010", "wrong-channel")
    on_as2.agree()
    assert peer.gateway.act(peer.gateway.latest(), "reprocess")["state"] == "received"


def test_the_attachment_must_be_gzip(peer):
    for damage in (gzip.decompress, lambda packed: packed[:-9]):
        soap = peer.compose(mscons(peer.id, US))
        soap.attachment = damage(soap.attachment)
        assert refusal_of(peer, peer.encrypt(peer.sign(soap))) == ("EBMS:0303", "bad-compression")
    soap = peer.compose(mscons(peer.id, US))
    soap.remove("eb:Property[@name='CompressionType']")
    assert refusal_of(peer, peer.encrypt(peer.sign(soap))) == ("EBMS:0303", "bad-compression")


def test_a_message_id_stays_text_in_the_receipt(peer):
    assert peer.send(mscons(peer.id, US), message_id="&lt;/eb:RefToMessageId&gt;&amp;&quot;ä@p") == "receipt"


def test_any_path_that_a_certificate_may_name_is_served(peer):
    assert peer.deliver(peer.seal(mscons(peer.id, US)), path="/msh/eingang") == "receipt"


def test_a_file_without_a_header_is_told_apart_by_its_signed_id_and_not_by_its_name(peer):
    payload = f"ohne Kopf von {peer.id}".encode()
    soap = peer.seal(payload)
    for name in ("eins.txt", "zwei.txt"):
        soap.part_headers["Content-Disposition"] = f"attachment; filename={name}"
        assert peer.deliver(soap) == "receipt"
    assert len(peer.gateway.carrying(payload)) == 1
    assert peer.send(payload) == "receipt"
    assert len(peer.gateway.carrying(payload)) == 2


def test_the_signature_of_a_large_file_is_served_without_reading_the_attachment(peer):
    payload = mscons(peer.id, US).replace(b"UNT+", b"FTX+" + base64.b64encode(os.urandom(3_500_000)) + b"'UNT+")
    assert peer.send(payload) == "receipt"
    message = peer.gateway.arrival(payload)
    envelope = peer.gateway.content(message, "signature")
    assert b"SignatureValue" in envelope
    removal = f"DELETE FROM chunks WHERE message_id = '{message['id']}' AND kind = 'wire' AND number IN (1, 2)"
    assert peer.gateway.sql(removal) == "DELETE 2"
    assert peer.gateway.content(message, "signature") == envelope
