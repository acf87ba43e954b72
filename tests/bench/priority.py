"""Time from the hand-in of a Redispatch file until the partner has it, behind a long queue of bulk files."""

import contextlib
import statistics

from support.basics import wait_for

from . import builds, payloads, report
from .sites import open_pki, open_site
from .watched import WatchedPeer, time_until_on_its_way

DOMAINS = ("market", "redispatch")
BULK_SIZE = 1000
# Hung sends outlast the bench, so they never give their places back.
SETTINGS = '[sending]\ntimeout = "1h"'


def queue_bulk(site, peer, count):
    """The partner hangs from now on."""
    peer.endpoint.gate.clear()
    site.hand_in(payloads.small(payloads.mscons, site.mp_id, peer.id, count, BULK_SIZE))
    wait_for(lambda: peer.endpoint.requests)


def count_queued(site):
    return int(site.gateway.sql("SELECT count(*) FROM queue"))


def show(label, site, peer, tries):
    files = payloads.small(payloads.activation, site.mp_id, peer.id, tries)
    seconds = [time_until_on_its_way(site, peer, file) for file in files]
    text = (
        f"median {statistics.median(seconds) * 1000:.0f} ms, worst {max(seconds) * 1000:.0f} ms of {tries}, "
        f"{count_queued(site)} still queued"
    )
    report.judged(label, text, "1 s", max(seconds) <= 1)


def measure_build(folder, pki, program, bulk, tries):
    with open_site(folder, pki, "Sender", program) as site, contextlib.ExitStack() as cleanup:
        site.start(SETTINGS)
        holder = pki.issue("Partner")
        dead = cleanup.enter_context(contextlib.closing(WatchedPeer(site.gateway, holder, domains=DOMAINS)))
        live = cleanup.enter_context(contextlib.closing(WatchedPeer(site.gateway, holder, domains=DOMAINS)))
        show("an empty queue", site, live, tries)

        queue_bulk(site, dead, bulk)
        site.hand_in(payloads.small(payloads.activation, site.mp_id, dead.id, max(1, bulk // 100)))
        show("behind a dead partner's files", site, live, tries)

        # The live partner stalls while its backlog is handed in, so that all of it is there when it recovers.
        live.endpoint.requests.clear()
        queue_bulk(site, live, bulk)
        confirmed = len(live.files)
        live.endpoint.gate.set()
        wait_for(lambda: len(live.files) > confirmed + 4)
        show("and behind the partner's own", site, live, tries)
        assert not dead.files


def measure(folder, *, bulk=10_000, tries=30):
    with open_pki(folder) as pki:
        for name, program in builds.programs().items():
            print(f" {name}")
            measure_build(folder, pki, program, bulk, tries)
