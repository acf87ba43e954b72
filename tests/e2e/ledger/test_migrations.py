"""Migrations beside gateways that are running, and gateways on a ledger that a later release has migrated."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from support.basics import ROOT, wait_for
from support.cluster import Cluster
from support.compatibility.release import all_releases
from support.files import US, mscons
from support.peer import PROCESSED

MIGRATIONS = sorted((ROOT / "migrations").glob("*.sql"))
LAST = len(MIGRATIONS)


@pytest.fixture
def cluster(postgres, new_gateway):
    return Cluster(postgres, new_gateway, 1).configure()


def add_later_step(cluster, oldest_program):
    cluster.sql(
        "ALTER TABLE messages ADD added_later text; "
        f"INSERT INTO schema_migrations (number, name, oldest_program) VALUES ({LAST + 1}, 'later', {oldest_program})"
    )


def test_a_gateway_works_on_and_starts_again_where_a_later_schema_allows_it(cluster, new_peer, pki, ours):
    gateway = cluster.start().first.add_identity(pki, ours)
    partner = new_peer(gateway).register()

    def exchange_files():
        assert partner.send(mscons(partner.id, US))["Disposition"] == PROCESSED
        gateway.await_state(gateway.send(mscons(US, partner.id)), "delivered")

    exchange_files()
    add_later_step(cluster, oldest_program=LAST)
    exchange_files()
    assert "the database refused" not in gateway.log()
    gateway.stop()
    gateway.start()
    exchange_files()


@pytest.mark.parametrize("oldest_program", [LAST + 1, "NULL"])
def test_a_gateway_stops_and_stays_stopped_where_a_later_schema_does_not(cluster, oldest_program):
    gateway = cluster.start().first
    add_later_step(cluster, oldest_program)
    complaint = f"the database has schema {LAST + 1}, which is newer than this program's {LAST}"
    assert gateway.process.wait(60) == 1
    assert f"stopping, because {complaint}" in gateway.log()
    assert complaint in gateway.cli("serve", status=1)


def test_a_private_database_that_is_too_new_is_not_left_running(new_gateway):
    gateway = new_gateway().start()
    gateway.sql("INSERT INTO schema_migrations (number, name) VALUES (999, 'future')")
    assert gateway.process.wait(60) == 1
    assert "newer than this program" in gateway.cli("serve", status=1)
    assert not (gateway.directory / "postgres/data/postmaster.pid").exists()


def test_a_migration_that_waits_for_a_table_holds_up_nobody(cluster):
    # Step 010 alters this table.
    cluster.sql("CREATE TABLE schema_migrations (number integer PRIMARY KEY, name text, applied_at timestamptz)")
    backup = "SET application_name = 'backup'; BEGIN; SELECT FROM schema_migrations; SELECT pg_sleep(600)"
    gateway = cluster.first
    with ThreadPoolExecutor(1) as thread:
        thread.submit(cluster.sql, backup)
        try:
            wait_for(lambda: cluster.count_sessions("wait_event = 'PgSleep'"))
            gateway.launch()
            wait_for(lambda: "the migration waits for a table" in gateway.log())
            wait_for(lambda: cluster.count_sessions("wait_event_type = 'Lock'"))
            assert cluster.sql("SET lock_timeout = '20s'; SELECT count(*) FROM schema_migrations") == "0"
        finally:
            cluster.sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'backup'")
    wait_for(gateway.is_ready, 60)
    assert cluster.sql("SELECT count(*) FROM schema_migrations") == str(LAST)


def test_every_new_step_lets_the_newest_release_work_on(cluster):
    released = len(all_releases()[-1].migrations)
    cluster.start()
    oldest = cluster.sql("SELECT max(coalesce(oldest_program, number)) FROM schema_migrations")
    assert int(oldest) <= released
