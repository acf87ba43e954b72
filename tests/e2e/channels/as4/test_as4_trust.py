"""Whose certificates AS4 believes, in TLS and in a signature, and the TLS that it speaks."""

import contextlib
import re
import ssl

import pytest
from cryptography import x509

from support.as4 import Soap
from support.as4_peer import give_package, join_sm_pki, tls_for
from support.basics import run, wait_for
from support.files import US, fresh_mp_id, mscons
from support.gateway import steps
from support.pki import DAY
from support.smpki import USES, SmPki
from support.softhsm import SETTINGS as HSM


@pytest.fixture
def peer(as4_peer):
    return as4_peer


@pytest.fixture
def own_peer(new_gateway, sm_pki, clock, new_as4_peer):
    """With a gateway and a PKI to itself."""
    return new_as4_peer(join_sm_pki(clock.start(new_gateway()), sm_pki), sm_pki).agree()


@pytest.fixture(scope="module")
def other_pki(tmp_path_factory):
    with contextlib.closing(SmPki(tmp_path_factory.mktemp("other"))) as made:
        yield made


def signed_by(peer, holder, chain=()):
    return peer.deliver(peer.encrypt(peer.compose(mscons(peer.id, US)).sign(holder, chain)))


def test_a_signer_that_is_not_the_sending_party(peer, other_pki):
    pki = peer.sm_pki
    signers = {
        "MP-ID as its one OU": pki.end_user(fresh_mp_id()),
        "serves nothing else": peer.tls,
        "another service": pki.end_user(peer.id, common_name="Netz.EMT.API"),
        "expired": pki.end_user(peer.id, valid=(-9 * DAY, -DAY)),
        "not valid before": pki.end_user(peer.id, valid=(DAY, 9 * DAY)),
        "does not lead to": other_pki.end_user(peer.id),
    }
    for words, signer in signers.items():
        assert signed_by(peer, signer, [other_pki.root, other_pki.sub_ca]) == "EBMS:0101"
        problem = peer.gateway.latest()["problem"]
        assert problem["code"] == "bad-certificate"
        assert words in problem["detail"]
    assert other_pki.server.requests == []


def test_a_renewed_certificate_works_at_first_sight_even_from_a_new_sub_ca(peer):
    pki = peer.sm_pki
    sub_ca = pki.issue("sub-ca", "Neue.CA", pki.root)
    pki.lists["/neu.crl"] = pki.make_crl(sub_ca)
    peer.signing = pki.end_user(peer.id, issuer=sub_ca, number=2, crls=[f"{pki.url}/neu.crl"])
    assert signed_by(peer, peer.signing, [sub_ca]) == "receipt"
    assert peer.gateway.api("GET", "certificate-offers")["items"] == []

    pki.lists["/zweite.crl"] = pki.make_crl(sub_ca)
    for_receipts = pki.end_user(peer.id, issuer=sub_ca, number=3, crls=[f"{pki.url}/zweite.crl"])
    peer.answer_with(lambda soap: soap.receipt().sign(for_receipts, [sub_ca]))
    assert (
        peer.gateway.await_state(peer.gateway.send(mscons(US, peer.id)), "delivered")["signer"] == for_receipts.sha256
    )
    assert len(peer.received) == 1


def test_while_a_crl_cannot_be_had_the_partner_tries_later_and_the_file_is_kept(own_peer):
    peer, pki, gateway = own_peer, own_peer.sm_pki, own_peer.gateway
    peer.signing = pki.end_user(peer.id, crls=[f"{pki.url}/spaeter.crl"])
    payload = mscons(peer.id, US)
    soap = peer.seal(payload)
    assert peer.post(soap).status == 503
    assert gateway.latest()["problem"]["code"] == "not-judged"
    pki.lists["/spaeter.crl"] = pki.make_crl(pki.sub_ca)
    gateway.api("POST", "crls/refresh")
    assert gateway.arrival(payload)["state"] == "received"
    assert peer.deliver(soap) == "receipt"
    assert len(gateway.messages()) == 1


def test_revoked_certificates_of_a_partner(own_peer):
    peer, gateway = own_peer, own_peer.gateway
    accepted = peer.seal(mscons(peer.id, US))
    assert peer.deliver(accepted) == "receipt"
    peer.sm_pki.publish_crl(peer.signing)
    gateway.api("POST", "crls/refresh")
    assert peer.send(mscons(peer.id, US)) == "EBMS:0101"
    # What we have confirmed stays confirmed.
    assert peer.deliver(accepted) == "receipt"
    message = gateway.send(mscons(US, peer.id))
    assert "revoked" in gateway.await_problem(message)["detail"]
    gateway.act(message, "cancel")

    peer.sm_pki.publish_crl(peer.tls)
    gateway.api("POST", "crls/refresh")
    assert peer.post(accepted).status == 403
    unsent = mscons(US, peer.id)
    problem = gateway.await_problem(gateway.send(unsent))
    assert re.search("the server's certificate .* revoked", problem["detail"])
    assert unsent not in peer.payloads()


def test_both_generations_of_our_package_work_until_the_older_ends(own_peer, clock):
    peer, gateway = own_peer, own_peer.gateway
    older = peer.sm_pki.end_user(US, "as4-encrypt", valid=(-90 * DAY, 3600))
    give_package(gateway, [older])

    def to_older():
        return peer.deliver(peer.sign(peer.compose(mscons(peer.id, US))).encrypt(older))

    assert to_older() == peer.send(mscons(peer.id, US)) == "receipt"
    clock.advance(7200)
    assert wait_for(lambda: to_older() == "EBMS:0102")
    assert "our expired certificate" in gateway.latest()["problem"]["detail"]


def test_the_tls_client_must_be_a_participant_and_the_sending_party(peer, other_pki):
    pki, soap = peer.sm_pki, peer.seal(mscons(peer.id, US))
    with pytest.raises((ssl.SSLError, ConnectionError)):
        peer.post(soap, tls=tls_for(pki, None))
    foreign = tls_for(pki, other_pki.end_user(peer.id, "as4-tls"), issuer=other_pki.sub_ca)
    for tls in (foreign, tls_for(pki, peer.signing), tls_for(pki, pki.end_user(None, "as4-tls"))):
        assert peer.post(soap, tls=tls).status == 403
    assert peer.gateway.messages(partner=peer.id) == []

    somebody = fresh_mp_id()
    assert peer.deliver(soap, tls=tls_for(pki, pki.end_user(somebody, "as4-tls"))) == "EBMS:0003"
    assert peer.gateway.latest()["from"] == somebody


def test_the_tls_server_must_be_the_partner_or_named_for_the_host(as4_gateway, as4_pki, new_as4_peer):
    def tls_step(server):
        peer = new_as4_peer(as4_gateway, as4_pki, server=server).agree()
        return steps(as4_gateway.api("POST", f"partners/{peer.id}/test"))["tls"], len(peer.endpoint.requests)

    provider = fresh_mp_id()
    elsewhere = [(x509.SubjectAlternativeName([x509.DNSName("anderswo.example")]), False)]
    assert tls_step(as4_pki.end_user(provider, "as4-tls")) == ("passed", 1)
    assert tls_step(as4_pki.end_user(provider, "as4-tls", more=elsewhere)) == ("failed", 0)
    assert tls_step(as4_pki.end_user(provider, "as4-tls", valid=(-9 * DAY, -DAY))) == ("failed", 0)


def handshake(peer, *options):
    """What openssl says, or nothing if it fails."""
    own = ["-cert", peer.tls.certificate, "-key", peer.tls.key]
    result = run(
        "openssl", "s_client", "-connect", f"127.0.0.1:{peer.gateway.port['as4']}", *own, *options, status=None
    )
    return result.stdout.decode() if result.returncode == 0 else None


def test_only_the_suites_and_groups_of_tr_03116_3(peer):
    brainpool = ["-groups", "brainpoolP256r1"]
    for suite in ("AES128-GCM-SHA256", "AES256-GCM-SHA384", "AES128-SHA256", "AES256-SHA384"):
        said = handshake(peer, *brainpool, "-tls1_2", "-cipher", f"ECDHE-ECDSA-{suite}", "-tlsextdebug")
        assert f"Cipher is ECDHE-ECDSA-{suite}" in said
        assert "Extended master secret: yes" in said
        assert "GCM" in suite or "encrypt-then-mac" in said
    for suite in ("CHACHA20-POLY1305", "AES128-SHA", "AES128-CCM"):
        assert handshake(peer, *brainpool, "-tls1_2", "-cipher", f"ECDHE-ECDSA-{suite}") is None
    # In TLS 1.2 the certificate's curve must be offered too, and the server prefers that one.
    assert "ECDH, brainpoolP256r1" in handshake(peer, "-tls1_2", "-groups", "X25519:P-521:P-256:brainpoolP256r1")
    assert handshake(peer, *brainpool, "-tls1_2", "-sigalgs", "ECDSA+SHA224") is None
    assert handshake(peer, *brainpool, "-tls1_1", "-cipher", "ALL:@SECLEVEL=0") is None


def test_tls_1_3_is_spoken_where_openssl_has_brainpool_in_it(peer):
    if ssl.OPENSSL_VERSION_INFO < (3, 2):
        assert handshake(peer, "-tls1_3") is None
        return
    signatures = ["-sigalgs", "ecdsa_brainpoolP256r1tls13_sha256"]
    said = handshake(peer, "-tls1_3", "-groups", "brainpoolP256r1tls13", *signatures)
    assert "TLSv1.3, Cipher is TLS_AES_128_GCM_SHA256" in said
    for group in ("X25519", "P-521", "X25519MLKEM768"):
        assert handshake(peer, "-tls1_3", "-groups", group) is None, group
    assert handshake(peer, "-tls1_3", "-ciphersuites", "TLS_CHACHA20_POLY1305_SHA256") is None


def test_our_client_offers_no_other_groups(peer):
    context = peer.endpoint.server.socket.context
    for group, status in {"prime256v1": "passed", "brainpoolP384r1": "passed", "secp521r1": "failed"}.items():
        context.set_ecdh_curve(group)
        # Python's one group must also be that of the client's certificate, so none is asked for.
        context.verify_mode = ssl.CERT_NONE
        assert steps(peer.gateway.api("POST", f"partners/{peer.id}/test"))["tls"] == status, group


def test_each_identity_shows_its_own_certificate_for_its_host(own_peer):
    second = fresh_mp_id()
    own_peer.gateway.api("PUT", f"identities/{second}", {"name": "Vertrieb"})
    package = own_peer.sm_pki.package(second, url="https://vertrieb.example/as4")
    give_package(own_peer.gateway, package, second)
    for name, mp_id in {"vertrieb.example": second, "localhost": US}.items():
        assert re.search(
            f"subject=.*OU ?= ?{mp_id}",
            handshake(own_peer, "-tls1_2", "-groups", "brainpoolP256r1", "-servername", name),
        )


def test_an_exchange_with_all_three_keys_in_a_token(new_gateway, token, sm_pki, new_as4_peer):
    gateway = new_gateway(HSM).start(env=token.environment)
    sm_pki.introduce_to(gateway)
    gateway.package = sm_pki.package(US)
    for holder, use in zip(gateway.package, USES, strict=True):
        gateway.api("POST", f"identities/{US}/certificates", holder.der, {"Key-Uri": token.take(holder)}, use=use)
    peer = new_as4_peer(gateway, sm_pki).agree()
    assert peer.send(mscons(peer.id, US)) == "receipt"
    gateway.await_state(gateway.send(mscons(US, peer.id)), "delivered")

    # With the TLS key in memory, a partner gets as far as its message while the token is away.
    give_package(gateway, [sm_pki.end_user(US, "as4-tls", number=2, valid=(-60, DAY))])
    soap = peer.seal(mscons(peer.id, US))
    with token.unplugged():
        assert peer.post(soap).status == 503
    assert wait_for(lambda: (response := peer.post(soap)).status == 200 and Soap.read(response).all("eb:Receipt"))
