"""Seconds until the MDN for one large file over AS2, beside phase2, which does not sync to disk."""

import statistics

from interop.products import Phase2

from . import as2, builds, payloads, report
from .peers import ALGORITHMS, post
from .sites import Party, digests_of, open_pki, open_site


def measure(folder, *, size=10**8, rounds=5):
    with open_pki(folder) as pki, open_site(folder, pki, "Receiver") as site:
        partner = Party(pki, "Sender")
        site.start(uses="as2,legacy")
        site.add_partner(partner, [site.route("as2")], policy="compatible", algorithms=ALGORITHMS)
        phase2 = Phase2(folder / "phase2", site, partner)
        # The first of them warms both up.
        files = payloads.small(payloads.mscons, partner.mp_id, site.mp_id, rounds + 1, size)
        messages = as2.seal_all(files, partner, site, as2.LEGACY)
        with phase2.receiving() as port:
            ports = {"Marktbote": site.gateway.port["http"], f"phase2 {phase2.version}": port}
            seconds = {name: [] for name in ports}
            for name in builds.in_turns(ports, len(messages)):
                seconds[name].append(1 / post(ports[name], [messages[len(seconds[name])]], site.holder))
                site.await_index()
        site.check_ledger("received", digests_of(files), "as2")
        assert set(digests_of(content for _name, content in phase2.received())) == set(digests_of(files))
    ours, theirs = (each[1:] for each in seconds.values())
    for name, each in zip(seconds, (ours, theirs), strict=True):
        report.figure(name, f"{statistics.median(each):.2f} s, from {min(each):.2f} to {max(each):.2f}")
    ratio, text = builds.compare(theirs, ours)
    report.judged("beside phase2", f"{text} as fast", "more than 1", ratio > 1)
