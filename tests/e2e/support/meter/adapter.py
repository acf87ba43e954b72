"""marktbote-cls in a directory of its own, and the local application at its near end."""

import contextlib
import json
import socket
import subprocess

from ..basics import PROGRAM, port_of, reserve_port, run, wait_for
from .certificates import CLS_ID

CLS_PROGRAM = PROGRAM.with_name("marktbote-cls")


class Application:
    """Listens on loopback."""

    def __init__(self):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.listener.settimeout(30)
        self.address = f"127.0.0.1:{port_of(self.listener)}"

    def accept(self):
        connection = self.listener.accept()[0]
        connection.settimeout(30)
        return connection


def read_to_end(connection):
    return b"".join(iter(lambda: connection.recv(1 << 16), b""))


class Adapter:
    def __init__(self, folder, *init_options, prefix=(), environment=None, program=CLS_PROGRAM):
        """`prefix` goes before every command, such as one that enters a network namespace."""
        self.directory, self.log_file = folder / "cls", folder / "cls.log"
        self.prefix, self.environment, self.program = list(prefix), environment, program
        self.process = None
        self.reservations = {}
        self.application = Application()
        self.command("init", "--id", CLS_ID, *init_options)

    def words(self, *arguments):
        return [str(word) for word in (*self.prefix, self.program, *arguments, "--dir", self.directory)]

    def command(self, *arguments, **options):
        """All that it printed."""
        result = run(*self.words(*arguments), env=self.environment, **options)
        return (result.stdout + result.stderr).decode()

    def json(self, *arguments, **options):
        return json.loads(run(*self.words(*arguments, "--json"), env=self.environment, **options).stdout)

    def certificate(self):
        return self.command("key", "show")

    def anchors(self):
        return [anchor["sha256"] for anchor in self.json("trust", "list")["items"]]

    def events(self, kind=None, outcome=None):
        events = self.json("log", "--limit", 1000)["items"]
        return [each for each in events if kind in (None, each["type"]) and outcome in (None, each["outcome"])]

    def channel(self, name):
        return next(each for each in self.json("status")["running"]["channels"] if each["name"] == name)

    def problem(self, name):
        return wait_for(lambda: self.channel(name)["problem"])["detail"]

    def port(self, name):
        if name not in self.reservations:
            self.reservations[name] = reserve_port()
        return port_of(self.reservations[name])

    def settings_for(self, smgw, more="", *, in_smgw='address = "127.0.0.1"', in_time="sync = false"):
        """With one channel of each kind, named as the kind, and a server for management."""
        return f"""
            [smgw]
            {in_smgw}
            socks_port = {smgw.ports["socks"]}
            time_port = {smgw.ports["time"]}
            web_port = {smgw.ports["web"]}
            [time]
            {in_time}
            [channels.socks]
            proxy_id = "emt.example"
            listen = "127.0.0.1:{self.port("socks")}"
            [channels.client]
            kind = "client"
            proxy_id = "emt.example"
            port = {smgw.ports["sni"]}
            refusal_wait = "1ms"
            listen = "127.0.0.1:{self.port("client")}"
            [channels.server]
            kind = "server"
            bind = "127.0.0.1"
            port = {self.port("server")}
            connect = "{self.application.address}"
            [channels.management]
            kind = "server"
            bind = "127.0.0.1"
            port = {self.port("management")}
            service = "management"
            {more}
            """

    def write_settings(self, text):
        (self.directory / "cls.toml").write_text(text)
        return self

    def join(self, smgw, more="", **sections):
        """What the installer and the SMGW's administrator do before the pairing."""
        smgw.trusted.append(self.certificate())
        return self.write_settings(self.settings_for(smgw, more, **sections))

    def pair_with(self, smgw, more="", **sections):
        self.join(smgw, more, **sections).command("pair", "--anchor", smgw.holder.certificate)
        return self

    def launch(self):
        with open(self.log_file, "ab") as log:
            # The signal ends it if the tests are killed.
            command = ["setpriv", "--pdeathsig", "TERM", *self.words("run")]
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=self.environment
            )
        return self

    def running(self):
        assert self.process.poll() is None, self.log()
        return self.json("status")["running"]

    def start(self):
        wait_for(self.launch().running)
        return self

    def connect(self, name):
        return socket.create_connection(("127.0.0.1", self.port(name)), timeout=30)

    def open(self, kind, smgw):
        """A channel's two ends: the application's socket, and the partner's stream."""
        if kind == "server":
            far = smgw.call(self.port(kind))
            return self.application.accept(), far
        return self.connect(kind), smgw.next_channel()

    def log(self):
        return self.log_file.read_text()

    def stop(self):
        self.process.terminate()
        assert self.process.wait(10) == 0, self.log()

    def close(self):
        with contextlib.ExitStack() as cleanup:
            for each in (self.application.listener, *self.reservations.values()):
                cleanup.callback(each.close)
            if self.process and self.process.poll() is None:
                cleanup.callback(self.process.wait)
                cleanup.callback(self.process.kill)
                self.stop()
