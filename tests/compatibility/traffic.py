"""Brings messages into every state on every channel, and notices into every state."""

import datetime
from collections.abc import Callable
from typing import Any

from support import breaches, smime
from support.as4 import TEST
from support.basics import port_of, wait_for
from support.compatibility.release import CHANNELS
from support.compatibility.site import Site
from support.compatibility.stations import PARTNERS, new_file
from support.files import OUR_EIC, US, mscons, schedule
from support.web import Message

from .registry import IDLE_PARTNER, PARTNER_EIC, SECOND_IDENTITY, WITHOUT_CERTIFICATE

Document = dict[str, Any]
# The ledger cuts a file into chunks of 1 MiB.
READINGS_FOR_THREE_CHUNKS = 170_000


class Traffic:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.gateway = site.gateway
        self.as2 = site.stations["as2"]
        self.names: dict[str, str] = {}

    def keep(self, name: str, message: Document, state: str) -> Document:
        self.names[name] = message["id"]
        return self.gateway.await_state(message, state)

    def keep_latest(self, name: str, state: str) -> Document:
        return self.keep(name, self.gateway.latest(direction="in"), state)

    def send(self, channel: str, **query: str) -> Document:
        return self.gateway.send(new_file(channel, US, PARTNERS[channel]), **query)

    def collect(self, name: str, channel: str) -> Document:
        self.site.stations[channel].bring(new_file(channel, PARTNERS[channel], US))
        message = self.gateway.latest(direction="in")
        self.gateway.api("POST", f"inbox/{message['id']}/ack")
        return self.keep(name, message, "collected")

    def under_retention(self) -> None:
        self.gateway.await_message(self.collect("purged", "as2"), lambda now: now["purgedAt"])

    def with_partners_up(self) -> None:
        for channel in CHANNELS:
            station = self.site.stations[channel]
            self.keep(f"{channel}_delivered", self.send(channel), "delivered")
            self.keep(f"{channel}_held", self.gateway.send(new_file(channel, US, WITHOUT_CERTIFICATE[channel])), "held")
            self.collect(f"{channel}_collected", channel)
            station.bring(new_file(channel, station.id, US))
            self.keep_latest(f"{channel}_received", "received")
            station.bring(new_file(channel, IDLE_PARTNER, US))
            self.keep_latest(f"{channel}_rejected", "rejected")
        self.add_special_files()
        self.add_answers()
        self.add_breaches()
        self.add_emergencies()
        self.add_notices()

    def add_special_files(self) -> None:
        as4 = self.site.stations["as4"]
        readings = b"".join(b"QTY+220:%d'\r\n" % (number // 1000) for number in range(READINGS_FOR_THREE_CHUNKS))
        as4.bring(mscons(as4.id, US, 1).replace(b"QTY+220:4.2'\r\n", readings))
        self.keep_latest("large", "received")
        as4.send(b"Test", TEST)
        self.keep_latest("as4_test", "collected")

        for_webhook = smime.file_part(new_file("as2", self.as2.id, SECOND_IDENTITY))
        self.as2.post(self.as2.seal(for_webhook), {"AS2-To": SECOND_IDENTITY})
        self.keep_latest("for_webhook", "received")

        keyed = new_file("as2", US, self.as2.id)
        (self.site.files / "keyed.edi").write_bytes(keyed)
        message = self.gateway.api("POST", "messages", keyed, {"Idempotency-Key": "export-4711"}, filename="Grüße.txt")
        self.keep("keyed", message, "delivered")
        self.keep("schedule", self.gateway.send(schedule(OUR_EIC, PARTNER_EIC)), "delivered")

        self.as2.endpoint.respond = lambda _request: Message(404, {})
        self.keep("refused", self.send("as2"), "failed")
        self.as2.endpoint.respond = self.as2.confirm

    def add_answers(self) -> None:
        for name, action in {"accepted": "7", "objected": "4+13"}.items():
            file = self.keep(name, self.send("as2"), "delivered")
            parties = f"{self.as2.id}:500+{US}:500"
            verdict = f"UCI+{file['reference']}+{US}:500+{self.as2.id}:500+{action}"
            contrl = f"UNB+UNOC:3+{parties}+261220:0901+{name}'UNH+1+CONTRL:D:3:UN:2.0b'{verdict}'UNT+3+1'UNZ+1+{name}'"
            self.as2.send(contrl.encode(), "contrl.txt")
            self.gateway.await_message(file, lambda now: now["acknowledgement"])
        for channel in ("sftp", "rest"):
            overdue = {"id": self.names[f"{channel}_delivered"]}
            self.gateway.await_message(overdue, lambda now: now["acknowledgement"])

    def add_breaches(self) -> None:
        for name in ("successor", "unwanted"):
            signed = smime.sign(breaches.part_from(self.as2), self.site.keys.holder(name))
            self.as2.post(smime.encrypt(signed, self.gateway.holder))
            self.keep_latest(f"by_{name}", "rejected")
        self.keep("unencrypted", breaches.post(self.as2, breaches.unencrypted(self.as2)), "rejected")
        # Refused for want of a route, which then comes.
        self.as2.send(new_file("rest", self.as2.id, US), "Abruf.xml")
        mended = self.keep_latest("mended", "rejected")
        partner = self.gateway.api("GET", f"partners/{self.as2.id}")
        partner["routes"].append(partner["routes"][0] | {"domain": "redispatch"})
        self.gateway.api("PUT", f"partners/{self.as2.id}", partner)
        self.gateway.await_message(mended, lambda now: now["reprocessable"])

    def add_emergencies(self) -> None:
        terms = {"allow": ["unsigned", "unencrypted"], "reason": "HSM gestört", "duration": "7d"}
        self.gateway.api("PUT", f"partners/{IDLE_PARTNER}/emergency", terms)
        self.gateway.api("DELETE", f"partners/{IDLE_PARTNER}/emergency")
        self.gateway.api("PUT", f"partners/{self.as2.id}/emergency", terms)
        bare = smime.file_part(schedule(PARTNER_EIC, OUR_EIC), "fahrplan.xml")
        self.keep("in_emergency", breaches.post(self.as2, smime.sign(bare, self.as2.holder)), "received")

    def decide(self, partner: str, action: str, condition: Callable[[Document], Any]) -> None:
        notice = wait_for(lambda: self.gateway.notices(partner=partner, state="awaiting-approval"))[0]
        self.gateway.api("POST", f"notices/{notice['id']}/{action}")
        wait_for(lambda: condition(self.gateway.api("GET", f"notices/{notice['id']}")))

    def add_notices(self) -> None:
        self.decide(self.as2.id, "approve", lambda notice: notice["state"] == "sent")
        self.decide(WITHOUT_CERTIFICATE["email"], "approve", lambda notice: notice["state"] == "failed")
        self.decide(WITHOUT_CERTIFICATE["sftp"], "dismiss", lambda notice: notice["state"] == "dismissed")
        # A good file mends the breach, which withdraws the notice that is still waiting.
        self.as2.bring(new_file("as2", self.as2.id, US))
        wait_for(lambda: self.gateway.notices(state="withdrawn"))
        breaches.post(self.as2, breaches.for_another_key(self.as2))
        self.gateway.await_reviews()
        self.names["notice"] = self.gateway.notices(partner=WITHOUT_CERTIFICATE["as2"], kind="no-certificate")[0]["id"]

    def with_partners_down(self) -> None:
        self.site.change_sftp_route(address=f"sftp://localhost:{port_of(self.site.dead_port)}")
        soon = datetime.datetime.now(datetime.UTC) + datetime.timedelta(seconds=3)
        expiring = {channel: self.send(channel, expiresAt=f"{soon:%Y-%m-%dT%H:%M:%SZ}") for channel in CHANNELS}
        for channel in CHANNELS:
            queued = self.send(channel)
            cancelled = self.send(channel)
            for message in (queued, cancelled):
                self.gateway.await_problem(message)
            self.keep(f"{channel}_queued", queued, "queued")
            self.keep(f"{channel}_cancelled", self.gateway.act(cancelled, "cancel"), "cancelled")
        for channel, message in expiring.items():
            self.keep(f"{channel}_failed", message, "failed")
        self.site.change_sftp_route(address="sftp://sftp.partner.invalid/eingang", validFrom="2090-01-01")
        waiting = {"id": self.names["sftp_queued"]}
        self.gateway.await_message(waiting, lambda now: now["problem"]["code"] == "wrong-channel")
        self.decide(WITHOUT_CERTIFICATE["rest"], "approve", lambda notice: notice["problem"])
        self.gateway.await_reviews()
