"""One partner on each channel, who can bring the same bytes to any gateway of a cluster."""

import contextlib
import copy
import smtplib
import uuid

from . import smime
from .as4_peer import As4Peer, join_sm_pki
from .files import OUR_ADDRESS, US, activation, mscons
from .mail_peer import MailPeer, with_mail
from .peer import PROCESSED, Peer
from .rest_peer import RestPeer
from .sftp_peer import SftpPeer, drop, host_keys

CHANNELS = ("as2", "email", "sftp", "rest", "as4")
YES = "yes"
TRY_LATER = "try later"


class Parcel:
    """A sealed file. `bring(gateway)` returns YES or TRY_LATER, and fails on any other answer."""

    def __init__(self, payload, bring):
        self.payload = payload
        self.bring = bring


class ChannelPartners:
    def __init__(self, cluster, pki, sm_pki, holder, folder):
        gateway = with_mail(join_sm_pki(cluster.first, sm_pki), pki)
        self.as2 = Peer(gateway, holder, domains=("market", "schedule", "redispatch")).register()
        self.email = MailPeer(gateway, pki)
        self.sftp = SftpPeer(gateway, holder, folder)
        self.rest = RestPeer(gateway, pki, holder)
        self.as4 = As4Peer(gateway, sm_pki).agree()
        # A partner has asked for the host key before it calls, and asking makes the first one.
        host_keys(gateway)
        cluster.share_registry(pki)

    def close(self):
        self.as2.endpoint.close()
        self.sftp.close()
        self.rest.close()
        self.as4.endpoint.close()

    def parcel(self, channel):
        return getattr(self, f"_by_{channel}")()

    def _by_as2(self):
        payload = activation(self.as2.id, US)
        body = self.as2.seal(smime.file_part(payload))
        headers = self.as2.headers()

        def bring(gateway):
            response = calling(self.as2, gateway).post(body, headers)
            if response.status == 503:
                assert response.headers["Retry-After"]
                return TRY_LATER
            assert self.as2.read_mdn(response)["Disposition"] == PROCESSED
            return YES

        return Parcel(payload, bring)

    def _by_email(self):
        payload = mscons(self.email.id, US)
        mail = self.email.mail(payload)

        def bring(gateway):
            try:
                with smtplib.SMTP("127.0.0.1", gateway.port["smtp"], "peer.invalid", timeout=60) as link:
                    link.sendmail(self.email.address, [OUR_ADDRESS], mail)
            except smtplib.SMTPDataError as refusal:
                if refusal.smtp_code != 451:
                    raise
                return TRY_LATER
            return YES

        return Parcel(payload, bring)

    def _by_sftp(self):
        payload, container = self.sftp.new_file()
        name = f"{uuid.uuid4()}.eml"

        def bring(gateway):
            with contextlib.closing(calling(self.sftp, gateway).connect()) as client:
                try:
                    drop(client, name, container)
                except OSError as refusal:
                    if "try again later" not in str(refusal):
                        raise
                    return TRY_LATER
            return YES

        return Parcel(payload, bring)

    def _by_rest(self):
        payload = activation(self.rest.id, US)
        body = self.rest.body(self.rest.document(payload))

        def bring(gateway):
            return {202: YES, 500: TRY_LATER}[calling(self.rest, gateway).call("data", body).status]

        return Parcel(payload, bring)

    def _by_as4(self):
        payload = mscons(self.as4.id, US)
        soap = self.as4.seal(payload)

        def bring(gateway):
            response = calling(self.as4, gateway).post(soap)
            if response.status == 503:
                assert response.headers["Retry-After"]
                return TRY_LATER
            assert self.as4.read_signal(response, soap) == "receipt"
            return YES

        return Parcel(payload, bring)


def calling(peer, gateway):
    """The same partner, with its connections going to another gateway."""
    twin = copy.copy(peer)
    twin.gateway = gateway
    return twin
