"""Inbound 10 kB AS4 messages a second over mutual TLS, beside phase4, which does not sync to disk."""

import contextlib
import time
from urllib.parse import urlsplit

from interop.phase4_peer import Phase4

from support.as4 import Soap
from support.as4_peer import As4Peer, join_sm_pki, tls_for
from support.files import US
from support.gateway import Gateway

from . import builds, load, payloads, report
from .peers import CONNECTIONS, SHORT_WARM_UP, show
from .sites import digests_of, open_sm_pki

TARGET = 3.5


def post(port, partner, messages):
    """Messages a second. Each receipt must have the right digests, and a sample is verified."""
    requests = [load.request("POST", "/as4", *soap.wire()) for soap in messages]
    tls = tls_for(partner.sm_pki, partner.tls)
    start = time.monotonic()
    answers = load.exchange_all(port, requests, CONNECTIONS, tls)
    seconds = time.monotonic() - start
    for number, (soap, answer) in enumerate(zip(messages, answers, strict=True)):
        receipt = Soap.read(load.parse(answer))
        assert receipt.digests("ebbp:MessagePartNRInformation") == soap.digests("ds:SignedInfo"), answer
        if number % 25 == 0:
            receipt.verify(partner.gateway.package[0])
    return len(messages) / seconds


def measure(folder, *, count=1000, rounds=5, jvm_warm_up=10000):
    with contextlib.ExitStack() as cleanup:
        sm_pki = cleanup.enter_context(open_sm_pki(folder))
        gateway = Gateway(folder / "gateway")
        cleanup.callback(gateway.dispose)
        join_sm_pki(gateway.start(), sm_pki)
        assert gateway.sql("SHOW fsync") == "on"
        partner = As4Peer(gateway, sm_pki).agree()
        cleanup.callback(partner.endpoint.close)
        # Both receivers have the same keys, and get the same bytes.
        phase4 = cleanup.enter_context(
            contextlib.closing(Phase4(folder / "phase4", US, gateway.package, sm_pki, records=False))
        )
        ports = {"Marktbote": gateway.port["as4"], phase4.name: urlsplit(phase4.url).port}

        files = payloads.small(payloads.mscons, partner.id, US, jvm_warm_up + count * rounds)
        sealed = [partner.seal(payload) for payload in files]
        post(ports["Marktbote"], partner, sealed[:SHORT_WARM_UP])
        post(ports[phase4.name], partner, sealed[:jvm_warm_up])
        rates = {name: [] for name in ports}
        # In turn, since the speed of a shared core changes.
        for start in range(jvm_warm_up, len(sealed), count):
            for name, port in ports.items():
                rates[name].append(post(port, partner, sealed[start : start + count]))

        wanted = set(digests_of(files[jvm_warm_up:]))
        assert wanted <= set(gateway.sql("SELECT sha256 FROM messages WHERE state = 'received'").split())
        assert wanted <= set(digests_of(path.read_bytes() for path in phase4.inbox.iterdir()))
    for name, each in rates.items():
        show(name, each)
    ratio, text = builds.compare(*rates.values())
    report.judged("beside phase4", text, f"{TARGET} times", ratio >= TARGET)
