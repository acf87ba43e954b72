"""`make meter-demo`: a signed telegram goes through each kind of channel, and is verified at the far end."""

import contextlib
import socket
import tempfile
from pathlib import Path

from ..basics import marktbote, marktbote_json
from .adapter import Adapter, read_to_end
from .certificates import HomePki
from .smgw import Smgw
from .telegrams import IDENTIFICATION, READINGS, frame

KINDS = {"socks": "SOCKSv5 with TLS", "client": "TLS client with SNI", "server": "TLS server"}


def carry(adapter, smgw, kind, telegram):
    near, far = adapter.open(kind, smgw)
    with near:
        near.sendall(telegram)
        near.shutdown(socket.SHUT_WR)
        arrived = far.read_to_end()
        far.close()
        read_to_end(near)
    return arrived, f"{far.tls.version()}, {far.tls.cipher()[0]}"


def show(folder, smgw, adapter):
    print("The SMGW here is a stand-in in Python, on loopback.\n")
    print("pair    ", adapter.join(smgw).json("pair", "--fingerprint", smgw.holder.sha256)["detail"])
    print("time    ", adapter.json("time")["detail"])
    adapter.start()

    point = marktbote("telegram", "keygen", folder / "meter.pem").strip()
    (folder / "plain").write_bytes(IDENTIFICATION + frame(READINGS))
    marktbote("telegram", "sign", folder / "plain", "--key", folder / "meter.pem", "--output", folder / "signed")
    print(f"sign     a telegram, with the meter's new key {point[:16]}...\n")

    for kind, title in KINDS.items():
        arrived, tls = carry(adapter, smgw, kind, (folder / "signed").read_bytes())
        (judged,) = marktbote_json("telegram", "verify", "-", "--key", point, stdin=arrived)["items"]
        reading = judged["readings"]["1.8.0"]
        print(f"{title:<20} {len(arrived)} bytes over {tls}")
        print(f"{'':<20} at the far end: {judged['verdict']}, 1.8.0 = {reading['value']} {reading['unit']}")


def main():
    with contextlib.ExitStack() as cleanup:
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="marktbote-meter-")))
        smgw = cleanup.enter_context(contextlib.closing(Smgw(HomePki(folder))))
        show(folder, smgw, cleanup.enter_context(contextlib.closing(Adapter(folder))))


if __name__ == "__main__":
    main()
