"""The CLS adapter as part of a device: its settings, its account, its log, a power cut, a full disk, its package."""

import json
import os
import re
import shutil
import stat
import tempfile
from pathlib import Path

import pytest

from support.basics import IS_SANITIZED, PROGRAM, ROOT, run
from support.daemon import IS_ROOT, UID
from support.meter.adapter import CLS_PROGRAM, Adapter
from support.meter.certificates import CLS_ID

pytest_plugins = ["support.meter.fixtures"]

CHANNEL = '[channels.a]\nproxy_id = "emt"\nlisten = "127.0.0.1:7001"\n'


def test_every_mistake_in_the_settings_is_named_with_its_line(adapter):
    mistakes = {
        '[smgw]\naddress = "192.0.2.1"': "line 2: smgw.address must be a private or link-local",
        '[smgw]\naddress = "smgw.example.org"': "must be a private or link-local",
        '[smgw]\naddress = "fe80::1"': "needs its interface",
        '[smgw]\nid = "4711"': "DIN 43849",
        "[smgw]\nsocks_port = 70000": "65535",
        '[tls]\nsession_limit = "49h"': "at most 48h",
        '[time]\nevery = "10s"': "at least 1m",
        '[time]\nfirst_within = "31m"': "at most 30m",
        CHANNEL.replace("127.0.0.1", "0.0.0.0"): "must be on this machine",
        CHANNEL.replace("127.0.0.1:7001", "unix:" + "x" * 108): "at most 107 bytes",
        CHANNEL.replace("emt", "EMT"): "a-z, 0-9",
        CHANNEL.replace("listen", "listn"): '"channels.a.listen"',
        CHANNEL + 'service = "management"': "exactly one of",
        CHANNEL + 'kind = "server"': 'listen does not go with kind = "server"',
        CHANNEL + CHANNEL.replace(".a]", ".b]"): "another channel",
        CHANNEL.replace(".a]", '."a.b"]'): "letters, digits",
    }
    for text, cause in mistakes.items():
        assert cause in adapter.write_settings(text).command("run", status=1), text
    assert "not running" in adapter.command("status")


def test_the_examples_in_a_new_cls_toml_are_right_and_in_the_docs(adapter, tmp_path):
    text = re.sub(r"^# (\[.*|\w+ = .*)$", r"\1", (adapter.directory / "cls.toml").read_text(), flags=re.M)
    (tmp_path / "all.toml").write_text(text)
    run(
        CLS_PROGRAM,
        "init",
        "--id",
        "e xyz 00 1234 5678",
        "--settings",
        tmp_path / "all.toml",
        "--dir",
        tmp_path / "new",
    )
    page = (ROOT / "docs/meter/adapter.md").read_text()
    assert [key for key in re.findall(r"^(\w+) =", text, re.M) if f"{key}`" not in page] == []


def test_every_command_has_an_example_and_is_in_the_docs(adapter):
    def commands_of(*words):
        listed = adapter.command(*words, "--help").partition("Subcommands:")[2].partition("Example:")[0]
        return [(*words, name) for name in re.findall(r"^  ([a-z]+)", listed, re.M)]

    commands = [leaf for command in commands_of() for leaf in commands_of(*command) or [command]]
    assert {("init",), ("pair",), ("run",), ("status",), ("update",), ("reset",), ("key", "new")} <= set(commands)
    page = (ROOT / "docs/meter/adapter.md").read_text()
    for command in map(" ".join, commands):
        assert f"Example:\n  marktbote-cls {command}" in adapter.command(*command.split(), "--help")
        assert f"`{command}" in page


def test_wrong_use_is_explained_in_either_language(adapter, tmp_path):
    assert "has an adapter already" in adapter.command("init", "--id", CLS_ID, status=1)
    assert adapter.json("init", "--id", "4711", status=2)["code"] == "usage"
    problem = json.loads(
        run(CLS_PROGRAM, "status", "--json", "--dir", tmp_path, status=1, env={"LANG": "de_DE.UTF-8"}).stdout
    )
    assert ("nicht das Verzeichnis" in problem["detail"], "init" in problem["remedy"]) == (True, True)
    assert "already" in adapter.write_settings("[smgw]\naddress = '127.0.0.1'\n[time]\nsync = false").start().command(
        "run", status=1
    )


def test_it_runs_without_privileges_whoever_starts_it(closing, smgw):
    with tempfile.TemporaryDirectory(prefix="marktbote-cls-", dir="/tmp") as folder:
        home = Path(folder)
        (home / "cls").mkdir()
        for path in (home, home / "cls"):
            os.chown(path, UID, UID if IS_ROOT else -1)
        adapter = closing(Adapter(home)).pair_with(smgw).start()
        adapter.open("socks", smgw)
        status = Path(f"/proc/{adapter.process.pid}/status").read_text()
        assert re.search(r"Uid:\s+(.*)", status)[1].split() == [str(UID)] * 4
        assert int(re.search(r"CapPrm:\s+(\w+)", status)[1], 16) == 0
        for name in ("state.json", "changes.log"):
            facts = (adapter.directory / name).stat()
            assert (facts.st_uid, stat.S_IMODE(facts.st_mode)) == (UID, 0o600)
        adapter.stop()


def test_an_event_has_the_fields_of_chapter_5_and_a_torn_line_costs_no_other(paired):
    (changed,) = paired.events("configuration")
    assert all(changed[field] for field in ("id", "time", "type", "origin", "outcome", "detail"))
    with open(paired.directory / "changes.log", "a") as log:
        log.write('{"id": "torn')
    paired.stop()
    paired.start().stop()
    paired.write_settings((paired.directory / "cls.toml").read_text() + "# by hand").start()
    assert len(paired.events("configuration")) == 2
    assert "cls.toml ist neu oder geändert" in paired.command("log", "--limit", 1, "--lang", "de")


def test_the_log_is_bounded_and_strangers_cannot_push_the_changes_out(adapter, smgw):
    adapter.join(smgw)
    for _ in range(3):
        (adapter.directory / "connections.log").write_text(("x" * 999 + "\n") * 1200)
        adapter.command("time", status=1)
    assert sorted(path.name for path in adapter.directory.glob("connections*")) == [
        "connections.log",
        "connections.log.1",
    ]
    assert (len(adapter.events("key")), len(adapter.events("authentication"))) == (1, 1)


@pytest.mark.skipif(IS_SANITIZED, reason="a sanitizer writes a file of its own at the start")
def test_on_a_full_disk_the_channels_work_and_strangers_are_still_refused(adapter, smgw, home_pki):
    adapter.pair_with(smgw).prefix = ["prlimit", "--fsize=0"]
    near, far = adapter.start().open("socks", smgw)
    near.sendall(b"x")
    assert far.read(1) == b"x"
    smgw.holder = home_pki.smgw()
    with pytest.raises(OSError, match="alert"):
        smgw.call(adapter.port("server"))
    before = adapter.certificate()
    assert "cannot write" in adapter.command("key", "new", status=1)
    assert adapter.certificate() == before


@pytest.mark.parametrize("change", ["key", "reset", "update"])
def test_a_power_cut_at_any_step_leaves_the_state_before_or_after(new_adapter, maker, smgw, tmp_path, change):
    """The program is killed at each call that changes the disk. A file must also be synced before it counts."""
    adapter = new_adapter("--maker-key", maker.public).pair_with(smgw)
    command = {
        "key": ["key", "new"],
        "reset": ["reset", "--yes"],
        "update": ["update", maker.file(maker.package("9.0.0"))],
    }[change]
    shutil.copytree(adapter.directory, tmp_path / "before")

    def outcome(*tracing):
        shutil.rmtree(adapter.directory)
        shutil.copytree(tmp_path / "before", adapter.directory)
        run("strace", "-y", "-o", tmp_path / "trace", *tracing, *adapter.words(*command), status=None)
        return state()

    def state():
        status = adapter.json("status")
        programs = [(adapter.directory / "firmware" / each["sha256"]).read_text() for each in status["updates"]]
        settings = (adapter.directory / "cls.toml").read_text()
        return status["certificate"]["subject"], len(status["anchors"]), status["version"], settings, *programs

    before = state()
    after = outcome("-e", "trace=/^(write|fsync|rename|unlink|mkdir)")
    calls = (tmp_path / "trace").read_text().splitlines()[:-1]
    for index, call in enumerate(calls):
        if renamed := re.match(r'rename.*?"(.*?)".*"(.*)/[^/]*"', call):
            assert any(each.startswith("fsync") and f"<{renamed[1]}>" in each for each in calls[index - 2 : index]), (
                call
            )
            assert re.match(rf"fsync\(\d+<{renamed[2]}>", calls[index + 1]), call
    names = [call.partition("(")[0] for call in calls]
    steps = [(name, names[: index + 1].count(name)) for index, name in enumerate(names)]
    assert before != after
    assert {outcome("-e", f"inject={name}:signal=KILL:when={count}") for name, count in steps} == {before, after}


def test_a_state_keeps_what_a_later_release_has_added(adapter):
    file = adapter.directory / "state.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"later": 1}))
    adapter.command("key", "new")
    assert json.loads(file.read_text())["later"] == 1
    file.write_text(file.read_text()[:900])
    assert "state.json is damaged" in adapter.command("status", status=1)


@pytest.mark.skipif(IS_SANITIZED, reason="with a sanitizer the adapter links all that the gateway does")
def test_the_package_is_its_own_and_needs_none_of_the_gateways_libraries(tmp_path):
    run(ROOT / "deploy/build-package.sh", PROGRAM.parent, tmp_path, "marktbote-cls")
    (package,) = tmp_path.glob("marktbote-cls_*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends").stdout.decode()
    assert "libssl" in depends
    assert not re.search("postgres|libpq|libcurl|libxml|libssh|poppler", depends)
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    assert os.listdir(tmp_path / "root/usr/bin") == ["marktbote-cls"]
    assert "User=marktbote-cls" in (tmp_path / "root/usr/lib/systemd/system/marktbote-cls.service").read_text()
    assert (tmp_path / "root/usr/share/doc/marktbote-cls/adapter.md").exists()
