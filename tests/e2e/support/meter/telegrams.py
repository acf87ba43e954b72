"""Telegrams of IEC 62056-21, signed and checked by the program openssl and by pyca/cryptography."""

import functools
import hashlib
import operator
import re

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils

from ..basics import openssl

IDENTIFICATION = b"/XYZ5Zaehler\r\n"
READINGS = b"0.0.0(00471100)\r\n0.9.1(101500)\r\n1.8.0(004711.250*kWh)\r\n1.6.0(01.25*kW)(2701021215)\r\n"
# pyca has no RIPEMD-160. ECDSA takes a finished hash by its length alone, and SHA-1 has the same.
ANY_HASH_OF_20_BYTES = ec.ECDSA(utils.Prehashed(hashes.SHA1()))


def frame(text):
    body = text + b"!\r\n\x03"
    return b"\x02" + body + bytes([functools.reduce(operator.xor, body)])


def with_parity(capture, kind="even"):
    def bit(byte):
        return {"even": byte.bit_count() % 2, "odd": 1 - byte.bit_count() % 2, "mark": 1}[kind]

    return bytes(byte | bit(byte) << 7 for byte in capture)


def split_signed(capture):
    """The signed range, and the signature as DER."""
    data, r, s = re.search(rb"\x02([^\x02]*\r\n)99\.\(0;([0-9A-F]{48});([0-9A-F]{48})\)\r\n!\r\n\x03", capture).groups()
    return data, utils.encode_dss_signature(int(r, 16), int(s, 16))


class Meter:
    def __init__(self, key=None):
        self.key = key or ec.generate_private_key(ec.SECP192R1())
        numbers = self.key.public_key().public_numbers()
        self.point = f"{numbers.x:048X}{numbers.y:048X}"

    @classmethod
    def of_file(cls, path):
        return cls(serialization.load_pem_private_key(path.read_bytes(), None))

    def save(self, path):
        form = serialization.PrivateFormat.TraditionalOpenSSL
        path.write_bytes(self.key.private_bytes(serialization.Encoding.PEM, form, serialization.NoEncryption()))
        return path

    def numbers(self, data):
        return utils.decode_dss_signature(self.key.sign(hashlib.new("ripemd160", data).digest(), ANY_HASH_OF_20_BYTES))

    def block(self, data, form=b"99.(0;%048X;%048X)\r\n"):
        return form % self.numbers(data)

    def telegram(self, data=READINGS):
        return frame(data + self.block(data))

    def check(self, capture):
        data, signature = split_signed(capture)
        self.key.public_key().verify(signature, hashlib.new("ripemd160", data).digest(), ANY_HASH_OF_20_BYTES)
        return data


def sign_with_openssl(data, key_file):
    numbers = utils.decode_dss_signature(openssl("dgst", "-ripemd160", "-sign", key_file, stdin=data))
    return frame(data + b"99.(0;%048X;%048X)\r\n" % numbers)


def check_with_openssl(capture, key_file):
    data, signature = split_signed(capture)
    signature_file = key_file.with_suffix(".signature")
    signature_file.write_bytes(signature)
    openssl("dgst", "-ripemd160", "-prverify", key_file, "-signature", signature_file, stdin=data)
    return data
