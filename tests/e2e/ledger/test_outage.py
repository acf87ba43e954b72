"""While the database is stopped or frozen everybody is told to try later, and afterwards all goes on unaided."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.basics import wait_for
from support.channel_partners import CHANNELS, TRY_LATER, YES, ChannelPartners
from support.cluster import Barrier, Cluster
from support.files import US, mscons
from support.gateway import kinds
from support.web import fetch

MAILBOX_USER = "ausfall@wir.example"
SETTINGS = """
[folders]
outbox = "outbox"
settle = "100ms"
[[mailbox]]
url = "imap://127.0.0.1:{dovecot.imap_port}"
username = "{user}"
password = "{dovecot.password}"
interval = "100ms"
"""


@pytest.fixture(scope="module")
def cluster(postgres, dovecot, module_gateway):
    settings = SETTINGS.format(dovecot=dovecot, user=MAILBOX_USER)
    return Cluster(postgres, module_gateway, 1).configure(settings, 'timeout = "3s"').start()


@pytest.fixture(scope="module")
def partners(cluster, pki, as4_pki, theirs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("partners")
    with contextlib.closing(ChannelPartners(cluster, pki, as4_pki, theirs, folder)) as made:
        yield made


@pytest.fixture
def gateway(cluster):
    wait_for(cluster.first.is_ready, 60)
    return cluster.first


@pytest.fixture(params=["stopped", "frozen"])
def outage(request, postgres):
    return getattr(postgres, request.param)


def health(gateway):
    return [fetch(gateway.port["admin"], "GET", path).status for path in ("/healthz", "/readyz")]


def bring_all(parcels, gateway):
    """Side by side, since each may have to wait for the database."""
    with ThreadPoolExecutor(len(parcels)) as threads:
        answers = threads.map(lambda parcel: parcel.bring(gateway), parcels.values())
        return dict(zip(parcels, answers, strict=True))


def test_every_channel_says_try_later_and_then_takes_the_retry(gateway, partners, outage):
    parcels = {channel: partners.parcel(channel) for channel in CHANNELS}
    outgoing = mscons(US, partners.as2.id)
    with outage():
        assert health(gateway) == [200, 503]
        assert bring_all(parcels, gateway) == dict.fromkeys(CHANNELS, TRY_LATER)
        assert gateway.request("POST", "messages", outgoing).status == 503
        assert health(gateway) == [200, 503]

    wait_for(gateway.is_ready, 60)
    assert bring_all(parcels, gateway) == dict.fromkeys(CHANNELS, YES)
    for parcel in parcels.values():
        assert gateway.content(gateway.arrival(parcel.payload)) == parcel.payload
    gateway.await_state(gateway.send(outgoing), "delivered")


def test_the_outbox_and_the_mailbox_keep_their_files_meanwhile(gateway, partners, dovecot, outage):
    outbox = gateway.directory / "outbox"
    outgoing = mscons(US, partners.as2.id)
    incoming = mscons(partners.email.id, US)
    mail = partners.email.mail(incoming)
    # Once this one is taken the gateway has the duty to poll, and goes on without asking the database.
    dovecot.append(MAILBOX_USER, partners.email.mail(mscons(partners.email.id, US)))
    wait_for(lambda: dovecot.mails(MAILBOX_USER) == [], 60)
    log_before = len(gateway.log())
    with outage():
        (outbox / "lastgang.txt").write_bytes(outgoing)
        dovecot.append(MAILBOX_USER, mail)
        wait_for(lambda: "the outbox failed" in gateway.log()[log_before:], 60)
        wait_for(lambda: "was not taken" in gateway.log()[log_before:], 60)
        assert [path.read_bytes() for path in outbox.rglob("lastgang.txt")] == [outgoing]
        assert dovecot.mails(MAILBOX_USER) == [mail]

    wait_for(lambda: outgoing in partners.as2.payloads(), 60)
    wait_for(lambda: dovecot.mails(MAILBOX_USER) == [], 90)
    assert gateway.arrival(incoming)["state"] == "received"
    assert len(gateway.carrying(outgoing)) == 1


def test_a_receipt_that_comes_meanwhile_is_kept_and_the_file_not_sent_again(gateway, partners, outage):
    partner = partners.as2
    payload = mscons(US, partner.id)
    partner.endpoint.requests.clear()
    partner.endpoint.gate.clear()
    message = gateway.send(payload)
    wait_for(lambda: partner.endpoint.requests)
    with outage():
        partner.endpoint.gate.set()
        wait_for(lambda: payload in partner.payloads())
        # This call takes as long to fail as the gateway's own try to store the receipt.
        assert gateway.request("GET", f"messages/{message['id']}").status == 503

    wait_for(gateway.is_ready, 60)
    assert "try-failed" not in kinds(gateway.await_state(message, "delivered"))
    assert len(partner.endpoint.requests) == 1


def test_a_commit_that_outlasts_the_timeout_gets_no_yes_and_its_retry_is_stored_once(cluster, gateway, partners):
    parcels = {channel: partners.parcel(channel) for channel in CHANNELS}
    with Barrier.before_commit(cluster).closed():
        assert bring_all(parcels, gateway) == dict.fromkeys(CHANNELS, TRY_LATER)

    assert bring_all(parcels, gateway) == dict.fromkeys(CHANNELS, YES)
    assert [len(gateway.carrying(parcel.payload)) for parcel in parcels.values()] == [1] * len(CHANNELS)


def test_sessions_that_the_gateway_has_given_up_do_not_pile_up(cluster, gateway, partners):
    parcels = {channel: partners.parcel(channel) for channel in CHANNELS}
    waiting = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock'"
    # The lock outlasts the test, as behind somebody's forgotten transaction.
    holder = "SET application_name = 'holder'; BEGIN; LOCK digests; SELECT pg_sleep(600)"
    with ThreadPoolExecutor(1) as thread:
        thread.submit(cluster.sql, holder)
        try:
            wait_for(lambda: cluster.sql("SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'") == "1")
            assert bring_all(parcels, gateway) == dict.fromkeys(CHANNELS, TRY_LATER)
            wait_for(lambda: cluster.sql(waiting) == "0")
        finally:
            cluster.sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'holder'")
