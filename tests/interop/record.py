"""Records phase4's messages for `make test`. In the folder `tests`: python3 -m interop.record"""

import contextlib
import tempfile
from pathlib import Path

from support import recorded
from support.as4_peer import as4_url, join_sm_pki
from support.clocked import Clock
from support.files import US, mscons
from support.gateway import Gateway

from . import phase4_peer
from .phase4_peer import Phase4


def keep(name, raw):
    """Without the HTTP headers that say nothing about the body."""
    head, _, body = raw.partition(b"\r\n\r\n")
    (content_type,) = [line for line in head.split(b"\r\n") if line.lower().startswith(b"content-type:")]
    (recorded.FOLDER / name).write_bytes(content_type + b"\r\n\r\n" + body)


def record_messages(gateway, phase4):
    def record(name, payload, **options):
        verdict = phase4.send(as4_url(gateway), US, gateway.package[1], payload, **options)
        assert verdict["receipt"], verdict
        keep(f"{name}.mime", verdict["request"])

    for name, form in {"file": phase4_peer.X509_SKI, "file-with-key-identifier": phase4_peer.KEY_IDENTIFIER}.items():
        payload = mscons(recorded.PARTNER, US)
        (recorded.FOLDER / f"{name}.edi").write_bytes(payload)
        record(name, payload, key_reference=form)
    record("test", b"Test", service=phase4_peer.TEST_SERVICE, action=phase4_peer.TEST_ACTION)
    record("request-switch", None, service=phase4_peer.PATH_SWITCH, action=phase4_peer.REQUEST_SWITCH, force_mime=False)
    record("confirm-switch", None, service=phase4_peer.PATH_SWITCH, action=phase4_peer.CONFIRM_SWITCH)


def record_signals(gateway, phase4):
    payload = mscons(US, recorded.PARTNER)
    (recorded.FOLDER / "ours.edi").write_bytes(payload)
    gateway.await_state(gateway.send(payload), "delivered")
    request, receipt = phase4.exchanges()[-1]
    keep("ours.mime", request)
    keep("receipt.mime", receipt)
    phase4.refuse_next()
    gateway.await_state(gateway.send(mscons(US, recorded.PARTNER)), "failed")
    keep("error.mime", phase4.exchanges()[-1][1])


def main():
    recorded.FOLDER.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        pki = cleanup.enter_context(contextlib.closing(recorded.RecordedPki(folder, Clock.at_present())))
        gateway = Gateway(folder / "gateway", pki.settings())
        cleanup.callback(gateway.dispose)
        join_sm_pki(gateway.start(), pki)
        package = pki.package(recorded.PARTNER)
        phase4 = cleanup.enter_context(contextlib.closing(Phase4(folder / "phase4", recorded.PARTNER, package, pki)))
        phase4.introduce_to(gateway)
        record_signals(gateway, phase4)
        record_messages(gateway, phase4)
        (recorded.FOLDER / "moment").write_text(gateway.latest()["createdAt"])


main()
