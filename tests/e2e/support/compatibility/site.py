"""A gateway on a recorded ledger, and the world around it, in which at first no partner is up."""

import contextlib
import shutil

from ..basics import port_of, reserve_port, run
from ..postgres import postgres_program
from .stations import STATIONS, Keys
from .switchboard import Switchboard

WEBHOOK_SECRET = "made for this recording"
# Leads to the AS2 station at all times. No route of the ledger has it.
OPEN_HOST = "open.partner.invalid"
DOWNLOADS = ("ca.crl", "root.crl", "sub.crl", "successor.crt")
SETTINGS = """
[proxy]
url = "{switchboard}"
[webhook]
url = "{switchboard}/webhook"
secret = "{secret}"
[mail]
relay = "smtp://127.0.0.1:{relay}"
[sending]
longest_pause = "1s"
[lifetimes]
market = "30d"
schedule = "30d"
redispatch = "30d"
[acknowledgements]
redispatch = "1s"
[notices]
approval = true
"""


class Site:
    """`files` is a folder with those of a recording."""

    def __init__(self, gateway, files):
        self.gateway = gateway
        self.files = files
        self.keys = Keys(files)
        self.database_url = None
        self.clock = None
        gateway.holder = self.keys.holder("ours")
        gateway.package = self.keys.package("our")
        self.dead_port = reserve_port()
        self.switchboard = Switchboard({f"/{name}": (files / name).read_bytes() for name in DOWNLOADS})
        self.stations = {channel: make(gateway, self.keys) for channel, make in STATIONS.items()}
        self.disconnect()

    def close(self):
        # First, so that it calls no port that is given up here.
        with contextlib.closing(self.dead_port), contextlib.closing(self.switchboard):
            try:
                self.gateway.stop()
            finally:
                self.stations["sftp"].close()
                for channel in ("as2", "rest", "as4"):
                    self.stations[channel].endpoint.close()

    def configure(self, postfix=None, more=""):
        relay = postfix.port if postfix else port_of(self.dead_port)
        settings = SETTINGS.format(switchboard=self.switchboard.url, secret=WEBHOOK_SECRET, relay=relay)
        database = f'[database]\nurl = "{self.database_url}"\n' if self.database_url else ""
        self.gateway.configure(settings + database + more)
        return self

    def load(self, release, postgres):
        """From the plain dump, into a new database."""
        self.database_url = postgres.url(postgres.new_database())
        run(
            postgres_program("psql"),
            "-Xq1",
            "-v",
            "ON_ERROR_STOP=1",
            "-f",
            "-",
            self.database_url,
            stdin=release.dump(),
        )
        for name in ("master.key", "admin.token"):
            shutil.copyfile(self.files / name, self.gateway.directory / name)
        return self.configure()

    def start(self):
        self.clock.start(self.gateway)
        return self

    def disconnect(self):
        self.switchboard.lines = {OPEN_HOST: self.stations["as2"].endpoint.server.server_port}

    def connect(self, sshd, dovecot, client_keys):
        """Brings the partners up. `client_keys` are those of the gateway that the SFTP server lets in."""
        for channel in ("as2", "rest", "as4"):
            self.switchboard.lines[f"{channel}.partner.invalid"] = self.stations[channel].endpoint.server.server_port
        self.stations["email"].dovecot = dovecot
        sftp = self.stations["sftp"]
        sftp.inbox = sshd.folder
        sshd.authorize(*client_keys)
        address = f"sftp://localhost:{sshd.port}/~/{sshd.folder.name}"
        self.change_sftp_route(address=address, username=sshd.user, hostKeys=[sshd.host_key])

    def change_sftp_route(self, **fields):
        """SFTP goes through no proxy. So the recorded route begins only in the far future, and has to be changed."""
        path = f"partners/{self.stations['sftp'].id}"
        partner = self.gateway.api("GET", path)
        (route,) = partner["routes"]
        route.pop("validFrom", None)
        self.gateway.api("PUT", path, partner | {"routes": [route | fields]})
