"""CRLs: how they are fetched, which are believed, and what follows for files and for TLS."""

import concurrent.futures
import contextlib
import gzip

import pytest

from support import smime
from support.basics import openssl, wait_for
from support.clocked import add_own
from support.files import US, activation, mscons
from support.gateway import codes, kinds
from support.mail_peer import MailPeer, with_mail
from support.peer import PROCESSED
from support.pki import CRL_POINT, DAY, FOR_CA, FOR_FILES, server_context
from support.rest_peer import RestPeer
from support.web import Message


@pytest.fixture(scope="module")
def gateway(module_gateway, pki):
    return with_mail(module_gateway('[crl]\nsize = "40MB"\ntimeout = "3s"').start(), pki)


@pytest.fixture
def ca(gateway, new_pki):
    """A CA for one test. Its anchor goes afterwards, so that its CRLs are no longer asked for."""
    made = new_pki()
    made.root = made.issue("Andere", issuer="self", extensions=FOR_CA, subject=f"/CN={made.folder.name}")
    gateway.api("POST", "trust-anchors", made.root.der)
    yield made
    gateway.api("DELETE", f"trust-anchors/{made.root.sha256}")


@pytest.fixture
def peer(gateway, ca, new_peer):
    return new_peer(gateway, ca.issue("Partner")).register()


def refresh(gateway, ca):
    (crl,) = (each for each in gateway.api("POST", "crls/refresh")["items"] if ca.url + ca.crl_path() in each["urls"])
    return crl


def status(gateway, holder):
    return gateway.certificate(holder)["status"]


def test_a_revocation_stops_both_directions_until_a_successor_comes(gateway, ca, peer):
    assert gateway.certificate(peer.holder)["revocationChecked"]
    ca.revoke(peer.holder)
    assert (refresh(gateway, ca)["entries"], status(gateway, peer.holder)) == (1, "revoked")
    assert "authentication-failed" in peer.send(mscons(peer.id, US))["Disposition"]
    assert "key compromised" in gateway.latest(direction="in")["problem"]["detail"]
    held = gateway.await_state(gateway.send(mscons(US, peer.id)), "held")
    wait_for(lambda: gateway.alerts(f"of the partner {peer.id} was revoked"))
    again = gateway.request("POST", f"partners/{peer.id}/certificates", peer.holder.der, use="as2")
    assert codes(again.json()["findings"]) == ["revoked"]

    peer.holder = ca.issue("Partner")
    peer.register()
    gateway.await_state(held, "delivered")


def test_a_revocation_outlasts_its_entry_but_a_hold_does_not(gateway, ca, peer):
    paused = ca.issue("Partner")
    peer.register(paused)
    ca.revoke(peer.holder)
    ca.revoke(paused, reason="certificateHold")
    refresh(gateway, ca)
    assert (status(gateway, peer.holder), status(gateway, paused)) == ("revoked", "revoked")
    ca.revoked.clear()
    ca.publish()
    refresh(gateway, ca)
    assert (status(gateway, peer.holder), status(gateway, paused)) == ("revoked", "good")


@pytest.mark.parametrize("is_anchor", [False, True])
def test_an_intermediate_ca_is_checked_too(gateway, ca, new_peer, is_anchor):
    issuing = ca.issue("Zwischen", extensions=FOR_CA + CRL_POINT)
    peer = new_peer(gateway, ca.issue("Partner", issuer=issuing))
    if is_anchor:
        gateway.api("POST", "trust-anchors", issuing.der)
    chain = b"" if is_anchor else issuing.certificate.read_bytes()
    gateway.api("POST", f"partners/{peer.id}/certificates", peer.holder.certificate.read_bytes() + chain, use="as2")
    assert set(ca.downloads()) == {ca.crl_path(), ca.crl_path(issuing)}
    ca.revoke(issuing)
    refresh(gateway, ca)
    assert 'depends on the CA "CN=Zwischen", which was revoked' in gateway.certificate(peer.holder)["statusDetail"]
    ca.revoked.clear()
    ca.publish()
    assert (refresh(gateway, ca)["entries"], status(gateway, peer.holder)) == (0, "revoked")
    if is_anchor:
        gateway.api("DELETE", f"trust-anchors/{issuing.sha256}")


def test_an_intermediate_that_comes_only_in_messages_leads_to_its_crl(gateway, ca, new_peer):
    issuing = ca.issue("Zwischen", extensions=FOR_CA + CRL_POINT)
    peer = new_peer(gateway, ca.issue("Partner", issuer=issuing), policy="compatible").register()
    ca.revoke(peer.holder, issuing)
    signed = smime.sign(
        smime.file_part(mscons(peer.id, US)), peer.holder, f"{smime.PSS} -certfile {issuing.certificate}"
    )
    peer.post(smime.encrypt(signed, gateway.holder))
    wait_for(lambda: status(gateway, peer.holder) == "revoked")
    assert peer.send(mscons(peer.id, US))["Disposition"] != PROCESSED


def test_a_bad_download_changes_nothing_and_is_warned_of(gateway, ca, peer):
    entry = [(peer.holder.serial(), "keyCompromise")]
    impostor = ca.issue("Fremd", issuer="self", extensions=FOR_CA, subject=f"/CN={ca.folder.name}")
    good = refresh(gateway, ca)
    for body, words in (
        (b"<html>Bitte anmelden</html>", "no CRL"),
        (ca.make_crl(entries=entry)[:-9], "damaged"),
        (ca.make_crl(impostor, entry), "not signed with that CA's key"),
        (ca.make_crl(entries=entry, valid=(-DAY, DAY)), "older than the one that we have"),
        (ca.make_crl(entries=entry, valid=(DAY, 2 * DAY)), "in the future"),
        (ca.make_crl(entries=entry, options="-md sha1"), "SHA-1"),
        (ca.make_crl(entries=entry, extensions="1.2.3.4=critical,DER:05:00"), "unknown critical extension"),
        (
            ca.make_crl(extensions="issuingDistributionPoint=critical,fullname:URI:http://127.0.0.1/2.crl"),
            "other certificates",
        ),
        (ca.make_crl(extensions="issuingDistributionPoint=critical,onlyCA:TRUE"), "other certificates"),
        (ca.make_crl(extensions="2.5.29.27=critical,DER:02:01:01"), "only a delta"),
        (b"\x30\x84" * 21_000_000, "larger than 40"),
        (gzip.compress(b"\0" * 41_000_000), "unpacks to more"),
    ):
        ca.answers[ca.crl_path()] = Message(200, {}, body)
        crl = refresh(gateway, ca)
        assert (crl["status"], crl["thisUpdate"], words in crl["problem"]) == ("failing", good["thisUpdate"], True), crl
    certificate = gateway.certificate(peer.holder)
    assert (certificate["status"], codes(certificate["warnings"])) == ("good", ["crl-failing"])
    assert peer.send(mscons(peer.id, US))["Disposition"] == PROCESSED
    assert len(wait_for(lambda: gateway.alerts(f'CRL of "CN={ca.folder.name}"'))) == 1
    ca.answers.clear()
    assert refresh(gateway, ca)["status"] == "current"


def test_a_server_that_hangs_is_given_up_and_holds_no_file_up(gateway, ca, peer):
    ca.server.gate.clear()
    with concurrent.futures.ThreadPoolExecutor() as pool:
        before = len(ca.downloads())
        refreshing = pool.submit(refresh, gateway, ca)
        wait_for(lambda: len(ca.downloads()) > before)
        assert peer.send(mscons(peer.id, US))["Disposition"] == PROCESSED
        assert (refreshing.done(), refreshing.result()["status"]) == (False, "failing")


def test_each_distribution_point_is_tried(gateway, ca, new_peer):
    points = f"URI:ldap://127.0.0.1/ca,URI:{ca.url}/fehlt,URI:{ca.url}/veraltet,URI:{ca.url}/Um gezogen"
    ca.answers["/veraltet"] = Message(200, {}, ca.make_crl(valid=(-2 * DAY, -DAY)))
    ca.answers["/Um%20gezogen"] = Message(301, {"Location": "/ca.pem"})
    ca.answers["/ca.pem"] = Message(200, {}, openssl("crl", "-inform", "DER", stdin=ca.make_crl()))
    peer = new_peer(gateway, ca.issue("Partner", extensions=f"{FOR_FILES}crlDistributionPoints={points}\n")).register()
    assert (ca.downloads(), status(gateway, peer.holder)) == (
        ["/fehlt", "/veraltet", "/Um%20gezogen", "/ca.pem"],
        "good",
    )


def test_a_delta_crl_revokes_and_releases(gateway, ca, peer):
    paused = ca.issue("Partner")
    peer.register(paused)
    changes = [(peer.holder.serial(), "superseded"), (paused.serial(), "removeFromCRL")]
    base = ca.make_crl(entries=[(paused.serial(), "certificateHold")], extensions=f"freshestCRL=URI:{ca.url}/delta")
    ca.answers[ca.crl_path()] = Message(200, {}, base)
    ca.answers["/delta"] = Message(200, {}, ca.make_crl(entries=changes, extensions="2.5.29.27=critical,DER:02:01:01"))
    refresh(gateway, ca)
    assert (status(gateway, peer.holder), status(gateway, paused)) == ("revoked", "good")


def test_nothing_is_fetched_for_a_certificate_without_an_anchor(gateway, new_pki, new_peer):
    foreign = new_pki()
    authority = foreign.issue("Fremd", issuer="self", extensions=FOR_CA)
    peer = new_peer(gateway, foreign.issue("Partner", issuer=authority), policy="compatible").register()
    gateway.api("POST", "crls/refresh")
    assert (foreign.downloads(), gateway.certificate(peer.holder)["revocationChecked"]) == ([], False)
    gateway.api("POST", "trust-anchors", authority.der)
    assert gateway.certificate(peer.holder)["revocationChecked"]
    gateway.api("DELETE", f"trust-anchors/{authority.sha256}")


def test_a_crl_is_fetched_again_before_its_next_update(gateway, ca, peer):
    ca.publish(valid=(0, 6))
    first = refresh(gateway, ca)
    ca.publish(valid=(0, DAY))
    second = wait_for(
        lambda: (now := gateway.api("GET", f"crls/{first['id']}"))["nextUpdate"] > first["nextUpdate"] and now
    )
    assert second["checkedAt"] < first["nextUpdate"]


def test_without_a_first_crl_files_wait_and_keep_their_time(gateway, ca, new_peer, tmp_path):
    ca.online = False
    peer = new_peer(gateway, ca.issue("Partner")).register()
    mailer = MailPeer(gateway, ca)
    assert status(gateway, peer.holder) == "revocation-unknown"
    body, headers = peer.seal(smime.file_part(mscons(peer.id, US), "a.txt")), peer.headers()
    assert [peer.post(body, headers).status for _ in range(2)] == [503, 503]
    (by_as2,) = gateway.messages(partner=peer.id)
    by_mail = mailer.post(mailer.mail(mscons(mailer.id, US)))
    held = gateway.await_state(gateway.send(mscons(US, peer.id)), "held")

    (tmp_path / "ca.crl").write_bytes(ca.make_crl())
    assert "current" in gateway.cli("crl", "add", tmp_path / "ca.crl")
    for waiting in (by_as2, by_mail):
        assert waiting["problem"]["code"] == "not-judged"
        assert gateway.await_state(waiting, "received")["receivedAt"] == waiting["receivedAt"]
    gateway.await_state(held, "delivered")
    assert peer.read_mdn(peer.post(body, headers))["Disposition"] == PROCESSED
    assert kinds(gateway.message(by_as2)) == ["rejected", "reprocessed", "repeat"]
    assert gateway.notices(partner=peer.id) == gateway.notices(partner=mailer.id) == []


def test_an_upload_is_checked_like_a_download(gateway, ca, peer):
    stranger = ca.issue("Fremd", issuer="self", extensions=FOR_CA)
    for crl, words in (
        (ca.make_crl(stranger), "has not issued"),
        (ca.make_crl(valid=(-DAY, DAY)), "older"),
        (ca.make_crl(valid=(-2 * DAY, -DAY)), "outdated"),
        (peer.holder.der, "no CRL"),
    ):
        response = gateway.request("POST", "crls", crl)
        assert (response.status, words in response.json()["detail"]) == (422, True), response
    assert gateway.request("DELETE", f"crls/{refresh(gateway, ca)['id']}").status == 409


def test_the_compatible_policy_does_without_a_crl_but_not_despite_one(gateway, ca, new_peer):
    ca.online = False
    peer = new_peer(gateway, ca.issue("Partner"), policy="compatible").register()
    assert peer.send(mscons(peer.id, US))["Disposition"] == PROCESSED
    assert codes(gateway.latest(partner=peer.id)["warnings"]) == ["pinned-certificate"]
    gateway.api("POST", "crls", ca.revoke(peer.holder))
    assert peer.send(mscons(peer.id, US))["Disposition"] != PROCESSED


def test_our_own_revoked_certificate_is_not_used(new_gateway, new_pki, new_peer):
    ca = new_pki()
    old, new = ca.issue("Wir"), ca.issue("Wir")
    gateway = new_gateway().start().add_identity(ca, old)
    peer = new_peer(gateway, ca.issue("Partner")).register()
    ca.revoke(old)
    gateway.cli("crl", "refresh")
    held = gateway.await_state(gateway.send(mscons(US, peer.id)), "held")
    peer.post(peer.seal(smime.file_part(mscons(peer.id, US), "a.txt")))
    assert gateway.latest(direction="in")["problem"]["code"] == "undecryptable"
    gateway.await_reviews()
    assert gateway.notices(partner=peer.id) == []
    gateway.holder = new
    add_own(gateway, new)
    gateway.await_state(held, "delivered")


def test_half_a_million_entries(gateway, ca, peer):
    other = ca.issue("Partner")
    peer.register(other)
    serials = (f"7{number * 0x9E3779B97F4A7C15F39CC061 % 16**31:031X}" for number in range(1, 500_000))
    entries = [(serial, "superseded") for serial in (other.serial(), *serials)]
    ca.answers[ca.crl_path()] = Message(200, {}, ca.make_crl(entries=entries))
    assert refresh(gateway, ca)["entries"] == 500_000
    before = ca.downloads()
    assert (status(gateway, other), peer.send(mscons(peer.id, US))["Disposition"]) == ("revoked", PROCESSED)
    assert ca.downloads() == before


# TLS


@pytest.fixture
def caller(gateway, pki, ca, theirs):
    """Its TLS certificate is from `ca`, and all else from the usual one."""
    with contextlib.closing(RestPeer(gateway, pki, theirs)) as made:
        made.tls = ca.issue_for_rest(made.subject)
        made.context.load_cert_chain(made.tls.both)
        made.agree(issuer=f"CN={ca.folder.name}")
        yield made


def comtest(caller):
    return caller.call("comtest").status


def test_the_crl_of_a_tls_client_is_fetched_once_and_kept_current(gateway, ca, caller):
    assert ca.downloads() == []
    with concurrent.futures.ThreadPoolExecutor() as pool:
        assert list(pool.map(lambda _: comtest(caller), range(6))) == [204] * 6
    assert len(ca.downloads()) == 1
    ca.revoke(caller.tls)
    refresh(gateway, ca)
    assert comtest(caller) == 401


def test_a_tls_client_whose_crl_is_out_of_reach_gets_500(gateway, ca, caller):
    ca.online = False
    assert [comtest(caller) for _ in range(3)] == [500] * 3
    ca.online = True
    wait_for(lambda: comtest(caller) == 204)


def test_a_revoked_tls_server_gets_no_file(gateway, pki, ca, caller, new_peer, theirs):
    add_own(gateway, pki.issue_for_rest("/CN=wir"), "tls-client")
    station = new_peer(gateway, theirs, tls=server_context(caller.tls)).register()
    ca.revoke(caller.tls)
    for partner, payload in ((caller, activation(US, caller.id)), (station, mscons(US, station.id))):
        message = gateway.send(payload)
        assert "was revoked" in gateway.await_problem(message)["detail"]
        assert partner.endpoint.requests == []
        gateway.act(message, "cancel")
    assert [notice["kind"] for notice in gateway.notices(partner=caller.id)] == ["transport-key"]
