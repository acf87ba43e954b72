"""Inbound 10 kB AS2 messages a second, beside other products, of which none syncs to disk."""

import statistics
import time

from interop.products import PRODUCTS

from . import as2, load, payloads, report
from .sites import Party, digests_of, open_pki, open_site

CONNECTIONS = 8
ALGORITHMS = {"signature": "rsa-pkcs1", "keyTransport": "rsa-pkcs1", "cipher": "aes-128-cbc"}
# Only a JVM gets faster for thousands of messages.
SHORT_WARM_UP = 100


def post(port, messages, signer):
    """Messages a second."""
    requests = [message.request() for message in messages]
    start = time.monotonic()
    answers = load.exchange_all(port, requests, CONNECTIONS)
    seconds = time.monotonic() - start
    as2.check_receipts(messages, answers, signer)
    return len(messages) / seconds


def rates_of_gateway(site, partner, warm_up, rounds):
    site.start(uses="as2,legacy")
    site.add_partner(partner, [site.route("as2")], policy="compatible", algorithms=ALGORITHMS)
    port = site.gateway.port["http"]
    post(port, warm_up, site.holder)
    rates = [post(port, messages, site.holder) for messages in rounds]
    site.check_ledger("received", [message.payload_sha256 for messages in rounds for message in messages], "as2")
    return rates


def rates_of_product(product, signer, warm_up, rounds):
    with product.receiving() as port:
        load.exchange_all(port, [message.request() for message in warm_up], CONNECTIONS)
        rates = [post(port, messages, signer) for messages in rounds]
    stored = set(digests_of(content for _name, content in product.received()))
    assert all(message.payload_sha256 in stored for messages in rounds for message in messages)
    return rates


def show(label, rates):
    median = statistics.median(rates)
    report.figure(label, f"{median:.0f} a second, the median of {', '.join(f'{rate:.0f}' for rate in rates)}")
    return median


def measure(folder, *, count=500, rounds=3, jvm_warm_up=4000):
    with open_pki(folder) as pki:
        partner = Party(pki, "Sender")
        with open_site(folder, pki, "Receiver") as site:
            files = payloads.small(payloads.mscons, partner.mp_id, site.mp_id, SHORT_WARM_UP + count * rounds)
            sealed = as2.seal_all(files, partner, site, as2.LEGACY)
            warm_up = sealed[:SHORT_WARM_UP]
            batches = [sealed[start : start + count] for start in range(SHORT_WARM_UP, len(sealed), count)]
            ours = show("Marktbote", rates_of_gateway(site, partner, warm_up, batches))
        theirs = {}
        for kind in PRODUCTS:
            # The products do not look for repeats, so the same bodies serve again.
            repeats = max(1, jvm_warm_up // SHORT_WARM_UP) if kind.name == "phase2" else 1
            product = kind(folder / kind.name, site, partner)
            rates = rates_of_product(product, site.holder, warm_up * repeats, batches)
            theirs[kind.name] = show(f"{kind.name} {kind.version}", rates)
    fastest = max(theirs, key=theirs.get)
    ratio = ours / theirs[fastest]
    report.judged(f"beside {fastest}", f"{ratio:.2f} times", "2 times", ratio >= 2)
