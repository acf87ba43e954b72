"""Chains, the change of root and revocation in the Smart Metering PKI."""

import contextlib

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec

from support.basics import wait_for
from support.files import US
from support.gateway import codes
from support.pki import DAY
from support.slapd import Slapd
from support.smpki import add_own, pem_of, points


@pytest.fixture
def gateway(new_gateway, clock):
    started = clock.start(new_gateway())
    started.api("PUT", f"identities/{US}", {"name": "Wir"})
    return started


def trust(gateway, *holders):
    return gateway.api("POST", "trust-anchors", pem_of(*holders))


def refusal(gateway, *holders):
    response = gateway.request("POST", "trust-anchors", pem_of(*holders))
    assert response.status == 422, response
    return response.json()["findings"]


def roles(gateway):
    return sorted(anchor["smPki"]["role"] for anchor in gateway.api("GET", "trust-anchors")["items"])


def status(gateway, holder):
    gateway.api("POST", "crls/refresh")
    return gateway.certificate(holder)["status"]


def added(gateway, sm_pki, **options):
    holder = sm_pki.end_user(US, **options)
    add_own(gateway, holder)
    return holder


def pass_days(clock, sm_pki, days):
    clock.advance(days * DAY)
    sm_pki.publish_root_crl()
    sm_pki.publish_crl()


def test_a_new_root_needs_its_link_while_the_old_one_is_valid(gateway, sm_pki):
    trust(gateway, sm_pki.old_root)
    assert codes(refusal(gateway, sm_pki.root)) == ["link"]
    impostor = sm_pki.issue("root", "SM-Test-Root.CA", None, 2, curve=ec.BrainpoolP512R1())
    assert codes(refusal(gateway, impostor, sm_pki.link)) == ["link"]
    unnumbered = sm_pki.issue("root", "SM-Test-Root.CA", None, "", curve=ec.BrainpoolP512R1())
    assert codes(refusal(gateway, unnumbered)) == ["link"]
    assert roles(gateway) == ["root"]
    assert trust(gateway, sm_pki.sub_ca, sm_pki.root, sm_pki.crl_signer, sm_pki.link)["warnings"] == []
    assert roles(gateway) == ["crl-signer", "link", "root", "root", "sub-ca"]
    assert gateway.alerts("CRL") == []


def test_a_partners_chain_brings_the_new_root_through_its_link(gateway, sm_pki):
    trust(gateway, sm_pki.old_root)
    holder = sm_pki.end_user(US)
    chain = pem_of(sm_pki.sub_ca, sm_pki.link, sm_pki.root, sm_pki.crl_signer)
    gateway.api("POST", f"identities/{US}/certificates", holder.both.read_bytes() + chain, use="as4-sign")
    assert roles(gateway).count("root") == 2
    assert status(gateway, holder) == "good"


def test_a_chain_brings_no_root_by_itself(gateway, sm_pki):
    body = sm_pki.end_user(US).both.read_bytes() + pem_of(sm_pki.sub_ca, sm_pki.root)
    assert gateway.request("POST", f"identities/{US}/certificates", body, use="auto").status == 422
    assert roles(gateway) == []


def test_a_revoked_link_leads_nowhere(gateway, sm_pki):
    sm_pki.publish_root_crl(sm_pki.link, signer=sm_pki.old_crl_signer)
    trust(gateway, sm_pki.old_root, sm_pki.old_crl_signer)
    assert "revoked" in refusal(gateway, sm_pki.link, sm_pki.root)[0]["detail"]
    assert roles(gateway).count("root") == 1


def test_a_link_ends_with_the_old_root_and_a_root_taken_on_in_time_does_not(new_gateway, gateway, sm_pki, clock):
    late = clock.start(new_gateway())
    late.api("PUT", f"identities/{US}", {"name": "Wir"})
    holder = sm_pki.end_user(US)
    for each in (gateway, late):
        trust(each, sm_pki.old_root, sm_pki.link, sm_pki.crl_signer, sm_pki.sub_ca)
        add_own(each, holder)
        assert status(each, holder) == "good"
    trust(gateway, sm_pki.root)
    pass_days(clock, sm_pki, 190)
    assert "ca-expires" in codes(late.certificate(holder)["warnings"])
    pass_days(clock, sm_pki, 11)
    assert (status(gateway, holder), status(late, holder)) == ("good", "distrusted")
    again = holder.both.read_bytes() + pem_of(sm_pki.link, sm_pki.root)
    assert late.request("POST", f"identities/{US}/certificates", again, use="auto").status == 422
    trust(late, sm_pki.root)
    assert status(late, holder) == "good"


def test_by_the_shell_model_a_certificate_ends_with_its_sub_ca(gateway, sm_pki, clock):
    brief = sm_pki.issue("sub-ca", "Beispiel.CA", sm_pki.root, valid=(-9 * DAY, 5 * DAY))
    trust(gateway, sm_pki.root, sm_pki.crl_signer, sm_pki.sub_ca, brief)
    holder = added(gateway, sm_pki, issuer=brief)
    assert status(gateway, holder) == "good"
    pass_days(clock, sm_pki, 6)
    assert status(gateway, holder) == "distrusted"
    assert "has expired" in gateway.certificate(holder)["statusDetail"]


def test_a_sub_ca_is_not_trusted_for_itself(gateway, sm_pki):
    assert codes(refusal(gateway, sm_pki.sub_ca)) == ["untrusted"]
    holder = added(sm_pki.introduce_to(gateway), sm_pki)
    gateway.api("DELETE", f"trust-anchors/{sm_pki.root.sha256}")
    assert status(gateway, holder) == "distrusted"


def test_the_roots_crl_needs_its_signer(gateway, sm_pki):
    trust(gateway, sm_pki.root, sm_pki.sub_ca)
    holder = added(gateway, sm_pki)
    assert status(gateway, holder) == "revocation-unknown"
    assert "CRL signer" in gateway.certificate(holder)["statusDetail"]
    trust(gateway, sm_pki.crl_signer)
    assert gateway.certificate(holder)["status"] == "good"
    sm_pki.publish_root_crl(sm_pki.sub_ca)
    assert status(gateway, holder) == "revoked"
    gateway.stop()
    gateway.start()
    assert gateway.certificate(holder)["status"] == "revoked"


def test_a_revoked_root_stays_so_under_any_certificate(gateway, sm_pki):
    trust(gateway, sm_pki.old_root, sm_pki.old_crl_signer, sm_pki.link)
    sm_pki.publish_root_crl(signer=sm_pki.old_crl_signer)
    holder = added(sm_pki.introduce_to(gateway), sm_pki)
    twin = sm_pki.issue("root", "SM-Test-Root.CA", None, 2, key=sm_pki.root.private)
    assert "same key" in refusal(gateway, twin)[0]["detail"]
    sm_pki.publish_root_crl(sm_pki.root)
    assert status(gateway, holder) == "revoked"
    sm_pki.publish_root_crl(signer=sm_pki.old_crl_signer)
    assert status(gateway, holder) == "revoked"
    gateway.api("DELETE", f"trust-anchors/{sm_pki.root.sha256}")
    assert status(gateway, holder) == "revoked"
    gateway.request("POST", f"identities/{US}/certificates", pem_of(holder, twin), use="auto")
    assert (roles(gateway).count("root"), codes(refusal(gateway, twin))) == (1, ["revoked"])


def test_a_revoked_crl_signer_stays_so(gateway, sm_pki):
    stolen = sm_pki.issue("crl-signer", "SM-Test-Root.CA.CRL-S", sm_pki.root, 3)
    trust(sm_pki.introduce_to(gateway), stolen)
    holder = added(gateway, sm_pki)
    for revoked, signer in (([stolen], None), ([], None), ([sm_pki.sub_ca], stolen)):
        sm_pki.publish_root_crl(*revoked, signer=signer)
        assert status(gateway, holder) == "good"


def test_a_link_may_change_the_roots_name(gateway, sm_pki):
    renamed = sm_pki.issue("root", "Neue-Root.CA", None, 3, curve=ec.BrainpoolP512R1())
    link = sm_pki.issue("root", "Neue-Root.CA", sm_pki.root, 3, key=renamed.private)
    trust(sm_pki.introduce_to(gateway), renamed, link)
    assert roles(gateway) == ["crl-signer", "link", "root", "root", "sub-ca"]


def test_nobody_else_signs_these_crls(gateway, sm_pki):
    other_ca = sm_pki.issue("sub-ca", "Andere.CA", sm_pki.root, 7)
    earlier = sm_pki.issue("sub-ca", "Beispiel.CA", sm_pki.root, 1)
    revoked_successor = sm_pki.issue("sub-ca", "Beispiel.CA", sm_pki.root, 3)
    revoked_signer = sm_pki.issue("crl-signer", "SM-Test-Root.CA.CRL-S", sm_pki.root, 3)
    trust(sm_pki.introduce_to(gateway), other_ca, earlier, revoked_successor, revoked_signer)
    holder = added(gateway, sm_pki)
    sm_pki.publish_root_crl(revoked_successor, revoked_signer)
    assert status(gateway, holder) == "good"
    for signer in (other_ca, earlier, revoked_successor, holder, sm_pki.crl_signer):
        sm_pki.publish_crl(holder, signer=signer)
        assert status(gateway, holder) == "good"
        if signer is not sm_pki.crl_signer:
            assert gateway.request("POST", "crls", sm_pki.lists["/sub.crl"]).status == 422
    for signer in (sm_pki.sub_ca, sm_pki.old_crl_signer, revoked_signer):
        sm_pki.publish_root_crl(sm_pki.sub_ca, signer=signer)
        assert status(gateway, holder) == "good"


def test_a_sub_cas_crl_is_signed_by_its_newest_key(gateway, sm_pki):
    trust(gateway, sm_pki.old_root, sm_pki.old_sub_ca, sm_pki.link, sm_pki.crl_signer)
    holder = added(gateway, sm_pki, issuer=sm_pki.old_sub_ca)
    assert status(gateway, holder) == "revocation-unknown"
    trust(gateway, sm_pki.sub_ca)
    assert gateway.certificate(holder)["status"] == "good"
    assert "earlier key" in gateway.request("POST", "crls", sm_pki.make_crl(sm_pki.old_sub_ca)).json()["detail"]
    gateway.api("POST", "crls", sm_pki.make_crl(sm_pki.sub_ca, [holder]))
    assert gateway.certificate(holder)["status"] == "revoked"


def test_an_indirect_crl_says_whose_serial_number_it_means(gateway, sm_pki):
    holder = added(sm_pki.introduce_to(gateway), sm_pki)
    indirect = [(x509.IssuingDistributionPoint(None, None, False, False, None, True, False), True)]
    for root, expected in ((sm_pki.old_root, "good"), (sm_pki.root, "revoked")):
        issuer = [(x509.CertificateIssuer([x509.DirectoryName(root.parsed.subject)]), True)]
        sm_pki.publish_root_crl(sm_pki.sub_ca, extensions=indirect, entry_extensions=issuer)
        assert status(gateway, holder) == expected
        assert gateway.certificate(holder)["warnings"] == [] or expected == "revoked"


@pytest.mark.parametrize("named_by", ["list", "certificate"])
def test_a_delta_crl_revokes(gateway, sm_pki, named_by):
    urls = [f"{sm_pki.url}/sub-delta.crl", f"{sm_pki.url}/sub.crl"]
    delta = [(x509.DeltaCRLIndicator(1), True)]
    sm_pki.lists["/sub-delta.crl"] = sm_pki.make_crl(sm_pki.sub_ca, extensions=delta)
    if named_by == "list":
        sm_pki.publish_crl(extensions=[(x509.FreshestCRL(points([urls.pop(0)])), False)])
    holder = added(sm_pki.introduce_to(gateway), sm_pki, crls=urls)
    assert status(gateway, holder) == "good"
    sm_pki.lists["/sub-delta.crl"] = sm_pki.make_crl(sm_pki.sub_ca, [holder], delta)
    assert status(gateway, holder) == "revoked"


def test_no_revocation_is_lifted(gateway, sm_pki):
    holder = added(sm_pki.introduce_to(gateway), sm_pki)
    sm_pki.publish_crl(holder, entry_extensions=[(x509.CRLReason(x509.ReasonFlags.certificate_hold), False)])
    assert status(gateway, holder) == "revoked"
    sm_pki.publish_crl()
    assert status(gateway, holder) == "revoked"


def test_full_and_delta_crls_come_by_ldap(gateway, sm_pki):
    with contextlib.closing(Slapd(sm_pki)) as slapd:
        url = slapd.publish_crl("Beispiel CRL", sm_pki.lists["/sub.crl"])
        first = added(
            sm_pki.introduce_to(gateway), sm_pki, crls=[url.replace(" ", "%20") + "?certificateRevocationList"]
        )
        second = added(gateway, sm_pki, crls=[f"{slapd.plain_url}/cn=none", url])
        assert (status(gateway, first), status(gateway, second)) == ("good", "good")
        base = sm_pki.make_crl(sm_pki.sub_ca, [first], [(x509.FreshestCRL(points([url])), False)])
        delta = sm_pki.make_crl(sm_pki.sub_ca, [second], [(x509.DeltaCRLIndicator(1), True)])
        slapd.publish_crl("Beispiel CRL", base, delta)
        assert (status(gateway, first), status(gateway, second)) == ("revoked", "revoked")


def test_a_crl_that_stays_away_for_three_days_ends_the_trust(gateway, sm_pki, clock):
    holder = added(sm_pki.introduce_to(gateway), sm_pki)
    del sm_pki.lists["/root.crl"]
    assert status(gateway, holder) == "good"
    clock.advance(3 * DAY + 60)
    assert status(gateway, holder) == "distrusted"
    wait_for(lambda: gateway.alerts("ca-distrusted"))
