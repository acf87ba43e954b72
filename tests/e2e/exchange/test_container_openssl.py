"""`openssl cms` opens what we seal, and seals what we open."""

import gzip
import random

import pytest

from support import smime
from support.basics import marktbote, marktbote_json, openssl
from support.pki import DAY

# Starts and ends with empty lines, holds every byte, and is larger than the spool keeps in memory.
PAYLOAD = b"\r\n\n" + random.Random(1).randbytes(600_000) + b"\r\r\n\n"
PART = smime.file_part(PAYLOAD)
COMPATIBLE = ("--policy", "compatible")


@pytest.mark.parametrize(
    ("options", "in_envelope"),
    [
        ("", "authEnvelopedData rsaesOaep sha256 aes-128-gcm"),
        ("--binary", "authEnvelopedData"),
        ("--digest sha512", "rsaesOaep sha512"),
        ("--policy compatible --cipher aes-192-gcm", "aes-192-gcm"),
        ("--policy compatible --cipher aes-256-gcm --digest sha384", "aes-256-gcm sha384"),
        ("--policy compatible --cipher aes-128-cbc", "pkcs7-envelopedData aes-128-cbc"),
        ("--policy compatible --cipher aes-192-cbc", "aes-192-cbc"),
        ("--policy compatible --cipher aes-256-cbc --key-transport rsa-pkcs1 --signature rsa-pkcs1", "rsaEncryption"),
    ],
)
def test_openssl_opens_what_we_seal(containers, ours, theirs, options, in_envelope):
    envelope = smime.body_of(containers.seal(PAYLOAD, *options.split()))
    structure = openssl("asn1parse", "-inform", "DER", stdin=envelope).decode(errors="replace")
    assert [name for name in in_envelope.split() if name not in structure] == []
    assert smime.body_of(smime.verify(smime.decrypt(envelope, theirs), ours)) == PAYLOAD


def test_openssl_reads_our_mime_by_itself(containers, pki, theirs):
    container = containers.seal(PAYLOAD, "--gzip", "--filename", "Nachricht.xml")
    signed = openssl("cms", "-decrypt", "-recip", theirs.both, stdin=container)
    part = openssl("cms", "-verify", "-CAfile", pki.root.certificate, stdin=signed)
    assert smime.split(part)[0].get_filename() == "Nachricht.xml.gz"
    assert gzip.decompress(smime.body_of(part)) == PAYLOAD
    for text in (container, signed):
        assert text.count(b"\n") == text.count(b"\r\n")


def test_our_signature_is_pss_with_a_digest_sized_salt_and_few_attributes(containers, theirs):
    signed = smime.decrypt(smime.body_of(containers.seal(b"x")), theirs)
    signature = smime.body_of(smime.parts_of(signed)[1])
    printed = (
        openssl("cms", "-cmsout", "-print", "-inform", "DER", stdin=signature).decode().partition("signerInfos")[2]
    )
    attributes = [line.split()[1] for line in printed.splitlines() if "object:" in line]
    assert attributes == ["contentType", "signingTime", "messageDigest"]
    assert "rsassaPss" in printed
    assert "INTEGER           :20" in printed


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("rsa", smime.GCM),
        ("rsa", f"{smime.GCM} -stream"),
        ("rsa", f"{smime.GCM} -keyid"),
        ("rsa", f"{smime.GCM} -keyopt rsa_mgf1_md:sha1"),
        ("rsa", "-aes-128-gcm -keyopt rsa_padding_mode:oaep -keyopt rsa_oaep_md:sha512"),
        ("brainpool", "-aes-128-gcm -keyopt ecdh_kdf_md:sha256"),
        ("brainpool", "-aes-128-gcm -stream -keyid"),
        ("brainpool384", "-aes-128-gcm -keyopt ecdh_kdf_md:sha384"),
        ("nist", "-aes-128-gcm -keyopt ecdh_kdf_md:sha256 -keyopt ecdh_cofactor_mode:1"),
    ],
)
def test_we_open_openssls_envelopes(containers, pki, theirs, kind, options):
    us = pki.issue("Wir", kind)
    assert containers.open(smime.encrypt(smime.sign(PART, theirs), us, options), ours=us) == PAYLOAD


@pytest.mark.parametrize(
    "options",
    [
        f"-aes-256-gcm {smime.OAEP}",
        f"-aes-128-cbc {smime.OAEP}",
        f"-aes-192-cbc {smime.OAEP} -stream",
        "-aes-256-cbc",
        "-aes-128-gcm",
        "-aes-128-gcm -keyopt rsa_padding_mode:oaep",
    ],
)
def test_other_envelopes_need_the_compatible_policy(containers, ours, theirs, options):
    envelope = smime.encrypt(smime.sign(PART, theirs), ours, options)
    assert containers.refusal(envelope)["code"] == "forbidden-algorithm"
    assert containers.open(envelope, *COMPATIBLE) == PAYLOAD


@pytest.mark.parametrize("opaque", [False, True])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("rsa", smime.PSS),
        ("rsa", "-md sha512 -keyopt rsa_padding_mode:pss -keyopt rsa_pss_saltlen:digest"),
        ("rsa", f"{smime.PSS} -nocerts -keyid"),
        ("pss", smime.PSS),
        ("brainpool", "-md sha256"),
        ("nist", "-md sha512 -noattr"),
    ],
)
def test_we_verify_openssls_signatures(containers, pki, ours, kind, options, opaque):
    signer = pki.issue("Partner", kind)
    if opaque:
        # OpenSSL 3.0 cannot stream an RSASSA-PSS signature.
        streaming = "" if "pss" in options else "-stream"
        signed = smime.cms_part(smime.signature_over(PART, signer, f"{options} -nodetach {streaming}"))
    else:
        signed = smime.sign(PART, signer, options)
    assert containers.open(smime.encrypt(signed, ours), theirs=signer) == PAYLOAD
    forged = signed.replace(PAYLOAD[100:110], b"0123456789")
    assert containers.refusal(smime.encrypt(forged, ours), theirs=signer)["code"] == "bad-signature"


@pytest.mark.parametrize("framing", ["", "-crlfeol"])
@pytest.mark.parametrize("outer_form", ["SMIME", "PEM"])
def test_we_read_openssls_own_mime(containers, ours, theirs, framing, outer_form):
    signed = openssl("cms", "-sign", "-binary", "-signer", theirs.both, *f"{smime.PSS} {framing}".split(), stdin=PART)
    assert containers.open(smime.encrypt(signed, ours, f"{smime.GCM} -outform {outer_form}")) == PAYLOAD


def test_a_container_opens_however_an_editor_saved_it(containers, ours, theirs):
    text = smime.encrypt(smime.sign(PART, theirs), ours, f"{smime.GCM} -outform SMIME").decode()
    for saved in (
        text.encode("utf-16"),
        text.encode("utf-8-sig"),
        text.replace("\n", "\r").encode(),
        b"\r\n" + text.encode(),
    ):
        assert containers.open(saved) == PAYLOAD
    assert containers.refusal(b"")["detail"] == "the file is empty"


def test_our_key_may_be_one_of_several_recipients(containers, ours, theirs):
    envelope = smime.encrypt(smime.sign(PART, theirs), theirs, f"{smime.GCM} -recip {ours.certificate} {smime.OAEP}")
    assert containers.open(envelope) == PAYLOAD


def test_what_no_policy_allows(containers, pki, ours, theirs):
    koblitz = pki.issue("Partner", "koblitz")
    for signer, signing, encrypting in [
        (theirs, "-md sha1", smime.GCM),
        (theirs, smime.PSS, f"-des3 {smime.OAEP}"),
        (koblitz, "-md sha256", smime.GCM),
    ]:
        envelope = smime.encrypt(smime.sign(PART, signer, signing), ours, encrypting)
        assert containers.refusal(envelope, *COMPATIBLE, theirs=signer)["code"] == "forbidden-algorithm"


@pytest.mark.parametrize("option", ["--json", "--ignore-rules"])
def test_no_plaintext_comes_out_before_the_tag_is_checked(containers, ours, theirs, option):
    envelope = bytearray(smime.encrypt(smime.sign(PART, theirs), ours))
    envelope[-1] ^= 1
    assert containers.refusal(bytes(envelope), option)["code"] == "undecryptable"


def test_inspect_names_every_layer_and_every_broken_rule(containers, pki, ours):
    signer = pki.issue("Partner", "rsa2048", valid=(-9 * DAY, -DAY))
    part = smime.file_part(gzip.compress(b"Inhalt"), "a.xml.gz")
    path = containers.new_path(smime.encrypt(smime.sign(part, signer, "-md sha256"), ours, "-aes-256-cbc"))
    report = marktbote_json("container", "inspect", path, "--key", ours.both, status=1)
    assert [layer["layer"] for layer in report["layers"]] == ["encrypted", "signed", "file"]
    assert report["layers"][1]["facts"]["MIC"] == f"{smime.mic_of(part)}, sha-256"
    assert report["layers"][2]["facts"]["compression"] == "gzip"
    details = [problem["detail"] for problem in report["problems"]]
    wanted = ["key encryption is rsa-pkcs1", "aes-256-cbc", "signature is rsa-pkcs1", "RSA-2048", "expired"]
    for detail, cause in zip(details, wanted, strict=True):
        assert cause in detail
        assert "RzÜ 5." in detail


def test_inspect_explains_an_envelope_without_a_key(containers):
    printed = marktbote("container", "inspect", containers.new_path(containers.seal(b"x")))
    assert "AuthEnvelopedData" in printed
    assert "only the envelope was inspected" in printed


def test_seal_holds_to_the_policy_and_never_overwrites(containers, ours, theirs):
    file = containers.new_path(b"x")
    seal = ("container", "seal", file, "--key", ours.key, "--cert", ours.certificate, "--to", theirs.certificate)
    assert "RzÜ 5.3" in marktbote(*seal, "--cipher", "aes-128-cbc", status=1, cwd=file.parent)
    assert "exists" in marktbote(*seal, "-o", file, status=1)
    assert file.read_bytes() == b"x"
