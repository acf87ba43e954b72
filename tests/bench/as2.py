"""AS2 messages that openssl has sealed beforehand, and the check of their receipts."""

import concurrent.futures
import hashlib
import os
import uuid
from dataclasses import dataclass

from support import smime

from . import load


@dataclass(frozen=True)
class Algorithms:
    """As options of `openssl cms`."""

    signing: str
    encryption: str
    smime_type: str


MARKET = Algorithms(smime.PSS, smime.GCM, "authEnveloped-data")
LEGACY = Algorithms("-md sha256", "-aes-128-cbc", "enveloped-data")


@dataclass
class Sealed:
    headers: dict
    body: bytes
    mic: str
    payload_sha256: str

    def request(self):
        return load.request("POST", "/as2", self.headers | {"Message-ID": f"<{uuid.uuid4()}@bench.invalid>"}, self.body)


def seal_all(payloads, sender, receiver, algorithms=MARKET):
    """The two parties each have an `mp_id` and a `holder`."""
    headers = {
        "AS2-Version": "1.1",
        "AS2-From": sender.mp_id,
        "AS2-To": receiver.mp_id,
        "Subject": "MSCONS",
        "Content-Type": f"application/pkcs7-mime; smime-type={algorithms.smime_type}; name=smime.p7m",
        "Disposition-Notification-To": "as2@bench.invalid",
        "Disposition-Notification-Options": (
            "signed-receipt-protocol=required, pkcs7-signature; signed-receipt-micalg=required, sha256"
        ),
    }

    def seal(payload):
        digest = hashlib.sha256(payload).hexdigest()
        name = f"MSCONS_TL_{sender.mp_id}_{receiver.mp_id}_20261220_{digest[:14]}.txt"
        part = b"Content-Transfer-Encoding: binary\r\n" + smime.file_part(payload, name)
        signed = smime.sign(part, sender.holder, algorithms.signing)
        body = smime.encrypt(signed, receiver.holder, algorithms.encryption)
        return Sealed(headers, body, smime.mic_of(part), digest)

    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(seal, payloads))


def check_receipts(messages, answers, signer):
    """Each must be positive and have the right MIC. Verifying takes a process, so that is done for a sample."""
    for number, (message, answer) in enumerate(zip(messages, answers, strict=True)):
        response = load.parse(answer)
        assert response.status == 200, response
        entity = f"Content-Type: {response.headers['Content-Type']}\r\n\r\n".encode() + response.body
        report = smime.verify(entity, signer) if number % 25 == 0 else smime.parts_of(entity)[0]
        fields, _ = smime.split(smime.body_of(smime.parts_of(report)[1]))
        assert fields["Disposition"].endswith("; processed"), report
        assert fields["Received-Content-MIC"].partition(",")[0] == message.mic, report
