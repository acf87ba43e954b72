"""A gateway whose clock a test moves, and the other people in such a test."""

import datetime
import email
import email.policy
import time

from .basics import PROGRAM, wait_for
from .files import US
from .gateway import Gateway

CONTACT = "kontakt@wir.example"


class Clock:
    """Runs on from where it was last set."""

    def __init__(self, start):
        self.followers = []
        self.set(start)

    @classmethod
    def at_present(cls):
        return cls(datetime.datetime.now(datetime.UTC).isoformat())

    def __call__(self):
        return time.time() + self.ahead

    def set(self, moment):
        self.ahead = round(datetime.datetime.fromisoformat(moment).timestamp() - time.time())
        self.advance(0)

    def advance(self, seconds):
        self.ahead += seconds
        for gateway in self.followers:
            (gateway.directory / "clock.new").write_text(str(self.ahead))
            (gateway.directory / "clock.new").replace(gateway.directory / "clock")

    def until(self, moment):
        return datetime.datetime.fromisoformat(moment).timestamp() - self()

    def start(self, gateway: Gateway):
        self.followers.append(gateway)
        self.advance(0)
        return gateway.start(program=PROGRAM.with_name("clocked_gateway"))


def relay_settings(postfix):
    return f'[mail]\nrelay = "smtp://127.0.0.1:{postfix.port}"\n'


def with_contact(peer):
    peer.contact = f"kontakt@p{peer.id}.example"
    peer.update(contacts=[{"email": peer.contact}])
    return peer


def letters(dovecot, address, count):
    """The mails in a mailbox, which must come to be exactly so many."""
    wait_for(lambda: len(dovecot.mails(address)) >= count)
    mails = dovecot.mails(address)
    assert len(mails) == count, mails
    return [email.message_from_bytes(mail, policy=email.policy.default) for mail in mails]


def add_own(gateway, holder, use="as2"):
    return gateway.api("POST", f"identities/{US}/certificates", holder.both.read_bytes(), use=use)
