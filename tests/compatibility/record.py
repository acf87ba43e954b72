"""Records a release for `make test`. In the folder `tests`: python3 -m compatibility.record COMMIT"""

import argparse
import contextlib
import datetime
import functools
import hashlib
import io
import json
import lzma
import os
import re
import shutil
import socket
import string
import tempfile
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from support.basics import ROOT, marktbote, run
from support.compatibility.compare import common_part, fields_of
from support.compatibility.release import CHANNELS, FOLDER, RECORDER, NotInClone, Release, program_of
from support.compatibility.replay import REPLAYERS, metrics_of
from support.compatibility.scripts import Step, read_script
from support.compatibility.site import Site
from support.compatibility.usage import commands_of
from support.dovecot import Dovecot
from support.gateway import Gateway
from support.postfix import Postfix
from support.postgres import Postgres, postgres_program
from support.sftp_peer import client_keys
from support.sshd import Sshd

from .answers import ask_for_everything
from .inputs import write_inputs
from .keys import make_keys
from .registry import fill_registry
from .traffic import Traffic

# No PostgreSQL restores the backup of a newer one.
OLDEST_POSTGRES = 15
WITH_EVIDENCE = [f"{channel}_{state}" for channel in CHANNELS for state in ("delivered", "received")]
README = """# The release {commit}

Written by `python3 -m compatibility.record {name}` in `tests/`, and never edited.

Every key, certificate, token and password in these files was made for this recording, and protects nothing.

| File | Holds |
|---|---|
| `release.json` | the time of the recording, each migration's SHA-256, the metrics, and names for the ledger's IDs |
| `ledger.sql.xz`, `backup.zip` | one ledger, from `pg_dump` and from `marktbote backup` |
| `answers.json.xz` | what the API answered for all that is in it, with the SHA-256 of each part of each message |
| `calls.json.xz`, `commands.json.xz` | calls and commands on that ledger, with their results |
| `openapi.json.xz`, `usage.json.xz` | the routes and fields; the commands, flags, arguments and choices |
| `settings/` | `init.toml` from `marktbote init`, and files that between them set every key |
| `files.zip.xz` | the keys of both sides; evidence of each channel and direction; what calls and commands hand in |
"""


def git(*arguments: str) -> bytes:
    return run("git", "-C", ROOT, *arguments).stdout


def migrations_of(commit: str) -> dict[str, str]:
    names = git("ls-tree", "--name-only", f"{commit}:migrations").decode().split()
    files = {name: git("show", f"{commit}:migrations/{name}") for name in names if name.endswith(".sql")}
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


def plain_dump(url: str) -> bytes:
    dump = run(postgres_program("pg_dump"), "--no-owner", "--no-privileges", url).stdout
    # Earlier versions of psql do not know these.
    return re.sub(rb"(?m)^\\(un)?restrict \w+\n", b"", dump)


class Recorder:
    def __init__(self, commit: str, program: Path, scratch: Path, postgres: Postgres) -> None:
        self.commit = commit
        self.program = program
        self.scratch = scratch
        self.postgres = postgres
        self.folder = self.new_folder()

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    @contextlib.contextmanager
    def site(self, files: Path) -> Iterator[Site]:
        gateway = Gateway(self.new_folder(), program=self.program)
        try:
            with contextlib.closing(Site(gateway, files)) as site:
                yield site
        finally:
            gateway.dispose()

    def fill_ledger(self, site: Site, environment: dict[str, str]) -> dict[str, str]:
        def restart(postfix: Postfix | None = None, more: str = "") -> None:
            site.gateway.stop()
            site.configure(postfix, more).gateway.start(env=environment)

        tls = site.keys.holder("our-tls")
        traffic = Traffic(site)
        with (
            contextlib.closing(Dovecot(tls)) as dovecot,
            contextlib.closing(Postfix(tls, dovecot)) as postfix,
            contextlib.closing(Sshd()) as sshd,
        ):
            restart(postfix, '[retention]\nmessages = "100ms"')
            names = fill_registry(site)
            traffic.under_retention()
            restart(postfix)
            site.connect(sshd, dovecot, [client_keys(site.gateway)[0]["publicKey"]])
            traffic.with_partners_up()
            site.disconnect()
            restart()
        traffic.with_partners_down()
        return names | traffic.names | write_inputs(site)

    def record_ledger(self) -> Release:
        files = self.new_folder()
        make_keys(files, self.new_folder())
        database = self.postgres.new_database()
        url = self.postgres.url(database)
        # Not in the settings, which go into the backup.
        environment = os.environ | {"MARKTBOTE_DATABASE_URL": url}
        with self.site(files) as site:
            gateway = site.gateway
            gateway.sql = functools.partial(self.postgres.sql, database=database)
            release = self.write_summary(self.fill_ledger(site, environment), gateway)
            release.write("answers", ask_for_everything(gateway))
            release.write("openapi", gateway.api("GET", "openapi.json"))
            for name in WITH_EVIDENCE:
                (files / f"evidence-{name}.zip").write_bytes(gateway.content(release.message(name), "evidence"))
            gateway.stop()
            gateway.cli("backup", self.folder / "backup.zip", env=environment)
            (self.folder / "ledger.sql.xz").write_bytes(lzma.compress(plain_dump(url)))
            self.pack_files(files, gateway)
        return release

    def write_summary(self, names: dict[str, str], gateway: Gateway) -> Release:
        # Rounded up, so that nothing in the ledger lies after it.
        moment = datetime.datetime.now(datetime.UTC) + datetime.timedelta(seconds=3)
        names["tomorrow"] = f"{moment + datetime.timedelta(days=1):%Y-%m-%dT%H:%M:%SZ}"
        names["midway"] = gateway.message({"id": names["sftp_received"]})["createdAt"]
        names["reference"] = gateway.message({"id": names["accepted"]})["reference"]
        names["cursor"] = gateway.api("GET", "messages", limit=3)["next"]
        summary = {
            "commit": self.commit,
            "moment": f"{moment:%Y-%m-%dT%H:%M:%SZ}",
            "migrations": migrations_of(self.commit),
            "metrics": metrics_of(gateway),
            "names": dict(sorted(names.items())),
        }
        (self.folder / "release.json").write_text(json.dumps(summary, indent=1) + "\n")
        return Release(self.folder)

    def pack_files(self, files: Path, gateway: Gateway) -> None:
        # Compressed as a whole, since many of them have the same certificates.
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for path in sorted(files.iterdir()):
                # It is put together anew from the certificate and the key.
                if path.suffix != ".both":
                    archive.write(path, path.name)
            for name in ("master.key", "admin.token"):
                archive.write(gateway.directory / name, name)
        (self.folder / "files.zip.xz").write_bytes(lzma.compress(packed.getvalue()))

    def replay(self, release: Release, script: str, steps: list[Step]) -> list[Any]:
        with self.site(release.unpack_files(self.new_folder())) as site:
            site.load(release, self.postgres).gateway.start()
            return [REPLAYERS[script](site, step.words) for step in steps]

    def record_script(self, release: Release, script: str) -> None:
        """Twice, to learn which values are new each time. One run after the other, so that no two times are equal."""
        steps = read_script(script)
        for step in steps:
            step.words = [string.Template(word).substitute(release.names) for word in step.words]
        entries = []
        surprises = []
        runs = [self.replay(release, script, steps) for _ in range(2)]
        for step, one, other in zip(steps, *runs, strict=True):
            has_failed = one["status"] not in (0, 200, 201, 204)
            if has_failed != step.fails or one["status"] != other["status"]:
                surprises.append(f"{' '.join(step.words)}\n    {str(one)[:600]}")
            result = common_part(one, other) if step.has_fixed_values else fields_of(one) | {"status": one["status"]}
            entries.append({"words": step.words, "result": result})
        if surprises:
            raise SystemExit(f"these lines of {script}.txt have not ended as it says:\n" + "\n".join(surprises))
        release.write(script, entries)

    def record_settings(self) -> None:
        directory = self.new_folder()
        marktbote("init", directory, program=self.program)
        shutil.copytree(RECORDER / "settings", self.folder / "settings")
        shutil.copyfile(directory / "marktbote.toml", self.folder / "settings/init.toml")

    def refuse_traces_of_this_machine(self) -> None:
        traces = [self.scratch.name, "/tmp/marktbote", f"{ROOT}/"]
        if socket.gethostname() != "localhost":
            traces.append(f"@{socket.gethostname()}>")
        for path in self.folder.glob("*.xz"):
            text = lzma.decompress(path.read_bytes()).decode("latin-1")
            if found := [trace for trace in traces if trace in text]:
                raise SystemExit(f"{path.name} would name {found}, which belongs to this machine")

    def record(self, target: Path) -> None:
        release = self.record_ledger()
        release.write("usage", commands_of(self.program))
        with ThreadPoolExecutor() as threads:
            list(threads.map(functools.partial(self.record_script, release), REPLAYERS))
        self.record_settings()
        self.refuse_traces_of_this_machine()
        (self.folder / "README.md").write_text(README.format(commit=self.commit, name=target.name))
        shutil.copytree(self.folder, target, copy_function=shutil.copyfile)
        target.chmod(0o755)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m compatibility.record", description=__doc__)
    parser.add_argument("commit")
    wanted = parser.parse_args().commit
    if int(postgres_program("postgres").parts[-3]) != OLDEST_POSTGRES:
        raise SystemExit(f"record with PostgreSQL {OLDEST_POSTGRES}, which cannot restore the backup of a newer one")
    try:
        program = program_of(wanted)
    except NotInClone as reason:
        raise SystemExit(str(reason)) from None
    commit = git("rev-parse", f"{wanted}^{{commit}}").decode().strip()
    target = FOLDER / commit[:7]
    if target.exists():
        raise SystemExit(f"{target} exists, and a release is recorded only once")
    for name in [name for name in os.environ if name.startswith("MARKTBOTE_")]:
        del os.environ[name]
    with tempfile.TemporaryDirectory() as scratch, contextlib.closing(Postgres()) as postgres:
        Recorder(commit, program, Path(scratch), postgres).record(target)
    print(target)


if __name__ == "__main__":
    main()
