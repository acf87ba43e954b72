"""A device's maker, who signs updates with the program openssl and by the format in the docs."""

import base64
import hashlib
import json
import os

from ..basics import openssl
from .adapter import CLS_PROGRAM


def script(before=""):
    """A program that is the adapter under another digest, and first runs these commands."""
    return f'#!/bin/sh\n{before}\nexec "{CLS_PROGRAM}" "$@"\n'.encode()


class Maker:
    def __init__(self, folder):
        self.folder, self.key, self.public = folder, folder / "maker.key", folder / "maker.pub"
        openssl("ecparam", "-name", "brainpoolP384r1", "-genkey", "-out", self.key)
        openssl("pkey", "-in", self.key, "-pubout", "-out", self.public)

    def package(self, version, program=None, **fields):
        program = program or script(f"# {version}")
        manifest = {"format": "marktbote-cls-update/1", "version": version, "architecture": os.uname().machine}
        manifest |= {"size": len(program), "sha256": hashlib.sha256(program).hexdigest()}
        line = json.dumps(manifest | fields).encode()
        signature = base64.b64encode(openssl("dgst", "-sha256", "-sign", self.key, stdin=line))
        return b"\n".join([line, signature, program])

    def file(self, package):
        (self.folder / "update").write_bytes(package)
        return self.folder / "update"
