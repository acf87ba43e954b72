"""The CLS adapter's memory with ten channels, and its throughput beside socat's over the same TLS."""

import concurrent.futures
import contextlib
import socket
import statistics
import subprocess
import time

from support.basics import wait_for, wait_for_listener
from support.meter.adapter import Adapter
from support.meter.certificates import HomePki
from support.meter.smgw import Smgw
from support.meter.stream import read_exactly

from . import processes, report

SUITE = "ECDHE-ECDSA-AES128-GCM-SHA256"
PIECE = bytes(1 << 20)


def _memory(folder):
    with contextlib.closing(Smgw(HomePki(folder))) as smgw, contextlib.closing(Adapter(folder)) as adapter:
        adapter.pair_with(smgw, in_time='first_within = "1ms"').start()
        wait_for(lambda: adapter.json("status")["time"])

        def keep_busy(near, far):
            for _ in range(20):
                sending = pool.submit(near.sendall, PIECE)
                assert far.read(len(PIECE)) == PIECE
                sending.result()
                receiving = pool.submit(read_exactly, near, len(PIECE))
                far.send(PIECE)
                assert receiving.result() == PIECE

        channels = [adapter.open(kind, smgw) for kind in (["socks", "client", "server"] * 4)[:10]]
        with concurrent.futures.ThreadPoolExecutor(20) as pool:
            list(pool.map(keep_busy, *zip(*channels, strict=True)))
        return processes.peak_mebibytes(adapter.process.pid)


@contextlib.contextmanager
def _socat(port, *arguments):
    with subprocess.Popen(["socat", *arguments]) as process:
        try:
            wait_for_listener(port)
            yield
        finally:
            process.kill()


def _megabytes_a_second(port, partner, direction, megabytes):
    """Between an application at `port` and the plain socket behind the far end's socat."""
    with socket.create_connection(("127.0.0.1", port)) as near, partner.accept() as far:
        sender, receiver = (near, far) if direction == "up" else (far, near)
        room, left = bytearray(len(PIECE)), megabytes * len(PIECE)
        with concurrent.futures.ThreadPoolExecutor(1) as pool:
            start = time.monotonic()
            pool.submit(lambda: [sender.sendall(PIECE) for _ in range(megabytes)])
            while left:
                count = receiver.recv_into(room)
                assert count, "the channel has ended early"
                left -= count
            return megabytes * len(PIECE) / 1e6 / (time.monotonic() - start)


def _throughput(folder, megabytes, runs):
    # socat has no brainpool. The curve only counts in the handshake.
    pki = HomePki(folder)
    own, smgw = pki.cls(curve="prime256v1"), pki.smgw(curve="prime256v1")
    with contextlib.closing(
        Adapter(folder, "--key", own.key, "--cert", own.certificate, "--anchor", smgw.certificate)
    ) as adapter:
        far, ours, theirs, tuned = (adapter.port(name) for name in ("far", "ours", "theirs", "tuned"))
        channel = f'kind = "client"\nproxy_id = "emt"\nrefusal_wait = "1ms"\nport = {far}\nlisten = "127.0.0.1:{ours}"'
        adapter.write_settings(f'[smgw]\naddress = "127.0.0.1"\n[time]\nsync = false\n[channels.a]\n{channel}').start()
        tls = f"openssl-max-proto-version=TLS1.2,cipher={SUITE}"
        here = "bind=127.0.0.1,reuseaddr,fork"
        server = f"OPENSSL-LISTEN:{far},{here},{tls},cert={smgw.certificate},key={smgw.key},cafile={own.certificate}"
        client = f"OPENSSL:127.0.0.1:{far},{tls},cert={own.certificate},key={own.key},verify=0,snihost=emt"
        with (
            _socat(far, "-b65536", server, f"TCP:{adapter.application.address}"),
            _socat(theirs, f"TCP-LISTEN:{theirs},{here}", client),
            _socat(tuned, "-b65536", f"TCP-LISTEN:{tuned},{here}", client),
        ):
            for direction in ("up", "down"):
                turns = [
                    [
                        _megabytes_a_second(port, adapter.application, direction, megabytes)
                        for port in (ours, theirs, tuned)
                    ]
                    for _ in range(runs)
                ]
                yield direction, *(statistics.median(column) for column in zip(*turns, strict=True))


def measure(folder, *, megabytes=1000, runs=5):
    for name in ("memory", "throughput"):
        (folder / name).mkdir()
    peak = _memory(folder / "memory")
    report.judged("resident with ten busy channels", f"{peak:.1f} MiB at the peak", "16 MiB", peak <= 16)
    for direction, ours, theirs, tuned in _throughput(folder / "throughput", megabytes, runs):
        best = max(theirs, tuned)
        figures = (
            f"{ours:.0f} MB/s; socat {theirs:.0f}, with -b65536 {tuned:.0f}; {100 * ours / best:.0f} % of the better"
        )
        report.judged(f"throughput {direction}", figures, "80 %", ours >= 0.8 * best)
