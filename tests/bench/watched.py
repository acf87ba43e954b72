"""A partner's AS2 station that notes when each request comes."""

import time

from support.basics import wait_for
from support.peer import Peer


class WatchedPeer(Peer):
    def __init__(self, gateway, holder, **options):
        self.arrived_at = {}
        super().__init__(gateway, holder, **options)
        self.register()

    def confirm(self, request):
        self.arrived_at.setdefault(request.headers["Message-ID"], time.monotonic())
        return super().confirm(request)

    def close(self):
        self.endpoint.close()


def time_until_on_its_way(site, peer, payload):
    """The seconds from the start of the hand-in until the partner has the whole request. Awaits the delivery."""
    start = time.monotonic()
    message = site.call("POST", "messages", payload)
    # Questions to the gateway would compete with what is measured.
    wait_for(lambda: payload in peer.payloads(), 120)
    delivered = site.gateway.await_state(message, "delivered")
    return peer.arrived_at[f"<{delivered['transportId'].strip('<>')}>"] - start
