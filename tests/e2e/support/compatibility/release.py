"""What was recorded of each release."""

import io
import json
import lzma
import subprocess
import zipfile
from pathlib import Path

from ..basics import ROOT

RECORDER = ROOT / "tests/compatibility"
FOLDER = RECORDER / "releases"
CHANNELS = ("as2", "email", "sftp", "rest", "as4")
# A state belongs to one direction. No other combination is out of reach.
STATES = {"in": ("received", "collected", "rejected"), "out": ("queued", "held", "delivered", "failed", "cancelled")}


class NotInClone(Exception):
    pass


def program_of(commit):
    """Without a time limit, since the first call on a machine builds it."""
    result = subprocess.run([ROOT / "tools/build-release.sh", commit], capture_output=True, text=True)
    if result.returncode == 3:
        raise NotInClone(result.stderr.strip())
    assert result.returncode == 0, result.stderr[-3000:]
    return Path(result.stdout.strip())


class Release:
    def __init__(self, folder):
        self.folder = folder
        self.name = folder.name
        summary = json.loads((folder / "release.json").read_text())
        self.commit = summary["commit"]
        self.moment = summary["moment"]
        self.migrations = summary["migrations"]
        self.metrics = summary["metrics"]
        # The IDs of what the ledger holds, under names such as "as2_queued".
        self.names = summary["names"]

    def read(self, name):
        return json.loads(lzma.decompress((self.folder / f"{name}.json.xz").read_bytes()))

    def write(self, name, value):
        text = json.dumps(value, indent=1, ensure_ascii=False)
        (self.folder / f"{name}.json.xz").write_bytes(lzma.compress(text.encode()))

    def dump(self):
        return lzma.decompress((self.folder / "ledger.sql.xz").read_bytes())

    def unpack_files(self, folder):
        with zipfile.ZipFile(io.BytesIO(lzma.decompress((self.folder / "files.zip.xz").read_bytes()))) as archive:
            archive.extractall(folder)
        return folder

    def message(self, name):
        return {"id": self.names[name]}


def all_releases():
    """Oldest first."""
    releases = [Release(folder) for folder in FOLDER.iterdir() if folder.is_dir()]
    return sorted(releases, key=lambda release: (len(release.migrations), release.moment))
