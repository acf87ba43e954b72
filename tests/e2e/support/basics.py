"""Running programs, and waiting for conditions."""

import json
import os
import socket
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
PROGRAM = Path(os.environ.get("MARKTBOTE", ROOT / "build/release/marktbote")).resolve()
# A sanitizer multiplies memory and time, so no bound on either holds then.
IS_SANITIZED = "MARKTBOTE_SANITIZER" in os.environ


def wait_for(condition, seconds=30):
    """Returns the first true value of condition()."""
    give_up = time.monotonic() + seconds
    while True:
        value = condition()
        if value:
            return value
        if time.monotonic() > give_up:
            raise AssertionError(f"waited {seconds} s in vain")
        time.sleep(0.02)


def run(*command, stdin=b"", status=0, **options):
    """Insists on the exit status, unless that is None."""
    result = subprocess.run([str(word) for word in command], input=stdin, capture_output=True, timeout=180, **options)
    assert status in (None, result.returncode), (result.returncode, result.stdout[-3000:], result.stderr[-3000:])
    return result


def marktbote(*arguments, program=PROGRAM, **options):
    """All that the command printed."""
    result = run(program, *arguments, **options)
    return (result.stdout + result.stderr).decode()


def marktbote_json(*arguments, program=PROGRAM, **options):
    return json.loads(run(program, *arguments, "--json", **options).stdout)


def openssl(*arguments, **options):
    return run("openssl", *arguments, **options).stdout


def reserve_port():
    """A bound socket. While it is open, only a server that names its port can have it."""
    reservation = socket.socket()
    reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    reservation.bind(("127.0.0.1", 0))
    return reservation


def port_of(reservation):
    return reservation.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for_listener(port):
    """Without connecting, which would use up a server that takes one connection."""
    wait_for(lambda: run("ss", "-Hltn", f"sport = :{port}").stdout)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False
