"""Files that break a rule of RzÜ 12, and a gateway that can tell the partner."""

from . import smime
from .clocked import CONTACT
from .files import OUR_ADDRESS, US, mscons


def start(make, pki, settings):
    addresses = [{"domain": "market", "email": OUR_ADDRESS}]
    holder = pki.issue_for_mail("Wir", OUR_ADDRESS)
    return (
        make(settings)
        .start()
        .add_identity(pki, holder, use="as2,email,container", contactEmail=CONTACT, addresses=addresses)
    )


def post(peer, entity, name="lastgang.txt"):
    headers, body = smime.split(entity)
    peer.post(
        body,
        {
            "Content-Type": headers["Content-Type"].replace("\r\n", ""),
            "Content-Transfer-Encoding": headers["Content-Transfer-Encoding"],
            "Subject": name,
        },
    )
    return peer.gateway.latest(direction="in")


def part_from(peer):
    return smime.file_part(mscons(peer.id, US), "lastgang.txt")


def unsigned(peer):
    return smime.envelope_part(smime.encrypt(part_from(peer), peer.gateway.holder))


def for_another_key(peer):
    return smime.envelope_part(smime.encrypt(smime.sign(part_from(peer), peer.holder), peer.holder))


def unencrypted(peer):
    return smime.sign(part_from(peer), peer.holder)
