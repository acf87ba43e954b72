"""BouncyCastle, which most of the market's products are built on, opens what we seal and seals what we open."""

import random

import pytest

from support import smime

PAYLOAD = b"\n" + random.Random(2).randbytes(5000) * 130 + b"\r"
PART = smime.file_part(PAYLOAD)
MARKET = {"structure": "auth", "cipher": "aes-128-gcm", "oaep": "SHA-256"}
PSS = "SHA256withRSAandMGF1"

GCM_FORMS = [
    {"structure": structure, "tag": tag, "encoding": encoding}
    for structure in ("auth", "enveloped")
    for tag in (12, 16)
    for encoding in ("DER", "BER")
]
GCM_FORMS += [{"attributes": "echt", "tag": 12}, {"attributes": "echt", "encoding": "DER"}, {"tag": 14, "nonce": 16}]


@pytest.fixture(scope="module")
def signed(bouncy, theirs):
    return smime.join_signed(PART, bouncy("sign", PART, theirs, algorithm=PSS))


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--binary",
        "--digest sha512",
        "--compress",
        "--compress --binary",
        "--policy compatible --cipher aes-256-gcm",
        "--policy compatible --cipher aes-128-cbc",
        "--policy compatible --cipher aes-256-cbc --key-transport rsa-pkcs1 --signature rsa-pkcs1",
    ],
)
def test_bouncycastle_opens_what_we_seal(containers, bouncy, ours, theirs, options):
    envelope = smime.body_of(containers.seal(PAYLOAD, *options.split()))
    part, signature = smime.parts_of(bouncy("decrypt", envelope, theirs))
    bouncy("verify", part, ours, signature=containers.new_path(smime.body_of(signature)))
    if "--compress" in options:
        assert len(part) < len(PAYLOAD) / 10
        part = bouncy("decompress", smime.body_of(part))
    assert smime.body_of(part) == PAYLOAD


@pytest.mark.parametrize("form", GCM_FORMS, ids=str)
@pytest.mark.parametrize("kind", ["rsa", "brainpool"])
def test_we_open_every_gcm_form_and_check_its_tag(containers, bouncy, pki, signed, kind, form):
    us = pki.issue("Wir", kind)
    options = MARKET | form
    if kind == "brainpool":
        originator = pki.issue("Ephemeral", kind)
        options |= {"originator": originator.certificate, "originator_key": originator.key}
    envelope = bouncy("encrypt", signed, us, **options)
    assert containers.open(envelope, ours=us) == PAYLOAD
    # The end markers of BER are zeros, and the tag is what comes last before them.
    in_the_tag = len(envelope.rstrip(b"\0")) - 1
    damaged = envelope[:in_the_tag] + bytes([envelope[in_the_tag] ^ 1]) + envelope[in_the_tag + 1 :]
    assert containers.refusal(damaged, ours=us)["code"] == "undecryptable"


def test_authenticated_attributes_are_authenticated(containers, bouncy, ours, signed):
    envelope = bouncy("encrypt", signed, ours, **MARKET, attributes="unveraendert")
    assert containers.refusal(envelope.replace(b"unveraendert", b"manipuliert!"))["code"] == "undecryptable"


@pytest.mark.parametrize("form", [{"oaep": "SHA-512"}, {"mask": "SHA-1"}], ids=str)
def test_we_open_other_oaep_parameters(containers, bouncy, ours, signed, form):
    assert containers.open(bouncy("encrypt", signed, ours, **MARKET | form)) == PAYLOAD


@pytest.mark.parametrize("encoding", ["DER", "BER"])
@pytest.mark.parametrize("transport", [{"oaep": "SHA-256"}, {}], ids=str)
def test_we_open_cbc_under_the_compatible_policy(containers, bouncy, ours, signed, encoding, transport):
    form = {"structure": "enveloped", "cipher": "aes-256-cbc", "encoding": encoding} | transport
    assert containers.open(bouncy("encrypt", signed, ours, **form), "--policy", "compatible") == PAYLOAD


@pytest.mark.parametrize("material", [{}, {"keying_material": "Zufall"}], ids=str)
@pytest.mark.parametrize("form", [MARKET, {"structure": "enveloped", "cipher": "aes-128-cbc"}], ids=str)
def test_we_open_ecdh_with_and_without_keying_material(containers, bouncy, pki, signed, form, material):
    us, originator = pki.issue("Wir", "brainpool"), pki.issue("Ephemeral", "brainpool")
    options = form | material | {"originator": originator.certificate, "originator_key": originator.key}
    assert containers.open(bouncy("encrypt", signed, us, **options), "--policy", "compatible", ours=us) == PAYLOAD


def test_a_key_labelled_for_pss_only_works_in_both_directions(containers, bouncy, pki, signed):
    labelled = pki.issue("Wir", "pss")
    assert containers.open(bouncy("encrypt", signed, labelled, **MARKET), ours=labelled) == PAYLOAD
    envelope = smime.body_of(containers.seal(PAYLOAD, recipient=labelled))
    assert smime.body_of(smime.parts_of(bouncy("decrypt", envelope, labelled))[0]) == PAYLOAD


@pytest.mark.parametrize(
    "form", [{}, {"opaque": True}, {"opaque": True, "encoding": "DER"}, {"no_attributes": True}], ids=str
)
@pytest.mark.parametrize(
    ("kind", "algorithm", "policy"),
    [
        ("rsa", PSS, "market"),
        ("rsa", "SHA512withRSAandMGF1", "market"),
        ("brainpool", "SHA256withECDSA", "market"),
        ("brainpool", "SHA256withPLAIN-ECDSA", "market"),
        ("rsa", "SHA256withRSA", "compatible"),
    ],
)
def test_we_verify_its_signatures(containers, bouncy, pki, ours, kind, algorithm, policy, form):
    signer = pki.issue("Partner", kind)
    signature = bouncy("sign", PART, signer, algorithm=algorithm, **form)
    entity = smime.cms_part(signature) if "opaque" in form else smime.join_signed(PART, signature)
    assert containers.open(bouncy("encrypt", entity, ours, **MARKET), "--policy", policy, theirs=signer) == PAYLOAD
    forged = bouncy("encrypt", entity.replace(b"datei.txt", b"falsch.xx"), ours, **MARKET)
    assert containers.refusal(forged, "--policy", policy, theirs=signer)["code"] == "bad-signature"


@pytest.mark.parametrize("encoding", ["DER", "BER"])
def test_we_decompress_before_and_after_signing(containers, bouncy, ours, theirs, signed, encoding):
    compressed = smime.cms_part(bouncy("compress", PART, encoding=encoding))
    before = smime.join_signed(compressed, bouncy("sign", compressed, theirs, algorithm=PSS))
    after = smime.cms_part(bouncy("compress", signed, encoding=encoding))
    for entity in (before, after):
        assert containers.open(bouncy("encrypt", entity, ours, **MARKET)) == PAYLOAD
