"""A gateway is killed or frozen in the middle of its work, and another one finishes it."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import smime
from support.basics import wait_for
from support.channel_partners import calling
from support.cluster import Barrier, Cluster, frozen, killed
from support.files import US, mscons
from support.gateway import kinds
from support.mail_peer import MailPeer, with_mail
from support.peer import PROCESSED
from support.web import Endpoint, Message

SHORT_LEASE = '[sending]\nlease = "3s"\n'
SHORT_TIMEOUT = 'timeout = "4s"'

either_fault = pytest.mark.parametrize("out_of_action", [killed, frozen])


@pytest.fixture
def new_cluster(postgres, new_gateway):
    """Only the first gateway runs, so that the work is sure to be its own."""

    def make(settings="", size=2):
        cluster = Cluster(postgres, new_gateway, size).configure(SHORT_LEASE + settings, SHORT_TIMEOUT)
        cluster.first.start()
        return cluster

    return make


def events_in_the_end(cluster, message):
    """A gateway that stops finishes what it has in hand, so after this no late event can come."""
    cluster.first.stop()
    return kinds(cluster.gateways[-1].message(message))


@either_fault
@pytest.mark.parametrize("size", [2, 3])
def test_a_send_is_taken_over_with_the_same_bytes(new_cluster, new_peer, pki, ours, out_of_action, size):
    cluster = new_cluster(size=size)
    partner = new_peer(cluster.first.add_identity(pki, ours)).register()
    partner.endpoint.gate.clear()
    message = cluster.first.send(mscons(US, partner.id))
    wait_for(lambda: partner.endpoint.requests)
    survivor = cluster.start().gateways[-1]
    with out_of_action(cluster.first):
        partner.endpoint.gate.set()
        survivor.await_state(message, "delivered")

    tries = [(request.headers["Message-ID"], request.body) for request in partner.endpoint.requests]
    assert len(tries) >= 2
    assert len(set(tries)) == 1
    assert events_in_the_end(cluster, message).count("delivered") == 1


def test_a_send_that_outlasts_the_lease_stays_with_a_gateway_that_lives(new_cluster, new_peer, pki, ours):
    cluster = new_cluster().start()
    partner = new_peer(cluster.first.add_identity(pki, ours)).register()
    cluster.share_registry(pki)
    partner.endpoint.gate.clear()
    message = cluster.first.send(mscons(US, partner.id))
    wait_for(lambda: partner.endpoint.requests)
    first_end = cluster.sql("SELECT lease_until FROM queue")
    wait_for(lambda: cluster.sql(f"SELECT now() > timestamptz '{first_end}' + interval '2s'") == "t")
    partner.endpoint.gate.set()
    cluster.first.await_state(message, "delivered")
    assert len(partner.endpoint.requests) == 1


@either_fault
def test_a_webhook_call_is_taken_over_under_the_same_id(new_cluster, new_peer, pki, ours, out_of_action):
    with contextlib.closing(Endpoint(lambda _request: Message(204, {}))) as company:
        cluster = new_cluster(f'[webhook]\nurl = "{company.url}"\nsecret = "a secret of sufficient length"')
        partner = new_peer(cluster.first.add_identity(pki, ours, handover={"market": "webhook"})).register()
        payload = mscons(partner.id, US)
        company.gate.clear()
        partner.send(payload)
        wait_for(lambda: company.requests)
        survivor = cluster.start().gateways[-1]
        with out_of_action(cluster.first):
            company.gate.set()
            message = survivor.await_state(survivor.arrival(payload), "collected")

        calls = [(request.headers["Marktbote-Message-Id"], request.body) for request in company.requests]
        assert len(calls) >= 2
        assert set(calls) == {(message["id"], payload)}


@either_fault
def test_the_mailbox_is_taken_over(new_cluster, dovecot, pki, out_of_action):
    user = f"{out_of_action.__name__}@wir.example"
    login = f'username = "{user}"\npassword = "{dovecot.password}"'
    cluster = new_cluster(f'[[mailbox]]\nurl = "imap://127.0.0.1:{dovecot.imap_port}"\n{login}\ninterval = "100ms"')
    partner = MailPeer(with_mail(cluster.first, pki), pki)

    def await_poll_by(gateway):
        payload = mscons(partner.id, US)
        dovecot.append(user, partner.mail(payload))
        message = gateway.arrival(payload)
        wait_for(lambda: message["id"] in gateway.log() and dovecot.mails(user) == [])

    await_poll_by(cluster.first)
    survivor = cluster.start().gateways[-1]
    with out_of_action(cluster.first):
        await_poll_by(survivor)
    assert len(survivor.messages()) == 2


@contextlib.contextmanager
def frozen_at(barrier, gateway, begin):
    """The statement that `begin` leads to is answered when the gateway is frozen, so its transaction stays open."""
    with contextlib.ExitStack() as thaw:
        with barrier.closed():
            begun = begin()
            wait_for(barrier.held)
            thaw.enter_context(frozen(gateway))
        yield begun


def test_a_file_that_a_frozen_gateway_was_storing_is_taken_by_another(new_cluster, new_peer, pki, ours):
    cluster = new_cluster().start()
    sleeper, survivor = cluster.gateways
    partner = new_peer(sleeper.add_identity(pki, ours)).register()
    cluster.share_registry(pki)
    barrier = Barrier(cluster, "AFTER INSERT ON chunks")
    # Of several chunks, so that its COMMIT cannot be on its way yet.
    payload = mscons(partner.id, US, readings=500_000)
    body = partner.seal(smime.file_part(payload))

    with ThreadPoolExecutor(1) as thread:
        with frozen_at(barrier, sleeper, lambda: thread.submit(partner.post, body)) as first_try:
            # That transaction has the file's digest, for which every other gateway has to wait until it is ended.
            retry = wait_for(lambda: (answer := calling(partner, survivor).post(body)).status != 503 and answer, 60)
            assert partner.read_mdn(retry)["Disposition"] == PROCESSED
        assert first_try.result().status == 503

    assert sleeper.content(sleeper.arrival(payload)) == payload


def test_a_gateway_that_freezes_while_it_claims_does_not_stop_the_queue(new_cluster, new_peer, pki, ours):
    cluster = new_cluster()
    sleeper, survivor = cluster.gateways
    partner = new_peer(sleeper.add_identity(pki, ours)).register()
    barrier = Barrier(cluster, "AFTER UPDATE ON queue")
    payloads = [mscons(US, partner.id) for _ in range(2)]

    with frozen_at(barrier, sleeper, lambda: sleeper.send(payloads[0])) as claimed:
        later = survivor.start().send(payloads[1])
        survivor.await_state(later, "delivered")
        survivor.await_state(claimed, "delivered")

    assert events_in_the_end(cluster, claimed).count("delivered") == 1
    assert set(partner.payloads()) == set(payloads)
