"""Indexing and archiving of 10 kB messages that came by AS2, with a folder and with MinIO as the store.

Each round receives at full speed, collects, archives and vacuums. The second shows what the ledger grows by once the
room of archived bytes is used again.
"""

import contextlib
import random
import re
import statistics
import time
from concurrent.futures import ThreadPoolExecutor

from support.archive import await_index, in_folder
from support.minio import Minio

from . import as2, load, payloads, report
from .cost import CONNECTIONS, cpu_of
from .sites import Party, open_pki, open_site

PROBES = 10
READS = 200


class Bench:
    def __init__(self, site, partner, count):
        self.site = site
        self.gateway = site.gateway
        self.partner = partner
        self.count = count

    def timed(self, work):
        """The messages a second, and the CPU milliseconds of one in the gateway and in PostgreSQL."""
        start, before = time.monotonic(), cpu_of(self.gateway)
        work()
        cpu = [1000 * (end - begin) / self.count for begin, end in zip(before, cpu_of(self.gateway), strict=True)]
        return self.count / (time.monotonic() - start), *cpu

    def seconds_until_found(self, payload, request):
        load.exchange_all(self.gateway.port["http"], [request], 1)
        start = time.monotonic()
        key = re.search(rb"LOC\+172\+(\d+)", payload)[1].decode()
        while not self.site.call("GET", f"messages?key={key}")["items"]:
            time.sleep(0.05)
        return time.monotonic() - start

    def receive(self):
        """As `timed`, and the longest that a key took to be found meanwhile."""
        files = payloads.small(payloads.mscons, self.partner.mp_id, self.site.mp_id, self.count)
        files = [payloads.with_keys(file) for file in files]
        requests = [each.request() for each in as2.seal_all(files, self.partner, self.site)]
        with ThreadPoolExecutor(1) as pool:
            delays = pool.map(self.seconds_until_found, files[:PROBES], requests[:PROBES])
            figures = self.timed(lambda: load.exchange_all(self.gateway.port["http"], requests[PROBES:], CONNECTIONS))
            return figures, max(delays)

    def collect(self):
        ids = self.gateway.sql("SELECT id FROM messages WHERE state = 'received'").splitlines()
        assert len(ids) == self.count
        acks = [self.site.request("POST", f"inbox/{each}/ack") for each in ids]
        load.exchange_all(self.gateway.port["admin"], acks, CONNECTIONS)
        await_index(self.gateway)
        return ids

    def archive(self):
        assert self.gateway.cli_json("archive", "run")["moved"] == self.count

    def index_again(self):
        self.gateway.sql("TRUNCATE message_keys")
        self.gateway.sql(
            "INSERT INTO index_queue (position, message_id, payload_size, has_new_text) "
            "SELECT position, id, size, true FROM messages"
        )
        while self.site.call("GET", "archive")["index"]["waiting"]:
            time.sleep(0.25)

    def read_seconds(self, ids):
        with contextlib.closing(load.Connection(self.gateway.port["admin"])) as connection:
            for each in random.choices(ids, k=READS):
                request = self.site.request("GET", f"messages/{each}/payload")
                start = time.monotonic()
                assert connection.exchange(request).startswith(b"HTTP/1.1 200")
                yield time.monotonic() - start

    def kilobytes_by_table(self):
        """With its indexes."""
        tables = "SELECT relname, pg_total_relation_size(relid) FROM pg_stat_user_tables"
        return {
            name: int(size) / 1000 for name, size in (line.split("|") for line in self.gateway.sql(tables).splitlines())
        }

    def show_growth(self, label, before, target):
        growth = {name: (size - before[name]) / self.count for name, size in self.kilobytes_by_table().items()}
        largest = sorted(growth, key=growth.get, reverse=True)[:5]
        total = sum(growth.values())
        text = f"{total:.1f} kB ({', '.join(f'{name} {growth[name]:.1f}' for name in largest)})"
        report.judged(label, text, f"{target} kB", total <= target)


def describe(figures):
    return "{:.0f} a second, CPU {:.2f} + {:.2f} ms (gateway + PostgreSQL)".format(*figures)


def run_rounds(bench):
    gateway = bench.gateway
    empty = bench.kilobytes_by_table()
    receiving, delay = bench.receive()
    report.figure("receiving, with indexing", describe(receiving))
    report.judged("a key is found, at most", f"after {delay:.1f} s", "5 s", delay <= 5)
    ids = bench.collect()
    bench.show_growth("ledger before archiving", empty, 22)
    report.figure("indexing alone", describe(bench.timed(bench.index_again)))
    archiving = bench.timed(bench.archive)
    ratio = archiving[0] / receiving[0]
    report.judged("archiving", f"{describe(archiving)}, {ratio:.1f} times", "2 times receiving", ratio >= 2)
    report.figure("in the archive", f"{gateway.api('GET', 'archive')['bytes'] / bench.count / 1000:.1f} kB")
    reads = list(bench.read_seconds(ids))
    text = f"{statistics.median(reads) * 1000:.1f} ms, at most {max(reads) * 1000:.1f}"
    report.judged("one payload from the archive", text, "100 ms", max(reads) < 0.1)

    gateway.sql("VACUUM")
    after_first = bench.kilobytes_by_table()
    bench.receive()
    bench.collect()
    bench.archive()
    gateway.sql("VACUUM")
    bench.show_growth("ledger after archiving", after_first, 3)


def measure(folder, *, count=4000, stores="folder,s3"):
    with open_pki(folder) as pki:
        for store in stores.split(","):
            with open_site(folder, pki, "Receiver") as site, contextlib.ExitStack() as cleanup:
                settings = in_folder(folder / "archive")
                if store == "s3":
                    minio = cleanup.enter_context(contextlib.closing(Minio()))
                    settings = minio.settings(minio.new_bucket())
                partner = Party(pki, "Sender")
                site.start(settings + 'interval = "1d"').add_partner(partner, [site.route("as2")])
                print(f" {store}")
                run_rounds(Bench(site, partner, count))
