"""Partners upload to our SFTP server, with OpenSSH, PuTTY, curl and Paramiko."""

import socket
import stat
import time

import pytest

from support import smime
from support.basics import wait_for
from support.files import US, activation, mscons
from support.gateway import codes
from support.sftp_peer import drop, peer_factory, taken, write

KIB = 1024
RENAMES = ["rename", "posix_rename"]


@pytest.fixture
def new_peer(theirs, tmp_path):
    with peer_factory(theirs, tmp_path) as make:
        yield make


@pytest.fixture
def peer(gateway, new_peer):
    return new_peer(gateway)


@pytest.fixture
def client(peer):
    return peer.connect()


@pytest.fixture(scope="module")
def strict_gateway(module_gateway, pki, ours):
    limits = '[limits]\nupload_quota = "100KiB"\nupload_lifetime = "2s"\nidle_timeout = "1s"'
    return module_gateway(limits).start().add_identity(pki, ours)


def all_from(peer):
    return [message for message in peer.gateway.messages(direction="in") if message["from"] == peer.id]


def with_sftp(peer):
    peer.sftp("put -p local .a.eml", "rename .a.eml a.eml", "ls -l a.eml")


def with_sftp_and_plain_rename(peer):
    peer.sftp("cd /", "put local .a.eml", "rename -l .a.eml a.eml")


def with_scp(peer):
    peer.openssh("scp", "-p", "local", "gateway:.a.eml")
    peer.sftp("rename .a.eml a.eml")


def with_psftp(peer):
    peer.psftp("put local .a.eml", "mv .a.eml a.eml", "chmod 644 a.eml", "dir")


def with_curl(peer):
    peer.curl(".a.eml", "--upload-file", "local", "--quote", "-rename /.a.eml /a.eml")


def with_paramiko(peer):
    client = peer.connect()
    client.put(peer.folder / "local", ".a.eml")
    client.rename(".a.eml", "a.eml")


@pytest.mark.parametrize(
    ("upload", "size"),
    [
        (with_sftp, 4000 * KIB),
        *((each, 300 * KIB) for each in (with_sftp_and_plain_rename, with_scp, with_psftp, with_curl, with_paramiko)),
    ],
)
def test_each_client_writes_a_dot_name_and_renames_it(gateway, peer, upload, size):
    payload, container = peer.new_file(size)
    (peer.folder / "local").write_bytes(container)
    upload(peer)
    message = taken(gateway, payload)
    assert (message["from"], message["to"], message["domain"]) == (peer.id, US, "redispatch")
    assert (message["filename"], message["transportId"], message["warnings"]) == ("a.xml", "a.eml", [])


@pytest.mark.parametrize("rename", RENAMES)
@pytest.mark.parametrize("names", [["a.eml.filepart"], ["a.eml.part"], [".a.eml.filepart", ".a.eml"]])
def test_a_file_arrives_with_the_rename_that_gives_it_a_final_name(gateway, peer, client, names, rename):
    payload, container = peer.new_file()
    write(client, names[0], container)
    for old, new in zip(names, [*names[1:], "a.eml"], strict=True):
        assert all_from(peer) == []
        getattr(client, rename)(old, new)
    assert taken(gateway, payload)["warnings"] == []
    assert client.listdir() == ["a.eml"]


def test_a_rename_is_refused_when_another_connection_has_written_over_the_file(gateway, peer, client):
    (_, first), (payload, second) = peer.new_file(), peer.new_file()
    other = peer.connect()
    write(client, ".a.eml", first)
    write(other, ".a.eml", second)
    other.rename(".a.eml", "a.eml")
    with pytest.raises(OSError, match="write it again"):
        client.rename(".a.eml", "a.eml")
    assert all_from(peer) == [taken(gateway, payload)]


def test_a_second_rename_of_a_finished_file_brings_nothing_new(gateway, peer, client):
    payload, container = peer.new_file()
    drop(client, "a.eml", container)
    client.rename("a.eml", "b.eml")
    client.rename("a.eml", "b.eml")
    assert (client.listdir(), client.stat("b.eml").st_size) == (["b.eml"], len(container))
    assert all_from(peer) == [taken(gateway, payload)]


@pytest.mark.parametrize("rename", RENAMES)
def test_a_repeated_rename_is_confirmed_on_any_connection(gateway, peer, client, rename):
    payload, container = peer.new_file()
    write(client, ".a.eml", container)
    for connection in (client, client, peer.connect()):
        getattr(connection, rename)(".a.eml", "a.eml")
    assert all_from(peer) == [taken(gateway, payload)]


def test_the_first_of_two_renames_may_be_repeated_too(gateway, peer, client):
    payload, container = peer.new_file()
    write(client, ".a.eml.filepart", container)
    client.rename(".a.eml.filepart", ".a.eml")
    peer.connect().rename(".a.eml.filepart", ".a.eml")
    client.rename(".a.eml", "a.eml")
    assert all_from(peer) == [taken(gateway, payload)]


def test_a_rename_that_never_happened_is_not_confirmed(peer, client):
    drop(client, "a.eml", peer.new_file()[1])
    for old, new in [(".b.eml", "b.eml"), (".b.eml", "a.eml"), (".a.eml", "b.eml"), (".b.eml.part", ".b.eml")]:
        with pytest.raises(FileNotFoundError):
            client.rename(old, new)


def test_an_old_rename_does_not_pass_for_that_of_a_new_file(peer, client):
    drop(client, "a.eml", peer.new_file()[1])
    write(client, ".a.eml", peer.new_file()[1])
    client.remove(".a.eml")
    with pytest.raises(FileNotFoundError):
        client.rename(".a.eml", "a.eml")
    assert len(all_from(peer)) == 1


def test_after_a_restart_only_the_renames_that_happened_are_confirmed(new_gateway, new_peer, pki, ours):
    gateway = new_gateway().start().add_identity(pki, ours)
    peer = new_peer(gateway)
    client = peer.connect()
    payload, container = peer.new_file()
    drop(client, "done.eml", container)
    drop(client, "reused.eml", peer.new_file()[1])
    write(client, ".reused.eml", peer.new_file()[1])
    host_key = peer.dial().get_remote_server_key()
    with socket.create_connection(("127.0.0.1", peer.port)):
        start = time.monotonic()
        gateway.stop()
        assert time.monotonic() - start < 8, "idle clients do not hold up the shutdown"

    gateway.start()
    client = peer.connect()
    client.rename(".done.eml", "done.eml")
    with pytest.raises(FileNotFoundError):
        client.rename(".reused.eml", "reused.eml")
    assert client.stat("done.eml").st_size == len(container)
    assert peer.dial().get_remote_server_key() == host_key
    assert taken(gateway, payload) in all_from(peer)
    assert len(all_from(peer)) == 2


def test_times_and_modes_can_be_set_and_the_size_is_true(gateway, peer, client):
    payload, container = peer.new_file()
    with client.open(".a.eml", "w") as file:
        file.write(container)
        file.chmod(0o600)
        file.utime((1, 1))
        assert file.stat().st_size == len(container)
    client.chmod(".a.eml", 0o640)
    client.rename(".a.eml", "a.eml")
    client.chmod("a.eml", 0o644)
    client.chown("a.eml", 1000, 1000)
    client.utime("a.eml", (2, 2))
    for found in (client.stat("a.eml"), client.lstat("/a.eml"), peer.connect().stat("./a.eml")):
        assert (found.st_size, stat.S_ISREG(found.st_mode)) == (len(container), True)
    with pytest.raises(FileNotFoundError):
        client.stat(".a.eml")
    assert taken(gateway, payload)


def test_the_listing_shows_finished_and_unfinished_files(peer, client):
    container = peer.new_file()[1]
    drop(client, "a.eml", container)
    expected = {f".{number}": number for number in range(50)}
    for name, size in expected.items():
        write(client, name, bytes(size))
    assert {file.filename: file.st_size for file in client.listdir_attr("/")} == expected | {"a.eml": len(container)}
    assert (client.normalize("."), stat.S_ISDIR(client.stat("/").st_mode)) == ("/", True)
    for listing in (peer.sftp("ls -l"), peer.psftp("dir"), peer.curl("")):
        (line,) = (line for line in listing.stdout.decode().splitlines() if line.endswith(" a.eml"))
        assert line.split()[4] == str(len(container))


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_a_name_may_have_umlauts_and_spaces(gateway, peer, client, encoding):
    payload, container = peer.new_file()
    name = "Zähler 1.eml".encode(encoding)
    write(client, b"." + name, container)
    client.rename(b"." + name, name)
    assert client.stat(name).st_size == len(container)
    assert taken(gateway, payload)["transportId"] == "Zähler 1.eml"


@pytest.mark.parametrize(
    "upload",
    [
        lambda peer: peer.sftp("put -p local a.eml"),
        lambda peer: peer.openssh("scp", "local", "gateway:a.eml"),
        lambda peer: peer.psftp("put local a.eml"),
        lambda peer: peer.curl("a.eml", "--upload-file", "local"),
        lambda peer: peer.connect().put(peer.folder / "local", "a.eml"),
    ],
    ids=["sftp", "scp", "psftp", "curl", "paramiko"],
)
def test_a_file_closed_under_its_final_name_is_taken_with_a_warning(gateway, peer, upload):
    payload, container = peer.new_file()
    (peer.folder / "local").write_bytes(container)
    upload(peer)
    assert codes(taken(gateway, payload)["warnings"]) == ["no-rename"]


def test_a_dropped_connection_is_not_a_close(gateway, peer, client):
    payload, container = peer.new_file(100 * KIB)
    final, hidden = client.open("whole.eml", "w", 0), client.open(".a.eml", "w", 0)
    final.write(peer.new_file()[1])
    hidden.write(container[: 50 * KIB])
    peer.cut_connections()

    client = peer.connect()
    wait_for(lambda: client.listdir() == [".a.eml"])
    with pytest.raises(OSError, match="not closed"):
        client.rename(".a.eml", "a.eml")
    assert (all_from(peer), client.stat(".a.eml").st_size) == ([], 50 * KIB)
    (peer.folder / "local").write_bytes(container)
    peer.sftp("reput local .a.eml", "rename .a.eml a.eml")
    assert all_from(peer) == [taken(gateway, payload)]


@pytest.mark.parametrize(
    "resume",
    [
        lambda peer: peer.psftp("reput local .a.eml"),
        lambda peer: peer.curl(".a.eml", "--upload-file", "local", "--continue-at", "-"),
    ],
    ids=["psftp", "curl"],
)
def test_other_clients_resume_too(gateway, peer, client, resume):
    payload, container = peer.new_file()
    write(client, ".a.eml", container[:1000])
    (peer.folder / "local").write_bytes(container)
    resume(peer)
    client.rename(".a.eml", "a.eml")
    assert taken(gateway, payload)


def test_the_end_of_a_stale_connection_does_not_harm_its_successor(gateway, peer, client):
    payload, container = peer.new_file()
    stale = client.open("a.eml", "w", 0)
    stale.write(container[:1000])
    marker = client.open("marker.eml", "w")
    successor = peer.connect()
    with successor.open("a.eml", "a", 0) as file:
        marker.sftp.get_channel().get_transport().close()
        wait_for(lambda: "marker.eml" not in successor.listdir())
        file.write(container[1000:])
        assert successor.stat("a.eml").st_size == len(container)
    assert taken(gateway, payload)


def test_a_finished_document_is_never_replaced(gateway, peer, client):
    files = [peer.new_file() for _ in range(3)]
    drop(client, "a.eml", files[0][1])
    for mode in ("a", "r+"):
        with pytest.raises(PermissionError):
            client.open("a.eml", mode)
    client.truncate("a.eml", 10)
    write(client, ".a.eml", files[1][1])
    client.posix_rename(".a.eml", "a.eml")
    write(client, "a.eml", files[2][1])
    client.remove("a.eml")
    assert len({taken(gateway, payload)["id"] for payload, _container in files}) == 3


def test_a_file_that_is_uploaded_twice_is_handed_over_once(gateway, peer, client):
    payload, container = peer.new_file()
    drop(client, "a.eml", container)
    drop(client, "a.eml", container)
    assert len(gateway.carrying(payload, state="received")) == 1


def test_writes_may_have_256_kib(gateway, peer, client):
    payload, container = peer.new_file(600 * KIB)
    with client.open(".a.eml", "w", 0) as file:
        file.MAX_REQUEST_SIZE = 256 * KIB
        file.write(container)
    client.rename(".a.eml", "a.eml")
    assert taken(gateway, payload)


def test_writes_may_come_in_any_order_and_overlap(gateway, peer, client):
    payload, container = peer.new_file()
    with client.open(".a.eml", "w", 0) as file:
        for start, end in [(2000, None), (0, 500), (1000, 2100), (500, 1000)]:
            file.seek(start)
            file.write(container[start:end])
    client.rename(".a.eml", "a.eml")
    assert taken(gateway, payload)


def test_a_file_with_a_hole_is_not_taken(gateway, peer, client):
    payload, container = peer.new_file()
    with client.open(".a.eml", "w", 0) as file:
        file.write(container[:500])
        file.seek(1000)
        file.write(container[1000:])
    with pytest.raises(OSError, match="never written"):
        client.rename(".a.eml", "a.eml")
    assert all_from(peer) == []
    drop(client, "a.eml", container)
    assert taken(gateway, payload)


def test_the_rename_is_answered_after_the_commit(gateway, peer, client):
    payload, container = peer.new_file()
    write(client, ".a.eml", container)
    (peer.folder / "local").write_bytes(peer.new_file()[1])
    with gateway.failing_commits():
        for _ in range(2):
            with pytest.raises(OSError, match="try again later"):
                client.rename(".a.eml", "a.eml")
        assert b"close" in peer.sftp("put local direct.eml", status=1).stderr
    assert (all_from(peer), client.listdir()) == ([], [".a.eml"])
    client.rename(".a.eml", "a.eml")
    assert all_from(peer) == [taken(gateway, payload)]


@pytest.mark.parametrize(
    ("code", "make"),
    [
        ("malformed", lambda _peer, _part: b""),
        ("undecryptable", lambda peer, _part: peer.new_file()[1][:1500]),
        ("unencrypted", lambda peer, part: smime.sign(part, peer.holder)),
        ("unsigned", lambda peer, part: smime.envelope_part(smime.encrypt(part, peer.gateway.holder))),
        ("wrong-channel", lambda peer, _part: peer.seal(mscons(peer.id, US))),
        (
            "bad-compression",
            lambda peer, part: smime.envelope_part(smime.encrypt(smime.sign(part, peer.holder), peer.gateway.holder)),
        ),
    ],
)
def test_a_container_that_breaks_a_rule_is_taken_and_recorded_as_rejected(gateway, peer, client, code, make):
    container = make(peer, smime.attachment(activation(peer.id, US), "a.xml"))
    drop(client, "a.eml", container)
    (message,) = all_from(peer)
    assert (message["state"], message["problem"]["code"]) == ("rejected", code), message
    assert client.stat("a.eml").st_size == len(container)


def test_a_rejected_file_can_be_reprocessed(gateway, peer, client, pki):
    successor = pki.issue("Partner")
    payload = activation(peer.id, US)
    write(client, "a.eml", smime.container(payload, "a.xml", successor, gateway.holder))
    (rejected,) = all_from(peer)
    assert rejected["state"] == "rejected"
    peer.register(successor)
    gateway.act(rejected, "reprocess")
    message = taken(gateway, payload)
    assert (message["id"], codes(message["warnings"])) == (rejected["id"], ["no-rename"])


def test_unfinished_uploads_count_against_the_quota_of_their_partner(strict_gateway, new_peer):
    peer, other = new_peer(strict_gateway), new_peer(strict_gateway)
    files = [peer.new_file(30 * KIB) for _ in range(2)]
    client, other_client = peer.connect(), other.connect()
    write(client, ".filler", bytes(90 * KIB))
    with pytest.raises(OSError, match="quota"), client.open(".a.eml", "w", 0) as file:
        file.write(files[0][1])
    with pytest.raises(OSError, match="quota"):
        client.rename(".a.eml", "a.eml")
    write(other_client, ".filler", bytes(90 * KIB))
    assert other_client.stat(".filler").st_size == 90 * KIB
    client.remove(".filler")
    for payload, container in files:
        drop(client, "a.eml", container)
        assert taken(strict_gateway, payload)


def test_unfinished_uploads_expire(strict_gateway, new_peer):
    peer = new_peer(strict_gateway)
    payload, container = peer.new_file(30 * KIB)
    client = peer.connect()
    write(client, ".forgotten.eml", container)
    wait_for(lambda: client.listdir() == [])
    with pytest.raises(FileNotFoundError):
        client.rename(".forgotten.eml", "forgotten.eml")
    assert ".forgotten.eml" in strict_gateway.log()
    drop(client, "a.eml", container)
    assert taken(strict_gateway, payload)
