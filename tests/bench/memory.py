"""Time and peak memory for one large file, beside its floor. Sizes are in bytes, the smallest first."""

import hashlib
import http.client
import json
import statistics
import time
from typing import NamedTuple

from . import builds, floor, payloads, processes, report
from .cost import cpu_of, wrapped
from .sites import ALL_CHANNELS, open_pair, open_pki

TARGET_MEBIBYTES = 64
TIMES_THE_FLOOR = 2
LINEAR = 1.5


class Run(NamedTuple):
    seconds: float
    # These two are of the sender and of the receiver. The CPU time of each is that of its gateway and its PostgreSQL.
    mebibytes: list
    cpu: list

    def describe(self):
        sides = (
            f"{side} {peak:.0f} MiB, CPU {own:.1f} + {postgres:.1f} s"
            for side, peak, (own, postgres) in zip(("out", "in"), self.mebibytes, self.cpu, strict=True)
        )
        return f"{self.seconds:.1f} s; {'; '.join(sides)}"


def _call(site, method, path, pieces=()):
    """Streams both ways."""
    connection = http.client.HTTPConnection("127.0.0.1", site.gateway.port["admin"], timeout=900)
    length = {"Content-Length": sum(map(len, pieces))}
    connection.request(method, f"/v1/{path}", pieces, site.gateway.authorization() | length | {"Connection": "close"})
    response = connection.getresponse()
    assert response.status in (200, 201), response.read()
    return response


def carry(sender, receiver, channel, size):
    """The seconds from the start of the hand-in until the receiver's own systems have read the file."""
    pieces = payloads.USUAL_FOR[channel](sender.mp_id, receiver.mp_id, size)
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)

    start = time.monotonic()
    with _call(sender, "POST", "messages", pieces) as response:
        message = json.load(response)
    sender.await_empty_queue(1800, pause=0.05)
    assert sender.gateway.message(message)["state"] == "delivered", sender.gateway.message(message)
    arrival = receiver.gateway.latest(direction="in")
    assert arrival["state"] == "received", arrival
    with _call(receiver, "GET", f"messages/{arrival['id']}/payload") as response:
        assert hashlib.file_digest(response, "sha256").digest() == digest.digest()
    return time.monotonic() - start


def run_once(folder, pki, program, channel, size, wrap):
    # New gateways, since the kernel keeps one peak for a process.
    with open_pair(folder, pki, channel, program=program) as (sender, receiver):
        gateways = [sender.gateway, receiver.gateway]
        before = [cpu_of(gateway) for gateway in gateways]
        with wrapped(wrap, channel, sender.gateway):
            seconds = carry(sender, receiver, channel, size)
        cpu = [
            [end - start for start, end in zip(earlier, cpu_of(gateway), strict=True)]
            for gateway, earlier in zip(gateways, before, strict=True)
        ]
        return Run(seconds, [processes.peak_mebibytes(gateway.process.pid) for gateway in gateways], cpu)


def measure_size(folder, pki, channel, size, rounds, wrap):
    """Returns this build's seconds."""
    programs = builds.programs()
    runs = {name: [] for name in programs}
    for name in builds.in_turns(programs, rounds):
        runs[name].append(run_once(folder, pki, programs[name], channel, size, wrap if name == builds.OURS else ""))
    ours = statistics.median_low(runs[builds.OURS])
    peak = max(max(run.mebibytes) for run in runs[builds.OURS])
    label = f"{channel}, {size / 1e6:.0f} MB"
    report.judged(label, ours.describe(), f"{TARGET_MEBIBYTES} MiB", peak <= TARGET_MEBIBYTES)
    for name in builds.others():
        _, ratio = builds.compare(*([run.seconds for run in runs[each]] for each in (name, builds.OURS)))
        report.figure(f"  {name}", f"{statistics.median_low(runs[name]).describe()}; this build is {ratio} as fast")
    return ours.seconds


def show_floor(folder, pki, channel, size, seconds):
    steps = floor.seconds_of_steps(folder, pki, channel, size)
    least = sum(steps.values())
    listed = ", ".join(f"{step} {each:.1f}" for step, each in steps.items())
    text = f"{least:.1f} s ({listed}); this build takes {seconds / least:.2f} times"
    report.judged("  its floor", text, f"{TIMES_THE_FLOOR} times", seconds <= TIMES_THE_FLOOR * least)


def measure(folder, *, sizes=f"{10**8},{2**30}", channels=ALL_CHANNELS, rounds=1, floors="yes", wrap=""):
    sizes = [int(size) for size in sizes.split(",")]
    with open_pki(folder) as pki:
        for channel in channels.split(","):
            seconds = [measure_size(folder, pki, channel, size, rounds, wrap) for size in sizes]
            if floors == "yes":
                show_floor(folder, pki, channel, sizes[-1], seconds[-1])
            if len(sizes) > 1:
                growth = (seconds[-1] / sizes[-1]) / (seconds[0] / sizes[0])
                report.judged("  time for a byte", f"{growth:.2f} times", f"{LINEAR} times", growth <= LINEAR)
