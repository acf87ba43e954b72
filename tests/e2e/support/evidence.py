"""Evidence bundles, taken apart and put together again."""

import hashlib
import io
import zipfile

from .basics import marktbote_json


def bundle_of(gateway, message):
    with zipfile.ZipFile(io.BytesIO(gateway.content(message, "evidence"))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def verify(tmp_path, files, *options, status=0):
    """The digests are made anew, as a forger would."""
    listed = "".join(
        f"{hashlib.sha256(content).hexdigest()}  {name}\n" for name, content in files.items() if name != "SHA256SUMS"
    )
    with zipfile.ZipFile(tmp_path / "bundle.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (files | {"SHA256SUMS": listed}).items():
            archive.writestr(name, content)
    return marktbote_json("evidence", "verify", tmp_path / "bundle.zip", *options, status=status)


def says(statements, words):
    return any(words in statement for statement in statements)
