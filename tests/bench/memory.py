"""Peak memory of the gateway, and time, for one large file. Sizes are in bytes, the smallest first."""

import hashlib
import http.client
import json
import time

from . import payloads, processes, report
from .sites import ALL_CHANNELS, open_pair, open_pki

TARGET_MEBIBYTES = 96
LINEAR = 1.5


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


def measure_channel(folder, pki, channel, sizes):
    seconds_for_a_byte = []
    for size in sizes:
        # New gateways, since the kernel keeps one peak for a process.
        with open_pair(folder, pki, channel) as (sender, receiver):
            pids = [site.gateway.process.pid for site in (sender, receiver)]
            at_start = [processes.cpu_seconds(pid) for pid in pids]
            seconds = carry(sender, receiver, channel, size)
            seconds_for_a_byte.append(seconds / size)
            label = f"{channel}, {size / 1e6:.0f} MB"
            peak_out, peak_in = map(processes.peak_mebibytes, pids)
            cpu_out, cpu_in = (processes.cpu_seconds(pid) - before for pid, before in zip(pids, at_start, strict=True))
            text = (
                f"{seconds:.1f} s; out {peak_out:.0f} MiB ({cpu_out:.1f} s of CPU), "
                f"in {peak_in:.0f} MiB ({cpu_in:.1f} s of CPU)"
            )
            report.judged(label, text, f"{TARGET_MEBIBYTES} MiB", max(peak_out, peak_in) <= TARGET_MEBIBYTES)
    if len(sizes) > 1:
        growth = seconds_for_a_byte[-1] / seconds_for_a_byte[0]
        report.judged(f"{channel}, time for a byte", f"{growth:.2f} times", f"{LINEAR} times", growth <= LINEAR)


def measure(folder, *, sizes=f"{10**8},{2**30}", channels=ALL_CHANNELS):
    with open_pki(folder) as pki:
        for channel in channels.split(","):
            measure_channel(folder, pki, channel, [int(size) for size in sizes.split(",")])
