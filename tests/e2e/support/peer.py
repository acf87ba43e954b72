"""A market partner's AS2 station, made of openssl and Python."""

import email
import uuid

from . import smime
from .files import US, fresh_mp_id
from .web import Endpoint, Message, fetch

PROCESSED = "automatic-action/MDN-sent-automatically; processed"


class Peer:
    def __init__(self, gateway, holder, tls=None, domains=("market",), route=None, **fields):
        self.gateway = gateway
        self.holder = holder
        self.id = fresh_mp_id()
        self.eic = f"11XPEER{self.id[4:]}"
        self.files = []
        self.endpoint = Endpoint(self.confirm, tls)
        routes = [{"domain": each, "channel": "as2", "address": self.endpoint.url} | (route or {}) for each in domains]
        self.document = {"name": "Partner", "eics": [self.eic], "routes": routes} | fields
        self.update()

    def update(self, **fields):
        self.document |= fields
        self.gateway.api("PUT", f"partners/{self.id}", self.document)

    def register(self, holder=None):
        self.gateway.api("POST", f"partners/{self.id}/certificates", (holder or self.holder).der, use="as2")
        return self

    # Sending to the gateway.

    def seal(self, part):
        return smime.encrypt(smime.sign(part, self.holder), self.gateway.holder)

    def headers(self):
        return {
            "AS2-From": self.id,
            "AS2-To": US,
            "Message-ID": f"<{uuid.uuid4()}@peer.invalid>",
            "Content-Type": "application/pkcs7-mime; smime-type=authEnveloped-data",
            "Disposition-Notification-To": "as2@peer.invalid",
            "Disposition-Notification-Options": "signed-receipt-protocol=required, pkcs7-signature",
        }

    def post(self, body, headers=None, path="/as2"):
        merged = {name: value for name, value in (self.headers() | (headers or {})).items() if value is not None}
        return fetch(self.gateway.port["http"], "POST", path, body, merged)

    def send(self, payload, name="datei.txt", headers=None):
        """Returns the MDN's fields."""
        return self.read_mdn(self.post(self.seal(smime.file_part(payload, name)), headers))

    def read_mdn(self, response, signer=None):
        assert response.status == 200, response
        entity = f"Content-Type: {response.headers['Content-Type']}\r\n\r\n".encode() + response.body
        text, fields = smime.parts_of(smime.verify(entity, signer or self.gateway.holder))
        mdn = dict(email.message_from_bytes(smime.body_of(fields)))
        return mdn | {"Text": smime.body_of(text).decode("ascii")}

    # Receiving from the gateway.

    def confirm(self, request, signer=None, sign=smime.sign, **changes):
        """`changes` replace fields of the MDN, with underscores for hyphens."""
        part = smime.verify(smime.decrypt(request.body, self.holder), self.gateway.holder)
        self.files.append((smime.split(part)[0].get_filename(), smime.body_of(part)))
        fields = {
            "Original_Message_ID": request.headers["Message-ID"],
            "Disposition": PROCESSED,
            "Received_Content_MIC": f"{smime.mic_of(part)}, sha256",
        } | changes
        lines = "".join(f"{name.replace('_', '-')}: {value}\r\n" for name, value in fields.items() if value)
        report = (
            "Content-Type: multipart/report; boundary=r\r\n\r\n--r\r\n\r\nDanke.\r\n"
            f"--r\r\nContent-Type: message/disposition-notification\r\n\r\n{lines}\r\n--r--\r\n"
        )
        headers, body = smime.split(sign(report.encode(), signer or self.holder))
        return Message(200, dict(headers), body)

    def payloads(self):
        return [payload for _name, payload in self.files]
