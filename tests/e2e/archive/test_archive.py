"""The bytes of settled messages move to a folder, and are served from there."""

import csv
import hashlib
import io
import json
import os
import re

import pytest

from support.archive import (
    archive,
    collected,
    delivered,
    ids_in,
    in_folder,
    naming,
    packs_in,
    parts_of,
    rows_of_bytes,
    unzip,
)
from support.backends import new_token
from support.basics import ROOT, marktbote, marktbote_json, openssl, run, wait_for
from support.files import US, mscons
from support.gateway import codes, kinds
from support.web import Message


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("store") / "Archiv für alle"


@pytest.fixture(scope="module")
def gateway(module_gateway, folder, pki, ours):
    return module_gateway(in_folder(folder)).start().add_identity(pki, ours)


def pack_with(folder, message):
    (pack,) = [each for each in packs_in(folder) if message["id"].encode() in each.read_bytes()]
    return pack


def test_every_part_is_served_as_before(gateway, peer, tmp_path):
    large = mscons(peer.id, US, 200_000).replace(b"4.2", os.urandom(2).hex().encode())
    messages = [collected(peer), collected(peer, large), delivered(peer), delivered(peer, mscons(US, peer.id, 100_000))]
    before = [parts_of(gateway, each) for each in messages]
    archive(gateway, *messages)
    assert [rows_of_bytes(gateway, each) for each in messages] == [0] * 4
    assert [parts_of(gateway, each) for each in messages] == before
    assert before[1]["payload"] == large
    for message in messages:
        gateway.cli("message", "evidence", message["id"], tmp_path / message["id"])
        assert marktbote_json("evidence", "verify", tmp_path / message["id"])["valid"]


def test_what_is_not_settled_stays(gateway, peer, new_peer):
    waiting = mscons(peer.id, US)
    peer.send(waiting)
    peer.post(b"no container")
    rejected = gateway.latest(state="rejected")
    silent = new_peer(gateway).register()
    silent.endpoint.respond = lambda _request: Message(503, {})
    queued = gateway.send(mscons(US, silent.id))
    archive(gateway, collected(peer))
    assert [gateway.message(each)["archivedAt"] for each in (gateway.arrival(waiting), rejected, queued)] == [None] * 3
    assert "not in the archive" in gateway.cli("archive", "get", queued["id"], status=1)
    gateway.act(queued, "cancel")


def test_a_repeat_is_known_and_a_file_can_be_handed_over_again(gateway, peer):
    payload = mscons(peer.id, US)
    message = collected(peer, payload)
    first_receipt = gateway.content(message, "receipt")
    archive(gateway, message)
    assert peer.send(payload)["Disposition"].split("; ")[1].startswith("processed")
    assert gateway.arrival(payload)["state"] == "collected"
    assert first_receipt in unzip(gateway.content(message, "evidence")).values()
    assert gateway.act(message, "reprocess")["state"] == "received"
    assert gateway.content(message) == payload
    gateway.api("POST", f"inbox/{message['id']}/ack")


def test_a_failed_file_comes_back_for_its_retry_and_is_archived_again(gateway, peer, folder, tmp_path):
    payload = mscons(US, peer.id)
    peer.endpoint.respond = lambda _request: Message(503, {})
    message = gateway.send(payload)
    gateway.await_problem(message)
    gateway.act(message, "cancel")
    archive(gateway, message)
    peer.endpoint.respond = peer.confirm
    gateway.act(message, "retry")
    assert "unarchived" in kinds(gateway.await_state(message, "delivered"))
    assert peer.payloads() == [payload]
    archive(gateway, message)
    assert ids_in(folder).count(message["id"]) == 2
    marktbote("archive", "get", message["id"], "--url", folder.as_uri(), "-o", tmp_path / "newest.zip")
    assert json.loads(unzip((tmp_path / "newest.zip").read_bytes())["message.json"])["state"] == "delivered"

    gateway.api("POST", f"messages/{message['id']}/erase", {"reason": "asked"})
    wait_for(lambda: gateway.api("POST", "archive/run") and message["id"] not in ids_in(folder))


@pytest.mark.parametrize("direction", ["in", "out"])
def test_an_auditor_needs_only_the_note_in_the_pack(gateway, peer, folder, tmp_path, direction):
    location = f"5123869{peer.id[-4:]}"
    parties = (peer.id, US) if direction == "in" else (US, peer.id)
    payload = naming(*parties, f"LOC+172+{location}")
    message = collected(peer, payload, "=1+1.txt") if direction == "in" else delivered(peer, payload)
    archive(gateway, message)
    pack = pack_with(folder, message)
    assert pack.stem.endswith(hashlib.sha256(pack.read_bytes()).hexdigest())
    run("unzip", "-q", pack, cwd=tmp_path)
    assert f"{message['id']};location;'{location}" in (tmp_path / "keys.csv").read_text()
    index = csv.DictReader(io.StringIO((tmp_path / "index.csv").read_text("utf-8-sig")), delimiter=";")
    (line,) = [each for each in index if each["id"] == f"'{message['id']}"]
    assert (line["filename"].startswith("="), line["size"]) == (False, str(len(payload)))
    marktbote("archive", "get", line["id"], "--url", folder.as_uri(), cwd=tmp_path)
    run("unzip", "-q", f"messages/{message['id']}.zip", cwd=tmp_path)
    assert (tmp_path / "payload").read_bytes() == payload

    commands = re.search(r"  test -f .*?SECONDS", (tmp_path / "README.txt").read_text(), re.DOTALL)[0]
    check = commands.replace("SECONDS", "$(date +%s)")
    run("sh", "-ec", check, cwd=tmp_path)
    (tmp_path / "signed.mime").write_bytes((tmp_path / "signed.mime").read_bytes() + b" ")
    assert run("sh", "-ec", check, cwd=tmp_path, status=None).returncode != 0


def test_the_manual_leads_from_a_location_to_its_signer(gateway, peer, folder, tmp_path):
    search, check = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/reference/archive-format.md").read_text(), re.DOTALL)
    message = collected(peer, naming(peer.id, US, "LOC+172+51238696781"))
    archive(gateway, message)
    pack, line = run("sh", "-ec", search, cwd=folder).stdout.decode().rsplit(maxsplit=1)
    assert line.split(";")[0] == message["id"]
    run("sh", "-ec", check, cwd=tmp_path, env=os.environ | {"pack": pack, "id": message["id"]})
    signer = openssl("x509", "-in", tmp_path / "signer.pem", "-outform", "DER")
    assert hashlib.sha256(signer).hexdigest() == message["signer"]


def test_the_commands_work_with_and_without_a_gateway(gateway, peer, folder, tmp_path):
    payload = mscons(peer.id, US)
    message = collected(peer, payload)
    assert gateway.cli_json("archive", "run")["moved"] >= 1
    status = gateway.cli_json("archive", "status")
    assert (status["packs"], status["problems"]) == (len(packs_in(folder)), [])
    assert "Letzter Lauf" in gateway.cli("archive", "status", "--lang", "de")
    offline = ["--url", folder.as_uri()]
    assert marktbote_json("archive", "verify", *offline) == gateway.cli_json("archive", "verify")
    gateway.cli("archive", "get", message["id"], "-o", tmp_path / "served.zip")
    marktbote("archive", "get", message["id"].upper(), *offline, cwd=tmp_path)
    assert (tmp_path / "served.zip").read_bytes() == (tmp_path / f"{message['id']}.zip").read_bytes()
    marktbote("archive", "get", message["id"], "--payload", "-o", tmp_path / "file", *offline)
    assert (tmp_path / "file").read_bytes() == payload
    assert "has no message" in marktbote("archive", "get", message["id"][:-12] + "0" * 12, *offline, status=1)
    assert "not the archive" in marktbote("archive", "verify", "--url", tmp_path.as_uri(), status=1)
    assert "--url file" in gateway.cli("archive", "verify", "--key", "some.key", status=2)
    assert gateway.request("GET", "archive/verification", cursor="x").status == 400


def test_a_limited_person_has_the_messages_but_not_the_archive(gateway, peer):
    message = collected(peer)
    archive(gateway, message)
    clerk = new_token(gateway, "clerk", role="operator", identities=[US])
    calls = [("GET", f"messages/{message['id']}/archived"), ("GET", "archive"), ("POST", "archive/run")]
    assert [gateway.request(*call, None, clerk).status for call in calls] == [200, 403, 403]


@pytest.mark.parametrize("damage", ["changed", "missing"])
def test_damage_is_found_reported_and_forgotten_once_mended(gateway, peer, folder, damage):
    message = collected(peer)
    archive(gateway, message)
    pack = pack_with(folder, message)
    good = pack.read_bytes()
    pack.unlink()
    if damage == "changed":
        place = good.index(message["id"].encode()) + 200
        pack.write_bytes(good[:place] + bytes([good[place] ^ 1]) + good[place + 1 :])
        assert codes(marktbote_json("archive", "verify", "--url", folder.as_uri(), status=1)["problems"]) == [damage]
    answer = gateway.request("GET", f"messages/{message['id']}/payload")
    assert (answer.status, pack.name in answer.json()["detail"]) == (503, True)
    (problem,) = gateway.cli_json("archive", "verify", status=1)["problems"]
    assert (problem["code"], folder / problem["object"]) == (damage, pack)
    assert len(gateway.alerts(pack.name)) == 1
    assert pack.name in gateway.cli("doctor", status=1)
    assert pack.name in gateway.api("GET", "status")["archiveProblems"][0]["detail"]

    pack.write_bytes(good)
    (folder / "notes.txt").touch()
    assert codes(gateway.cli_json("archive", "verify")["warnings"]) == ["unknown"]
    assert gateway.api("GET", "archive")["problems"] == []
    (folder / "notes.txt").unlink()


def test_erasing_writes_the_pack_anew_without_the_message(gateway, peer, folder):
    erased, kept = collected(peer, naming(peer.id, US, "LOC+172+GEHEIM")), collected(peer)
    archive(gateway, erased, kept)
    old, parts = pack_with(folder, erased), parts_of(gateway, kept)
    gateway.api("POST", f"messages/{erased['id']}/erase", {"reason": "asked"})
    assert gateway.request("GET", f"messages/{erased['id']}/payload").status == 409
    assert (gateway.messages(key="GEHEIM"), gateway.api("GET", "archive")["packsToClean"]) == ([], 1)
    gateway.cli("archive", "run")
    assert (old.exists(), erased["id"] in ids_in(folder), parts_of(gateway, kept)) == (False, False, parts)
    assert b"GEHEIM" not in unzip(pack_with(folder, kept).read_bytes())["keys.csv"]
    assert gateway.cli_json("archive", "verify")["warnings"] == []


def test_an_empty_mount_point_is_not_taken_for_the_archive(gateway, peer, folder):
    archived = collected(peer)
    archive(gateway, archived)
    folder.rename(folder.with_name("elsewhere"))
    folder.mkdir()
    waiting = collected(peer)
    for _ in range(2):
        assert "is mounted" in gateway.cli("archive", "run", status=1)
    assert gateway.request("GET", f"messages/{archived['id']}/payload").status == 503
    assert (list(folder.iterdir()), len(gateway.alerts("Archiving fails"))) == ([], 1)
    assert codes(gateway.api("GET", "archive")["problems"]) == ["failing"]
    folder.with_name("elsewhere").rename(folder)
    archive(gateway, waiting)
    assert gateway.api("GET", "archive")["problems"] == []


@pytest.mark.parametrize("kind", ["rsa", "brainpool"])
def test_an_encrypted_archive_opens_with_openssl_and_with_old_keys(new_gateway, new_peer, pki, ours, tmp_path, kind):
    first, second = pki.issue("Archiv", kind), pki.issue("Nachfolger")

    def settings(holder, *keys):
        return in_folder(
            tmp_path / "store",
            f'encrypt_to = ["{holder.certificate}"]\ndecryption_keys = {[str(each.key) for each in keys]}',
        )

    gateway = new_gateway(settings(first, second))
    assert "none of the keys" in gateway.cli("serve", status=1)
    gateway.configure(settings(first, first))
    peer = new_peer(gateway.start().add_identity(pki, ours)).register()
    payload = naming(peer.id, US, "LOC+172+GEHEIM")
    message = collected(peer, payload)
    archive(gateway, message)
    files = unzip(packs_in(tmp_path / "store")[0].read_bytes())
    assert [name for name in files if not name.endswith(".p7m")] == ["README.txt"]
    sealed = files[f"messages/{message['id']}.zip.p7m"]
    assert (
        unzip(openssl("cms", "-decrypt", "-binary", "-inform", "DER", "-inkey", first.key, stdin=sealed))["payload"]
        == payload
    )
    offline = ["archive", "verify", "--url", f"file://{tmp_path}/store"]
    assert codes(marktbote_json(*offline)["warnings"]) == ["not-opened"]
    assert marktbote_json(*offline, "--key", first.key)["warnings"] == []

    gateway.stop()
    gateway.configure(settings(second, second))
    assert codes(gateway.start().cli_json("archive", "verify", status=1)["problems"]) == ["not-opened"]
    gateway.stop()
    gateway.configure(settings(second, second, first))
    assert gateway.start().content(message) == payload
