"""A message reads a few rows of the ledger, however wrong PostgreSQL's statistics are about it.

They are wrong on every new ledger, and for a new partner or a new backlog until a tenth of all rows have changed.
"""

import pytest

from support.archive import await_index
from support.basics import wait_for
from support.files import US, activation, mscons
from support.sftp_peer import drop, peer_factory

BACKLOG = 3000
# PostgreSQL plans a statement for its values five times, and then for good.
ROUNDS = 8
SETTINGS = '[folders]\ninbox = "inbox"'


def add_messages(gateway, partner, direction, state):
    sender, receiver = (partner, US) if direction == "in" else (US, partner)
    outcome = gateway.sql(f"""
        INSERT INTO messages (id, direction, state, sender, receiver, domain, channel, transport_id, filename, size,
                              sha256, type, reference, test, signer, proof, created_at, warnings)
        SELECT id, '{direction}', '{state}', '{sender}', '{receiver}', 'market', 'as2', id, id, 1, id, 'MSCONS', id,
               false, '', '', now(), '[]'
        FROM (SELECT gen_random_uuid() AS id FROM generate_series(1, {BACKLOG})) AS ids""")
    assert outcome == f"INSERT 0 {BACKLOG}"


def add_drops(gateway, account):
    outcome = gateway.sql(f"""
        INSERT INTO sftp_drops (account, name, former_name, size, at)
        SELECT '{account}', n || '.eml', '.' || n || '.eml', 1, now() FROM generate_series(1, {BACKLOG}) AS n""")
    assert outcome == f"INSERT 0 {BACKLOG}"


def rows_read(gateway):
    """By index and by table. A session's counts are sure to be there only once it has ended."""
    gateway.stop()
    gateway.start()
    counts = gateway.sql(
        "SELECT indexrelname, idx_tup_read FROM pg_stat_user_indexes "
        "UNION ALL SELECT relname, seq_tup_read FROM pg_stat_user_tables"
    )
    return {name: int(count) for name, count in (line.split("|") for line in counts.splitlines())}


def exchange_by_as2(gateway, peer, number):
    file = gateway.await_state(gateway.send(mscons(US, peer.id)), "delivered")
    contrl = (
        f"UNB+UNOC:3+{peer.id}:500+{US}:14+261220:0901+A{number}'UNH+1+CONTRL:D:3:UN:2.0b'"
        f"UCI+{file['reference']}+{US}:14+{peer.id}:500+7'UNT+3+1'UNZ+1+A{number}'"
    )
    peer.send(contrl.encode(), f"{number}.txt")
    gateway.await_state({"id": gateway.message(file)["acknowledgement"]["message"]}, "collected")


def exchange_by_sftp(gateway, peer, number):
    drop(peer.connect(), f"new-{number}.eml", peer.new_file()[1])
    gateway.await_state(gateway.send(activation(US, peer.id)), "delivered")


@pytest.mark.parametrize("statistics", ["none", "of an empty ledger", "of other partners"])
def test_a_backlog_that_the_statistics_do_not_know_is_not_read(
    statistics, new_gateway, new_peer, sshd, pki, ours, theirs, tmp_path
):
    gateway = new_gateway(SETTINGS).start().add_identity(pki, ours)
    for table in ("messages", "sftp_drops"):
        gateway.sql(f"ALTER TABLE {table} SET (autovacuum_enabled = off)")
    if statistics == "of other partners":
        add_messages(gateway, "9900123400007", "in", "collected")
        add_drops(gateway, "9900123400007")
    if statistics != "none":
        gateway.sql("VACUUM ANALYZE")

    with peer_factory(theirs, tmp_path) as new_sftp_peer:
        by_as2 = new_peer(gateway).register()
        by_sftp = new_sftp_peer(gateway).serve_with(sshd)
        for peer in (by_as2, by_sftp):
            add_messages(gateway, peer.id, "in", "received")
            add_messages(gateway, peer.id, "out", "delivered")
        add_drops(gateway, by_sftp.id)
        wait_for(lambda: gateway.sql("SELECT count(*) FROM feed_intake") == "0")
        await_index(gateway)
        # Otherwise the first look at each queue would pass over the entries of the backlog once.
        gateway.sql("VACUUM feed_intake, index_queue")
        before = rows_read(gateway)
        for number in range(ROUNDS):
            exchange_by_as2(gateway, by_as2, number)
            exchange_by_sftp(gateway, by_sftp, number)
    read = {name: count - before[name] for name, count in rows_read(gateway).items()}
    assert read["messages_pkey"] > ROUNDS
    assert {name: count for name, count in read.items() if count >= BACKLOG} == {}
