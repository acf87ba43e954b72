"""Files a second from a full outbox to many partners, until the last is delivered.

By mail they go to a relay that costs next to nothing, as one on another machine does. Over AS2 one more gateway of this
build is all the partners, and takes its share of the cores.
"""

import contextlib
import copy
import os
import statistics
import time

from support.files import fresh_mp_id
from support.mail_sink import MailSink

from . import builds, payloads, report
from .cost import cpu_of, wrapped
from .sites import digests_of, open_pki, open_site

SETTINGS = '[folders]\noutbox = "outbox"\n[mail]\nrelay = "smtp://127.0.0.1:{port}"'
TARGET = 2


def introduce_partners(sender, receiver, channel, count):
    """Returns their MP-IDs. They share a key and an address, as the customers of one service provider do."""
    mp_ids = [fresh_mp_id() for _ in range(count)]
    for mp_id in mp_ids:
        partner = copy.copy(receiver)
        partner.mp_id = mp_id
        sender.add_partner(partner, [receiver.route(channel)])
        if channel == "as2":
            receiver.gateway.add_identity(receiver.pki, receiver.holder, mp_id)
    if channel == "as2":
        receiver.add_partner(sender, [sender.route(channel)])
    return mp_ids


def empty_outbox(site, files):
    """The seconds that it takes. The files appear all at once, with their folder."""
    outbox, filling = (site.gateway.directory / name for name in ("outbox", "filling"))
    filling.mkdir()
    for number, file in enumerate(files):
        (filling / f"MSCONS_{number}.txt").write_bytes(file)
    os.sync()
    outbox.rename(site.gateway.directory / "former-outbox")
    filling.rename(outbox)
    start = time.monotonic()
    while any(entry.name != "error" for entry in os.scandir(outbox)):
        assert time.monotonic() < start + 3600, site.gateway.log()[-2000:]
        time.sleep(0.25)
    site.await_empty_queue()
    return time.monotonic() - start


def run_once(folder, pki, program, channel, count, partners, wrap):
    """Files a second, and the sender's seconds of CPU for one."""
    with (
        contextlib.closing(MailSink()) as sink,
        open_site(folder, pki, "Sender", program) as sender,
        open_site(folder, pki, "Receiver") as receiver,
    ):
        sender.start(SETTINGS.format(port=sink.port))
        if channel == "as2":
            receiver.start()
        mp_ids = introduce_partners(sender, receiver, channel, partners)
        files = [b"".join(payloads.mscons(sender.mp_id, mp_ids[number % partners], 10_000)) for number in range(count)]
        cpu = sum(cpu_of(sender.gateway))
        with wrapped(wrap, channel, sender.gateway):
            seconds = empty_outbox(sender, files)
        cpu = sum(cpu_of(sender.gateway)) - cpu
        sender.check_ledger("delivered", digests_of(files), channel)
        if channel == "as2":
            receiver.check_ledger("received", digests_of(files), channel)
        else:
            assert len(sink.sizes) == count
        return count / seconds, cpu / count


def measure(folder, *, channels="email,as2", count=20_000, partners=200, rounds=1, wrap=""):
    programs = builds.programs()
    with open_pki(folder) as pki:
        for channel in channels.split(","):
            runs = {name: [] for name in programs}
            for name in builds.in_turns(programs, rounds):
                own_wrap = wrap if name == builds.OURS else ""
                runs[name].append(run_once(folder, pki, programs[name], channel, count, partners, own_wrap))
            for name, each in runs.items():
                rate, cpu = map(statistics.median, zip(*each, strict=True))
                report.figure(f"{channel}, {name}", f"{rate:.0f} a second; CPU of the sender {cpu * 1000:.2f} ms")
            for name in builds.others():
                ratio, text = builds.compare(*([rate for rate, _ in runs[each]] for each in (builds.OURS, name)))
                report.judged(f"  beside {name}", text, f"{TARGET} times", ratio >= TARGET)
