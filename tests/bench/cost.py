"""CPU of gateway and PostgreSQL for one 10 kB message, in RSA-3072 signatures.

`wrap` is a command that runs during the measured part and is then sent SIGINT. In it {gateway} stands for the process
ID of the gateway, {postgres} for those of its database, {pids} for all of them, and {row} for the row:

    python3 -m bench cost rows=as2-in wrap="perf record -g -o /tmp/{row}.perf -p {pids}"
"""

import collections
import contextlib
import shlex
import signal
import statistics
import subprocess
import time
from typing import NamedTuple

from . import as2, builds, load, payloads, processes, report
from .sites import DOMAIN_OF, Party, digests_of, open_pair, open_pki, open_site
from .unit import signature_seconds

ALL_ROWS = ",".join(f"{channel}-{direction}" for channel in DOMAIN_OF for direction in ("in", "out"))
CONNECTIONS = 4
# Each connection to PostgreSQL plans a statement anew for its first five uses.
WARM_UP = 400
TARGETS = {"in": 2.5, "out": 2.0}


class Cost(NamedTuple):
    """Of one message, in signatures; the seconds of a signature; and the messages a second."""

    gateway: float
    postgres: float
    signature: float
    rate: float

    def total(self):
        return self.gateway + self.postgres


class Load(NamedTuple):
    """One build's share of a measurement."""

    # The gateway to watch for each row.
    gateways: dict
    # Carries the next so many messages.
    carry: object


def cpu_of(gateway):
    return processes.cpu_seconds(gateway.process.pid), processes.cpu_seconds(*processes.postgres_pids(gateway))


@contextlib.contextmanager
def wrapped(command, row, gateway):
    if not command:
        yield
        return
    postgres = ",".join(map(str, processes.postgres_pids(gateway)))
    own = gateway.process.pid
    words = shlex.split(command.format(row=row, gateway=own, postgres=postgres, pids=f"{own},{postgres}"))
    with subprocess.Popen(words) as process:
        try:
            yield
        finally:
            process.send_signal(signal.SIGINT)


def cpu_for_one(work, count):
    """For each row, the seconds of its gateway and of its PostgreSQL."""
    before = {row: cpu_of(gateway) for row, gateway in work.gateways.items()}
    work.carry(count)
    return {
        row: [(end - start) / count for start, end in zip(before[row], cpu_of(gateway), strict=True)]
        for row, gateway in work.gateways.items()
    }


def meter_in_rounds(loads, count, rounds, wrap):
    """The Cost of each round, by row and build. The speed of a shared core drifts, so each has its own unit."""
    for work in loads.values():
        work.carry(WARM_UP)
    costs = collections.defaultdict(lambda: {name: [] for name in loads})
    with contextlib.ExitStack() as wrappers:
        for row, gateway in loads[builds.OURS].gateways.items():
            wrappers.enter_context(wrapped(wrap, row, gateway))
        units = [signature_seconds()]
        for name in builds.in_turns(loads, rounds):
            start = time.monotonic()
            used = cpu_for_one(loads[name], count)
            rate = count / (time.monotonic() - start)
            units.append(signature_seconds())
            unit = statistics.mean(units[-2:])
            for row, (gateway, postgres) in used.items():
                costs[row][name].append(Cost(gateway / unit, postgres / unit, unit, rate))
    return costs


def describe(costs):
    ranked = sorted(costs, key=Cost.total)
    median = ranked[len(ranked) // 2]
    return median.total(), (
        f"{median.total():.2f} = gateway {median.gateway:.2f} + PostgreSQL {median.postgres:.2f} "
        f"(signature {median.signature * 1000:.2f} ms; rounds {ranked[0].total():.2f} to {ranked[-1].total():.2f})"
        f", {statistics.median(cost.rate for cost in costs):.0f} a second"
    )


def show(costs):
    for row, by_build in costs.items():
        total, text = describe(by_build[builds.OURS])
        target = TARGETS[row.rpartition("-")[2]]
        report.judged(row, text, target, total <= target)
        for name in builds.others():
            _, ratio = builds.compare(*(map(Cost.total, by_build[each]) for each in (builds.OURS, name)))
            report.figure(f"  {name}", f"{describe(by_build[name])[1]}; this build takes {ratio}")


@contextlib.contextmanager
def as2_intake(folder, pki, program, total):
    with open_site(folder, pki, "Receiver", program) as site:
        partner = Party(pki, "Sender")
        site.start().add_partner(partner, [site.route("as2")])
        files = payloads.small(payloads.mscons, partner.mp_id, site.mp_id, total)
        messages = as2.seal_all(files, partner, site)
        requests = [message.request() for message in messages]
        answers = []

        def post(count):
            batch = requests[len(answers) : len(answers) + count]
            answers.extend(load.exchange_all(site.gateway.port["http"], batch, CONNECTIONS))

        yield Load({"as2-in": site.gateway}, post)
        as2.check_receipts(messages, answers, site.holder)
        site.check_ledger("received", digests_of(files), "as2")


@contextlib.contextmanager
def exchange(folder, pki, program, total, rows):
    channel = rows[0].partition("-")[0]
    with open_pair(folder, pki, channel, program=program) as (sender, receiver):
        files = payloads.small(payloads.USUAL_FOR[channel], sender.mp_id, receiver.mp_id, total)
        unsent = list(files)

        def send(count):
            sender.hand_in([unsent.pop() for _ in range(count)], CONNECTIONS)
            sender.await_empty_queue(pause=0.1)

        yield Load({row: (receiver if row.endswith("-in") else sender).gateway for row in rows}, send)
        sender.check_ledger("delivered", digests_of(files), channel)
        receiver.check_ledger("received", digests_of(files), channel)


def measure(folder, *, rows=ALL_ROWS, count=600, rounds=5, wrap=""):
    wanted = rows.split(",")
    assert set(wanted) <= set(ALL_ROWS.split(",")), f"the rows are {ALL_ROWS}"
    with open_pki(folder) as pki:

        def measure_builds(open_load, *arguments):
            with contextlib.ExitStack() as cleanup:
                loads = {
                    name: cleanup.enter_context(open_load(folder, pki, program, WARM_UP + count * rounds, *arguments))
                    for name, program in builds.programs().items()
                }
                costs = meter_in_rounds(loads, count, rounds, wrap)
            show(costs)

        if "as2-in" in wanted:
            wanted.remove("as2-in")
            measure_builds(as2_intake)
        for channel in DOMAIN_OF:
            if of_channel := [row for row in wanted if row.startswith(channel)]:
                measure_builds(exchange, of_channel)
