"""Our keys in SoftHSM."""

import contextlib
import smtplib
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import smime
from support.basics import marktbote, openssl, wait_for
from support.files import OUR_ADDRESS, US, activation, mscons
from support.gateway import codes, steps
from support.mail_peer import MailPeer
from support.peer import PROCESSED
from support.pki import CRL_POINT, DAY, FOR_FILES, Holder
from support.rest_peer import RestPeer
from support.softhsm import MODULE, PIN, SETTINGS
from support.web import fetch

CERTIFICATES = f"identities/{US}/certificates"


def add_from_token(gateway, token, holder, use):
    return gateway.api("POST", CERTIFICATES, holder.der, {"Key-Uri": token.take(holder)}, use=use)


@pytest.fixture
def bare(new_gateway, token, pki):
    def make(settings=SETTINGS):
        gateway = new_gateway(settings).start(env=token.environment)
        gateway.api("POST", "trust-anchors", pki.root.der)
        addresses = [{"domain": "market", "email": OUR_ADDRESS}]
        gateway.api("PUT", f"identities/{US}", {"name": "Wir", "addresses": addresses})
        return gateway

    return make


@pytest.fixture
def gateway(bare, token, ours):
    made = bare()
    made.holder = ours
    add_from_token(made, token, ours, "as2,container")
    return made


@pytest.fixture
def peer(gateway, new_peer):
    return new_peer(gateway).register()


def test_an_as2_exchange_with_a_key_that_was_made_in_the_token(bare, token, pki, new_peer, tmp_path):
    gateway = bare()
    request = tmp_path / "edi.csr"
    options = ["--identity", US, "--kind", "smime", "--token", token.uri, "-o", request]
    assert "Its key stays in the token" in gateway.cli("cert", "request", *options)
    (tmp_path / "ext").write_text(FOR_FILES + CRL_POINT.format(crl=pki.url + pki.crl_path()))
    signer = ["-CA", pki.root.certificate, "-CAkey", pki.root.key, "-sigopt", "rsa_padding_mode:pss"]
    openssl("x509", "-req", "-in", request, *signer, "-extfile", tmp_path / "ext", "-out", tmp_path / "edi.crt")
    (tmp_path / "none").touch()
    gateway.holder = Holder(tmp_path / "edi.crt", tmp_path / "none")
    assert gateway.cli_json("cert", "add", tmp_path / "edi.crt", "--identity", US)["tokenKey"].startswith(token.uri)
    assert token.access_to_private_keys() == ["sensitive, always sensitive, never extractable, local"]
    gateway.stop()
    gateway.start(env=token.environment)

    peer = new_peer(gateway).register()
    incoming, outgoing = mscons(peer.id, US), mscons(US, peer.id)
    assert peer.send(incoming)["Disposition"] == PROCESSED
    assert gateway.content(gateway.arrival(incoming)) == incoming
    gateway.await_state(gateway.send(outgoing), "delivered")
    assert peer.payloads() == [outgoing]


def test_many_messages_share_the_token(gateway, peer):
    with ThreadPoolExecutor(8) as pool:
        mdns = list(pool.map(peer.send, [mscons(peer.id, US) for _ in range(24)]))
    assert {mdn["Disposition"] for mdn in mdns} == {PROCESSED}


def test_a_token_that_is_away_is_our_fault_and_a_try_later(gateway, peer, token, ours):
    incoming, outgoing = mscons(peer.id, US), mscons(US, peer.id)
    body, headers = peer.seal(smime.file_part(incoming, "a.txt")), peer.headers()
    with token.unplugged():
        assert peer.post(body, headers).status == 503
        kept = gateway.latest(direction="in")
        assert (kept["problem"]["code"], "pkcs11:token=mako" in kept["problem"]["detail"]) == ("not-judged", True)
        waiting = gateway.send(outgoing)
        assert "the token of" in gateway.await_problem(waiting)["detail"]
        assert gateway.message(waiting)["state"] == "queued"
        assert codes(gateway.certificate(ours)["warnings"]) == ["token-away"]
        assert "the token of" in gateway.cli("doctor", status=1)
        wait_for(lambda: gateway.alerts("through a fault of ours") and gateway.alerts("files wait for our HSM"))
    assert gateway.await_state(kept, "received")["receivedAt"] == kept["receivedAt"]
    assert peer.read_mdn(peer.post(body, headers))["Disposition"] == PROCESSED
    gateway.await_state(waiting, "delivered")
    assert len(gateway.carrying(incoming)) == 1
    assert {notice["kind"] for notice in gateway.notices()} == {"alert"}


def test_a_mail_is_kept_over_a_restart_until_the_token_is_back(gateway, token, pki):
    gateway.holder = pki.issue_for_mail("Wir", OUR_ADDRESS)
    add_from_token(gateway, token, gateway.holder, "email")
    peer = MailPeer(gateway, pki)
    payload = mscons(peer.id, US)
    with token.unplugged():
        with smtplib.SMTP("localhost", gateway.port["smtp"], "peer.invalid", timeout=30) as link:
            link.sendmail(peer.address, [OUR_ADDRESS], peer.mail(payload))
        kept = gateway.latest(direction="in")
        assert kept["problem"]["code"] == "not-judged"
        gateway.await_reviews()
        gateway.stop()
        gateway.start(env=token.environment)
    assert gateway.content(gateway.await_state(kept, "received")) == payload


def test_a_file_is_kept_when_only_the_key_for_its_mdn_is_away(gateway, peer, token, pki):
    gateway.holder = pki.issue("Partner", valid=(-60, 90 * DAY))
    gateway.api("POST", CERTIFICATES, gateway.holder.both.read_bytes(), use="as2")
    payload = mscons(peer.id, US)
    with token.unplugged():
        assert peer.post(peer.seal(smime.file_part(payload, "a.txt"))).status == 503
        assert gateway.content(gateway.await_state(gateway.latest(direction="in"), "received")) == payload


def test_another_key_under_the_same_name_is_our_fault_too(gateway, peer, token, theirs):
    token.tool("--delete-object", "--type", "privkey", "--id", "01")
    token.take(theirs, number=1)
    assert peer.post(peer.seal(smime.file_part(mscons(peer.id, US), "a.txt"))).status == 503
    assert "is not the key of" in gateway.await_problem(gateway.send(mscons(US, peer.id)))["detail"]
    assert steps(gateway.api("POST", f"partners/{peer.id}/test"))["certificates"] == "failed"
    assert peer.payloads() == []


def test_a_wrong_pin_is_tried_once(bare, token, ours):
    gateway = bare(SETTINGS.replace(PIN, "falsch"))
    headers = {"Key-Uri": token.take(ours)}
    gateway.request("POST", CERTIFICATES, ours.der, headers, use="as2")
    assert "not tried again" in gateway.request("POST", CERTIFICATES, ours.der, headers, use="as2").json()["detail"]


def test_a_damaged_envelope_is_still_the_partners_fault(gateway, peer):
    sealed = peer.seal(smime.file_part(mscons(peer.id, US), "a.txt"))
    start = sealed.index(b"\x04\x82\x01\x80") + 4
    for wrapped_key in (b"\xff" * 384, bytes(384), bytes(383) + b"\x01", b"\x01" * 384):
        mdn = peer.read_mdn(peer.post(sealed[:start] + wrapped_key + sealed[start + 384 :]))
        assert "decryption-failed" in mdn["Disposition"]
        assert gateway.latest(direction="in")["problem"]["code"] == "undecryptable"


def test_a_legacy_key_does_pkcs1_both_ways(bare, token, ours, new_peer):
    gateway = bare()
    gateway.holder = ours
    add_from_token(gateway, token, ours, "legacy")
    peer = new_peer(gateway, policy="compatible", legacyKey=True, algorithms={"signature": "rsa-pkcs1"}).register()
    signed = smime.sign(smime.file_part(mscons(peer.id, US), "a.txt"), peer.holder)
    envelope = openssl("cms", "-encrypt", "-binary", "-aes-128-cbc", "-outform", "DER", ours.certificate, stdin=signed)
    assert peer.read_mdn(peer.post(envelope))["Disposition"] == PROCESSED


def test_an_ec_key_agrees_on_the_content_key(gateway, peer, token, pki):
    holder = pki.issue("Wir", "brainpool")
    add_from_token(gateway, token, holder, "as2")
    signed = smime.sign(smime.file_part(mscons(peer.id, US), "a.txt"), peer.holder)
    options = ["-aes-128-gcm", "-recip", holder.certificate, "-keyopt", "ecdh_kdf_md:sha256", "-wrap", "id-aes128-wrap"]
    envelope = openssl("cms", "-encrypt", "-binary", "-outform", "DER", *options, stdin=signed)
    assert peer.read_mdn(peer.post(envelope))["Disposition"] == PROCESSED


def test_the_three_keys_of_an_sm_pki_package(bare, token, sm_pki):
    gateway = sm_pki.introduce_to(bare())
    package = sm_pki.package(US)
    assert [add_from_token(gateway, token, holder, "auto")["status"] for holder in package] == ["good"] * 3
    only_agrees = {"Key-Uri": token.take(package[1], uses=["derive"])}
    assert gateway.request("POST", CERTIFICATES, package[1].der, only_agrees, use="auto").status == 201
    for key in (only_agrees, {"Key-Uri": f"{token.uri};id=%01"}):
        assert (
            "is not the key of"
            in gateway.request("POST", CERTIFICATES, package[2].der, key, use="auto").json()["detail"]
        )


@pytest.mark.parametrize("kind", ["rsa", "nist"])
@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_a_tls_server_key(gateway, token, pki, kind, version):
    add_from_token(gateway, token, pki.issue_for_host("localhost", kind=kind), "tls-server")
    context = pki.client_context()
    context.maximum_version = version
    assert fetch(gateway.port["https"], "GET", "/none", None, {}, context).status == 404


def test_a_tls_client_key_waits_for_its_token_too(bare, token, pki, ours, theirs):
    gateway = bare().add_identity(pki, ours)
    add_from_token(gateway, token, pki.issue_for_rest("/CN=unser-client", uses="clientAuth"), "tls-client")
    with contextlib.closing(RestPeer(gateway, pki, theirs)) as peer:
        with token.unplugged():
            message = gateway.send(activation(US, peer.id))
            assert "the token of" in gateway.await_problem(message)["detail"]
        gateway.await_state(message, "delivered")
    assert {notice["kind"] for notice in gateway.notices()} == {"alert"}


def test_the_admin_ports_key(new_gateway, token, pki):
    holder = pki.issue_for_host("localhost")
    gateway = new_gateway(
        f'{SETTINGS}[admin]\ntls_certificate = "{holder.certificate}"\ntls_key = "{token.take(holder)}"'
    )
    gateway.launch(env=token.environment)
    wait_for(lambda: "for the admin API" in gateway.log())
    assert fetch(gateway.port["admin"], "GET", "/healthz", None, {}, pki.client_context()).status == 200


def test_a_container_is_sealed_with_no_gateway(token, ours, theirs, tmp_path):
    (tmp_path / "datei.txt").write_bytes(b"UNA")
    keys = ["--key", token.take(ours), "--cert", ours.certificate, "--to", theirs.certificate]
    environment = token.environment | {"MARKTBOTE_HSM_MODULE": MODULE, "MARKTBOTE_HSM_PIN": PIN}
    marktbote("container", "seal", tmp_path / "datei.txt", *keys, "-o", tmp_path / "sealed", env=environment)
    envelope = smime.body_of((tmp_path / "sealed").read_bytes())
    assert smime.body_of(smime.verify(smime.decrypt(envelope, theirs), ours)) == b"UNA"


def test_a_pin_in_the_uri_is_used_and_never_shown(bare, token, ours, new_peer):
    gateway = bare(settings="")
    gateway.holder = ours
    uri = token.take(ours)
    assert "wants a PIN" in gateway.cli("cert", "add", ours.certificate, "--identity", US, "--key", uri, status=1)
    added = gateway.cli_json("cert", "add", ours.certificate, "--identity", US, "--key", f"{uri};pin-value={PIN}")
    assert added["tokenKey"] == uri
    gateway.stop()
    gateway.start(env=token.environment)
    peer = new_peer(gateway).register()
    assert peer.send(mscons(peer.id, US))["Disposition"] == PROCESSED
    assert PIN not in gateway.log() + str(gateway.api("GET", "audit")) + str(gateway.api("GET", "certificates"))
    assert gateway.sql(f"SELECT count(*) FROM certificates WHERE position('{PIN}' IN sealed_key) > 0") == "0"


def test_what_is_wrong_with_a_uri_is_said(bare, token, ours, theirs):
    gateway = bare()
    uri, other = token.take(ours), token.take(theirs)
    for given, words in (
        (f"{uri}?pin-value=falsch", "PIN"),
        (other, "is not the key of"),
        (token.uri, "several such keys"),
        (f"{token.uri};object=keiner", "no such private key"),
        (f"{uri}?pin-value=anders", "has another PIN"),
        (f"{uri}&pin-value={PIN}", "a PIN goes at the end"),
        (f"{uri};pin={PIN}", "a PIN goes at the end"),
        ("pkcs11:tokn=mako", "an attribute is unknown"),
        ("mako", "named by a URI such as"),
        (f"{uri}?module-path=/tmp/x.so", "must name no module"),
        (f"{uri}?pin-source=file:/etc/hostname", "no pin-source"),
    ):
        response = gateway.request("POST", CERTIFICATES, ours.der, {"Key-Uri": given}, use="as2")
        assert (response.status, words in response.json()["detail"]) == (422, True), response
        assert PIN.encode() not in response.body
    away = gateway.request("POST", CERTIFICATES, ours.der, {"Key-Uri": "pkcs11:token=keins;object=x"}, use="as2")
    assert (away.status, "is not there" in away.json()["detail"]) == (503, True)
