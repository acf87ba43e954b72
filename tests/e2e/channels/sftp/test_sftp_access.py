"""Who gets into our SFTP server, with which algorithms and for how long, and what a login may see and do there."""

import socket
import struct

import paramiko
import pytest
from paramiko.sftp import CMD_EXTENDED

from support import smime
from support.basics import wait_for
from support.files import US, activation, fresh_mp_id
from support.sftp_peer import drop, peer_factory, taken, write
from support.sshd import new_key

KIB = 1024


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


@pytest.mark.parametrize(
    "settings",
    [
        "KexAlgorithms=ecdh-sha2-nistp256 Ciphers=aes256-ctr MACs=hmac-sha2-256 HostKeyAlgorithms=ecdsa-sha2-nistp256",
        "KexAlgorithms=ecdh-sha2-nistp384 Ciphers=aes256-ctr MACs=hmac-sha2-512",
        "KexAlgorithms=ecdh-sha2-nistp521 Ciphers=aes256-gcm@openssh.com",
        "KexAlgorithms=diffie-hellman-group16-sha512 Compression=yes",
        "RekeyLimit=64K",
    ],
)
def test_the_mandatory_and_the_stronger_algorithms_work(gateway, peer, settings):
    payload, container = peer.new_file(100 * KIB)
    (peer.folder / "local").write_bytes(container)
    peer.sftp("put local .a.eml", "rename .a.eml a.eml", settings=settings.split())
    assert taken(gateway, payload)


@pytest.mark.parametrize(
    "settings",
    [
        "KexAlgorithms=diffie-hellman-group1-sha1,diffie-hellman-group14-sha1,diffie-hellman-group14-sha256",
        "KexAlgorithms=curve25519-sha256",
        "Ciphers=aes128-ctr,aes256-cbc,3des-cbc,chacha20-poly1305@openssh.com",
        "Ciphers=aes256-ctr MACs=hmac-sha1,hmac-md5,hmac-sha1-etm@openssh.com",
        "HostKeyAlgorithms=ssh-rsa,rsa-sha2-256,ssh-ed25519",
    ],
)
def test_other_algorithms_are_not_offered(peer, settings):
    assert b"no matching" in peer.sftp("ls", settings=settings.split(), status=255).stderr


def test_a_client_whose_offer_comes_first_still_learns_ours(gateway):
    """Else it could only say "Connection closed". On a busy machine any client's offer may come first."""
    offer = paramiko.Message()
    offer.add_bytes(paramiko.common.cMSG_KEXINIT + bytes(16))
    for names in ["hasty-kex", "ssh-rsa", *["aes256-ctr"] * 2, *["hmac-sha2-256"] * 2, "none", "none", "", ""]:
        offer.add_string(names)
    payload = offer.asbytes() + bytes(5)
    padding = 8 + -(len(payload) + 5) % 8
    packet = struct.pack(">IB", 1 + len(payload) + padding, padding) + payload + bytes(padding)
    with socket.create_connection(("127.0.0.1", gateway.port["sftp"]), timeout=30) as connection:
        connection.sendall(b"SSH-2.0-Hasty\r\n" + packet)
        assert b"ecdh-sha2-nistp256" in connection.makefile("rb").read()
    wait_for(lambda: "client [hasty-kex]" in gateway.log())


@pytest.mark.parametrize("bits", [384, 521])
def test_a_client_key_may_be_on_a_larger_curve(gateway, new_peer, tmp_path, bits):
    peer = new_peer(gateway, key=new_key(tmp_path, "large", f"ecdsa -b {bits}"))
    assert b"Remote working directory: /" in peer.sftp("pwd").stdout


def test_only_the_agreed_key_logs_in_and_only_under_the_agreed_name(gateway, peer, new_peer):
    other = new_peer(gateway)
    with pytest.raises(paramiko.BadAuthenticationType) as refusal:
        peer.dial().auth_password(peer.username, "geheim")
    assert refusal.value.allowed_types == ["publickey"]
    with pytest.raises(paramiko.AuthenticationException):
        peer.log_in(username=other.username)
    for key in (other.key, new_key(peer.folder, "unknown"), new_key(peer.folder, "edwards", "ed25519")):
        assert b"Permission denied (publickey)" in peer.sftp("ls", key=key, status=255).stderr
    wait_for(lambda: other.key.fingerprint in gateway.log())


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("-T gateway", "shell request failed"),
        ("gateway true", "exec request failed"),
        ("-tt gateway", "PTY allocation request failed"),
        ("-s gateway netconf", "subsystem request failed"),
        ("-W 127.0.0.1:{port} gateway", "stdio forwarding failed"),
        ("-N -oExitOnForwardFailure=yes -R 127.0.0.1:0:127.0.0.1:{port} gateway", "remote port forwarding failed"),
    ],
)
def test_there_is_nothing_but_sftp(peer, arguments, complaint):
    result = peer.openssh("ssh", *arguments.format(port=peer.port).split(), status=255)
    assert complaint in result.stderr.decode()


def test_there_are_no_links_or_directories_and_nothing_can_be_read(peer, client):
    drop(client, "a.eml", peer.new_file()[1])
    write(client, ".b.eml", b"unfinished")
    for forbidden in (
        lambda: client.mkdir("folder"),
        lambda: client.rmdir("/"),
        lambda: client.symlink("a.eml", "link"),
        lambda: client.readlink("a.eml"),
        lambda: client.open("a.eml"),
        lambda: client.open(".b.eml"),
        lambda: client.open(".b.eml", "r+").read(1),
    ):
        with pytest.raises(PermissionError):
            forbidden()
    for missing in (
        lambda: client.open("folder/.c.eml", "w"),
        lambda: client.rename(".b.eml", "folder/b.eml"),
        lambda: client.stat("../marktbote.toml"),
        lambda: client.listdir(str(peer.gateway.directory)),
    ):
        with pytest.raises(FileNotFoundError):
            missing()
    with pytest.raises(OSError, match="not known"):
        client._request(CMD_EXTENDED, "hardlink@openssh.com", "a.eml", "link")
    assert sorted(client.listdir("..")) == [".b.eml", "a.eml"]


def test_a_partner_does_not_see_the_files_of_another(gateway, peer, client, new_peer):
    payload, container = peer.new_file()
    drop(client, "a.eml", peer.new_file()[1])
    write(client, ".b.eml", container)
    other = new_peer(gateway).connect()
    assert other.listdir() == []
    for missing in (
        lambda: other.stat("a.eml"),
        lambda: other.remove(".b.eml"),
        lambda: other.rename(".a.eml", "a.eml"),
        lambda: other.rename(".b.eml", "b.eml"),
    ):
        with pytest.raises(FileNotFoundError):
            missing()
    write(other, ".b.eml", b"something else")
    client.rename(".b.eml", "b.eml")
    assert taken(gateway, payload)


def test_the_header_decides_among_the_partners_of_a_login_and_among_our_identities(gateway, new_peer, pki):
    first = new_peer(gateway, clientUsername="dienstleister")
    second = new_peer(gateway, pki.issue("Mandant"), key=first.key, clientUsername="dienstleister")
    sister, sister_holder = fresh_mp_id(), pki.issue("Wir")
    gateway.api("PUT", f"identities/{sister}", {"name": "Schwester"})
    gateway.api("POST", f"identities/{sister}/certificates", sister_holder.both.read_bytes(), use="container")
    client = first.connect()
    for sender in (first, second):
        for receiver, holder in ((US, gateway.holder), (sister, sister_holder)):
            payload = activation(sender.id, receiver)
            drop(client, "a.eml", smime.container(payload, "a.xml", sender.holder, holder))
            message = taken(gateway, payload)
            assert (message["from"], message["to"]) == (sender.id, receiver)


def test_a_login_cannot_bring_the_file_of_a_partner_that_it_does_not_stand_for(gateway, client, new_peer):
    payload, container = new_peer(gateway).new_file()
    drop(client, "a.eml", container)
    assert gateway.latest(direction="in")["state"] == "rejected"
    assert gateway.carrying(payload, state="received") == []


def test_removing_a_client_key_ends_its_connections(peer):
    successor = new_key(peer.folder, "successor")
    peer.change_route(clientKeys=[peer.key.public, successor.public])
    old, new = peer.log_in(), peer.connect(successor)
    peer.change_route(clientKeys=[successor.public])
    wait_for(lambda: not old.is_active())
    with pytest.raises(paramiko.AuthenticationException):
        peer.log_in()
    assert new.listdir() == []


def test_a_silent_connection_is_ended(new_gateway, new_peer, pki, ours):
    gateway = new_gateway('[limits]\nidle_timeout = "400ms"').start().add_identity(pki, ours)
    peer = new_peer(gateway)
    logged_in, anonymous = peer.log_in(), peer.dial()
    with socket.create_connection(("127.0.0.1", peer.port), timeout=30) as mute:
        assert mute.makefile("rb").read().startswith(b"SSH-2.0-")
    wait_for(lambda: not anonymous.is_active())
    assert logged_in.is_active(), "a partner may be quiet for longer"
    wait_for(lambda: not logged_in.is_active())
