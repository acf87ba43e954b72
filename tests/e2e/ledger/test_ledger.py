"""The database: private or shared, its migrations, its keys, and its absence."""

import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

from support import smime
from support.basics import PROGRAM, is_running, openssl, wait_for
from support.cluster import Cluster
from support.daemon import AS_SERVER, GID, UID
from support.files import US, mscons
from support.gateway import kinds
from support.peer import PROCESSED
from support.web import fetch


def on_database_of(host, new_gateway, database, settings=""):
    """A gateway that uses another's private PostgreSQL by URL, as it would any server."""
    link = f"/proc/{os.getpid()}/fd/{os.open(host.directory / 'postgres', os.O_RDONLY)}"
    made = new_gateway(f'[database]\nurl = "postgresql://marktbote@/{database}?host={link}"\n{settings}')
    shutil.copy(host.directory / "master.key", made.directory)
    return made


def test_a_private_database_works_in_a_deep_and_closed_directory(new_gateway, tmp_path):
    directory = tmp_path / ("tief mit Leerzeichen & 'Ä' " * 6) / "gateway"
    directory.parent.mkdir(mode=0o700)
    gateway = new_gateway(directory=directory).start()
    postmaster = gateway.postmaster()
    assert Path(f"/proc/{postmaster}").stat().st_uid != 0
    assert gateway.sql("SHOW listen_addresses") == ""
    assert "another gateway is running" in gateway.cli("serve", status=1)
    gateway.stop()
    assert not is_running(postmaster)


def test_a_private_database_works_for_an_ordinary_user(new_gateway):
    with tempfile.TemporaryDirectory() as home:
        program = shutil.copy(PROGRAM, home)
        gateway = new_gateway(directory=Path(home, "gateway"))
        for path in [Path(home), *Path(home).rglob("*")]:
            os.chown(path, UID, GID)
        try:
            gateway.start(program=program, cwd=home, **AS_SERVER)
            assert gateway.messages() == []
        finally:
            gateway.stop()


def test_the_database_ends_with_a_killed_gateway_and_nothing_confirmed_is_lost(new_gateway, new_peer, pki, ours):
    gateway = new_gateway().start().add_identity(pki, ours)
    partner = new_peer(gateway).register()
    for kill_the_database_too in (False, True):
        payload, postmaster = mscons(partner.id, US), gateway.postmaster()
        assert partner.send(payload)["Disposition"] == PROCESSED
        if kill_the_database_too:
            os.kill(postmaster, signal.SIGKILL)
        gateway.kill()
        wait_for(lambda pid=postmaster: not is_running(pid))
        assert gateway.start().content(gateway.carrying(payload)[0]) == payload


def test_a_database_that_dies_is_started_again(gateway, peer):
    postmaster = gateway.postmaster()
    os.kill(postmaster, signal.SIGKILL)
    wait_for(lambda: "was started again" in gateway.log())
    assert peer.send(mscons(peer.id, US))["Disposition"] == PROCESSED


def test_there_is_no_yes_without_a_commit(gateway, peer):
    payload = mscons(peer.id, US)
    body = peer.seal(smime.file_part(payload))
    with gateway.failing_commits():
        response = peer.post(body)
    assert (response.status, b"processed" in response.body, b"append-only" in response.body) == (503, False, False)
    assert gateway.carrying(payload) == []
    assert peer.read_mdn(peer.post(body))["Disposition"] == PROCESSED
    assert len(gateway.carrying(payload)) == 1


def test_while_the_database_is_away_everybody_is_told_to_try_later(gateway, new_gateway, new_peer, pki, ours):
    gateway.sql("CREATE DATABASE away")
    guest = on_database_of(gateway, new_gateway, "away").start().add_identity(pki, ours)
    partner = new_peer(guest).register()
    gateway.sql("ALTER DATABASE away ALLOW_CONNECTIONS false")
    gateway.sql("SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = 'away'")
    assert [fetch(guest.port["admin"], "GET", path).status for path in ("/healthz", "/readyz")] == [200, 503]
    assert partner.post(partner.seal(smime.file_part(mscons(partner.id, US)))).status == 503
    assert guest.request("POST", "messages", mscons(US, partner.id)).status == 503
    gateway.sql("ALTER DATABASE away ALLOW_CONNECTIONS true")
    assert partner.send(mscons(partner.id, US))["Disposition"] == PROCESSED
    guest.await_state(guest.send(mscons(US, partner.id)), "delivered")


def test_two_gateways_migrate_once_and_share_registry_and_queue(gateway, new_gateway, new_peer, pki, ours):
    gateway.sql("CREATE DATABASE shared")
    one, other = (on_database_of(gateway, new_gateway, "shared", '[sending]\nlease = "1s"') for _ in range(2))
    one.launch()
    other.start()
    wait_for(one.is_ready)
    assert (one.log() + other.log()).count("applied the migration 001") == 1

    other.stop()
    partner = new_peer(one.add_identity(pki, ours)).register()
    partner.endpoint.gate.clear()
    message = one.send(mscons(US, partner.id))
    wait_for(lambda: partner.endpoint.requests)
    other.start()
    newcomer = new_peer(one)
    wait_for(lambda: other.request("GET", f"partners/{newcomer.id}").status == 200)
    one.kill()
    partner.endpoint.gate.set()
    other.await_state(message, "delivered")
    assert len({request.body for request in partner.endpoint.requests}) == 1


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [
        ("CREATE DATABASE unfit ENCODING 'LATIN1' TEMPLATE template0", "UTF8"),
        ("ALTER DATABASE unfit SET synchronous_commit = off", "synchronous_commit"),
    ],
)
def test_a_database_that_could_lose_data_is_refused(gateway, new_gateway, statement, complaint):
    gateway.sql("DROP DATABASE IF EXISTS unfit")
    if statement.startswith("ALTER"):
        gateway.sql("CREATE DATABASE unfit")
    gateway.sql(statement)
    assert complaint in on_database_of(gateway, new_gateway, "unfit").cli("serve", status=1)


def test_a_database_that_prints_bytes_in_the_old_form_gives_them_back_whole(postgres, new_gateway, new_peer, pki, ours):
    cluster = Cluster(postgres, new_gateway, 1).configure()
    cluster.sql(f"ALTER DATABASE {cluster.database} SET bytea_output = escape")
    gateway = cluster.start().first.add_identity(pki, ours)
    peer = new_peer(gateway).register()
    payload = mscons(peer.id, US)
    assert peer.send(payload)["Disposition"] == PROCESSED
    assert gateway.content(gateway.arrival(payload)) == payload


def test_a_bad_url_does_not_show_its_password(new_gateway):
    printed = new_gateway('[database]\nurl = "postgresql://u:geheim%zz@/x"').cli("serve", status=1)
    assert "database.url" in printed
    assert "geheim" not in printed


def test_private_keys_are_stored_encrypted_and_need_the_master_key(new_gateway, pki, ours):
    gateway = new_gateway().start().add_identity(pki, ours)
    in_the_clear = openssl("pkey", "-in", ours.key, "-outform", "DER")[-40:].hex()
    stored = gateway.sql("SELECT encode(sealed_key, 'hex') FROM certificates")
    assert len(stored) > 3000
    assert in_the_clear not in stored
    gateway.api("DELETE", f"certificates/{ours.sha256}")
    assert gateway.sql("SELECT count(sealed_key), count(der) FROM certificates") == "0|1"
    gateway.stop()
    assert "another master key" in gateway.cli("serve", status=1, env=os.environ | {"MARKTBOTE_MASTER_KEY": "x" * 64})


def test_a_lost_master_key_is_replaced_as_the_manual_says(new_gateway, new_peer, pki, ours):
    gateway = new_gateway().start().add_identity(pki, ours)
    partner = new_peer(gateway).register()
    body = partner.seal(smime.file_part(mscons(partner.id, US)))
    gateway.stop()
    (gateway.directory / "master.key").unlink()
    gateway.cli("init")
    gateway.start(flags=["--accept-new-master-key"])
    assert partner.post(body).status == 503
    gateway.cli("cert", "add", ours.both, "--identity", US)
    gateway.stop()
    gateway.start()
    assert partner.read_mdn(partner.post(body))["Disposition"] == PROCESSED


def rows_of_messages(columns):
    return " UNION ALL ".join(
        f"SELECT message_id, {columns} FROM {table}" for table in ("events", "chunks", "receipts")
    )


def count_strays(gateway):
    rows = rows_of_messages("1")
    return int(gateway.sql(f"SELECT count(*) FROM ({rows}) AS rows WHERE message_id NOT IN (SELECT id FROM messages)"))


def test_a_small_new_file_is_stored_by_one_statement(gateway, peer):
    payload = mscons(peer.id, US)
    peer.send(payload)
    rows = rows_of_messages("xmin::text, cmin::text")
    writers = f"SELECT DISTINCT xmin, cmin FROM ({rows}) AS rows WHERE message_id = '{gateway.arrival(payload)['id']}'"
    # The command's number within its transaction.
    assert [line.split("|")[1] for line in gateway.sql(writers).split()] == ["0"]


@pytest.mark.parametrize("size", [50_000, 65_536, 65_537, 2**20 + 1])
def test_small_and_large_files_are_stored_whole_and_their_repeats_leave_no_rows(gateway, peer, size):
    """At 64 KiB the container, and then the payload too, gets a statement of its own."""
    incoming = mscons(peer.id, US).ljust(size)
    outgoing = mscons(US, peer.id).ljust(size)
    for _ in range(2):
        assert peer.send(incoming)["Disposition"] == PROCESSED
        sent = gateway.await_state(gateway.request("POST", "messages", outgoing).json(), "delivered")
    assert gateway.content(gateway.arrival(incoming)) == incoming
    assert kinds(gateway.message(gateway.arrival(incoming))) == ["received", "repeat"]
    assert kinds(sent) == ["queued", "sealed", "delivered", "repeat"]
    assert peer.payloads() == [outgoing]
    assert count_strays(gateway) == 0


def test_events_are_append_only_and_a_digest_outlives_its_message(gateway, peer):
    payload = mscons(peer.id, US)
    peer.send(payload)
    assert "append-only" in gateway.sql("UPDATE events SET detail = ''", status=1)
    assert "append-only" in gateway.sql("DELETE FROM events", status=1)
    gateway.sql(f"DELETE FROM messages WHERE partner = '{peer.id}'")
    assert count_strays(gateway) == 0
    assert peer.send(payload)["Disposition"] == PROCESSED
    assert gateway.carrying(payload) == []
    assert count_strays(gateway) == 0


def test_memory_does_not_follow_the_size_of_a_file(new_gateway, new_peer, pki, ours):
    gateway = new_gateway().start().add_identity(pki, ours)
    partner = new_peer(gateway).register()
    incoming, outgoing = mscons(partner.id, US, 5_000_000), mscons(US, partner.id, 5_000_000)
    partner.send(incoming)
    assert gateway.content(gateway.carrying(incoming)[0]) == incoming
    gateway.await_state(gateway.send(outgoing), "delivered")
    assert partner.payloads() == [outgoing]
    gateway.assert_memory_stayed_below(len(incoming))
