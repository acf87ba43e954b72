"""What phase4 has sent once, and the PKI to read it with. `python3 -m interop.record` in tests/ records it anew."""

import hashlib

from cryptography.hazmat.primitives.asymmetric import ec

from .basics import ROOT
from .smpki import SmPki

FOLDER = ROOT / "tests/recorded/phase4"
PARTNER = "9900123400007"


class RecordedPki(SmPki):
    """Its keys follow from their names, so none is stored. Its CRLs have no port, and come through a proxy."""

    def __init__(self, folder, now):
        super().__init__(folder, now, url="http://crl.invalid")

    def make_key(self, curve, purpose):
        return ec.derive_private_key(int.from_bytes(hashlib.sha224(purpose.encode()).digest(), "big"), curve)

    def settings(self):
        return f'[proxy]\nurl = "http://127.0.0.1:{self.server.server.server_port}"\nexcept = ["localhost"]\n'
