"""When messages move, when they go, and what a kill, a full disk or a restore does to that."""

import shutil

import pytest

from support.archive import (
    archive,
    await_index,
    collected,
    ids_in,
    in_folder,
    naming,
    packs_in,
    parts_of,
    rows_of_bytes,
)
from support.audit import events
from support.basics import marktbote, wait_for
from support.cluster import Barrier, Cluster
from support.files import US, mscons
from support.gateway import codes
from support.pki import DAY


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "store"


def test_a_message_moves_after_its_time_and_goes_at_the_end_of_keep(new_gateway, new_peer, clock, pki, ours, folder):
    gateway = clock.start(new_gateway(in_folder(folder, 'keep = "2d"\ninterval = "1s"', after="1d")))
    peer = new_peer(gateway.add_identity(pki, ours)).register()
    payload = naming(peer.id, US, "LOC+172+51238696781")
    message, erased = collected(peer, payload), collected(peer)
    gateway.api("POST", f"messages/{erased['id']}/erase", {"reason": "asked"})
    uncollected = mscons(peer.id, US)
    peer.send(uncollected)
    clock.advance(DAY - 600)
    assert gateway.api("POST", "archive/run")["moved"] == 0
    clock.advance(1200)
    gateway.await_message(message, lambda now: now["archivedAt"])
    assert [each["id"] for each in gateway.messages(key="51238696781")] == [message["id"]]

    clock.advance(DAY)
    wait_for(lambda: not packs_in(folder))
    assert [each["id"] for each in gateway.messages()] == [gateway.arrival(uncollected)["id"]]
    for table in ("message_keys", "archive_entries", "archive_packs"):
        wait_for(lambda table=table: gateway.sql(f"SELECT count(*) FROM {table}") == "0")
    assert [entry["changes"][0][:17] for entry in events(gateway, "archive")] == ["deleted 1 message"] * 2
    assert [path.name for path in folder.iterdir()] == ["marktbote-archive.txt"]
    # The digest has outlived the message.
    assert "processed" in peer.send(payload)["Disposition"]
    assert gateway.carrying(payload) == []


def test_retention_keeps_the_row_and_takes_the_bytes_from_the_archive(new_gateway, new_peer, clock, pki, ours, folder):
    gateway = clock.start(new_gateway(in_folder(folder) + '[retention]\nmessages = "1h"'))
    message = collected(new_peer(gateway.add_identity(pki, ours)).register())
    archive(gateway, message)
    clock.advance(3700)
    assert gateway.await_message(message, lambda now: now["purgedAt"])["archivedAt"] is None
    clock.advance(3700)
    gateway.cli("archive", "run")
    assert (packs_in(folder), gateway.message(message)["state"]) == ([], "collected")


def test_a_sample_is_checked_unaided_each_day(new_gateway, new_peer, clock, pki, ours, folder):
    gateway = clock.start(new_gateway(in_folder(folder, 'interval = "1s"')))
    archive(gateway, collected(new_peer(gateway.add_identity(pki, ours)).register()))
    wait_for(lambda: gateway.api("GET", "archive")["sampledAt"])
    (pack,) = packs_in(folder)
    pack.unlink()
    clock.advance(DAY)
    wait_for(lambda: gateway.alerts(f"{pack.name} is missing"))


def test_an_empty_mount_point_takes_not_even_the_first_pack(new_gateway, new_peer, pki, ours, folder, tmp_path):
    gateway = new_gateway(in_folder(folder)).start().add_identity(pki, ours)
    gateway.cli("archive", "run")
    share = folder.rename(tmp_path / "share")
    folder.mkdir()
    message = collected(new_peer(gateway).register())
    assert "is not the archive" in gateway.cli("archive", "run", status=1)
    assert list(folder.iterdir()) == []
    share.replace(folder)
    archive(gateway, message)


def test_a_full_disk_loses_nothing_and_stops_no_traffic(new_gateway, new_peer, pki, ours, folder):
    # Archiving leaves twice the reserve free, so it finds the disk full while traffic does not.
    reserve = shutil.disk_usage(folder.parent).free * 2 // 3
    gateway = new_gateway(in_folder(folder)).start().add_identity(pki, ours)
    peer = new_peer(gateway).register()
    gateway.cli("archive", "run")
    gateway.stop()
    gateway.configure(in_folder(folder) + f'[limits]\nfree_space = "{reserve >> 20}MiB"')
    gateway.start()
    message = collected(peer)
    assert "the archive cannot be used" in gateway.cli("archive", "run", status=1)
    assert (gateway.message(message)["archivedAt"], packs_in(folder)) == (None, [])
    later = collected(peer)
    gateway.stop()
    gateway.configure(in_folder(folder))
    archive(gateway.start(), message, later)
    assert ids_in(folder) == [message["id"], later["id"]]


def test_another_gateway_takes_over_from_one_killed_before_its_commit(
    postgres, new_gateway, new_peer, pki, ours, folder
):
    cluster = Cluster(postgres, new_gateway, 2).configure(
        in_folder(folder, 'interval = "1s"') + '[sending]\nlease = "2s"'
    )
    first, second = cluster.gateways
    peer = new_peer(first.start().add_identity(pki, ours)).register()
    barrier = Barrier(cluster, "AFTER INSERT ON archive_entries")
    with barrier.closed():
        message = collected(peer)
        parts = parts_of(first, message)
        wait_for(barrier.held)
        (unfinished,) = packs_in(folder)
        first.kill()
        barrier.abort_held()
    second.start().await_message(message, lambda now: now["archivedAt"])
    assert (unfinished.exists(), ids_in(folder), parts_of(second, message)) == (False, [message["id"]], parts)

    first.configure(f'[database]\nurl = "{postgres.url(cluster.database)}"')
    assert "none in its settings" in first.start().request("GET", f"messages/{message['id']}/wire").json()["detail"]
    assert codes(first.api("GET", "archive")["problems"]) == ["not-in-settings"]
    assert first.request("POST", "archive/run").status == 409


def test_a_restored_ledger_finds_a_pack_that_was_written_anew_since(new_gateway, new_peer, pki, ours, folder, tmp_path):
    gateway = new_gateway(in_folder(folder)).start().add_identity(pki, ours)
    peer = new_peer(gateway).register()
    erased, kept = collected(peer), collected(peer)
    archive(gateway, erased, kept)
    later = collected(peer)
    await_index(gateway)
    parts = [parts_of(gateway, each) for each in (kept, later)]
    assert "not their bytes" in gateway.cli("backup", tmp_path / "backup.zip")
    gateway.api("POST", f"messages/{erased['id']}/erase", {"reason": "asked"})
    archive(gateway, later)
    gateway.stop()

    restored = new_gateway(in_folder(folder))
    assert "archive verify" in marktbote("restore", tmp_path / "backup.zip", "--dir", restored.directory)
    assert rows_of_bytes(restored.start(), later) > 0
    restored.cli("archive", "verify", status=1)
    restored.cli("archive", "run")
    assert [parts_of(restored, each) for each in (kept, later)] == parts
    # What is still missing is the message that was erased after the backup.
    restored.api("POST", f"messages/{erased['id']}/erase", {"reason": "asked before the restore"})
    restored.cli("archive", "run")
    assert codes(restored.cli_json("archive", "verify")["warnings"]) == ["unknown"]
