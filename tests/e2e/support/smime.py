"""S/MIME by `openssl cms`, and just enough MIME to carry it."""

import base64
import email
import gzip
import hashlib
import tempfile

from .basics import openssl

PSS = "-md sha256 -keyopt rsa_padding_mode:pss"
OAEP = "-keyopt rsa_padding_mode:oaep -keyopt rsa_oaep_md:sha256"
GCM = f"-aes-128-gcm {OAEP}"


def split(entity):
    """The headers, and the body as it is."""
    head, _, body = entity.partition(b"\r\n\r\n")
    return email.message_from_bytes(head), body


def file_part(payload, name="datei.txt"):
    disposition = f'Content-Disposition: attachment; filename="{name}"\r\n' if name else ""
    return f"Content-Type: application/edifact\r\n{disposition}\r\n".encode() + payload


def cms_part(der):
    return b"Content-Type: application/pkcs7-mime\r\n\r\n" + der


def join_signed(part, signature):
    return (
        b'Content-Type: multipart/signed; boundary="=_test_="; protocol="application/pkcs7-signature"\r\n\r\n'
        b"--=_test_=\r\n%b\r\n--=_test_=\r\n"
        b"Content-Type: application/pkcs7-signature\r\nContent-Transfer-Encoding: base64\r\n\r\n%b\r\n--=_test_=--\r\n"
    ) % (part, base64.encodebytes(signature))


def parts_of(multipart):
    headers, body = split(multipart)
    pieces = (b"\r\n" + body).split(f"\r\n--{headers.get_boundary()}".encode())
    return [piece.removeprefix(b"\r\n") for piece in pieces[1:-1]]


def body_of(entity):
    headers, body = split(entity)
    return base64.b64decode(body) if headers["Content-Transfer-Encoding"] == "base64" else body


def signature_over(part, signer, options=PSS):
    return openssl("cms", "-sign", "-binary", "-outform", "DER", "-signer", signer.both, *options.split(), stdin=part)


def sign(part, signer, options=PSS):
    return join_signed(part, signature_over(part, signer, options))


def encrypt(entity, recipient, options=GCM):
    arguments = ["-encrypt", "-binary", "-outform", "DER", "-recip", recipient.certificate, *options.split()]
    return openssl("cms", *arguments, stdin=entity)


def decrypt(der, recipient):
    return openssl("cms", "-decrypt", "-binary", "-inform", "DER", "-recip", recipient.both, stdin=der)


def check_signature(part, signature, signer):
    with tempfile.NamedTemporaryFile() as content:
        content.write(part)
        content.flush()
        arguments = ["-content", content.name, "-certfile", signer.certificate, "-nointern", "-noverify"]
        openssl("cms", "-verify", "-binary", "-inform", "DER", *arguments, stdin=signature)


def verify(multipart, signer):
    """The signed part."""
    part, signature = parts_of(multipart)
    check_signature(part, body_of(signature), signer)
    return part


def mic_of(part, algorithm="sha256"):
    return base64.b64encode(hashlib.new(algorithm, part).digest()).decode()


def attachment(content, name):
    return (
        f'Content-Type: application/octet-stream\r\nContent-Disposition: attachment; filename="{name}"\r\n'
        "Content-Transfer-Encoding: base64\r\n\r\n"
    ).encode() + base64.encodebytes(content).replace(b"\n", b"\r\n")


def envelope_part(der, content_type="application/pkcs7-mime; smime-type=authEnveloped-data"):
    head = f"Content-Type: {content_type}\r\nContent-Transfer-Encoding: base64\r\n\r\n"
    return head.encode() + base64.encodebytes(der).replace(b"\n", b"\r\n")


def container(payload, name, signer, recipient):
    """As RzÜ 8 has it: gzipped, signed, encrypted."""
    return envelope_part(encrypt(sign(attachment(gzip.compress(payload), f"{name}.gz"), signer), recipient))


def open_container(mail, recipient, signer):
    """The signed part, parsed."""
    envelope = email.message_from_bytes(mail).get_payload(decode=True)
    return email.message_from_bytes(verify(decrypt(envelope, recipient), signer))
