"""Behind PgBouncer."""

import collections
import contextlib
import subprocess

import pytest

from support.basics import run, wait_for
from support.files import US, mscons
from support.peer import PROCESSED
from support.postgres import PgBouncer, postgres_program

REMEDY = "set pool_mode = session"


@pytest.fixture
def behind(postgres, new_gateway):
    with contextlib.ExitStack() as cleanup:

        def make(**settings):
            pooler = cleanup.enter_context(contextlib.closing(PgBouncer(postgres, **settings)))
            url = pooler.url(postgres.new_database())
            gateway = new_gateway(f'[database]\nurl = "{url}"')
            cleanup.callback(gateway.stop)
            return gateway, pooler, url

        yield make


def fill_pool(url, count):
    """Each client waits until all are there, so that each has a session of its own."""
    others = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()"
    pause = "PERFORM pg_stat_clear_snapshot(), pg_sleep(0.01);"
    wait = f"DO $$ BEGIN WHILE ({others}) < {count} LOOP {pause} END LOOP; END $$"
    clients = [subprocess.Popen([postgres_program("psql"), "-Xq", url, "-c", wait]) for _ in range(count)]
    assert [client.wait(30) for client in clients] == [0] * count


@pytest.mark.parametrize(
    ("mode", "takes_turns", "sessions"),
    [("transaction", 0, 1), ("transaction", 0, 3), ("transaction", 1, 2), ("transaction", 1, 3), ("statement", 0, 1)],
)
def test_shared_sessions_are_refused_and_left_as_they_were(behind, tmp_path, mode, takes_turns, sessions):
    gateway, _, url = behind(pool_mode=mode, server_round_robin=takes_turns)
    fill_pool(url, sessions)
    assert REMEDY in gateway.cli("serve", status=1)
    assert REMEDY in gateway.cli("backup", tmp_path / "backup.zip", status=1)
    assert run(postgres_program("psql"), "-XAt", url, "-c", "SHOW enable_seqscan").stdout == b"on\n"


def test_in_session_mode_files_and_backups_go_through(behind, new_peer, pki, ours, tmp_path):
    gateway, _, _ = behind(pool_mode="session")
    partner = new_peer(gateway.start().add_identity(pki, ours)).register()
    assert partner.send(mscons(partner.id, US))["Disposition"] == PROCESSED
    sent = gateway.await_state(gateway.send(mscons(US, partner.id)), "delivered")
    gateway.cli("backup", tmp_path / "backup.zip")
    other, _, _ = behind(pool_mode="session")
    other.cli("restore", tmp_path / "backup.zip")
    assert other.start().message(sent)["state"] == "delivered"


def test_a_change_of_mode_under_a_running_gateway_is_named_in_its_log(behind):
    gateway, pooler, _ = behind(pool_mode="session")
    gateway.start()
    pooler.configure(pool_mode="transaction", server_round_robin=1)
    wait_for(lambda: gateway.request("GET", "messages") and REMEDY in gateway.log())


def test_after_a_change_of_mode_no_name_leads_to_another_statement(behind):
    gateway, pooler, url = behind(pool_mode="session")
    gateway.start()
    pooler.configure(pool_mode="transaction", server_round_robin=1)
    sessions = set()
    statements = collections.defaultdict(set)

    def look_into_next_session():
        gateway.request("GET", "messages")
        listing = "SELECT pg_backend_pid(), name, md5(statement) FROM pg_prepared_statements"
        for line in run(postgres_program("psql"), "-XAt", url, "-c", listing).stdout.decode().splitlines():
            session, name, text = line.split("|")
            sessions.add(session)
            statements[name].add(text)
        return len(sessions) >= 3

    wait_for(look_into_next_session)
    assert {name: texts for name, texts in statements.items() if len(texts) > 1} == {}
