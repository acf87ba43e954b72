"""A market partner's side of e-mail, made of openssl and Python."""

import email.utils
import smtplib

from . import smime
from .files import OUR_ADDRESS, fresh_mp_id

TEXT = b"Content-Type: text/plain\r\n\r\nAnbei.\r\n"


def multipart(*parts, kind="mixed"):
    boundary = email.utils.make_msgid(domain="b")[1:-3].encode()
    pieces = b"".join(b"--%b\r\n%b\r\n" % (boundary, part) for part in parts)
    return b'Content-Type: multipart/%b; boundary="%b"\r\n\r\n%b--%b--\r\n' % (
        kind.encode(),
        boundary,
        pieces,
        boundary,
    )


def with_mail(gateway, pki):
    """Gives a running gateway an identity that has an address, and a certificate for TLS."""
    addresses = [{"domain": "market", "email": OUR_ADDRESS}]
    gateway.add_identity(pki, pki.issue_for_mail("Wir", OUR_ADDRESS), use="as2,email,container", addresses=addresses)
    return gateway.add_tls(pki.issue_for_host("localhost"))


class MailPeer:
    def __init__(self, gateway, pki, domains=("market", "schedule", "redispatch"), address=None, holder=None, **route):
        self.gateway = gateway
        self.id = fresh_mp_id()
        self.eic = f"11XMAIL{self.id[4:]}"
        self.address = address or f"edi@p{self.id}.example"
        self.holder = holder or pki.issue_for_mail("Partner", self.address)
        self.set_routes(*({"domain": each, "channel": "email", "address": self.address} | route for each in domains))
        self.register(self.holder)

    def set_routes(self, *routes):
        return self.gateway.api("PUT", f"partners/{self.id}", {"name": "Partner", "eics": [self.eic], "routes": routes})

    def register(self, holder):
        self.gateway.api("POST", f"partners/{self.id}/certificates", holder.der, use="as2,email,container")

    def frame(self, entity, subject="datei.txt", **fields):
        """`fields` replace those of the header, with underscores for hyphens."""
        usual = {"From": self.address, "To": OUR_ADDRESS, "Subject": subject, "Message_ID": email.utils.make_msgid()}
        lines = (f"{name.replace('_', '-')}: {value}\r\n" for name, value in (usual | fields).items() if value)
        return "".join(lines).encode() + b"MIME-Version: 1.0\r\n" + entity

    def encrypt(self, entity):
        return smime.encrypt(entity, self.gateway.holder)

    def seal(self, *parts):
        return smime.envelope_part(self.encrypt(smime.sign(multipart(TEXT, *parts), self.holder)))

    def mail(self, content, name="datei.txt", **fields):
        return self.frame(self.seal(smime.attachment(content, name)), name, **fields)

    def post(self, mail):
        """Returns the latest message that has come in."""
        with smtplib.SMTP("127.0.0.1", self.gateway.port["smtp"], "peer.invalid", timeout=60) as link:
            link.sendmail(self.address, [OUR_ADDRESS], mail)
        return self.gateway.latest(direction="in")
