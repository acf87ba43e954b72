"""Companies with a gateway each, which can reach each other on every channel."""

import contextlib
import hashlib
import time

from support.as4_peer import as4_url, join_sm_pki
from support.basics import PROGRAM, wait_for
from support.files import fresh_mp_id
from support.gateway import Gateway
from support.pki import Pki
from support.smpki import SmPki

from . import load

DOMAIN_OF = {"as2": "market", "email": "market", "sftp": "redispatch", "rest": "redispatch", "as4": "market"}
ALL_CHANNELS = ",".join(DOMAIN_OF)


class Party:
    def __init__(self, pki, name):
        self.name = name
        self.mp_id = fresh_mp_id()
        self.address = f"edi@{name.lower()}.example"
        self.holder = pki.issue_for_mail(name, self.address)


class Site(Party):
    def __init__(self, pki, name, directory, program):
        super().__init__(pki, name)
        self.pki = pki
        self.gateway = Gateway(directory, program=program)

    def start(self, settings="", uses="as2,email,container"):
        self.gateway.configure(settings)
        self.gateway.start()
        assert self.gateway.sql("SHOW fsync") == "on"
        addresses = [{"domain": "market", "email": self.address}]
        self.gateway.add_identity(self.pki, self.holder, self.mp_id, uses, addresses=addresses)
        self.gateway.add_tls(self.pki.issue_for_rest(f"/CN={self.name}"), "tls-server,tls-client", self.mp_id)
        return self

    def route(self, channel, domain=None):
        """How others reach this site."""
        port = self.gateway.port
        route = {"domain": domain or DOMAIN_OF[channel], "channel": channel}
        if channel == "as2":
            return route | {"address": f"http://localhost:{port['http']}/as2"}
        if channel == "email":
            return route | {"address": self.address}
        if channel == "as4":
            return route | {"address": as4_url(self.gateway)}
        if channel == "rest":
            names = {"issuer": "CN=Root", "subject": f"CN={self.name}"}
            return route | names | {"address": f"https://localhost:{port['https']}/api"}
        return route | {
            "address": f"sftp://localhost:{port['sftp']}",
            "hostKeys": self._public_keys("ssh-host-keys"),
            "clientKeys": self._public_keys(f"identities/{self.mp_id}/ssh-client-keys"),
        }

    def _public_keys(self, path):
        return [key["publicKey"] for key in self.gateway.api("GET", path)["items"]]

    def add_partner(self, party, routes, **fields):
        self.gateway.api("PUT", f"partners/{party.mp_id}", {"name": party.name, "routes": routes} | fields)
        self.gateway.api("POST", f"partners/{party.mp_id}/certificates", party.holder.der, use="as2,email,container")

    def request(self, method, path, body=b""):
        """Raw, for the load client."""
        return load.request(method, f"/v1/{path}", self.gateway.authorization(), body)

    def call(self, method, path, body=b""):
        """Without the check against the OpenAPI document, which would take longer than the call."""
        with contextlib.closing(load.Connection(self.gateway.port["admin"])) as connection:
            response = load.parse(connection.exchange(self.request(method, path, body)))
        assert response.status in (200, 201), response
        return response.json()

    def hand_in(self, payloads, connections=4, query=""):
        requests = [self.request("POST", f"messages{query}", payload) for payload in payloads]
        for answer in load.exchange_all(self.gateway.port["admin"], requests, connections):
            assert answer.startswith(b"HTTP/1.1 201"), answer

    def await_empty_queue(self, seconds=600, pause=0.25):
        """Asks seldom, since each question costs the gateway time."""
        give_up = time.monotonic() + seconds
        while waiting := self.call("GET", "messages?state=queued&limit=1")["items"]:
            assert time.monotonic() < give_up, waiting
            assert not waiting[0]["problem"], waiting
            time.sleep(pause)

    def await_index(self):
        """So that what follows does not share the cores with the indexing."""
        wait_for(lambda: self.gateway.sql("SELECT count(*) FROM index_queue") == "0", 600)

    def check_ledger(self, state, digests, channel):
        """Each of these files is there once."""
        found = self.gateway.sql(f"SELECT state, channel, sha256 FROM messages WHERE state = '{state}'").splitlines()
        missing = {f"{state}|{channel}|{digest}" for digest in digests} - set(found)
        assert not missing, f"{len(missing)} files are not {state}; the latest is {self.gateway.latest()}"
        assert len(found) == len(set(found)), "a file is there twice"


def digests_of(payloads):
    return [hashlib.sha256(payload).hexdigest() for payload in payloads]


@contextlib.contextmanager
def open_pki(folder):
    (folder / "pki").mkdir()
    with contextlib.closing(Pki(folder / "pki")) as pki:
        yield pki


@contextlib.contextmanager
def open_sm_pki(folder):
    own = folder / f"sm-pki-{time.monotonic_ns()}"
    own.mkdir()
    with contextlib.closing(SmPki(own)) as sm_pki:
        yield sm_pki


@contextlib.contextmanager
def open_site(folder, pki, name, program=PROGRAM):
    """Not started yet."""
    site = Site(pki, name, folder / f"{name}-{time.monotonic_ns()}", program)
    try:
        yield site
    finally:
        site.gateway.dispose()


@contextlib.contextmanager
def open_pair(folder, pki, channel, settings="", program=PROGRAM):
    """A sender and a receiver that have agreed on the channel. The receiver's SMTP port is the sender's relay."""
    with (
        open_sm_pki(folder) as sm_pki,
        open_site(folder, pki, "Sender", program) as sender,
        open_site(folder, pki, "Receiver", program) as receiver,
    ):
        sender.start(f'{settings}\n[mail]\nrelay = "smtp://127.0.0.1:{receiver.gateway.port["smtp"]}"')
        receiver.start(settings)
        sender.add_partner(receiver, [receiver.route(channel)])
        receiver.add_partner(sender, [sender.route(channel)])
        if channel == "as4":
            for site in (sender, receiver):
                site.sm_pki = sm_pki
                join_sm_pki(site.gateway, sm_pki, site.mp_id)
            sender.gateway.api(
                "POST", f"partners/{receiver.mp_id}/certificates", receiver.gateway.package[1].der, use="auto"
            )
        yield sender, receiver
