"""A thousand connections that lead nowhere do not keep a partner out."""

import contextlib
import resource
import socket
import threading

import pytest

from support import smime
from support.basics import wait_for
from support.files import US, activation, mscons
from support.mail_peer import MailPeer, with_mail
from support.peer import PROCESSED, Peer
from support.rest_peer import RestPeer
from support.sftp_peer import drop, peer_factory

CROWD = 1000
# Only the limits on connections can make room, and no time-out.
PATIENT = '[limits]\nidle_timeout = "10m"\n'
# The start of something that never ends.
OPENINGS = {
    "http": b"POST /as2 HTTP/1.1\r\nAS2-From: a\r\nAS2-To: b\r\nMessage-ID: <m>\r\nContent-Length: 99999\r\n\r\n",
    "https": b"\x16\x03\x01\x3f\x00",
    "smtp": b"EHLO ",
    "sftp": b"SSH-2.0-",
}


@pytest.fixture(scope="module", autouse=True)
def _enough_descriptors():
    _soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 65536), hard))


@pytest.fixture(scope="module")
def gateway(module_gateway, pki):
    return with_mail(module_gateway(PATIENT + "connections = 600").start(), pki)


def connect(port, source="127.0.0.1"):
    return socket.create_connection(("127.0.0.1", port), timeout=30, source_address=(source, 0))


@contextlib.contextmanager
def crowd(port, sources, opening):
    """With an opening, each connection then trickles."""
    over = threading.Event()
    with contextlib.ExitStack() as cleanup:
        members = [cleanup.enter_context(connect(port, sources[index % len(sources)])) for index in range(CROWD)]

        def trickle():
            piece = opening
            while not over.is_set():
                for member in members:
                    with contextlib.suppress(OSError):
                        member.send(piece)
                piece = b"x"
                over.wait(0.5)

        if opening:
            trickler = threading.Thread(target=trickle)
            trickler.start()
            cleanup.callback(trickler.join)
        cleanup.callback(over.set)
        yield members


@pytest.fixture
def deliveries(gateway, pki, theirs, tmp_path):
    """For each port, what has a partner bring a file and returns it."""

    def by_as2():
        peer = Peer(gateway, theirs).register()
        peer.endpoint.close()
        payload = mscons(peer.id, US)
        peer.send(payload)
        return payload

    def by_rest():
        with contextlib.closing(RestPeer(gateway, pki, theirs)) as peer:
            payload = activation(peer.id, US)
            peer.call("data", peer.body(peer.document(payload)))
        return payload

    def by_mail():
        peer = MailPeer(gateway, pki)
        payload = mscons(peer.id, US)
        peer.post(peer.mail(payload))
        return payload

    def by_sftp():
        with peer_factory(theirs, tmp_path) as make:
            peer = make(gateway)
            payload, container = peer.new_file()
            drop(peer.connect(), "a.eml", container)
        return payload

    return {"http": by_as2, "https": by_rest, "smtp": by_mail, "sftp": by_sftp}


@pytest.mark.parametrize("port", OPENINGS)
@pytest.mark.parametrize(
    ("sources", "trickles"),
    [(["127.0.0.1"], False), ([f"127.0.3.{host}" for host in range(1, 101)], True)],
    ids=["idle at the partner's address", "trickling from many addresses"],
)
def test_a_partner_gets_through(gateway, deliveries, port, sources, trickles):
    with crowd(gateway.port[port], sources, OPENINGS[port] if trickles else b""):
        payload = deliveries[port]()
    assert gateway.arrival(payload)["state"] == "received"
    assert f"{gateway.port[port]} had no room" in gateway.log()
    gateway.assert_memory_stayed_below(256 * 2**20)


def test_one_address_pushes_out_only_its_own(gateway):
    with (
        connect(gateway.port["http"], "127.0.0.2") as other,
        crowd(gateway.port["http"], ["127.0.0.3"], b"") as members,
    ):
        assert members[CROWD - 257].recv(1) == b""
        other.sendall(b"GET /as2 HTTP/1.1\r\n\r\n")
        assert other.recv(100).startswith(b"HTTP/1.1 405")


def test_a_newcomer_is_told_to_wait_where_all_are_at_work(new_gateway, new_peer, pki, ours):
    gateway = new_gateway(PATIENT + "connections_per_address = 2").start().add_identity(pki, ours)
    peer = new_peer(gateway).register()
    # Each of them waits in its commit for as long as the sequence has not been called.
    gateway.sql(
        "CREATE SEQUENCE gate; CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        "WHILE NOT (SELECT is_called FROM gate) LOOP PERFORM pg_sleep(0.02); END LOOP; RETURN NEW; END $$; "
        "CREATE TRIGGER hold BEFORE INSERT ON messages FOR EACH ROW EXECUTE FUNCTION hold()"
    )
    answers = []
    bodies = [peer.seal(smime.file_part(mscons(peer.id, US))) for _ in range(2)]
    senders = [threading.Thread(target=lambda body=body: answers.append(peer.post(body))) for body in bodies]
    for sender in senders:
        sender.start()
    try:
        wait_for(lambda: gateway.sql("SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'") == "2")
        with connect(gateway.port["http"]) as newcomer:
            assert newcomer.makefile("rb").read().startswith(b"HTTP/1.1 503")
    finally:
        gateway.sql("SELECT nextval('gate')")
        for sender in senders:
            sender.join()
    assert [peer.read_mdn(answer)["Disposition"] for answer in answers] == [PROCESSED] * 2
