"""Intake, queue and console with thousands of partners, on ledgers of different sizes.

The ledgers run side by side and take turns, so that other load on the machine hits all of them alike.
"""

import contextlib
import functools
import statistics
import time

from . import as2, console, load, payloads, removal, report, synthetic
from .sites import Party, digests_of, open_pki, open_site
from .watched import WatchedPeer, time_until_on_its_way

GROWTH = 1.5
SEARCH_SECONDS = 0.1
WARM_UP = 10
# A query is repeated this often, unless that would take longer than PATIENCE seconds.
REPEATS = 25
PATIENCE = 3


class Ledger:
    """A gateway with a partner that sends to it, and one that it sends to."""

    def __init__(self, folder, pki, cleanup):
        self.site = cleanup.enter_context(open_site(folder, pki, "Receiver")).start()
        self.gateway = self.site.gateway
        self.sender = Party(pki, "Sender")
        self.site.add_partner(self.sender, [self.site.route("as2")])
        self.peer = cleanup.enter_context(contextlib.closing(WatchedPeer(self.gateway, pki.issue("Partner"))))

    def connect(self, listener):
        return contextlib.closing(load.Connection(self.gateway.port[listener]))

    def intakes(self, count):
        """Yields the seconds of each."""
        files = payloads.small(payloads.mscons, self.sender.mp_id, self.site.mp_id, count)
        messages = as2.seal_all(files, self.sender, self.site)
        answers = []
        with self.connect("http") as connection:
            for request in [message.request() for message in messages]:
                start = time.monotonic()
                answers.append(connection.exchange(request))
                yield time.monotonic() - start
        as2.check_receipts(messages, answers, self.site.holder)
        self.site.check_ledger("received", digests_of(files), "as2")

    def sendings(self, count):
        """Yields the seconds of each."""
        for file in payloads.small(payloads.mscons, self.site.mp_id, self.peer.id, count):
            yield time_until_on_its_way(self.site, self.peer, file)

    def bytes_in_tables(self):
        """With indexes, but without the maps of free space, which grow in large steps."""
        relations = "relkind IN ('r', 'i', 't') AND relnamespace::regnamespace::text IN ('public', 'pg_toast')"
        return int(self.gateway.sql(f"SELECT sum(pg_relation_size(oid)) FROM pg_class WHERE {relations}"))


def show_bytes(folder, pki, count):
    with contextlib.ExitStack() as cleanup:
        ledger = Ledger(folder, pki, cleanup)
        for direction, work in (("in", ledger.intakes), ("out", ledger.sendings)):
            # The first rows cost a page in each table and index.
            list(work(WARM_UP))
            before = ledger.bytes_in_tables()
            list(work(count))
            kilobytes = (ledger.bytes_in_tables() - before) / count / 1000
            report.figure(f"a 10 kB message {direction}", f"{kilobytes:.1f} kB of tables and indexes")


def fill(ledger, partners, size, per_day):
    start = time.monotonic()
    synthetic.add_partners(ledger.site, partners)
    imported = time.monotonic()
    synthetic.add_history(ledger.site, [partner["mpId"] for partner in partners], size, 86400 / per_day)
    made = time.monotonic()
    synthetic.rebuild_text_index(ledger.gateway, size)
    text = (
        f"{ledger.bytes_in_tables() / 1e9:.2f} GB without their bytes, made in {made - imported:.0f} s; "
        f"text index built in {time.monotonic() - made:.0f} s; "
        f"{len(partners)} partners imported in {imported - start:.0f} s"
    )
    report.figure(f"{size} messages", text)


def describe(turns):
    """A turn has the seconds of each ledger. Returns the medians, their growth, and both in words."""
    medians = [statistics.median(seconds) for seconds in zip(*turns, strict=True)]
    growth = medians[-1] / medians[0]
    return medians, growth, f"{' -> '.join(f'{median * 1000:.1f}' for median in medians)} ms, {growth:.2f} times"


def show_work(label, workers):
    turns = list(zip(*workers, strict=True))
    _, growth, text = describe(turns[WARM_UP:])
    report.judged(label, text, f"{GROWTH} times", growth <= GROWTH)


def show_query(ledgers, queries):
    """The same query for each ledger, with that one's values."""
    turns = []
    with contextlib.ExitStack() as cleanup:
        calls = [
            functools.partial(console.run, ledger.site, cleanup.enter_context(ledger.connect("admin")), query)
            for ledger, query in zip(ledgers, queries, strict=True)
        ]
        while len(turns) < REPEATS and sum(map(sum, turns)) < PATIENCE:
            seconds, items = zip(*(call() for call in calls), strict=True)
            turns.append(seconds)
    medians, growth, text = describe(turns)
    text += f", first call {turns[0][-1] * 1000:.0f} ms"
    if len(set(items)) > 1:
        # Then some of the growth is that of the answer.
        text += f", {' -> '.join(map(str, items))} items"
    if queries[0].walks:
        # That is many calls, and the target is for each.
        report.figure(queries[0].label, text)
    elif limit := queries[0].seconds:
        report.judged(queries[0].label, text, f"{limit} s", max(medians) < limit)
    else:
        is_met = growth <= GROWTH and max(medians) < SEARCH_SECONDS
        report.judged(queries[0].label, text, f"{GROWTH} times, {SEARCH_SECONDS * 1000:.0f} ms", is_met)


def measure(folder, *, sizes="500000,5000000", partners=5000, count=400, per_day=50_000):
    with open_pki(folder) as pki, contextlib.ExitStack() as cleanup:
        show_bytes(folder, pki, count)
        partner_list = synthetic.make_partners(pki, partners)
        ledgers = []
        for size in sizes.split(","):
            ledgers.append(Ledger(folder, pki, cleanup))
            fill(ledgers[-1], partner_list, int(size), per_day)

        show_work("intake", [ledger.intakes(WARM_UP + count) for ledger in ledgers])
        show_work("hand-in until on its way", [ledger.sendings(WARM_UP + count) for ledger in ledgers])
        mp_ids = [partner["mpId"] for partner in partner_list]
        for queries in zip(*(console.queries(ledger.gateway, mp_ids) for ledger in ledgers), strict=True):
            show_query(ledgers, queries)
        removal.show_removal(ledgers[-1].gateway, folder / "archive", int(size) // 50, per_day)
        removal.show_cost_of_partitions(ledgers[-1].gateway)
