"""Messages that were tampered with, or that lead a reader astray. None may reach the inbox."""

import copy
import gzip
import os

import pytest

from support import as4
from support.as4 import Soap, b64, element
from support.files import US, mscons

SETTINGS = '[limits]\nmessage_size = "8MiB"\n'
ID = f"{{{as4.SPACES['wsu']}}}Id"


@pytest.fixture
def peer(as4_peer):
    return as4_peer


def assert_refused(peer, problem, words):
    (message,) = peer.gateway.messages(partner=peer.id)
    assert (message["state"], message["problem"]["code"]) == ("rejected", problem), message
    assert words in message["problem"]["detail"]


def forged_header(soap, new_id):
    forged = copy.deepcopy(soap.one("eb:Messaging"))
    forged.find(".//eb:MessageId", as4.SPACES).text = "untergeschoben@p"
    forged.set(ID, new_id)
    return forged


def second_header(soap):
    soap.one("s:Header").insert(0, forged_header(soap, "zweiter"))


def move_header_into(soap, holder, new_id):
    forged = forged_header(soap, new_id)
    holder.append(soap.remove("eb:Messaging"))
    soap.one("s:Header").append(forged)


def header_moved_into_the_security_header(soap):
    move_header_into(soap, soap.one("wsse:Security"), "zweiter")


def header_moved_into_the_body(soap):
    move_header_into(soap, soap.one("s:Body"), "zweiter")


def header_moved_and_its_id_taken(soap):
    move_header_into(soap, soap.one("ds:Signature"), "kopf")


def id_twice(soap):
    soap.one("s:Header").append(element('<ds:Object Id="kopf"/>'))


def second_security_header(soap):
    soap.one("s:Header").append(element('<wsse:Security s:role="ebms"/>'))


def second_signature(soap):
    soap.one("wsse:Security").append(copy.deepcopy(soap.one("ds:Signature")))


def second_soap_header(soap):
    soap.root.append(element("<s:Header/>"))


def header_that_must_be_understood(soap):
    soap.one("s:Header").append(element('<ds:Object s:mustUnderstand="1"/>'))


def content_in_the_body(soap):
    soap.one("s:Body").append(element("<ds:Object/>"))


def changed_header(soap):
    soap.one("eb:Timestamp").text = "2020-01-01T00:00:00Z"


def flipped_ciphertext(soap):
    soap.attachment = soap.attachment[:20] + bytes([soap.attachment[20] ^ 1]) + soap.attachment[21:]


def shortened_tag(soap):
    soap.attachment = soap.attachment[:-12]


def point_off_the_curve(soap):
    soap.one("ds11:PublicKey").text = b64(b"\x04" + b"\x01" * 64)


def point_at_infinity(soap):
    soap.one("ds11:PublicKey").text = b64(b"\x00")


def another_wrapped_key(soap):
    soap.one("xe:CipherValue").text = b64(os.urandom(24))


def ciphertext_elsewhere(soap):
    soap.one("xe:CipherReference").set("URI", "https://datei.invalid/")


def another_content_id(soap):
    soap.part_headers["Content-ID"] = "<andere@p>"


def signature_of_zeros(soap):
    soap.one("ds:SignatureValue").text = b64(bytes(64))


@pytest.mark.parametrize(
    ("tamper", "error", "problem", "words"),
    [
        (second_header, "0009", "malformed", "more than one Messaging"),
        (header_moved_into_the_security_header, "0009", "malformed", "elsewhere than directly"),
        (header_moved_into_the_body, "0009", "malformed", "elsewhere than directly"),
        (header_moved_and_its_id_taken, "0009", "malformed", "two elements have the ID"),
        (id_twice, "0009", "malformed", "two elements have the ID"),
        (second_security_header, "0009", "malformed", "more than one Security"),
        (second_soap_header, "0009", "malformed", "more than one Header"),
        (header_that_must_be_understood, "0009", "malformed", "must be understood"),
        (content_in_the_body, "0009", "malformed", "body is not empty"),
        (another_content_id, "0009", "malformed", "no attachment has the Content-ID"),
        (second_signature, "0101", "bad-signature", "more than one Signature"),
        (changed_header, "0101", "bad-signature", "changed after it was signed"),
        (signature_of_zeros, "0101", "bad-signature", "the signature is not one of"),
        (flipped_ciphertext, "0102", "undecryptable", "GCM tag"),
        (shortened_tag, "0102", "undecryptable", "GCM tag"),
        (point_off_the_curve, "0102", "undecryptable", "no point on"),
        (point_at_infinity, "0102", "undecryptable", "no point on"),
        (another_wrapped_key, "0102", "undecryptable", "does not unwrap"),
        (ciphertext_elsewhere, "0102", "undecryptable", "does not name the attachment"),
    ],
)
def test_tampering_after_it_was_sealed(peer, tamper, error, problem, words):
    soap = peer.seal(mscons(peer.id, US))
    tamper(soap)
    assert peer.deliver(soap) == f"EBMS:{error}"
    assert_refused(peer, problem, words)


@pytest.mark.parametrize(
    ("path", "algorithm"),
    [
        ("ds:CanonicalizationMethod", "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"),
        ("ds:SignatureMethod", "http://www.w3.org/2000/09/xmldsig#hmac-sha1"),
        ("ds:Reference[1]/ds:DigestMethod", "http://www.w3.org/2000/09/xmldsig#sha1"),
        ("ds:Reference[1]//ds:Transform", "http://www.w3.org/TR/1999/REC-xslt-19991116"),
        ("ds:Reference[1]//ds:Transform", f"{as4.C14N}WithComments"),
        ("ds:Reference[3]//ds:Transform", f"{as4.SWA}#Attachment-Complete-Signature-Transform"),
        ("xe:EncryptedData/xe:EncryptionMethod", "http://www.w3.org/2001/04/xmlenc#aes128-cbc"),
        ("xe:EncryptedKey/xe:EncryptionMethod", "http://www.w3.org/2001/04/xmlenc#rsa-1_5"),
        ("xe:Transforms/ds:Transform", "http://www.w3.org/2000/09/xmldsig#base64"),
        ("xe:AgreementMethod", "http://www.w3.org/2001/04/xmlenc#dh"),
        ("xe11:KeyDerivationMethod", "http://www.w3.org/2021/04/xmldsig-more#hkdf"),
        ("xe11:ConcatKDFParams/ds:DigestMethod", "http://www.w3.org/2000/09/xmldsig#sha1"),
    ],
)
def test_other_algorithms_and_transforms(peer, path, algorithm):
    soap = peer.seal(mscons(peer.id, US))
    soap.one(path).set("Algorithm", algorithm)
    assert peer.deliver(soap.sign_again(peer.signing)) == "EBMS:0103"
    assert_refused(peer, "forbidden-algorithm", algorithm[:40])


def test_a_second_transform(peer):
    soap = peer.seal(mscons(peer.id, US))
    soap.one("ds:Reference[1]/ds:Transforms").append(element(f'<ds:Transform Algorithm="{as4.C14N}"/>'))
    assert peer.deliver(soap.sign_again(peer.signing)) == "EBMS:0103"
    assert_refused(peer, "forbidden-algorithm", "2 transforms")


@pytest.mark.parametrize("uri", ["", "#xpointer(/)", "file:///nirgends", "{endpoint}", "cid:andere@p"])
def test_a_reference_to_anything_else(peer, uri):
    soap = peer.seal(mscons(peer.id, US))
    extra = copy.deepcopy(soap.one(f"ds:Reference[{3 if uri.startswith('cid') else 1}]"))
    extra.set("URI", uri.format(endpoint=peer.url))
    soap.one("ds:SignedInfo").append(extra)
    assert peer.deliver(soap.sign_again(peer.signing)) == "EBMS:0101"
    assert_refused(peer, "bad-signature", "names nothing in the message")
    assert peer.endpoint.requests == []


@pytest.mark.parametrize(
    ("covers", "words"),
    [(["#rumpf", f"cid:{as4.CONTENT_ID}"], "Messaging header"), (["#kopf", "#rumpf"], "attachment")],
)
def test_the_signature_must_cover_the_header_and_the_attachment(peer, covers, words):
    soap = peer.sign(peer.compose(mscons(peer.id, US)), covers=covers)
    assert peer.deliver(peer.encrypt(soap)) == "EBMS:0103"
    assert_refused(peer, "unsigned", f"does not cover the {words}")


def test_another_file_under_a_signed_header(peer):
    soap = peer.sign(peer.compose(mscons(peer.id, US)))
    soap.attachment = gzip.compress(mscons(peer.id, US))
    assert peer.deliver(peer.encrypt(soap)) == "EBMS:0101"
    assert_refused(peer, "bad-signature", "attachment was changed")


def test_a_second_attachment(peer):
    headers, body = peer.seal(mscons(peer.id, US)).wire()
    more = b"--grenze\r\nContent-ID: <%b>\r\n\r\nmehr\r\n--grenze--" % as4.CONTENT_ID.encode()
    assert b"EBMS:0009" in peer.post_bytes(headers, body.replace(b"--grenze--", more)).body
    assert_refused(peer, "malformed", "2 attachments")


def test_a_comment_does_not_cut_a_value_short(peer):
    """The canonical form has no comments, so the signature holds with one put in."""
    soap = peer.seal(mscons(peer.id, US), message_id="ganze-nummer@p")
    headers, body = soap.wire()
    signal = Soap.read(peer.post_bytes(headers, body.replace(b"ganze-nummer", b"ganze<!---->-nummer")))
    assert signal.text("eb:RefToMessageId") == peer.gateway.latest()["transportId"] == "ganze-nummer@p"


BOMB = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(12))


@pytest.mark.parametrize(
    ("before", "inside", "problem", "words"),
    [
        ("<!DOCTYPE x>", "", "malformed", "document type declaration"),
        ('<!DOCTYPE x SYSTEM "{endpoint}">', "", "malformed", "document type declaration"),
        (f'<!DOCTYPE x [<!ENTITY e0 "x">{BOMB}]>', "&e12;", "malformed", "document type declaration"),
        ("", "&nirgends;", "malformed", "not well-formed"),
        ("", "<unbekannt:x/>", "malformed", "not well-formed"),
        ("", '<x xmlns="relativ"/>', "bad-signature", "no canonical form"),
        ("", "<x>" * 100 + "</x>" * 100, "too-large", "limits.xml_depth"),
        ("", "<x/>" * 40_000, "too-large", "limits.header_size"),
    ],
    ids=["dtd", "outside-dtd", "entity-bomb", "entity", "prefix", "relative-namespace", "deep", "large"],
)
def test_xml_that_is_not_plain(peer, before, inside, problem, words):
    headers, body = peer.seal(mscons(peer.id, US)).wire()
    body = body.replace(b"<s:Envelope", before.format(endpoint=peer.url).encode() + b"<s:Envelope")
    response = peer.post_bytes(headers, body.replace(b"</s:Header>", inside.encode() + b"</s:Header>"))
    assert Soap.read(response).all("eb:Error")
    assert_refused(peer, problem, words)
    assert peer.endpoint.requests == []


@pytest.mark.parametrize(
    ("content_type", "body"),
    [("text/plain", b"Hallo"), ("application/soap+xml", b""), ("multipart/related; boundary=b", b"--b--")],
)
def test_what_is_no_soap_at_all(peer, content_type, body):
    response = peer.post_bytes({"Content-Type": content_type}, body)
    assert (response.status, Soap.read(response).all("eb:Error/@errorCode")) == (400, ["EBMS:0009"])
    assert_refused(peer, "malformed", "no message of the BDEW's AS4 profile")


def test_an_attachment_that_unpacks_past_the_limit(peer):
    assert peer.send(bytes(64 << 20)) == "EBMS:0004"
    assert_refused(peer, "too-large", "limits.message_size")
