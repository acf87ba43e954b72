"""A home network of the test's own: two network namespaces with a cable between them, and no way out."""

import contextlib
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from ..basics import run, wait_for
from ..daemon import IS_ROOT

DIES_WITH_US = ["setpriv", "--pdeathsig", "KILL"]
# Only root may make a network namespace, but anybody may be root in a user namespace.
BECOME_ROOT = [] if IS_ROOT else ["--user", "--map-root-user"]
STAY_ROOT = [] if IS_ROOT else ["--user", "--preserve-credentials"]
MAKE_SOCKET = """
import socket, sys
made = socket.socket(int(sys.argv[1]), int(sys.argv[2]))
socket.send_fds(socket.socket(fileno=0), [b"."], [made.fileno()])
"""
# python-zeroconf answers for a host once that offers some service.
RESPOND = """
import sys, zeroconf
host, *addresses = sys.argv[1:]
responder = zeroconf.Zeroconf(interfaces=addresses[:1])
service = zeroconf.ServiceInfo("_x._tcp.local.", "a._x._tcp.local.", port=1, server=host, parsed_addresses=addresses)
responder.register_service(service, cooperating_responders=True)
print("ready", flush=True)
sys.stdin.read()
"""


class Host:
    def __init__(self, *command):
        self.process = subprocess.Popen([*command, *DIES_WITH_US, "cat"], stdin=subprocess.PIPE)
        name = Path(f"/proc/{self.process.pid}/comm")
        wait_for(lambda: self.process.poll() is not None or name.read_text() == "cat\n")
        self.prefix = ["nsenter", "--target", str(self.process.pid), "--net", *STAY_ROOT]
        self.others = []

    def ip(self, *commands):
        run(*self.prefix, "ip", "-batch", "-", stdin="\n".join(commands).encode())

    def socket(self, family, kind):
        """A socket stays in the namespace in which it was made, whoever uses it."""
        ours, theirs = socket.socketpair()
        with ours, theirs:
            command = [*self.prefix, sys.executable, "-S", "-c", MAKE_SOCKET, str(int(family)), str(int(kind))]
            subprocess.run(command, stdin=theirs, check=True)
            return socket.socket(fileno=socket.recv_fds(ours, 1, 1)[1][0])

    def respond(self, host, *addresses):
        """With python-zeroconf, from the first of the addresses."""
        command = [*self.prefix, *DIES_WITH_US, sys.executable, "-c", RESPOND, host, *addresses]
        self.others.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        assert self.others[-1].stdout.readline() == b"ready\n"

    def close(self):
        for process in (*self.others, self.process):
            with process:
                process.kill()


class HomeNetwork:
    """The device has the interface han0, which is down, and the SMGW has han1."""

    def __init__(self):
        self.device = Host("unshare", *BECOME_ROOT, "--net")
        if self.device.process.poll() is not None:
            pytest.skip("this machine lets us make no network namespace")
        self.smgw = Host(*self.device.prefix, "unshare", "--net")
        cable = f"link add han0 type veth peer name han1 netns {self.smgw.process.pid}"
        self.device.ip("link set lo up", cable, "link set han0 addrgenmode none")
        self.smgw.ip("link set lo up", "link set han1 addrgenmode none", "link set han1 up")

    def plug_in(self, device_address, smgw_address):
        flags = "nodad" if ":" in device_address else ""
        self.smgw.ip(f"address add {smgw_address} dev han1 {flags}")
        self.device.ip(f"address add {device_address} dev han0 {flags}", "link set han0 up")
        wait_for(lambda: b"state UP" in run(*self.device.prefix, "ip", "link", "show", "han0").stdout)
        return self

    def close(self):
        with contextlib.closing(self.device):
            self.smgw.close()
