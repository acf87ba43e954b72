"""Updates of the CLS adapter (TR-03109-5 3.6)."""

import base64
import os
import signal
from pathlib import Path

import pytest

from support.basics import openssl, wait_for
from support.meter.adapter import CLS_PROGRAM
from support.meter.maker import Maker, script

pytest_plugins = ["support.meter.fixtures"]


@pytest.fixture
def device(new_adapter, maker, smgw):
    return new_adapter("--maker-key", maker.public).pair_with(smgw)


def install(device, maker, version, program=None, **options):
    return device.command("update", maker.file(maker.package(version, program)), **options)


def running_version(device):
    return (device.running() or {}).get("version")


def prove(device):
    """An update that could be stopped in good order has started."""
    device.start().stop()


def test_pack_signs_as_openssl_does_and_the_running_adapter_becomes_the_update(device, maker, smgw, tmp_path):
    device.command("pack", CLS_PROGRAM, "--as", "9.0.0", "--key", maker.key, "--output", tmp_path / "update")
    manifest, signature, program = (tmp_path / "update").read_bytes().split(b"\n", 2)
    (tmp_path / "signature").write_bytes(base64.b64decode(signature))
    openssl("dgst", "-sha256", "-verify", maker.public, "-signature", tmp_path / "signature", stdin=manifest)
    assert program == CLS_PROGRAM.read_bytes()

    assert "version 9.0.0 runs" in device.start().command("update", tmp_path / "update")
    assert Path(f"/proc/{device.process.pid}/exe").resolve().parent == device.directory / "firmware"
    near, far = device.open("socks", smgw)
    near.sendall(b"x")
    assert far.read(1) == b"x"
    wait_for(lambda: [each["outcome"] for each in device.events("update")] == ["started", "success", "success"])


def test_a_partner_sends_two_updates_and_a_reset_keeps_the_last(device, maker, smgw):
    device.start()
    for version in ("9.0.0-rc.1", "9.0.0"):
        assert smgw.call(device.port("management")).ask("update", maker.package(version))["ok"]
        wait_for(lambda version=version: running_version(device) == version)
    assert device.events("update")[0]["origin"] == "channel management"
    refusal = smgw.call(device.port("management")).ask("update", maker.package("8.0.0"))
    assert "not above 9.0.0" in refusal["problem"]["detail"]
    device.stop()
    assert device.json("reset", "--yes")["version"] == "9.0.0"


def test_what_is_not_the_makers_whole_and_newer_is_not_installed(device, maker, new_adapter, tmp_path):
    present = device.json("status")["version"]
    good = maker.package("9.0.0")
    packages = [
        ("not signed with the maker's key", Maker(tmp_path).package("9.0.0")),
        ("not signed with the maker's key", good.replace(b'"9.0.0"', b'"9.0.1"')),
        ("not the one that the maker has signed", good.replace(b"exec", b"echo")),
        ("breaks off", good[:-1]),
        ("no update", CLS_PROGRAM.read_bytes()[:100].replace(b"\n", b"")),
        ("no update", maker.package("9.0.0", format="other")),
        ("not above", maker.package(present + "+again")),
        ("not above", maker.package("0.0.1")),
        ("Semantic Versioning", maker.package("9.0")),
        ("is for z80", maker.package("9.0.0", architecture="z80")),
    ]
    for cause, package in packages:
        assert cause in device.command("update", maker.file(package), status=1)
    assert (device.json("status")["updates"], os.listdir(device.directory / "firmware")) == ([], [])
    assert len(device.events("update", "failure")) == len(device.events("update", "started")) == len(packages)

    bare = new_adapter()
    assert "no maker's key" in bare.command("update", maker.file(good), status=1)
    bare.command("trust", "maker", maker.public)
    assert bare.json("update", maker.file(good))["version"] == "9.0.0"


@pytest.mark.parametrize(
    ("program", "cause"),
    [(b"no program", "status 127"), (script("echo no library; exit 3"), "no library"), (script("exit 0"), "status 0")],
    ids=["garbage", "fails", "does nothing"],
)
def test_an_update_that_does_not_start_gives_way_to_the_one_before(device, maker, program, cause):
    install(device, maker, "8.0.0")
    prove(device)
    assert "gone back" in install(device.start(), maker, "9.0.0", program, status=1)
    wait_for(lambda: running_version(device) == "8.0.0")
    assert cause in device.events("update", "failure")[-1]["detail"]


def test_an_update_that_hangs_in_its_trial_gives_way_and_one_that_hangs_after_it_is_ended(
    device, maker, new_adapter, smgw
):
    present = device.json("status")["version"]
    install(device, maker, "9.0.0", script("exec tail -f /dev/null"))
    late, sound = (new_adapter("--maker-key", maker.public).pair_with(smgw) for _ in range(2))
    install(late, maker, "9.0.0", script('case "$*" in *--launcher*) exec tail -f /dev/null ;; esac'))
    install(sound, maker, "9.0.0")
    sound.start()
    late.launch()
    assert wait_for(device.launch().running, seconds=60)["version"] == present
    assert "was not ready" in device.events("update", "failure")[-1]["detail"]
    assert os.listdir(device.directory / "firmware") == []
    assert late.process.wait(30) == -signal.SIGALRM
    assert running_version(sound) == "9.0.0"


def test_an_update_that_passes_its_trial_and_then_dies_gives_way_at_the_fourth_start(device, maker):
    install(device, maker, "9.0.0", script('case "$*" in *--launcher*) exit 7 ;; esac'))
    assert [device.launch().process.wait(30) for _ in range(3)] == [7] * 3
    assert device.start().json("status")["updates"] == []


def test_a_damaged_file_is_not_run(device, maker):
    install(device, maker, "9.0.0")
    prove(device)
    (installed,) = (device.directory / "firmware").iterdir()
    installed.write_bytes(script("touch ran"))
    assert device.start().json("status")["updates"] == []
    assert "damaged" in device.events("update", "failure")[-1]["detail"]


def test_a_mistake_in_the_settings_does_not_cost_the_update(device, maker, smgw):
    install(device, maker, "9.0.0")
    assert "colour" in device.write_settings("colour = 1").command("run", status=1)
    assert running_version(device.join(smgw).start()) == "9.0.0"
