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
import time

from support.basics import openssl

from . import as2, load, payloads, processes, report
from .sites import DOMAIN_OF, Party, digests_of, open_pair, open_pki, open_site

ALL_ROWS = ",".join(f"{channel}-{direction}" for channel in DOMAIN_OF for direction in ("in", "out"))
CONNECTIONS = 4
WARM_UP = 60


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


def meter(gateways, work, wrap):
    """Does the work, and returns its result and a Reading. `gateways` has the one to watch for each row."""
    signature_before = signature_seconds()
    with contextlib.ExitStack() as wrappers:
        for row, gateway in gateways.items():
            wrappers.enter_context(wrapped(wrap, row, gateway))
        before = {row: cpu_of(gateway) for row, gateway in gateways.items()}
        start = time.monotonic()
        result = work()
        seconds = time.monotonic() - start
        after = {row: cpu_of(gateway) for row, gateway in gateways.items()}
    signature = (signature_before + signature_seconds()) / 2
    spent = {row: (after[row][0] - before[row][0], after[row][1] - before[row][1]) for row in gateways}
    return result, Reading(spent, seconds, signature)


class Reading:
    def __init__(self, spent, seconds, signature):
        self.spent = spent
        self.seconds = seconds
        self.signature = signature

    def show(self, count):
        for row, parts in self.spent.items():
            gateway, postgres = (seconds / count / self.signature for seconds in parts)
            # Everything is signed or decrypted once, and AS2 signs its receipt too.
            floor = 2 if row == "as2-in" else 1
            target = 3 if row == "as2-in" else floor + 2
            text = (
                f"{gateway + postgres:.2f} = gateway {gateway:.2f} + PostgreSQL {postgres:.2f} "
                f"(signature {self.signature * 1000:.2f} ms, {count / self.seconds:.0f} a second); floor {floor}"
            )
            report.judged(row, text, f"{target:.1f}", gateway + postgres <= target)


def measure_as2_intake(folder, pki, count, wrap):
    with open_site(folder, pki, "Receiver") as site:
        partner = Party(pki, "Sender")
        site.start().add_partner(partner, [site.route("as2")])
        files = payloads.small(payloads.mscons, partner.mp_id, site.mp_id, WARM_UP + count)
        messages = as2.seal_all(files, partner, site)
        requests = [message.request() for message in messages]
        port = site.gateway.port["http"]
        load.exchange_all(port, requests[:WARM_UP], CONNECTIONS)
        gateways = {"as2-in": site.gateway}
        answers, reading = meter(gateways, lambda: load.exchange_all(port, requests[WARM_UP:], CONNECTIONS), wrap)
        as2.check_receipts(messages[WARM_UP:], answers, site.holder)
        site.check_ledger("received", digests_of(files), "as2")
        reading.show(count)


def measure_pair(folder, pki, channel, rows, count, wrap):
    with open_pair(folder, pki, channel) as (sender, receiver):

        def send(files):
            sender.hand_in(files, CONNECTIONS)
            sender.await_empty_queue()

        files = payloads.small(payloads.USUAL_FOR[channel], sender.mp_id, receiver.mp_id, WARM_UP + count)
        send(files[:WARM_UP])
        gateways = {row: (receiver if row.endswith("-in") else sender).gateway for row in rows}
        _, reading = meter(gateways, lambda: send(files[WARM_UP:]), wrap)
        sender.check_ledger("delivered", digests_of(files), channel)
        receiver.check_ledger("received", digests_of(files), channel)
        reading.show(count)


def measure(folder, *, rows=ALL_ROWS, count=500, wrap=""):
    wanted = rows.split(",")
    assert set(wanted) <= set(ALL_ROWS.split(",")), f"the rows are {ALL_ROWS}"
    with open_pki(folder) as pki:
        if "as2-in" in wanted:
            wanted.remove("as2-in")
            measure_as2_intake(folder, pki, count, wrap)
        for channel in DOMAIN_OF:
            if of_channel := [row for row in wanted if row.startswith(channel)]:
                measure_pair(folder, pki, channel, of_channel, count, wrap)
