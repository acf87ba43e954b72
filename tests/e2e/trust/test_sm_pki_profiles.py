"""Which certificates of the Smart Metering PKI are taken, and for what."""

import contextlib

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec

from support.basics import marktbote, marktbote_json
from support.files import US, fresh_mp_id
from support.gateway import codes, steps
from support.pki import DAY, server_context
from support.smpki import PRODUCTION_PKI, USES, SmPki, add_own, pem_of


@pytest.fixture(scope="module")
def sm_pki(tmp_path_factory, gateway):
    with contextlib.closing(SmPki(tmp_path_factory.mktemp("sm-pki"))) as made:
        made.introduce_to(gateway)
        yield made


@pytest.fixture
def production(tmp_path):
    with contextlib.closing(SmPki(tmp_path, name=PRODUCTION_PKI)) as made:
        yield made


@pytest.fixture
def partner(gateway):
    mp_id = fresh_mp_id()
    gateway.api("PUT", f"partners/{mp_id}", {"name": "Netz", "policy": "compatible"})
    return mp_id


def offer(gateway, partner, *holders, use="auto"):
    return gateway.request("POST", f"partners/{partner}/certificates", pem_of(*holders), use=use)


def refusals(response):
    assert response.status == 422, response
    return codes(response.json()["findings"])


def test_cert_check_recognises_every_role(sm_pki):
    anchors = ["--anchor", sm_pki.old_root.certificate]
    holders = [sm_pki.old_root, sm_pki.link, sm_pki.old_crl_signer, sm_pki.old_sub_ca]
    holders += sm_pki.package(US, issuer=sm_pki.old_sub_ca, url="https://as4.wir.example/Dienst")
    checks = [
        marktbote_json("cert", "check", each.certificate, *anchors, "--anchor", sm_pki.old_sub_ca.certificate)
        for each in holders
    ]
    roles = [check["smPki"]["role"] for check in checks]
    assert roles == ["root", "link", "crl-signer", "sub-ca", "signing", "encryption", "tls"]
    assert [check["warnings"] for check in checks] == [[]] * 7
    assert [check["uses"] for check in checks[3:]] == [[], *([use] for use in USES)]
    assert checks[-1]["smPki"]["endpoint"] == "https://as4.wir.example/Dienst"


def test_cert_check_explains_each_certificate_of_a_package(sm_pki, tmp_path):
    wrong = sm_pki.end_user(US, "as4-tls", curve=ec.SECP256R1())
    (tmp_path / "paket.pem").write_bytes(pem_of(sm_pki.end_user(US), wrong, sm_pki.sub_ca, sm_pki.link))
    printed = marktbote("cert", "check", tmp_path / "paket.pem", "--anchor", sm_pki.old_root.certificate, status=1)
    assert printed.count("It passes these checks.") == 1
    assert "curve: its key is EC prime256v1, but must be on brainpoolP256r1 (TR-03116-3" in printed
    assert "untrusted" not in printed
    other = marktbote_json("cert", "check", sm_pki.end_user(US).certificate, "--party", fresh_mp_id(), status=1)
    assert codes(other["findings"]) == ["mp-id"]


@pytest.mark.parametrize("use", ["auto", ",".join(USES)])
def test_a_package_comes_as_one_file(gateway, sm_pki, partner, use):
    added = offer(gateway, partner, sm_pki.sub_ca, *sm_pki.package(partner), sm_pki.crl_signer, use=use).json()
    described = [(each["uses"], each["status"], each["revocationChecked"]) for each in [added, *added["others"]]]
    assert described == [([use], "good", True) for use in USES]
    assert added["warnings"] == []


def test_a_package_with_one_bad_certificate_adds_none(gateway, sm_pki, partner):
    response = offer(gateway, partner, sm_pki.end_user(partner), sm_pki.end_user(US, "as4-tls"))
    assert refusals(response) == ["mp-id"]
    assert gateway.api("GET", "certificates", party=partner)["items"] == []


@pytest.mark.parametrize(
    ("code", "options"),
    [
        ("key-usage", {"usage": ["digital_signature", "key_agreement"]}),
        ("key-usage", {"usage": ["content_commitment"]}),
        ("key-usage", {"without": x509.KeyUsage}),
        ("key-usage", {"use": "as4-encrypt", "usage": ["key_agreement"]}),
        ("key-usage", {"use": "as4-tls", "usage": ["key_agreement"]}),
        ("curve", {"curve": ec.SECP256R1()}),
        ("curve", {"curve": ec.BrainpoolP384R1()}),
        ("expired", {"valid": (-20 * DAY, -DAY)}),
        ("other-pki", {"organisation": PRODUCTION_PKI}),
    ],
)
def test_these_are_refused_under_any_policy(gateway, sm_pki, partner, code, options):
    found = refusals(offer(gateway, partner, sm_pki.end_user(partner, **options)))
    assert found == [code]


def test_the_ou_must_be_the_party(gateway, sm_pki, partner):
    for unit in (US, None, f"{partner} "):
        assert refusals(offer(gateway, partner, sm_pki.end_user(unit))) == ["mp-id"]
    ours = gateway.request(
        "POST", f"identities/{US}/certificates", sm_pki.end_user(partner).both.read_bytes(), use="auto"
    )
    assert refusals(ours) == ["mp-id"]


def test_a_certificate_serves_its_own_purpose_alone(gateway, sm_pki, partner):
    signing, encryption, tls = sm_pki.package(partner)
    wrong = [(signing, "as4-tls"), (tls, "as4-sign"), (encryption, "as4-sign,as4-encrypt"), (signing, "as2")]
    for holder, use in [*wrong, (tls, "tls-client"), (signing, "as4-sign,email")]:
        assert refusals(offer(gateway, partner, holder, use=use)) == ["key-usage"]
    assert refusals(offer(gateway, partner, sm_pki.sub_ca, use="as4-sign")) == ["ca-certificate"]


def test_the_chain_has_exactly_one_sub_ca(gateway, sm_pki, partner):
    second = sm_pki.issue("sub-ca", "Zweite.CA", sm_pki.sub_ca)
    on_nist = sm_pki.issue("sub-ca", "Nist.CA", sm_pki.root, curve=ec.SECP384R1())
    for issuer in (sm_pki.root, second, on_nist, sm_pki.old_sub_ca):
        assert refusals(offer(gateway, partner, sm_pki.end_user(partner, issuer=issuer), issuer)) == ["untrusted"]


@pytest.mark.parametrize(
    ("code", "options"),
    [
        ("name", {"common_name": "Netz Beispiel GmbH"}),
        ("lifetime", {"valid": (-DAY, 900 * DAY)}),
        ("extension", {"without": x509.IssuerAlternativeName}),
        ("extension", {"more": [(x509.BasicConstraints(False, None), False)]}),
        ("extension", {"more": [(x509.OCSPNoCheck(), False)]}),
        ("extension", {"more": [(x509.SubjectKeyIdentifier(b"12345678"), False)]}),
        ("key-usage", {"usage": ["digital_signature", "content_commitment"]}),
        ("endpoint", {"url": "http://as4.example/"}),
    ],
)
def test_other_departures_are_warnings(gateway, sm_pki, partner, code, options):
    added = offer(gateway, partner, sm_pki.end_user(partner, **options)).json()
    assert (added["status"], codes(added["warnings"])) == ("good", [code])


def test_no_other_anchor_is_good_for_as4(gateway, pki, sm_pki, partner):
    assert refusals(offer(gateway, partner, pki.issue("Partner", "brainpool"), use="as4-sign")) == ["not-sm-pki"]
    pretender = pki.issue("Partner", "brainpool", subject=f"/CN=Netz.EMT.MAK/O={sm_pki.name}/OU={partner}")
    assert "untrusted" in refusals(offer(gateway, partner, pretender, use="as4-sign"))


def test_an_sm_pki_anchor_vouches_for_no_other_tls_server(gateway, sm_pki, new_peer):
    server = sm_pki.end_user(US, "as4-tls", curve=ec.SECP256R1())
    server.both.write_bytes(server.both.read_bytes() + pem_of(sm_pki.sub_ca))
    peer = new_peer(gateway, tls=server_context(server)).register()
    result = gateway.api("POST", f"partners/{peer.id}/test")
    assert steps(result)["tls"] == "failed"
    assert "unable to get local issuer" in str(result)


def test_the_test_and_the_production_pki_never_mix(gateway, sm_pki, production, partner):
    assert refusals(gateway.request("POST", "trust-anchors", production.root.der)) == ["other-pki"]
    foreign = offer(gateway, partner, production.end_user(partner), production.sub_ca, production.root)
    assert refusals(foreign) == ["other-pki"]


def test_a_production_gateway_does_not_trust_the_test_pki(new_gateway, sm_pki, production):
    gateway = sm_pki.introduce_to(new_gateway().start())
    (ours,) = add_own(gateway, sm_pki.end_user(US))
    gateway.stop()
    gateway.configure("", "PROD")
    gateway.start()
    assert gateway.api("GET", f"certificates/{ours['sha256']}")["status"] == "distrusted"
    assert refusals(gateway.request("POST", "trust-anchors", sm_pki.old_root.der)) == ["other-pki"]
    assert gateway.api("POST", "trust-anchors", production.root.der)["warnings"] == []
