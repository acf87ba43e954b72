"""Two and three gateways on one database: one queue, one registry, and timed work that only one of them does."""

import contextlib
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.basics import wait_for
from support.breaches import post, unsigned
from support.channel_partners import CHANNELS, YES, ChannelPartners, calling
from support.clocked import CONTACT, letters, relay_settings, with_contact
from support.cluster import Barrier, Cluster
from support.files import OUR_EIC, US, mscons, schedule
from support.gateway import kinds
from support.mail_peer import MailPeer, with_mail
from support.peer import PROCESSED
from support.web import fetch


@pytest.fixture
def new_cluster(postgres, new_gateway):
    return lambda size, settings="": Cluster(postgres, new_gateway, size).configure(settings).start()


@pytest.fixture(scope="module")
def three(postgres, module_gateway):
    """Each has room for two sends at a time."""
    return Cluster(postgres, module_gateway, 3).configure("[sending]\nparallel = 2\nparallel_per_partner = 3").start()


@pytest.fixture(scope="module")
def partners(three, pki, as4_pki, theirs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("partners")
    with contextlib.closing(ChannelPartners(three, pki, as4_pki, theirs, folder)) as made:
        yield made


@pytest.fixture(scope="module")
def barrier(three):
    return Barrier.before_commit(three)


@pytest.fixture
def new_partner(three, partners, new_peer, pki):
    """Makes AS2 partners that all three know."""

    def make(**options):
        partner = new_peer(three.first, **options).register()
        three.share_registry(pki)
        return partner

    return make


def in_turn(cluster, number):
    return cluster.gateways[number % len(cluster.gateways)]


def test_what_one_has_queued_all_send_and_each_file_once(three, new_partner):
    # Six files hang at their partners at once, which takes the room of all three gateways.
    pair = [new_partner(), new_partner()]
    for partner in pair:
        partner.endpoint.gate.clear()
    payloads = {partner: [mscons(US, partner.id) for _ in range(6)] for partner in pair}
    messages = [three.first.send(payload) for partner in pair for payload in payloads[partner]]
    wait_for(lambda: [len(partner.endpoint.requests) for partner in pair] == [3, 3])
    for partner in pair:
        partner.endpoint.gate.set()
    for message in messages:
        three.first.await_state(message, "delivered")
    for partner in pair:
        assert sorted(partner.payloads()) == sorted(payloads[partner])


def test_the_limit_for_one_partner_holds_for_all_together(three, new_partner):
    slow = new_partner()
    quick = new_partner()
    slow.endpoint.gate.clear()
    messages = [in_turn(three, number).send(mscons(US, slow.id)) for number in range(6)]
    wait_for(lambda: len(slow.endpoint.requests) >= 3)
    # These stand behind the others in the queue, so by their delivery those have been passed over.
    for gateway in three.gateways:
        gateway.await_state(gateway.send(mscons(US, quick.id)), "delivered")
    assert len(slow.endpoint.requests) == 3
    slow.endpoint.gate.set()
    for message in messages:
        three.first.await_state(message, "delivered")


def test_schedules_keep_their_order_whoever_takes_and_sends_them(three, new_partner):
    partner = new_partner(domains=("schedule",))
    payloads = [schedule(OUR_EIC, partner.eic) for _ in range(12)]
    messages = [in_turn(three, number).send(payload) for number, payload in enumerate(payloads)]
    three.first.await_state(messages[-1], "delivered")
    assert partner.payloads() == payloads


def test_a_change_on_one_comes_into_force_on_the_others(three, partners, new_peer, theirs):
    maker, *others = three.gateways

    def is_accepted(gateway):
        return calling(partner, gateway).send(mscons(partner.id, US))["Disposition"] == PROCESSED

    partner = new_peer(maker).register()
    wait_for(lambda: all(is_accepted(gateway) for gateway in others))
    maker.api("DELETE", f"partners/{partner.id}/certificates/{theirs.sha256}")
    wait_for(lambda: not any(is_accepted(gateway) for gateway in others))


def test_a_token_holds_and_ends_on_all(three):
    token = three.first.api("POST", "tokens", {"name": "erp", "role": "viewer"})["token"]

    def statuses():
        login = {"Authorization": f"Bearer {token}"}
        return {fetch(gateway.port["admin"], "GET", "/v1/me", None, login).status for gateway in three.gateways}

    wait_for(lambda: statuses() == {200})
    three.gateways[-1].api("DELETE", "tokens/erp")
    wait_for(lambda: statuses() == {401})


def at_the_same_moment(cluster, barrier, gateways, call):
    """No commit goes through until each gateway has its transaction open and waits in it."""
    is_waiting = "(application_name LIKE 'held %' OR wait_event_type = 'Lock')"
    with ThreadPoolExecutor(len(gateways)) as threads:
        with barrier.closed():
            calls = [threads.submit(call, gateway) for gateway in gateways]
            wait_for(lambda: cluster.count_sessions(is_waiting) >= len(gateways))
            assert not any(each.done() for each in calls)
        return [each.result() for each in calls]


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("channel", CHANNELS)
def test_a_file_that_reaches_several_at_the_same_moment_is_stored_once(three, partners, barrier, channel, count):
    parcel = partners.parcel(channel)
    assert at_the_same_moment(three, barrier, three.gateways[:count], parcel.bring) == [YES] * count
    (message,) = three.first.carrying(parcel.payload)
    assert kinds(three.first.message(message)) == ["received"] + ["repeat"] * (count - 1)


@pytest.mark.parametrize("headers", [{}, {"Idempotency-Key": "export-4711"}], ids=["by-content", "by-key"])
def test_a_file_that_is_handed_to_all_at_the_same_moment_is_sent_once(three, partners, barrier, headers):
    payload = mscons(US, partners.as2.id)
    responses = at_the_same_moment(
        three, barrier, three.gateways, lambda gateway: gateway.request("POST", "messages", payload, headers)
    )
    assert sorted(response.status for response in responses) == [200, 200, 201]
    (message,) = three.first.carrying(payload)
    assert {response.json()["id"] for response in responses} == {message["id"]}
    three.first.await_state(message, "delivered")
    assert partners.as2.payloads().count(payload) == 1


def test_two_share_one_outbox_and_one_inbox(new_cluster, new_peer, pki, ours, tmp_path):
    inbox = tmp_path / "inbox"
    outbox = tmp_path / "outbox"
    two = new_cluster(2, f'[folders]\ninbox = "{inbox}"\noutbox = "{outbox}"\nsettle = "100ms"')
    partner = new_peer(two.first.add_identity(pki, ours)).register()
    two.share_registry(pki)
    outgoing = [mscons(US, partner.id) for _ in range(10)]
    incoming = [mscons(partner.id, US) for _ in range(10)]
    for number in range(10):
        (outbox / f"{number}.txt").write_bytes(outgoing[number])
        calling(partner, in_turn(two, number)).send(incoming[number], "same-name.txt")
    wait_for(lambda: sorted(each["state"] for each in two.first.messages()) == ["collected"] * 10 + ["delivered"] * 10)
    assert sorted(partner.payloads()) == sorted(outgoing)
    assert sorted(path.read_bytes() for path in inbox.iterdir()) == sorted(incoming)


def test_a_crl_is_fetched_for_all_and_its_revocation_holds_on_all(new_cluster, new_pki, new_peer):
    authority = new_pki()
    theirs = authority.issue("Partner")
    cluster = new_cluster(3, '[crl]\ninterval = "1s"')
    new_peer(cluster.first.add_identity(authority, authority.issue("Wir")), theirs).register()
    start = time.monotonic()
    earlier = len(authority.downloads())
    wait_for(lambda: len(authority.downloads()) >= earlier + 6)
    # One in each interval and one at either end, however slow the machine. Unshared, it would be thrice that.
    assert len(authority.downloads()) - earlier <= time.monotonic() - start + 2

    authority.revoke(theirs)
    wait_for(lambda: all(gateway.certificate(theirs)["status"] == "revoked" for gateway in cluster.gateways))


def test_one_polls_the_mailbox(new_cluster, dovecot, pki):
    user = "geteilt@wir.example"
    login = f'username = "{user}"\npassword = "{dovecot.password}"'
    url = f"imap://127.0.0.1:{dovecot.imap_port}"
    cluster = new_cluster(3, f'[[mailbox]]\nurl = "{url}"\n{login}\ninterval = "100ms"')
    partner = MailPeer(with_mail(cluster.first, pki), pki)
    cluster.share_registry(pki)
    dovecot.append_all(user, [partner.mail(mscons(partner.id, US)) for _ in range(10)])
    wait_for(lambda: dovecot.mails(user) == [])
    assert [kinds(cluster.first.message(each)) for each in cluster.first.messages()] == [["received"]] * 10
    assert sorted(gateway.log().count("received message") for gateway in cluster.gateways) == [0, 0, 10]


def test_a_breach_that_all_have_seen_is_told_once(new_cluster, new_peer, postfix, dovecot, pki, ours):
    cluster = new_cluster(3, relay_settings(postfix))
    partner = with_contact(new_peer(cluster.first.add_identity(pki, ours, contactEmail=CONTACT))).register()
    cluster.share_registry(pki)
    entity = unsigned(partner)
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda gateway: post(calling(partner, gateway), entity), cluster.gateways))
    wait_for(lambda: cluster.sql("SELECT count(reviewed_under) FROM messages") == "3")
    wait_for(lambda: [notice["state"] for notice in cluster.first.notices(kind="bad-signature")] == ["sent"])
    letters(dovecot, partner.contact, 1)


def test_a_file_expires_once(three, partners, new_peer, pki):
    without_certificate = new_peer(three.first)
    three.share_registry(pki)
    soon = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + 4))
    messages = [in_turn(three, number).send(mscons(US, without_certificate.id), expiresAt=soon) for number in range(3)]
    for message in messages:
        assert kinds(three.first.await_state(message, "failed")).count("failed") == 1
