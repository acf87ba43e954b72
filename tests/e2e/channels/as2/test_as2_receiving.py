"""A partner sends to the gateway."""

import base64
import gzip
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import smime
from support.basics import wait_for
from support.files import OUR_EIC, US, activation, fresh_mp_id, mscons, schedule
from support.gateway import codes, kinds
from support.peer import PROCESSED
from support.pki import DAY, FOR_CA


def newest(gateway):
    return gateway.messages()[0]


def test_a_file_is_stored_with_all_that_proves_it(gateway, peer, theirs):
    payload = mscons(peer.id, US)
    part = smime.file_part(payload, "Zähler.txt")
    body = peer.seal(part)
    response = peer.post(body, {"Message-ID": "<one@peer.invalid>", "Authorization": "Basic c2VjcmV0"})
    mdn = peer.read_mdn(response)
    assert mdn["Disposition"] == PROCESSED
    assert mdn["Original-Message-ID"] == "<one@peer.invalid>"
    assert mdn["Received-Content-MIC"] == f"{smime.mic_of(part)}, sha-256"
    assert (response.headers["AS2-From"], response.headers["AS2-To"]) == (US, peer.id)

    (message,) = gateway.carrying(payload)
    wanted = {"state": "received", "from": peer.id, "to": US, "domain": "market", "filename": "Zähler.txt"}
    wanted |= {"type": "MSCONS", "size": len(payload), "signer": theirs.sha256, "warnings": [], "problem": None}
    assert {key: message[key] for key in wanted} == wanted
    assert gateway.content(message) == payload
    assert gateway.content(message, "signed") == part
    smime.check_signature(part, gateway.content(message, "signature"), theirs)
    headers, stored_body = smime.split(gateway.content(message, "wire"))
    assert (stored_body, headers["Authorization"]) == (body, None)
    assert gateway.content(message, "receipt").endswith(response.body)


def test_xml_is_routed_by_mp_id_or_eic_and_unpacked(gateway, peer):
    for payload, domain in [(activation(peer.id, US), "redispatch"), (schedule(peer.eic, OUR_EIC), "schedule")]:
        assert peer.send(gzip.compress(payload), f"{domain}.xml.gz")["Disposition"] == PROCESSED
        (message,) = gateway.carrying(payload)
        assert (message["from"], message["domain"], message["filename"]) == (peer.id, domain, f"{domain}.xml")


def test_headers_and_bodies_as_other_products_write_them(gateway, peer):
    payload = mscons(peer.id, US)
    part = smime.file_part(payload, name=None)
    headers = {
        "AS2-From": f'"{peer.id}"',
        "Content-Type": "Application/X-PKCS7-MIME;\r\n\tsmime-type=enveloped-data",
        "Content-Transfer-Encoding": "BASE64",
        "Disposition-Notification-Options": "signed-receipt-micalg=optional,SHA512;"
        "Signed-Receipt-Protocol=optional,pkcs7-signature",
    }
    mdn = peer.read_mdn(peer.post(base64.encodebytes(peer.seal(part)), headers, path="/AS2/"))
    assert mdn["Received-Content-MIC"] == f"{smime.mic_of(part, 'sha512')}, SHA512"
    assert gateway.carrying(payload)[0]["filename"].startswith(f"MSCONS_TL_{peer.id}_{US}_")


@pytest.mark.parametrize("before_signing", [True, False])
def test_the_mic_covers_whatever_was_signed(gateway, peer, bouncy, ours, theirs, before_signing):
    payload = mscons(peer.id, US, 500)
    part = smime.file_part(payload)
    if before_signing:
        part = smime.cms_part(bouncy("compress", part))
    entity = smime.sign(part, theirs)
    if not before_signing:
        entity = smime.cms_part(bouncy("compress", entity))
    assert peer.read_mdn(peer.post(smime.encrypt(entity, ours)))["Received-Content-MIC"].startswith(smime.mic_of(part))
    (message,) = gateway.carrying(payload)
    assert gateway.content(message, "signed") == part


@pytest.mark.parametrize(
    "headers", [{"Receipt-Delivery-Option": "http://localhost:1/"}, {"Disposition-Notification-To": None}]
)
def test_the_mdn_is_synchronous_and_signed_whatever_was_asked(gateway, peer, headers):
    assert peer.send(mscons(peer.id, US), headers=headers)["Disposition"] == PROCESSED
    assert codes(newest(gateway)["warnings"]) == ["mdn-request"]


@pytest.mark.parametrize("missing", ["AS2-From", "AS2-To", "Message-ID"])
def test_a_request_that_is_no_as2_message_gets_400(peer, missing):
    response = peer.post(b"x", {missing: None})
    assert (response.status, missing.encode() in response.body) == (400, True)


def test_each_refusal_has_its_code_and_its_disposition(gateway, peer, pki, ours, theirs):
    payload = mscons(peer.id, US)
    part = smime.file_part(payload)
    signed = smime.sign(part, theirs)
    signed_headers, signed_body = smime.split(signed)
    cases = [
        ("unsigned", "insufficient-message-security", smime.encrypt(part, ours), {}),
        ("unsigned", "insufficient-message-security", payload, {"Content-Type": "application/edifact"}),
        ("unencrypted", "insufficient-message-security", signed_body, dict(signed_headers)),
        ("forbidden-algorithm", "insufficient-message-security", smime.encrypt(signed, ours, "-aes-128-cbc"), {}),
        ("bad-signature", "integrity-check-failed", smime.encrypt(signed.replace(b"4.2", b"9.9"), ours), {}),
        ("bad-certificate", "authentication-failed", smime.encrypt(smime.sign(part, pki.issue("Partner")), ours), {}),
        ("undecryptable", "decryption-failed", smime.encrypt(signed, theirs), {}),
        ("undecryptable", "decryption-failed", smime.encrypt(signed, ours)[:-20], {}),
        ("unknown-partner", "authentication-failed", peer.seal(part), {"AS2-From": '"Robert\'); DROP TABLE"'}),
        ("sender-mismatch", "authentication-failed", peer.seal(smime.file_part(mscons(fresh_mp_id(), US))), {}),
        ("receiver-mismatch", "unexpected-processing-error", peer.seal(smime.file_part(mscons(peer.id, peer.id))), {}),
        ("bad-compression", "decompression-failed", peer.seal(smime.file_part(gzip.compress(payload)[:-4])), {}),
    ]
    for code, modifier, body, headers in cases:
        mdn = peer.read_mdn(peer.post(body, headers))
        assert mdn["Disposition"] == f"{PROCESSED}/error: {modifier}", code
        assert "Received-Content-MIC" not in mdn
        message = newest(gateway)
        assert (message["state"], message["problem"]["code"]) == ("rejected", code)
        assert message["problem"]["detail"] not in mdn["Text"]
        assert gateway.content(message, "wire").endswith(body)
    assert gateway.messages(partner=peer.id, state="received") == []
    assert peer.send(payload)["Disposition"] == PROCESSED, "a refusal never blocks its retry"


def test_a_partners_signed_receipt_does_not_pass_for_its_file(gateway, peer):
    report = (
        b"Content-Type: multipart/report; boundary=r\r\n\r\n--r\r\n"
        b"Content-Type: message/disposition-notification\r\n\r\nOriginal-Message-ID: <any text>\r\n--r--\r\n"
    )
    assert "error" in peer.read_mdn(peer.post(peer.seal(report)))["Disposition"]
    assert (newest(gateway)["problem"]["code"], newest(gateway)["signer"]) == ("malformed", None)


def test_an_unknown_receiver_gets_an_unsigned_refusal(gateway, peer):
    response = peer.post(b"x", {"AS2-To": "9900123400007"})
    assert response.headers.get_content_type() == "multipart/report"
    assert b"processed/error: authentication-failed" in response.body
    assert "9900123400007" in newest(gateway)["problem"]["detail"]


def test_a_file_must_come_by_its_own_domains_route(gateway, new_peer):
    partner = new_peer(gateway, domains=("market",)).register()
    assert "error" in partner.send(activation(partner.id, US))["Disposition"]
    assert newest(gateway)["problem"]["code"] == "wrong-channel"
    partner.update(routes=[{"domain": "market", "channel": "email", "address": "edi@partner.example"}])
    partner.update(name="Umbenannt")
    assert partner.send(mscons(partner.id, US))["Disposition"] == PROCESSED, "a replaced route has a grace period"
    partner.update(formerRoutes=[])
    assert "error" in partner.send(mscons(partner.id, US))["Disposition"]
    assert newest(gateway)["problem"]["code"] == "wrong-channel"


def test_a_partner_speaks_for_another_only_with_its_certificate(gateway, peer, new_peer, pki):
    other = new_peer(gateway).register(pki.issue("Anderer"))
    payload = mscons(other.id, US)
    assert "authentication-failed" in peer.send(payload)["Disposition"]
    other.register(peer.holder)
    assert peer.send(payload)["Disposition"] == PROCESSED
    assert newest(gateway)["from"] == other.id


def test_a_lenient_policy_does_not_pass_to_a_partner_that_shares_the_certificate(gateway, peer, new_peer, ours, theirs):
    lenient = new_peer(gateway, policy="compatible").register()
    weakly_signed = smime.sign(smime.file_part(mscons(peer.id, US)), theirs, "-md sha256")
    lenient.post(smime.encrypt(weakly_signed, ours))
    assert newest(gateway)["problem"]["code"] == "sender-mismatch"


def test_many_identities_share_the_url_but_not_their_keys(gateway, peer, pki, theirs):
    second, holder = fresh_mp_id(), pki.issue("Zweite")
    gateway.api("PUT", f"identities/{second}", {"name": "Zweite"})
    gateway.api("POST", f"identities/{second}/certificates", holder.both.read_bytes(), use="as2")
    body = smime.encrypt(smime.sign(smime.file_part(mscons(peer.id, second)), theirs), holder)
    assert "decryption-failed" in peer.read_mdn(peer.post(body))["Disposition"]
    assert peer.read_mdn(peer.post(body, {"AS2-To": second}), signer=holder)["Disposition"] == PROCESSED


def test_an_ec_partner_is_received_but_not_sent_to(gateway, new_peer, pki, ours):
    partner = new_peer(gateway, pki.issue("Partner", "brainpool")).register()
    signed = smime.sign(smime.file_part(mscons(partner.id, US)), partner.holder, "-md sha256")
    assert partner.read_mdn(partner.post(smime.encrypt(signed, ours)))["Disposition"] == PROCESSED
    assert "EC key" in gateway.await_state(gateway.send(mscons(US, partner.id)), "held")["problem"]["detail"]


def test_trust_ends_with_its_anchor(gateway, new_peer, pki):
    authority = pki.issue("Zweite-CA", issuer="self", extensions=FOR_CA, valid=(-DAY, 900 * DAY))
    gateway.api("POST", "trust-anchors", authority.der)
    partner = new_peer(gateway, pki.issue("Partner", issuer=authority)).register()
    assert partner.send(mscons(partner.id, US))["Disposition"] == PROCESSED
    gateway.api("DELETE", f"trust-anchors/{authority.sha256}")
    assert "authentication-failed" in partner.send(mscons(partner.id, US))["Disposition"]
    assert gateway.api("GET", "certificates", party=partner.id)["items"][0]["status"] == "distrusted"
    partner.update(policy="compatible")
    assert partner.send(mscons(partner.id, US), "gepinnt.txt")["Disposition"] == PROCESSED
    assert codes(newest(gateway)["warnings"]) == ["pinned-certificate"]


def test_a_repeat_gets_the_stored_mdn_and_is_not_handed_over(gateway, peer):
    payload = mscons(peer.id, US)
    same_id = {"Message-ID": f"<{peer.id}@peer.invalid>"}
    first = peer.post(peer.seal(smime.file_part(payload)), same_id)
    assert peer.post(peer.seal(smime.file_part(payload)), same_id).body == first.body
    renamed = smime.file_part(payload, "anders.txt")
    assert peer.read_mdn(peer.post(peer.seal(renamed), same_id))["Received-Content-MIC"].startswith(
        smime.mic_of(renamed)
    )
    assert peer.send(gzip.compress(payload))["Disposition"] == PROCESSED
    (message,) = gateway.carrying(payload)
    assert kinds(gateway.message(message)) == ["received", "repeat", "repeat", "repeat"]

    peer.send(mscons(peer.id, US), headers=same_id)
    assert codes(newest(gateway)["warnings"]) == ["reused-id", "reused-name"]


def test_repeats_that_arrive_together_make_one_message(gateway, peer):
    payload = mscons(peer.id, US)
    with ThreadPoolExecutor(8) as pool:
        responses = list(pool.map(peer.post, [peer.seal(smime.file_part(payload))] * 16))
    assert all(b"; processed\r\n" in response.body for response in responses)
    assert len(gateway.carrying(payload)) == 1


def test_a_file_without_a_header_passes_and_its_name_tells_repeats(gateway, peer):
    payload = f"kein EDIFACT von {peer.id}".encode()
    for name in ("a.txt", "a.txt", "b.txt"):
        assert peer.send(payload, name)["Disposition"] == PROCESSED
    assert [(each["filename"], codes(each["warnings"])) for each in gateway.carrying(payload)] == [
        ("b.txt", ["no-header"]),
        ("a.txt", ["no-header"]),
    ]


def test_a_broken_file_keeps_its_domain_and_cannot_hide_another_sender(gateway, peer):
    peer.send(activation(peer.id, US).replace(b"<DocumentType", b"& <DocumentType"), "kaputt.xml")
    assert (newest(gateway)["domain"], codes(newest(gateway)["warnings"])) == ("redispatch", ["no-header"])
    peer.send(mscons(peer.id, US)[:-9], "halb.txt")
    assert codes(newest(gateway)["warnings"]) == ["incomplete"]
    for start in (b"junk", mscons(peer.id, US)):
        peer.send(start + mscons(fresh_mp_id(), US))
        assert newest(gateway)["problem"]["code"] == "sender-mismatch"


def test_a_refused_file_is_reprocessed_under_its_first_time(gateway, new_peer):
    partner = new_peer(gateway)
    payload = mscons(partner.id, US)
    partner.send(payload)
    first = newest(gateway)
    partner.send(payload)
    second = newest(gateway)
    assert gateway.act(first, "reprocess")["state"] == "rejected"
    partner.register()
    again = gateway.act(first, "reprocess")
    assert (again["state"], again["problem"], again["receivedAt"]) == ("received", None, first["receivedAt"])
    assert gateway.content(again) == payload
    assert codes(gateway.act(second, "reprocess")["warnings"]) == ["repeat"]
    assert partner.send(payload)["Disposition"] == PROCESSED
    assert len(gateway.carrying(payload, state="received")) == 1


def test_a_certificate_counts_as_it_was_when_the_file_arrived(gateway, new_peer, pki):
    partner = new_peer(gateway, pki.issue("Partner", valid=(-DAY, 10))).register()
    body, same_id = partner.seal(smime.file_part(mscons(partner.id, US))), {"Message-ID": "<early@peer.invalid>"}
    confirmation = partner.post(body, same_id)
    partner.send(activation(partner.id, US))
    without_route = newest(gateway)
    wait_for(lambda: gateway.api("GET", "certificates", party=partner.id)["items"][0]["status"] == "expired")

    partner.send(mscons(partner.id, US))
    assert "expired at" in newest(gateway)["problem"]["detail"]
    assert partner.post(body, same_id).body == confirmation.body, "what was confirmed stays confirmed"
    partner.update(routes=[partner.document["routes"][0] | {"domain": "redispatch"}])
    assert gateway.act(without_route, "reprocess")["state"] == "received"


def test_a_legacy_key_gives_one_answer_to_every_failure(new_gateway, new_peer, pki, ours, theirs):
    gateway = new_gateway().start().add_identity(pki, ours)
    legacy = pki.issue("Alt", "rsa2048")
    gateway.api("POST", f"identities/{US}/certificates", legacy.both.read_bytes(), use="as2,legacy")
    partner = new_peer(gateway, policy="compatible").register()
    part = smime.file_part(mscons(partner.id, US))
    signed = smime.sign(part, theirs, "-md sha256")
    good = smime.encrypt(signed, legacy, "-aes-128-cbc")
    failures = {
        "undecryptable": good[:-17] + bytes([good[-17] ^ 0x80]) + good[-16:],
        "unsigned": smime.encrypt(part, legacy, "-aes-128-cbc"),
        "bad-signature": smime.encrypt(signed.replace(b"4.2", b"9.9"), legacy, "-aes-128-cbc"),
        "bad-certificate": smime.encrypt(smime.sign(part, ours), legacy, "-aes-128-gcm"),
    }
    answers = []
    for code, body in failures.items():
        answers.append(partner.read_mdn(partner.post(body, {"Message-ID": "<probe@peer.invalid>"}), legacy))
        assert newest(gateway)["problem"]["code"] == code
    assert all(answer == answers[0] for answer in answers)
    assert answers[0]["Disposition"].endswith("decryption-failed")

    partner.post(smime.encrypt(signed, ours, "-aes-128-cbc"))
    assert newest(gateway)["problem"]["code"] == "forbidden-algorithm"
    assert partner.read_mdn(partner.post(good), legacy)["Disposition"] == PROCESSED
    assert codes(newest(gateway)["warnings"]) == ["weak-algorithm"] * 4


def test_what_strangers_send_is_kept_within_a_quota(new_gateway, new_peer, pki, ours):
    gateway = new_gateway('[limits]\nstranger_quota = "50kB"').start().add_identity(pki, ours)
    partner = new_peer(gateway).register()
    for _ in range(5):
        assert b"processed/error" in partner.post(bytes(10_000), {"AS2-From": "fremd"}).body
    assert len(gateway.messages(partner="fremd")) == 2
    partner.post(bytes(10_000))
    partner.send(mscons(fresh_mp_id(), US, 10_000))
    assert [each["problem"]["code"] for each in gateway.messages(partner=partner.id)] == [
        "sender-mismatch",
        "undecryptable",
    ]


def test_a_test_flag_warns_on_a_production_gateway_only(gateway, new_gateway, new_peer, pki, ours):
    production = new_gateway(mode="PROD").start().add_identity(pki, ours)
    for each, warnings in [(gateway, []), (production, ["test-flag"])]:
        partner = new_peer(each).register()
        partner.send(mscons(partner.id, US, test=True))
        for message in (newest(each), each.send(mscons(US, partner.id, test=True))):
            assert (message["test"], codes(message["warnings"])) == (True, warnings)


def test_a_message_that_is_cut_off_leaves_nothing(gateway, peer):
    head = "".join(f"{name}: {value}\r\n" for name, value in peer.headers().items())
    with socket.create_connection(("127.0.0.1", gateway.port["http"])) as raw:
        raw.sendall(f"POST /as2 HTTP/1.1\r\n{head}Content-Length: 1000\r\n\r\nabc".encode())
        raw.shutdown(socket.SHUT_WR)
        assert raw.makefile().readline().startswith("HTTP/1.1 400")
    assert gateway.messages(partner=peer.id) == []
