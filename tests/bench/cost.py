"""CPU of gateway and PostgreSQL for one 10 kB message, in RSA-3072 signatures.

`wrap` is a command that runs during the measured part and is then sent SIGINT. In it {gateway} stands for the process
ID of the gateway, {postgres} for those of its database, {pids} for all of them, and {row} for the row:

    python3 -m bench cost rows=as2-in wrap="perf record -g -o /tmp/{row}.perf -p {pids}"
"""

import contextlib
import re
import shlex
import signal
import subprocess
from typing import NamedTuple

from support.basics import openssl

from . import as2, load, payloads, processes, report
from .sites import DOMAIN_OF, Party, digests_of, open_pair, open_pki, open_site

ALL_ROWS = ",".join(f"{channel}-{direction}" for channel in DOMAIN_OF for direction in ("in", "out"))
CONNECTIONS = 4
WARM_UP = 60
ROUNDS = 5


class Cost(NamedTuple):
    """Of one message, in signatures; and the seconds of a signature."""

    gateway: float
    postgres: float
    signature: float

    def total(self):
        return self.gateway + self.postgres


def signature_seconds():
    """`openssl speed` divides by CPU time, so a busy machine does not make a signature look dear."""
    output = openssl("speed", "-mr", "-seconds", 1, "rsa3072")
    return 1 / float(re.search(rb"\+F2:\d+:3072:([\d.]+)", output)[1])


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


def meter(gateways, work, batch):
    """The Cost of each row, for which `gateways` has the one to watch."""
    signature_before = signature_seconds()
    before = {row: cpu_of(gateway) for row, gateway in gateways.items()}
    work(batch)
    after = {row: cpu_of(gateway) for row, gateway in gateways.items()}
    signature = (signature_before + signature_seconds()) / 2
    return {
        row: Cost(
            *((end - start) / len(batch) / signature for start, end in zip(before[row], after[row], strict=True)),
            signature,
        )
        for row in gateways
    }


def meter_in_rounds(gateways, work, items, wrap):
    """On a shared host the speed of a core changes within seconds, so each round has its own yardstick."""
    work(items[:WARM_UP])
    measured = items[WARM_UP:]
    with contextlib.ExitStack() as wrappers:
        for row, gateway in gateways.items():
            wrappers.enter_context(wrapped(wrap, row, gateway))
        rounds = [meter(gateways, work, measured[number::ROUNDS]) for number in range(ROUNDS)]
    return {row: [costs[row] for costs in rounds] for row in gateways}


def show(costs_by_row):
    for row, costs in costs_by_row.items():
        ranked = sorted(costs, key=Cost.total)
        median = ranked[len(ranked) // 2]
        # Everything is signed or decrypted once, and AS2 signs its receipt too. The three or four
        # operations on brainpoolP256r1 that AS4 needs come to about one signature.
        floor = 2 if row == "as2-in" else 1
        target = 3 if row == "as2-in" else floor + 2
        text = (
            f"{median.total():.2f} = gateway {median.gateway:.2f} + PostgreSQL {median.postgres:.2f} "
            f"(signature {median.signature * 1000:.2f} ms; rounds {ranked[0].total():.2f} to {ranked[-1].total():.2f})"
            f"; floor {floor}"
        )
        report.judged(row, text, f"{target:.1f}", median.total() <= target)


def measure_as2_intake(folder, pki, count, wrap):
    with open_site(folder, pki, "Receiver") as site:
        partner = Party(pki, "Sender")
        site.start().add_partner(partner, [site.route("as2")])
        files = payloads.small(payloads.mscons, partner.mp_id, site.mp_id, WARM_UP + count)
        messages = as2.seal_all(files, partner, site)
        requests = [(message, message.request()) for message in messages]
        sent, answers = [], []

        def post(batch):
            sent.extend(message for message, _ in batch)
            answers.extend(load.exchange_all(site.gateway.port["http"], [request for _, request in batch], CONNECTIONS))

        costs = meter_in_rounds({"as2-in": site.gateway}, post, requests, wrap)
        as2.check_receipts(sent, answers, site.holder)
        site.check_ledger("received", digests_of(files), "as2")
        show(costs)


def measure_pair(folder, pki, channel, rows, count, wrap):
    with open_pair(folder, pki, channel) as (sender, receiver):

        def send(files):
            sender.hand_in(files, CONNECTIONS)
            sender.await_empty_queue()

        files = payloads.small(payloads.USUAL_FOR[channel], sender.mp_id, receiver.mp_id, WARM_UP + count)
        gateways = {row: (receiver if row.endswith("-in") else sender).gateway for row in rows}
        costs = meter_in_rounds(gateways, send, files, wrap)
        sender.check_ledger("delivered", digests_of(files), channel)
        receiver.check_ledger("received", digests_of(files), channel)
        show(costs)


def measure(folder, *, rows=ALL_ROWS, count=1000, wrap=""):
    wanted = rows.split(",")
    assert set(wanted) <= set(ALL_ROWS.split(",")), f"the rows are {ALL_ROWS}"
    with open_pki(folder) as pki:
        if "as2-in" in wanted:
            wanted.remove("as2-in")
            measure_as2_intake(folder, pki, count, wrap)
        for channel in DOMAIN_OF:
            if of_channel := [row for row in wanted if row.startswith(channel)]:
                measure_pair(folder, pki, channel, of_channel, count, wrap)
