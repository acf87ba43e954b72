"""The outbox and the inbox."""

import gzip
import os
import uuid
from datetime import datetime
from functools import partial

import pytest

from support.basics import wait_for
from support.files import OUR_EIC, US, activation, fresh_mp_id, mscons, schedule
from support.gateway import kinds
from support.peer import PROCESSED

SETTINGS = '[folders]\noutbox = "outbox"\ninbox = "inbox"\nsettle = "100ms"'


@pytest.fixture
def outbox(gateway):
    return gateway.directory / "outbox"


def let_the_outbox_be_scanned(gateway, peer):
    """Once a later file has been sent, every earlier one has been looked at."""
    marker = mscons(US, peer.id)
    (gateway.directory / "outbox" / uuid.uuid4().hex).write_bytes(marker)
    wait_for(lambda: marker in peer.payloads())


def reason_for(outbox, name):
    wait_for(lambda: os.path.lexists(outbox / "error" / name))
    return (outbox / "error" / f"{name}.error.txt").read_text()


def refuse_changes(gateway, table, operation):
    """Makes the ledger fail at one step, which is where the test then kills the gateway."""
    gateway.sql(f"CREATE TRIGGER fault BEFORE {operation} ON {table} FOR EACH ROW EXECUTE FUNCTION refuse_change()")


def test_files_are_sent_and_then_removed(gateway, peer, outbox):
    edifact, xml = mscons(US, peer.id), activation(US, peer.id)
    (outbox / os.fsdecode(b"Z\xe4hler $(x).edi")).write_bytes(edifact)
    (outbox / "Abruf.xml.gz").write_bytes(gzip.compress(xml))
    wait_for(lambda: len(peer.files) == 2)
    names = {payload: name for name, payload in peer.files}
    assert names[xml] == "Abruf.xml"
    assert names[edifact].startswith("MSCONS_TL_")
    wait_for(lambda: set(os.listdir(outbox)) <= {"error"})


@pytest.mark.parametrize("name", [".a.edi", "a.edi.tmp", "a.edi.PART", "a.edi.filepart", "~$a.edi"])
def test_a_temporary_name_is_left_alone(gateway, peer, outbox, name):
    payload = mscons(US, peer.id)
    (outbox / name).write_bytes(payload)
    let_the_outbox_be_scanned(gateway, peer)
    (outbox / name).rename(outbox / "a.edi")
    wait_for(lambda: payload in peer.payloads())


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("make", [mscons, activation])
def test_a_file_is_waited_for_until_its_end_is_there(gateway, peer, outbox, make, pack):
    payload = make(US, peer.id)
    content = pack(payload)
    with open(outbox / "langsam", "wb", buffering=0) as file:
        for piece in (b"", content[:-4], content[-4:]):
            assert (outbox / "langsam").exists()
            file.write(piece)
            let_the_outbox_be_scanned(gateway, peer)
    wait_for(lambda: payload in peer.payloads())


def test_schedules_leave_in_the_order_of_writing(gateway, peer, outbox):
    payloads = [schedule(OUR_EIC, peer.eic) for _ in range(5)]
    for number, payload in enumerate(payloads):
        (outbox / ".next").write_bytes(payload)
        os.utime(outbox / ".next", (number, number))
        (outbox / ".next").rename(outbox / f"{9 - number}.xml")
    wait_for(lambda: len(peer.files) == 5)
    assert peer.payloads() == payloads


def test_what_cannot_be_sent_goes_to_the_error_folder_with_its_reason(gateway, outbox):
    stranger = fresh_mp_id()
    first, second = mscons(US, stranger), b"%PDF-1.7"
    (outbox / "fremd.edi").write_bytes(first)
    assert stranger in reason_for(outbox, "fremd.edi")
    (outbox / "fremd.edi").write_bytes(second)
    assert "neither as EDIFACT" in reason_for(outbox, "fremd~2.edi")
    assert [(outbox / "error" / name).read_bytes() for name in ("fremd.edi", "fremd~2.edi")] == [first, second]


def test_links_and_pipes_are_not_followed(gateway, peer, outbox, tmp_path):
    (tmp_path / "secret").write_bytes(mscons(US, peer.id))
    (outbox / "link").symlink_to(tmp_path / "secret")
    os.mkfifo(outbox / "pipe")
    assert "only plain files" in reason_for(outbox, "link")
    assert "only plain files" in reason_for(outbox, "pipe")
    assert gateway.messages(partner=peer.id) == []


def test_a_file_that_fails_later_comes_back_too(gateway, peer, outbox):
    peer.endpoint.respond = partial(peer.confirm, Disposition=f"{PROCESSED}/error: authentication-failed")
    payload = activation(US, peer.id)
    (outbox / "abgelehnt.xml").write_bytes(payload)
    assert "authentication-failed" in reason_for(outbox, "abgelehnt.xml")
    peer.endpoint.respond = peer.confirm
    (outbox / "error/abgelehnt.xml").rename(outbox / "abgelehnt.xml")
    wait_for(lambda: gateway.carrying(payload, state="delivered"))


def test_a_file_that_never_ends_is_given_up(new_gateway):
    gateway = new_gateway(SETTINGS + '\ngive_up = "1s"').start()
    (gateway.directory / "outbox/halb.edi").write_bytes(mscons(US, US)[:-20])
    assert "UNZ" in reason_for(gateway.directory / "outbox", "halb.edi")


def test_a_claimed_file_stays_until_its_commit_and_is_queued_once(new_gateway, new_peer, pki, ours):
    gateway = new_gateway(SETTINGS).start().add_identity(pki, ours)
    outbox, payload = gateway.directory / "outbox", mscons(US, new_peer(gateway).id)
    refuse_changes(gateway, "queue", "INSERT")
    (outbox / "a.edi").write_bytes(payload)
    wait_for(lambda: "the outbox failed" in gateway.log())
    (claimed,) = outbox.glob(".claimed-*/a.edi")
    gateway.kill()
    gateway.start().sql("DROP TRIGGER fault ON queue")
    wait_for(lambda: not claimed.parent.exists())

    # As if the kill had come between the commit and the removal. Cancelled, so that only the claim tells the repeat.
    gateway.act(gateway.carrying(payload)[0], "cancel")
    gateway.stop()
    claimed.parent.mkdir()
    claimed.write_bytes(payload)
    gateway.start()
    wait_for(lambda: not claimed.parent.exists())
    assert len(gateway.carrying(payload)) == 1


def test_a_received_file_appears_with_its_time_of_receipt(gateway, peer):
    payload = mscons(peer.id, US)
    peer.send(payload, "eins.txt")
    message = gateway.await_state(gateway.carrying(payload)[0], "collected")
    file = gateway.directory / "inbox/eins.txt"
    assert file.read_bytes() == payload
    assert file.stat().st_mtime == pytest.approx(datetime.fromisoformat(message["receivedAt"]).timestamp(), abs=0.001)

    file.unlink()
    gateway.act(message, "reprocess")
    assert wait_for(lambda: file.exists() and file.read_bytes()) == payload


def test_a_partners_name_is_never_a_path_and_never_overwrites(gateway, peer):
    inbox = gateway.directory / "inbox"
    (inbox / "marktbote~2.toml").symlink_to(gateway.directory / "marktbote.toml")
    for name, stored in [("../marktbote.toml", "marktbote.toml"), (r"..\marktbote.toml", "marktbote~3.toml")]:
        payload = mscons(peer.id, US)
        peer.send(payload, name)
        assert gateway.await_state(gateway.carrying(payload)[0], "collected")["filename"] == name
        assert (inbox / stored).read_bytes() == payload
    assert "[listen]" in (gateway.directory / "marktbote.toml").read_text()


def test_a_file_waits_while_the_folder_is_away_and_goes_one_way_only(gateway, peer):
    inbox = gateway.directory / "inbox"
    away = inbox.rename(gateway.directory / "away")
    try:
        payload = mscons(peer.id, US)
        assert peer.send(payload, "wartet.txt")["Disposition"] == PROCESSED
        message = gateway.await_message(gateway.carrying(payload)[0], lambda now: "handover-failed" in kinds(now))
        assert gateway.api("GET", "inbox")["items"] == []
    finally:
        away.rename(inbox)
    gateway.await_state(message, "collected")
    assert (inbox / "wartet.txt").read_bytes() == payload


def test_a_kill_after_the_rename_does_not_bring_the_file_twice(new_gateway, new_peer, pki, ours):
    gateway = new_gateway(SETTINGS).start().add_identity(pki, ours)
    partner, inbox = new_peer(gateway).register(), gateway.directory / "inbox"
    refuse_changes(gateway, "handovers", "DELETE")
    partner.send(mscons(partner.id, US))
    wait_for(lambda: "the hand-over by folder failed" in gateway.log())
    gateway.sql("DROP TRIGGER fault ON handovers")
    gateway.kill()
    (inbox / "datei.txt").unlink()  # The company has taken it.
    gateway.start().await_state(gateway.messages()[0], "collected")
    assert os.listdir(inbox) == []


def test_a_hidden_file_of_another_machine_is_removed_only_after_its_mark(new_gateway, new_peer, pki, ours):
    gateway = new_gateway(SETTINGS).start().add_identity(pki, ours)
    partner, inbox = new_peer(gateway).register(), gateway.directory / "inbox"
    refuse_changes(gateway, "handovers", "UPDATE")
    payload = mscons(partner.id, US)
    partner.send(payload)
    message = gateway.arrival(payload)
    hidden = inbox / f".{message['id']}#1.tmp"
    hidden.write_bytes(payload)
    gateway.sql("""
        DROP TRIGGER fault ON handovers;
        UPDATE handovers SET staged_in = 'elsewhere:1:/inbox#1', claims = 1;
        CREATE TRIGGER fault BEFORE UPDATE OF staged_in ON handovers FOR EACH ROW EXECUTE FUNCTION refuse_change()""")

    wait_for(lambda: "handover-failed" in kinds(gateway.message(message)))
    assert hidden.exists(), "the other machine would take its absence for a rename"

    gateway.sql("DROP TRIGGER fault ON handovers")
    gateway.await_state(message, "collected")
    assert [file.read_bytes() for file in inbox.iterdir()] == [payload]


def test_a_file_that_cannot_even_be_given_back_does_not_stop_the_outbox(new_gateway, new_peer, pki, ours):
    gateway = new_gateway(SETTINGS + '\nerror = "marktbote.toml/error"').start().add_identity(pki, ours)
    (gateway.directory / "outbox/a.pdf").write_bytes(b"%PDF-1.7")
    let_the_outbox_be_scanned(gateway, new_peer(gateway).register())
    assert [file.read_bytes() for file in gateway.directory.glob("outbox/.claimed-*/a.pdf")] == [b"%PDF-1.7"]


def test_files_that_wait_for_a_folder_go_to_the_api_when_it_is_switched_off(new_gateway, new_peer, pki, ours):
    gateway = new_gateway(SETTINGS).start().add_identity(pki, ours)
    partner = new_peer(gateway).register()
    (gateway.directory / "inbox").rmdir()
    partner.send(mscons(partner.id, US))
    gateway.stop()
    gateway.configure("")
    assert len(gateway.start().api("GET", "inbox")["items"]) == 1


def test_the_inbox_name_can_carry_the_message_id(new_gateway, new_peer, pki, ours):
    gateway = new_gateway('[folders]\ninbox = "inbox"\nid_in_name = true').start().add_identity(pki, ours)
    peer = new_peer(gateway).register()
    payload = mscons(peer.id, US)
    peer.send(payload, "MSCONS_a.txt")
    message = gateway.await_state(gateway.arrival(payload), "collected")
    assert os.listdir(gateway.directory / "inbox") == [f"MSCONS_a_{message['id']}.txt"]
