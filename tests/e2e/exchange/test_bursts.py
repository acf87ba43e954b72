"""Many small files at once: they share commits, and are claimed ahead for a partner that answers quickly."""

import contextlib
import gzip
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.basics import wait_for
from support.cluster import Cluster
from support.files import US, fresh_mp_id, mscons
from support.mail_sink import MailSink

ROOM = 2
ADDRESS = "edi@partner.example"


class Burst:
    """A partner whose relay counts how many mails it is given at a time."""

    def __init__(self, cluster, relay, holder):
        self.cluster = cluster
        self.gateway = cluster.first
        self.relay = relay
        self.partner = fresh_mp_id()
        self.total = 0
        routes = [{"domain": "market", "channel": "email", "address": ADDRESS}]
        self.gateway.api("PUT", f"partners/{self.partner}", {"name": "Partner", "routes": routes})
        self.gateway.api("POST", f"partners/{self.partner}/certificates", holder.der, use="email")

    def line_up(self, count):
        """The relay hangs meanwhile, so that all of them wait."""
        self.relay.stall_after(0)
        with ThreadPoolExecutor(4) as threads:
            list(threads.map(self.gateway.send, [mscons(US, self.partner) for _ in range(count)]))
        self.total += count

    def count(self, table, condition="true"):
        return int(self.cluster.sql(f"SELECT count(*) FROM {table} WHERE partner = '{self.partner}' AND {condition}"))

    def stall_while_claimed_ahead(self):
        """Lets mails through until some that are sealed wait for their turn."""

        def stalls():
            self.line_up(5 * ROOM)
            self.relay.stall_after(5 * ROOM)
            return self.count("queue", "lease IS NOT NULL") > ROOM

        self.line_up(60)
        wait_for(stalls, 120)

    def await_delivery(self, count):
        self.relay.go_on()
        wait_for(lambda: self.count("messages", "state = 'delivered'") == count, 120)


@pytest.fixture(scope="module")
def relay():
    with contextlib.closing(MailSink()) as sink:
        yield sink


@pytest.fixture(scope="module")
def cluster(postgres, module_gateway, pki, relay):
    settings = f"""
        [sending]
        parallel_per_partner = {ROOM}
        [mail]
        relay = "smtp://127.0.0.1:{relay.port}"
        connections = 50
        [folders]
        outbox = "outbox"
        settle = "100ms"
    """
    cluster = Cluster(postgres, module_gateway, 2).configure(settings)
    # The other is started where a test wants it: while both have a part of a lane, neither claims ahead.
    cluster.first.start()
    addresses = [{"domain": "market", "email": "edi@wir.example"}]
    cluster.first.add_identity(pki, pki.issue_for_mail("Wir", "edi@wir.example"), use="email", addresses=addresses)
    return cluster


@pytest.fixture
def burst(cluster, relay, pki):
    relay.reset()
    burst = Burst(cluster, relay, pki.issue_for_mail("Partner", ADDRESS))
    yield burst
    relay.go_on()
    cluster.gateways[1].stop()


def test_each_goes_once_and_no_more_at_a_time_than_the_lane_has_room(burst):
    burst.stall_while_claimed_ahead()
    burst.cluster.start()
    burst.await_delivery(burst.total)
    assert (len(burst.relay.sizes), burst.relay.most_at_once) == (burst.total, ROOM)
    commits = burst.cluster.sql(f"SELECT count(DISTINCT xmin::text) FROM messages WHERE partner = '{burst.partner}'")
    assert int(commits) < burst.total


def test_behind_a_partner_that_hangs_those_ahead_go_back_untried(burst):
    burst.stall_while_claimed_ahead()
    wait_for(lambda: burst.count("queue", "lease IS NOT NULL") == ROOM)
    assert burst.count("queue", "(failures > 0 OR rests)") == 0
    burst.await_delivery(burst.total)
    sealings = "(SELECT count(*) FROM events WHERE message_id = id AND kind = 'sealed')"
    assert (len(burst.relay.sizes), burst.count("messages", f"{sealings} = 1")) == (burst.total, burst.total)


def test_a_pause_also_stops_those_ahead(burst):
    burst.stall_while_claimed_ahead()
    burst.gateway.api("PUT", f"partners/{burst.partner}/pause", {"reason": "Wartung"})
    sent = len(burst.relay.sizes)
    burst.relay.go_on()
    wait_for(lambda: burst.count("messages", "state = 'queued'") == 0)
    assert len(burst.relay.sizes) <= sent + ROOM
    assert burst.count("messages", "state = 'held'") == burst.total - len(burst.relay.sizes)


def test_a_cancel_through_another_gateway_stops_those_ahead(burst):
    burst.stall_while_claimed_ahead()
    # What a cancel does to the queue, by SQL, since starting a gateway would take longer than they wait. The sleep is
    # the time for which a wait goes unchecked.
    burst.cluster.sql(f"DELETE FROM queue WHERE partner = '{burst.partner}'")
    burst.cluster.sql("SELECT pg_sleep(0.15)")
    sent = len(burst.relay.sizes)
    burst.relay.go_on()
    burst.gateway.await_state(burst.gateway.send(mscons(US, burst.partner)), "delivered")
    burst.gateway.stop()
    burst.gateway.start()
    assert len(burst.relay.sizes) <= sent + ROOM + 1


def test_one_that_the_ledger_refuses_takes_no_other_with_it(burst):
    burst.cluster.sql("ALTER TABLE messages ADD CONSTRAINT fault CHECK (source_name <> 'bad') NOT VALID")
    names = ["bad" if number % 5 == 0 else f'"gut" \\ {number}' for number in range(60)]
    start = threading.Barrier(10)

    def hand_in(name):
        start.wait(30)
        # With a key, the statement is another one.
        headers = {} if name == "bad" or name.endswith("1") else {"Idempotency-Key": name.split()[-1]}
        return burst.gateway.request("POST", "messages", mscons(US, burst.partner), headers, sourceName=name).status

    try:
        with ThreadPoolExecutor(10) as threads:
            statuses = list(threads.map(hand_in, names))
    finally:
        burst.cluster.sql("ALTER TABLE messages DROP CONSTRAINT fault")
    assert [status == 201 for status in statuses] == [name != "bad" for name in names]
    burst.await_delivery(48)
    assert {each["sourceName"] for each in burst.gateway.messages(partner=burst.partner)} == set(names) - {"bad"}


def test_an_outbox_keeps_its_order_around_files_that_cannot_share_a_commit(burst):
    files = [mscons(US, burst.partner) for _ in range(80)]
    burst.gateway.api("PUT", f"partners/{burst.partner}/pause", {"reason": "Wartung"})
    cancelled = burst.gateway.act(burst.gateway.send(files[10]), "cancel")
    files[20] = mscons(US, burst.partner, readings=10_000)
    files[30] = gzip.compress(mscons(US, burst.partner, readings=10_000))
    files[40] = mscons(US, fresh_mp_id())
    files[50] = files[49]
    outbox = burst.gateway.directory / "outbox"
    burst.gateway.stop()
    for number, file in enumerate(files):
        # Their names are in the opposite order.
        (outbox / str(100 - number)).write_bytes(file)
        os.utime(outbox / str(100 - number), (number + 1, number + 1))
    burst.cluster.start()
    wait_for(lambda: os.listdir(outbox) == ["error"])
    queued = burst.gateway.messages(partner=burst.partner)[::-1]
    assert queued.pop(0)["id"] == cancelled["id"]
    assert [each["sourceName"] for each in queued] == [
        str(100 - number) for number in range(80) if number not in (40, 50)
    ]
    assert (outbox / "error/60").read_bytes() == files[40]
