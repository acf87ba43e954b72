"""What the private Postfix, Dovecot and sshd have in common."""

import contextlib
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from .basics import is_running, port_of, reserve_port, wait_for

# Where deploy/install-packages.sh unpacks them.
SERVERS = Path("/opt/marktbote-test-servers")

# Root runs the servers as nobody, so that they behave alike for everybody and cannot alter the machine.
IS_ROOT = os.geteuid() == 0
NOBODY = 65534
UID = NOBODY if IS_ROOT else os.geteuid()
GID = NOBODY if IS_ROOT else os.getegid()
AS_SERVER = {"user": UID, "group": GID, "extra_groups": []} if IS_ROOT else {}

# The servers see these accounts in place of the machine's. ACCOUNT is their name for the one that they run under.
# The others are for Postfix, which insists on ids that differ.
ACCOUNT = "tester"
USERS = f"{ACCOUNT}:x:{UID}:{GID}::{{home}}:/bin/sh\nnobody:x:{UID + 1}:{GID + 1}::/:/bin/false\n"
GROUPS = f"{ACCOUNT}:x:{GID}:\nnogroup:x:{GID + 1}:\npostdrop:x:{GID + 2}:\n"


def children_of(parent):
    """The name of each child process, by its id."""
    children = {}
    for pid in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            head, _, tail = Path(f"/proc/{pid}/stat").read_text(errors="replace").rpartition(")")
            if int(tail.split()[1]) == parent:
                children[int(pid)] = head.partition("(")[2]
    return children


def send_signal(pid, number):
    with contextlib.suppress(ProcessLookupError):
        os.kill(pid, number)


def wait_until_gone(pids):
    wait_for(lambda: not any(is_running(pid) for pid in pids))


def kill_with_descendants(pids):
    doomed = []
    pending = list(pids)
    while pending:
        pid = pending.pop()
        # A stopped process starts no further child that we would miss.
        send_signal(pid, signal.SIGSTOP)
        doomed.append(pid)
        pending.extend(children_of(pid))
    for pid in reversed(doomed):
        send_signal(pid, signal.SIGKILL)
    wait_until_gone(doomed)


class Daemon:
    """A server process that keeps all its files in `state`."""

    def __init__(self, name):
        assert SERVERS.is_dir(), "the servers are missing: run `deploy/install-packages.sh test`"
        self.process = None
        self.reservations = []
        # Not under TMPDIR, which may be closed to other accounts or too long for the path of a socket.
        self.state = Path(tempfile.mkdtemp(prefix=f"marktbote-{name}-", dir="/tmp"))
        os.chown(self.state, UID, GID)
        self.log_file = self.write("log", "")
        self.environment = {
            "PATH": "/usr/bin:/bin",
            "LD_PRELOAD": "libnss_wrapper.so",
            "NSS_WRAPPER_PASSWD": str(self.write("passwd", USERS.format(home=self.state))),
            "NSS_WRAPPER_GROUP": str(self.write("group", GROUPS)),
        }

    def new_port(self):
        self.reservations.append(reserve_port())
        return port_of(self.reservations[-1])

    def make_folder(self, name):
        folder = self.state / name
        folder.mkdir(mode=0o700)
        os.chown(folder, UID, GID)
        return folder

    def write(self, name, text):
        """Replaces the file in one step, since the server may be reading it."""
        draft = self.state / "draft"
        draft.write_text(text)
        draft.chmod(0o600)
        os.chown(draft, UID, GID)
        return draft.replace(self.state / name)

    def start(self, command, is_ready):
        def has_started():
            assert self.process.poll() is None, "the server has ended"
            return is_ready()

        try:
            with open(self.log_file, "ab") as log:
                self.process = subprocess.Popen(
                    # The signal ends the server if the tests are killed.
                    ["setpriv", "--pdeathsig", "TERM", *command],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    cwd=self.state,
                    env=self.environment,
                    start_new_session=True,
                    **AS_SERVER,
                )
            wait_for(has_started)
        except BaseException as failure:
            failure.add_note(self.log())
            self.close()
            raise

    def children(self, *names):
        return [pid for pid, name in children_of(self.process.pid).items() if name in names]

    def log(self):
        return self.log_file.read_text(errors="replace")

    def close(self):
        if self.process and self.process.poll() is None:
            kill_with_descendants([self.process.pid])
            self.process.wait()
        for reservation in self.reservations:
            reservation.close()
        if self.state.exists():
            shutil.rmtree(self.state)
