"""One side of the exchange: two gateways behind load balancers, on one PostgreSQL and one pair of folders."""

from dataclasses import dataclass

from support.as4_peer import give_package, trust_sm_pki
from support.cluster import Barrier, Cluster
from support.files import fresh_mp_id
from support.sftp_peer import client_keys, host_keys

from .files import CHANNELS, DOMAINS, way_in
from .proxy import Proxy

LISTENERS = {"as2": "http", "email": "smtp", "sftp": "sftp", "rest": "https", "as4": "as4", "api": "admin"}
CERTIFICATE_USES = "as2,email,container"
SETTINGS = """
[folders]
inbox = "{inbox}"
outbox = "{outbox}"
status = "{status}"
settle = "100ms"
[backends.erp]
status_webhook = "http://127.0.0.1:{webhook_port}/status"
secret = "a secret of sufficient length"
[webhook]
url = "http://127.0.0.1:{webhook_port}/"
secret = "a secret of sufficient length"
[mail]
relay = "smtp://127.0.0.1:{relay_port}"
[sending]
lease = "2s"
longest_pause = "1s"
parallel_per_partner = 2
[lifetimes]
schedule = "1d"
redispatch = "1d"
[acknowledgements]
redispatch = "1d"
[archive]
url = "file://{archive}"
after = "0s"
interval = "300ms"
"""
# Enough for all that a closed barrier can hold, so that each channel gets as far as its commit.
DATABASE_SETTINGS = "pool_size = 32"
UNFINISHED = """
SELECT (SELECT count(*) FROM messages WHERE state IN ('queued', 'held', 'received'))
     + (SELECT count(*) FROM feed_intake)
     + (SELECT count(DISTINCT message_id) FROM chunks)
     + (SELECT count(*) FROM archive_packs WHERE state <> 'stored')
     + (SELECT count(*) FROM feed JOIN status_readers ON backend = status_for AND number > told)
"""


@dataclass
class Party:
    mp_id: str

    @property
    def eic(self):
        return f"11XFAIL{self.mp_id[4:]}"


class Company:
    def __init__(self, name, postgres, new_gateway, pki, sm_pki, folder):
        self.name = name
        self.pki = pki
        self.sm_pki = sm_pki
        self.inbox = folder / "inbox"
        self.outbox = folder / "outbox"
        self.status = folder / "status"
        self.archive = folder / "archive"
        self.cluster = Cluster(postgres, new_gateway, 2)
        self.parties = {channel: Party(fresh_mp_id()) for channel in CHANNELS}
        self.mail_address = f"edi@{name.lower()}.example"
        self.holder = pki.issue_for_mail(name, self.mail_address)
        self.package = sm_pki.package(self.parties["as4"].mp_id)
        self.proxies = {
            way: Proxy([gateway.port[listener] for gateway in self.cluster.gateways])
            for way, listener in LISTENERS.items()
        }
        self.barrier = None

    def close(self):
        for proxy in self.proxies.values():
            proxy.close()

    def start(self, partner, webhook_port):
        self.proxies["webhook"] = Proxy([webhook_port])
        settings = SETTINGS.format(
            inbox=self.inbox,
            outbox=self.outbox,
            status=self.status,
            archive=self.archive,
            webhook_port=self.proxies["webhook"].port,
            # The partner's SMTP port serves as the relay, so that its 250 is the acknowledgement.
            relay_port=partner.proxies["email"].port,
        )
        self.cluster.configure(settings, DATABASE_SETTINGS).start()
        self.barrier = Barrier.before_commit(self.cluster)
        self._add_identities()

    def _add_identities(self):
        gateway = self.cluster.first
        for channel, party in self.parties.items():
            gateway.add_identity(
                self.pki,
                self.holder,
                party.mp_id,
                CERTIFICATE_USES,
                eics=[party.eic],
                handover={domain: way_in(channel, domain) for domain in DOMAINS},
                addresses=[{"domain": "market", "email": self.mail_address}] if channel == "email" else [],
            )
        for_tls = self.pki.issue_for_rest(f"/CN=ws.{self.name}")
        gateway.add_tls(for_tls, "tls-server,tls-client", self.parties["rest"].mp_id)
        trust_sm_pki(gateway, self.sm_pki)
        give_package(gateway, self.package, self.parties["as4"].mp_id)

    def route_to_us(self, channel):
        gateway = self.cluster.first
        port = self.proxies[channel].port
        if channel == "as2":
            return {"address": f"http://127.0.0.1:{port}/as2"}
        if channel == "email":
            return {"address": self.mail_address}
        if channel == "as4":
            return {"address": f"https://localhost:{port}/as4"}
        if channel == "rest":
            return {"address": f"https://localhost:{port}/api", "issuer": "CN=Root", "subject": f"CN=ws.{self.name}"}
        return {
            "address": f"sftp://127.0.0.1:{port}",
            "hostKeys": [key["publicKey"] for key in host_keys(gateway)],
            "clientKeys": [key["publicKey"] for key in client_keys(gateway, self.parties["sftp"].mp_id)],
        }

    def add_partner(self, partner):
        gateway = self.cluster.first
        for channel, party in partner.parties.items():
            route = partner.route_to_us(channel) | {"channel": channel}
            routes = [route | {"domain": domain} for domain in DOMAINS]
            gateway.api("PUT", f"partners/{party.mp_id}", {"name": partner.name, "eics": [party.eic], "routes": routes})
            gateway.api("POST", f"partners/{party.mp_id}/certificates", partner.holder.der, use=CERTIFICATE_USES)
        gateway.api("POST", f"partners/{partner.parties['as4'].mp_id}/certificates", partner.package[1].der, use="auto")

    def unfinished(self):
        """How many files are still to be sent, handed over or archived, and how many statuses to be told."""
        in_ledger = self.cluster.sql(UNFINISHED)
        return int(in_ledger) + len(self.files_in_folders())

    def files_in_folders(self):
        in_outbox = [path for path in self.outbox.iterdir() if path.name != "error"]
        return in_outbox + list(self.inbox.iterdir()) + list(self.status.iterdir())

    def messages(self):
        cursor = {}
        while True:
            page = self.cluster.first.api("GET", "messages", limit=1000, **cursor)
            yield from page["items"]
            if not page["next"]:
                return
            cursor = {"cursor": page["next"]}
