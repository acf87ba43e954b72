"""What the usual tools take to do to a large file what no gateway can leave out, one step after the other."""

import filecmp
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from support import smime

from . import payloads

# Over AS2 and by mail, EDIFACT travels as it is.
GZIPPED = ("sftp", "rest", "as4")


def _steps(channel, holder):
    """Shell commands. The signature is detached, as on every channel, and nothing is in base64."""
    sent, opened = ("file.gz", "opened.gz") if channel in GZIPPED else ("file", "opened")
    cms = "openssl cms -binary"
    steps = {
        "copy": "dd if=file of=kept-by-sender bs=1M conv=fsync status=none",
        "gzip": "gzip --keep file",
        "sign": f"{cms} -sign -in {sent} -signer {holder.both} {smime.PSS} -outform DER -out signature",
        "encrypt": f"{cms} -encrypt -stream -in {sent} -recip {holder.both} {smime.GCM} -outform DER -out sealed",
        "decrypt": f"{cms} -decrypt -inform DER -in sealed -recip {holder.both} -out {opened}",
        "verify": f"{cms} -verify -noverify -inform DER -in signature -content {opened} -out /dev/null",
        "gunzip": "gunzip opened.gz",
        "second copy": "dd if=opened of=kept-by-receiver bs=1M conv=fsync status=none",
    }
    return {step: command for step, command in steps.items() if channel in GZIPPED or "zip" not in step}


def seconds_of_steps(folder, pki, channel, size):
    place = Path(tempfile.mkdtemp(dir=folder))
    with (place / "file").open("wb") as file:
        file.writelines(payloads.USUAL_FOR[channel]("9900000000003", "9900000000010", size))
    os.sync()
    seconds = {}
    for step, command in _steps(channel, pki.issue("Floor")).items():
        start = time.monotonic()
        result = subprocess.run(command.split(), cwd=place, capture_output=True, check=False)
        seconds[step] = time.monotonic() - start
        assert result.returncode == 0, result
    assert filecmp.cmp(place / "file", place / "kept-by-receiver", shallow=False)
    shutil.rmtree(place)
    return seconds
