"""A primary and a synchronous standby, set up as docs/operate/cluster.md has it."""

import contextlib

import pytest

from support import smime
from support.basics import wait_for
from support.cluster import Cluster
from support.files import US, mscons
from support.peer import PROCESSED
from support.postgres import Postgres


@pytest.fixture
def servers():
    with contextlib.closing(Postgres()) as primary, contextlib.closing(Postgres(primary)) as standby:
        primary.sql("ALTER SYSTEM SET synchronous_standby_names = 'ANY 1 (*)'")
        primary.sql("SELECT pg_reload_conf()")
        wait_for(lambda: primary.sql("SELECT sync_state FROM pg_stat_replication") == "quorum")
        yield primary, standby


def test_gateways_follow_a_promoted_standby_with_all_that_they_have_confirmed(
    servers, new_gateway, new_peer, pki, ours
):
    primary, standby = servers
    cluster = Cluster(primary, new_gateway, 2)
    # The standby comes first, so that it has to be passed over.
    hosts = f"127.0.0.1:{standby.port},127.0.0.1:{primary.port}"
    url = f"postgresql://marktbote:{primary.password}@{hosts}/{cluster.database}?target_session_attrs=read-write"
    one, other = cluster.configure(url=url).start().gateways
    partner = new_peer(one.add_identity(pki, ours)).register()
    confirmed = mscons(partner.id, US)
    assert partner.send(confirmed)["Disposition"] == PROCESSED

    primary.stop_at_once()
    assert not one.is_ready()
    put_off = mscons(partner.id, US)
    body = partner.seal(smime.file_part(put_off))
    assert partner.post(body).status == 503

    assert standby.sql("SELECT pg_promote()") == "t"
    wait_for(lambda: one.is_ready() and other.is_ready(), 60)
    assert other.content(other.arrival(confirmed)) == confirmed
    assert partner.read_mdn(partner.post(body))["Disposition"] == PROCESSED
    newcomer = new_peer(one).register()
    wait_for(lambda: other.request("GET", f"partners/{newcomer.id}").status == 200)
    other.await_state(other.send(mscons(US, newcomer.id)), "delivered")
