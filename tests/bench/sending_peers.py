"""Outbound 10 kB messages a second, beside phase2 and phase4, which keep no ledger and sync nothing.

Both senders take turns, each with four sends at a time to the same gateway. That gateway shares the cores, which brings
the two rates closer together, so the CPU of the sender alone is given too. Over AS2 it has a cheap RSA-2048 key.
"""

import contextlib
import statistics
import time
from typing import NamedTuple

from interop.phase4_peer import Phase4
from interop.products import Phase2

from support.as4_peer import as4_url
from support.files import fresh_mp_id

from . import builds, payloads, processes, report
from .cost import CONNECTIONS, cpu_of
from .peers import ALGORITHMS, SHORT_WARM_UP, show
from .sites import Party, digests_of, open_pair, open_pki, open_site

OURS = "Marktbote"


class Sender(NamedTuple):
    mp_id: str
    warm_up: int
    # Gets the files, and returns a function that sends them.
    prepare: object
    cpu_seconds: object


def gateway_as_sender(site):
    def prepare(files):
        def send():
            site.hand_in(files, CONNECTIONS)
            site.await_empty_queue(pause=0.05)

        return send

    return Sender(site.mp_id, SHORT_WARM_UP * 5, prepare, lambda: sum(cpu_of(site.gateway)))


def jvm_as_sender(mp_id, warm_up, pid, send_folder, folder):
    def prepare(files):
        own = folder / f"files-{time.monotonic_ns()}"
        own.mkdir()
        for digest, file in zip(digests_of(files), files, strict=True):
            (own / f"MSCONS_{digest[:14]}.txt").write_bytes(file)

        def send():
            assert send_folder(own) == len(files)

        return send

    return Sender(mp_id, warm_up, prepare, lambda: processes.cpu_seconds(pid))


def race(senders, receiver, channel, count, rounds, target):
    digests = []

    def run_round(sender, size):
        files = payloads.small(payloads.mscons, sender.mp_id, receiver.mp_id, size)
        digests.extend(digests_of(files))
        send = sender.prepare(files)
        cpu, start = sender.cpu_seconds(), time.monotonic()
        send()
        return size / (time.monotonic() - start), (sender.cpu_seconds() - cpu) / size

    for sender in senders.values():
        run_round(sender, sender.warm_up)
    results = {name: [] for name in senders}
    for name in builds.in_turns(senders, rounds):
        results[name].append(run_round(senders[name], count))
    receiver.check_ledger("received", digests, channel)
    (our_rates, our_cpu), (their_rates, their_cpu) = (list(zip(*each, strict=True)) for each in results.values())
    other = list(senders)[1]
    show(OURS, our_rates)
    show(other, their_rates)
    ratio, text = builds.compare(our_rates, their_rates)
    report.judged(f"beside {other}", text, f"{target} times", ratio >= target)
    milliseconds = " and ".join(f"{statistics.median(cpu) * 1000:.1f} ms" for cpu in (our_cpu, their_cpu))
    report.figure("  CPU of the sender", f"{milliseconds}; {other} takes {builds.compare(their_cpu, our_cpu)[1]}")


def race_over_as2(folder, pki, count, rounds, jvm_warm_up):
    with open_site(folder, pki, "Sender") as sender, open_site(folder, pki, "Receiver") as receiver:
        receiver.holder = pki.issue("Receiver", kind="rsa2048")
        receiver.start(uses="as2,legacy")
        sender.start()
        theirs = Party(pki, "Other")
        terms = {"policy": "compatible", "algorithms": ALGORITHMS}
        sender.add_partner(receiver, [receiver.route("as2")], **terms)
        for party in (sender, theirs):
            receiver.add_partner(party, [sender.route("as2")], **terms)
        phase2 = Phase2(folder / "phase2", theirs, receiver)
        with phase2.sending_folders(url=receiver.route("as2")["address"], threads=CONNECTIONS) as (pid, send):
            senders = {
                OURS: gateway_as_sender(sender),
                f"phase2 {phase2.version}": jvm_as_sender(theirs.mp_id, jvm_warm_up, pid, send, folder),
            }
            race(senders, receiver, "as2", count, rounds, 2)


def race_over_as4(folder, pki, count, rounds, jvm_warm_up):
    with open_pair(folder, pki, "as4") as (sender, receiver):
        mp_id, gateway = fresh_mp_id(), receiver.gateway
        package = receiver.sm_pki.package(mp_id)
        with contextlib.closing(Phase4(folder / "phase4", mp_id, package, receiver.sm_pki, records=False)) as phase4:
            phase4.introduce_to(gateway)

            def send(files):
                return phase4.send_folder(as4_url(gateway), receiver.mp_id, gateway.package[1], files, CONNECTIONS)

            senders = {
                OURS: gateway_as_sender(sender),
                phase4.name: jvm_as_sender(mp_id, jvm_warm_up, phase4.pid, send, folder),
            }
            race(senders, receiver, "as4", count, rounds, 3)


def measure(folder, *, channels="as2,as4", count=1000, rounds=5, jvm_warm_up=8000):
    races = {"as2": race_over_as2, "as4": race_over_as4}
    with open_pki(folder) as pki:
        for channel in channels.split(","):
            races[channel](folder, pki, count, rounds, jvm_warm_up)
