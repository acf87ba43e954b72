"""A private OpenSSH server for SFTP, and keys for it."""

import functools
import os
import struct

from .basics import run
from .daemon import ACCOUNT, IS_ROOT, SERVERS, Daemon, children_of, kill_with_descendants

SETTINGS = """
ListenAddress 127.0.0.1:{port}
HostKey {host_key}
PidFile none
KexAlgorithms ecdh-sha2-nistp256
Ciphers aes256-ctr
MACs hmac-sha2-256
HostKeyAlgorithms ecdsa-sha2-nistp256
PubkeyAcceptedAlgorithms ecdsa-sha2-nistp256
AuthenticationMethods publickey
PasswordAuthentication no
KbdInteractiveAuthentication no
AuthorizedKeysFile {state}/authorized_keys
StrictModes no
MaxStartups 100
DisableForwarding yes
PermitTTY no
SetEnv {environment}
Subsystem sftp internal-sftp
ForceCommand exec /usr/bin/python3 -IS {relay} {servers}/usr/lib/openssh/sftp-server -e -l INFO 2>>{operations}
"""

# OpenSSH 10 is three programs. It also shuts out an address after failed logins, and all tests have the same one.
HELPER_PROGRAMS = """
SshdSessionPath {servers}/usr/lib/openssh/sshd-session
SshdAuthPath {servers}/usr/lib/openssh/sshd-auth
PerSourcePenalties no
"""

# Stands between sshd and sftp-server, in the folder where the orders to lose something appear as files.
RELAY = """
import os
import signal
import subprocess
import sys
import threading

RENAME = bytes([18])
EXTENDED = bytes([200])
TYPE = slice(4, 5)
REQUEST_ID = slice(5, 9)
EXTENSION_NAME = slice(13, None)

connection_process = os.getppid()
server = subprocess.Popen(sys.argv[1:], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
unanswerable_ids = set()


def packets(stream):
    while length := stream.read(4):
        yield length + stream.read(int.from_bytes(length, "big"))


def is_rename(packet):
    if packet[TYPE] == EXTENDED:
        return packet[EXTENSION_NAME].startswith(b"posix-rename@openssh.com")
    return packet[TYPE] == RENAME


def take_order(name):
    try:
        os.remove(name)
    except FileNotFoundError:
        return False
    return True


def cut_connection():
    os.kill(connection_process, signal.SIGKILL)
    os._exit(0)


def pass_requests():
    sizes = open("packet-sizes", "a", buffering=1)
    for packet in packets(open(0, "rb")):
        print(len(packet), file=sizes)
        if is_rename(packet):
            if take_order("lose-rename"):
                cut_connection()
            if take_order("lose-rename-reply"):
                unanswerable_ids.add(packet[REQUEST_ID])
        server.stdin.write(packet)
        server.stdin.flush()
    server.stdin.close()


threading.Thread(target=pass_requests, daemon=True).start()
for packet in packets(server.stdout):
    if packet[REQUEST_ID] in unanswerable_ids:
        cut_connection()
    sys.stdout.buffer.write(packet)
    sys.stdout.buffer.flush()
os._exit(server.wait())
"""


class Key:
    def __init__(self, private):
        self.private = private
        self.public_file = private.with_name(f"{private.name}.pub")
        self.public = self.public_file.read_text().strip()
        self.without_comment = " ".join(self.public.split()[:2])

    @functools.cached_property
    def rfc4716(self):
        return run("ssh-keygen", "-e", "-f", self.private).stdout.decode()

    @functools.cached_property
    def fingerprint(self):
        return run("ssh-keygen", "-l", "-f", self.public_file).stdout.decode().split()[1]

    @functools.cached_property
    def ppk(self):
        path = self.private.with_name(f"{self.private.name}.ppk")
        run("puttygen", self.private, "-O", "private", "-o", path)
        return path


def new_key(folder, name, kind="ecdsa"):
    """`kind` may be followed by further options of ssh-keygen."""
    run("ssh-keygen", "-q", "-t", *kind.split(), "-N", "", "-C", name, "-f", folder / name)
    return Key(folder / name)


def _open_future_content_to_all(folder):
    """Does what `setfacl --default --modify u::rwx,g::rwx,o::rwx` does."""
    version = struct.pack("<I", 2)
    owner_group_and_others = (0x01, 0x04, 0x20)
    entries = b"".join(struct.pack("<HHi", tag, 0o7, -1) for tag in owner_group_and_others)
    os.setxattr(folder, "system.posix_acl_default", version + entries)


class Sshd(Daemon):
    """`settings` are lines of sshd_config, which take precedence."""

    def __init__(self, settings="", host_key_kind="ecdsa"):
        super().__init__("sshd")
        self.port = self.new_port()
        self.user = ACCOUNT
        self.folder = self.make_folder("files")
        if IS_ROOT:
            # The SFTP user is not root, and has to write to the folders that a test makes in there.
            _open_future_content_to_all(self.folder)
        self.url = f"sftp://localhost:{self.port}{self.folder}"
        host_key = new_key(self.state, "host", host_key_kind)
        self.host_key = host_key.public
        self.host_fingerprint = host_key.fingerprint
        self._operations_file = self.write("operations", "")
        self._packet_sizes_file = self.write("packet-sizes", "")
        self.authorize()
        defaults = SETTINGS.format(
            port=self.port,
            host_key=self.write("host", host_key.private.read_text()),
            state=self.state,
            environment=" ".join(f"{name}={value}" for name, value in self.environment.items()),
            relay=self.write("relay.py", RELAY),
            servers=SERVERS,
            operations=self._operations_file,
        )
        if (SERVERS / "usr/lib/openssh/sshd-session").exists():
            defaults += HELPER_PROGRAMS.format(servers=SERVERS)
        # Of two values for a setting, sshd takes the first.
        settings_file = self.write("sshd_config", f"{settings}\n{defaults}")
        command = [SERVERS / "usr/sbin/sshd", "-D", "-f", settings_file, "-E", self.log_file]
        self.start(command, lambda: "Server listening" in self.log())

    def authorize(self, *public_key_lines):
        self.write("authorized_keys", "".join(f"{line}\n" for line in public_key_lines))

    def logins(self):
        return self.log().count("Accepted publickey")

    def operations(self):
        lines = self._operations_file.read_text(errors="replace").splitlines()
        return [line for line in lines if line.startswith(("open ", "rename ", "posix-rename ", "remove "))]

    def largest_packet(self):
        """Of the SFTP requests so far, with its length field."""
        return max(map(int, self._packet_sizes_file.read_text().split()))

    def drop_connections(self):
        kill_with_descendants(children_of(self.process.pid))

    def lose_next_rename(self):
        """The connection is cut before the rename is carried out."""
        self.write("lose-rename", "")

    def lose_next_rename_reply(self):
        """The rename is carried out, and the connection is cut before the reply."""
        self.write("lose-rename-reply", "")
