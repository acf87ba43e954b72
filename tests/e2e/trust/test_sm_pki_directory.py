"""Looking partners up in a real slapd, over LDAPS on brainpool."""

import contextlib
import socket

import pytest

from support.basics import wait_for
from support.files import US, fresh_mp_id
from support.gateway import codes
from support.pki import DAY
from support.slapd import BASE, Slapd
from support.smpki import USES, SmPki, add_own, pem_of
from support.softhsm import SETTINGS as HSM
from support.tinyproxy import tinyproxy

FIRST_URL = "https://as4.netz.example/as4"
SECOND_URL = "https://neu.netz.example/as4"


@pytest.fixture
def slapd(sm_pki):
    with contextlib.closing(Slapd(sm_pki)) as server:
        yield server


@pytest.fixture
def participant(new_gateway, sm_pki, clock):
    def make(settings):
        gateway = sm_pki.introduce_to(clock.start(new_gateway(settings)))
        add_own(gateway, sm_pki.end_user(US, "as4-tls"))
        return gateway

    return make


@pytest.fixture
def gateway(participant, slapd):
    return participant(slapd.settings())


@pytest.fixture
def partner(sm_pki, slapd):
    mp_id = fresh_mp_id()
    slapd.publish(*sm_pki.package(mp_id, url=FIRST_URL, valid=(-9 * DAY, 90 * DAY)))
    return mp_id


def fingerprints(gateway, partner):
    return {each["sha256"] for each in gateway.api("GET", "certificates", party=partner)["items"]}


def routes(gateway, partner):
    found = gateway.api("GET", f"partners/{partner}")["routes"]
    return [(route["domain"], route["channel"], route["address"]) for route in found]


def look_up(gateway, partner):
    return gateway.request("POST", f"partners/{partner}/look-up")


def test_partner_add_needs_only_the_mp_id(gateway, slapd, partner):
    printed = gateway.cli("partner", "add", partner)
    assert f"added the partner {partner} (Netz)" in printed
    assert routes(gateway, partner) == [("market", "as4", FIRST_URL)]
    certificates = gateway.api("GET", "certificates", party=partner)["items"]
    assert sorted((each["uses"], each["status"]) for each in certificates) == [([use], "good") for use in sorted(USES)]
    assert slapd.terminator.clients[-1]["organizationalUnitName"] == US
    assert look_up(gateway, partner).json()["changes"] == []


def test_options_are_laid_over_what_is_found(gateway, partner):
    gateway.cli("partner", "add", partner, "--name", "Netz GmbH", "--domain", "schedule,redispatch")
    assert routes(gateway, partner) == [("schedule", "as4", FIRST_URL), ("redispatch", "as4", FIRST_URL)]
    assert gateway.api("GET", f"partners/{partner}")["name"] == "Netz GmbH"


def test_a_partner_on_another_channel_keeps_its_route(gateway, partner):
    gateway.cli("partner", "add", partner, "--name", "Netz", "--as2", "https://as2.netz.example/as2")
    assert fingerprints(gateway, partner) == set()
    gateway.cli("partner", "add", partner, "--look-up")
    assert (len(fingerprints(gateway, partner)), routes(gateway, partner)[0][1]) == (3, "as2")


def test_an_mp_id_that_is_in_no_directory(gateway):
    stranger = fresh_mp_id()
    assert "no directory has a certificate" in gateway.cli("partner", "add", stranger, status=1)
    assert gateway.request("GET", f"partners/{stranger}").status == 404
    assert codes(gateway.cli_json("partner", "add", stranger, "--name", "Netz")["warnings"]) == ["look-up"]


def test_a_look_up_trusts_nothing_by_itself(gateway, sm_pki, slapd, tmp_path_factory):
    victim = fresh_mp_id()
    with contextlib.closing(SmPki(tmp_path_factory.mktemp("forged"))) as forged:
        slapd.publish(forged.root, forged.link)
        slapd.publish(forged.sub_ca)
        slapd.publish(*forged.package(victim, number=7))
        slapd.publish(*sm_pki.package(fresh_mp_id(), number=8), ou=victim)
        revoked = sm_pki.package(victim, number=9)
        sm_pki.publish_crl(*revoked)
        slapd.publish(*revoked)
        response = look_up(gateway, victim)
        assert (response.status, set(codes(response.json()["findings"]))) == (422, {"untrusted", "mp-id", "revoked"})
        assert gateway.request("GET", f"partners/{victim}").status == 404
        assert len(gateway.api("GET", "trust-anchors")["items"]) == 3
        assert forged.server.requests == []


def test_the_current_package_is_told_from_the_others(gateway, sm_pki, slapd, partner):
    slapd.publish(*sm_pki.package(partner, number=0, url="https://alt.example/", valid=(-80 * DAY, -DAY)))
    slapd.publish(*sm_pki.package(partner, common_name="Netz.EMT.API", url="https://api.example/"))
    slapd.publish(*sm_pki.package(partner, number=2, url=SECOND_URL, valid=(5 * DAY, 400 * DAY)))
    found = look_up(gateway, partner)
    assert (found.status, found.json()["endpoint"], len(found.json()["certificates"])) == (201, FIRST_URL, 6)


def test_the_daily_look_up_picks_up_a_successor_at_once(gateway, sm_pki, slapd, partner, clock):
    gateway.cli("partner", "add", partner)
    gateway.cli("partner", "add", partner, "--as4", "https://eigene.example/", "--domain", "schedule")
    newest = sm_pki.issue("sub-ca", "Beispiel.CA", sm_pki.root, 3)
    successors = sm_pki.package(partner, number=2, issuer=newest, url=SECOND_URL)
    slapd.publish(newest)
    slapd.publish(*successors)
    sm_pki.publish_crl(signer=newest)
    clock.advance(DAY + 60)
    wait_for(lambda: routes(gateway, partner)[0][2] == SECOND_URL)
    assert routes(gateway, partner)[1] == ("schedule", "as4", "https://eigene.example/")
    assert [gateway.certificate(each)["status"] for each in successors] == ["good"] * 3
    assert len(fingerprints(gateway, partner)) == 6
    assert gateway.api("GET", "certificate-offers")["items"] == []


def test_a_restart_does_not_repeat_the_days_look_up(gateway, slapd, partner, clock):
    gateway.cli("partner", "add", partner)
    clock.advance(DAY + 60)
    due = f"SELECT due_at > to_timestamp({clock() + DAY - 600}) FROM duties WHERE name = 'look-up'"
    wait_for(lambda: gateway.sql(due) == "t")
    visits = len(slapd.terminator.clients)
    gateway.stop()
    clock.start(gateway)
    look_up(gateway, partner)
    gateway.stop()
    assert len(slapd.terminator.clients) == visits + 1


def test_the_directory_brings_the_next_root_through_its_link(new_gateway, sm_pki, pki):
    partner = fresh_mp_id()
    with contextlib.closing(Slapd(sm_pki, pki.issue_for_host("localhost"))) as slapd:
        slapd.terminator.context.load_verify_locations(pki.root.certificate)
        for entry in ([sm_pki.root, sm_pki.link], [sm_pki.crl_signer], [sm_pki.sub_ca]):
            slapd.publish(*entry)
        slapd.publish(*sm_pki.package(partner, url=FIRST_URL))
        gateway = new_gateway(slapd.settings()).start()
        gateway.api("POST", "trust-anchors", pem_of(sm_pki.old_root, pki.root))
        gateway.api("PUT", f"identities/{US}", {"name": "Wir"})
        gateway.add_tls(pki.issue_for_rest("/CN=kom"), "tls-client")
        assert gateway.api("POST", f"partners/{partner}/look-up")["endpoint"] == FIRST_URL
    assert gateway.api("GET", f"trust-anchors/{sm_pki.root.sha256}")["status"] == "good"
    assert "root certificate" in str(gateway.api("GET", "audit")["items"][0])


def test_a_directory_that_fails_is_named_and_the_others_serve(participant, slapd, partner, clock):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        urls = [f"ldaps://localhost:{silent.getsockname()[1]}", f"{slapd.url}/dc=Falsch", f"{slapd.url}/{BASE}"]
        gateway = participant(f'[sm_pki]\ndirectories = {urls}\ntimeout = "1s"')
        found = look_up(gateway, partner).json()
        assert (found["endpoint"], codes(found["warnings"])) == (FIRST_URL, ["directory"] * 2)
        assert look_up(gateway, fresh_mp_id()).status == 503
        clock.advance(DAY)
        (alert, *_) = wait_for(lambda: gateway.alerts("the daily look-up has failed"))
        assert "it has no dc=Falsch" in alert["text"]


def test_the_directory_must_prove_its_name(participant, slapd, partner):
    gateway = participant(slapd.settings().replace("localhost", "127.0.0.1"))
    response = look_up(gateway, partner)
    assert (response.status, "at the step tls" in response.json()["detail"]) == (503, True)


def test_what_a_look_up_lacks_is_said(new_gateway, sm_pki, slapd, partner):
    assert "sm_pki.directories" in look_up(new_gateway().start(), partner).json()["detail"]
    gateway = new_gateway(slapd.settings()).start()
    assert "needs a root" in look_up(gateway, partner).json()["detail"]
    assert "client certificate" in look_up(sm_pki.introduce_to(gateway), partner).json()["detail"]


def test_a_look_up_goes_through_the_proxy(participant, slapd, partner, tmp_path):
    with tinyproxy(tmp_path) as port:
        gateway = participant(slapd.settings() + f'[proxy]\nurl = "http://mako:geheim@127.0.0.1:{port}"')
        assert look_up(gateway, partner).status == 201
    assert f"CONNECT {slapd.url.removeprefix('ldaps://')}" in (tmp_path / "proxy.log").read_text()


def test_the_client_key_may_be_in_a_token(new_gateway, sm_pki, slapd, partner, token):
    gateway = sm_pki.introduce_to(new_gateway(slapd.settings() + HSM).start(env=token.environment))
    ours = sm_pki.end_user(US, "as4-tls")
    gateway.cli("cert", "add", ours.certificate, "--identity", US, "--key", token.take(ours))
    assert look_up(gateway, partner).status == 201
    with token.unplugged():
        assert "the token of pkcs11:token=mako" in look_up(gateway, partner).json()["detail"]
