"""A market partner's side of SFTP: OpenSSH, PuTTY, curl and Paramiko as clients, and sshd as its server."""

import base64
import contextlib
import gzip
import hashlib
import random
import socket

import paramiko

from . import smime
from .basics import run
from .files import US, activation, fresh_mp_id
from .sshd import new_key


def bulky(document, size):
    """With a comment that gzip cannot make smaller than `size`."""
    head, _, tail = document.rpartition(b"</")
    return b"%b<!-- %b --></%b" % (head, base64.encodebytes(random.randbytes(size)), tail)


def host_keys(gateway):
    return gateway.api("GET", "ssh-host-keys")["items"]


def client_keys(gateway, identity=US):
    return gateway.api("GET", f"identities/{identity}/ssh-client-keys")["items"]


def write(client, name, content):
    with client.open(name, "w") as file:
        file.set_pipelined()
        file.write(content)


def drop(client, name, content):
    """As RzÜ 9.9 has it."""
    write(client, f".{name}", content)
    client.rename(f".{name}", name)


def taken(gateway, payload):
    """Does not wait, since the client was told that the file has arrived."""
    (message,) = gateway.carrying(payload, direction="in")
    assert (message["state"], message["channel"]) == ("received", "sftp"), message
    assert gateway.content(message) == payload
    return message


class SftpPeer:
    def __init__(self, gateway, holder, folder, key=None, **route):
        self.gateway = gateway
        self.holder = holder
        self.folder = folder
        self.id = fresh_mp_id()
        self.key = key or new_key(folder, f"client-{self.id}")
        self.route = {"domain": "redispatch", "channel": "sftp", "address": "sftp://localhost"}
        self.change_route(**{"clientKeys": [self.key.public]} | route)
        self.register(holder)
        self.transports = []

    def change_route(self, **fields):
        self.route |= fields
        return self.gateway.api("PUT", f"partners/{self.id}", {"name": "Partner", "routes": [self.route]})

    def register(self, holder):
        self.gateway.api("POST", f"partners/{self.id}/certificates", holder.der, use="container")

    def close(self):
        for transport in self.transports:
            transport.close()

    # Sending to the gateway.

    @property
    def username(self):
        return self.route.get("clientUsername", f"mp{self.id}")

    @property
    def port(self):
        return self.gateway.port["sftp"]

    def seal(self, payload):
        return smime.container(payload, "a.xml", self.holder, self.gateway.holder)

    def new_file(self, size=0):
        """A document for us, and its container."""
        payload = activation(self.id, US)
        payload = bulky(payload, size) if size else payload
        return payload, self.seal(payload)

    def dial(self):
        """A Paramiko connection on which nobody has logged in."""
        link = socket.create_connection(("127.0.0.1", self.port))
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        transport = paramiko.Transport(link)
        self.transports.append(transport)
        transport.start_client(timeout=30)
        return transport

    def log_in(self, key=None, username=None):
        transport = self.dial()
        private = paramiko.ECDSAKey.from_private_key_file(str((key or self.key).private))
        transport.auth_publickey(username or self.username, private)
        return transport

    def connect(self, key=None):
        client = self.log_in(key).open_sftp_client()
        client.get_channel().settimeout(30)
        return client

    def cut_connections(self):
        """Without a goodbye."""
        for transport in self.transports:
            with contextlib.suppress(OSError):
                transport.sock.shutdown(socket.SHUT_RDWR)

    def openssh(self, program, *arguments, settings=(), key=None, **options):
        """Runs ssh, sftp or scp, which know the gateway as "gateway"."""
        known_hosts = self.folder / "known_hosts"
        known_hosts.write_text("".join(f"gateway {each['publicKey']}\n" for each in host_keys(self.gateway)))
        usual = [
            "HostName=127.0.0.1",
            "HostKeyAlias=gateway",
            f"Port={self.port}",
            f"User={self.username}",
            f"IdentityFile={(key or self.key).private}",
            "IdentitiesOnly=yes",
            "IdentityAgent=none",
            "BatchMode=yes",
            "StrictHostKeyChecking=yes",
            f"UserKnownHostsFile={known_hosts}",
        ]
        flags = [f"-o{setting}" for setting in (*settings, *usual)]
        return run(program, "-F", "none", *flags, *arguments, cwd=self.folder, **options)

    def sftp(self, *commands, flags=(), **options):
        return self.openssh("sftp", *flags, "-b", "-", "gateway", stdin=_lines(commands), **options)

    def psftp(self, *commands):
        (self.folder / "commands").write_bytes(_lines(commands))
        trust = ["-hostkey", host_keys(self.gateway)[0]["fingerprint"], "-noagent", "-i", self.key.ppk]
        target = ["-P", self.port, f"{self.username}@127.0.0.1"]
        # PuTTY keeps a random seed in the home directory.
        environment = {"HOME": str(self.folder), "PATH": "/usr/bin:/bin"}
        return run("psftp", "-batch", "-b", "commands", *trust, *target, cwd=self.folder, env=environment)

    def curl(self, path, *arguments):
        host_key = base64.b64decode(host_keys(self.gateway)[0]["publicKey"].split()[1])
        trust = ["--insecure", "--hostpubsha256", base64.b64encode(hashlib.sha256(host_key).digest()).decode()]
        login = ["--user", f"{self.username}:", "--key", self.key.private, "--pubkey", self.key.public_file]
        url = f"sftp://127.0.0.1:{self.port}/{path}"
        return run("curl", "-q", "-sS", "--noproxy", "*", *trust, *login, *arguments, url, cwd=self.folder)

    # Receiving from the gateway.

    def serve_with(self, sshd):
        """Agrees on a folder of its own on that server."""
        self.inbox = sshd.folder / self.id
        self.inbox.mkdir()
        sshd.authorize(*(key["publicKey"] for key in client_keys(self.gateway)))
        self.change_route(address=f"{sshd.url}/{self.id}", username=sshd.user, hostKeys=[sshd.host_key])
        return self

    def names(self):
        return sorted(path.name for path in self.inbox.iterdir())

    def open(self, name):
        """The name and the content of the document in a file that the gateway has brought."""
        signed = smime.open_container((self.inbox / name).read_bytes(), self.holder, self.gateway.holder)
        (attachment,) = (part for part in signed.walk() if part.get_filename())
        return attachment.get_filename(), gzip.decompress(attachment.get_payload(decode=True))


def _lines(commands):
    return b"".join(command.encode(errors="surrogateescape") + b"\n" for command in commands)


@contextlib.contextmanager
def peer_factory(holder, folder):
    with contextlib.ExitStack() as cleanup:

        def make(gateway, holder=holder, **options):
            return cleanup.enter_context(contextlib.closing(SftpPeer(gateway, holder, folder, **options)))

        yield make
