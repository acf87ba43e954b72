"""Files out to a partner's OpenSSH server, and `partner test`."""

import contextlib
import re

import pytest

from support.basics import port_of, reserve_port, wait_for
from support.files import US, activation
from support.gateway import codes, kinds, steps
from support.sftp_peer import bulky, client_keys, host_keys, peer_factory
from support.sshd import Sshd, new_key

SETTINGS = '[sending]\nlongest_pause = "300ms"'


@pytest.fixture
def new_sshd():
    with contextlib.ExitStack() as cleanup:
        yield lambda *settings, **options: cleanup.enter_context(contextlib.closing(Sshd(*settings, **options)))


@pytest.fixture
def sshd(new_sshd):
    return new_sshd()


@pytest.fixture
def new_peer(gateway, theirs, tmp_path):
    with peer_factory(theirs, tmp_path) as make:
        yield lambda sshd: make(gateway).serve_with(sshd)
    for message in gateway.messages(state="queued"):
        gateway.request("POST", f"messages/{message['id']}/cancel")


@pytest.fixture
def peer(new_peer, sshd):
    return new_peer(sshd)


def send(peer, name="a.xml", payload=None):
    return peer.gateway.send(payload or activation(US, peer.id), filename=name)


def deliver(peer, name="a.xml", payload=None):
    return peer.gateway.await_state(send(peer, name, payload), "delivered")


def operations(sshd):
    """Each verb with the names of its files."""
    return [(line.split()[0], *re.findall(r'/([^/"]*)"', line)) for line in sshd.operations()]


def test_a_file_is_written_under_a_dot_name_and_renamed(peer, sshd):
    payload = activation(US, peer.id)
    message = deliver(peer, "a.xml", payload)
    assert operations(sshd) == [("open", ".a.eml"), ("rename", ".a.eml", "a.eml")]
    assert (peer.names(), peer.open("a.eml")) == (["a.eml"], ("a.xml.gz", payload))
    assert (message["channel"], message["transportId"], message["warnings"]) == ("sftp", "a.eml", [])
    assert sshd.host_fingerprint in message["proof"]


def test_a_large_file_goes_in_packets_of_at_most_32_kib(new_peer, new_sshd):
    sshd = new_sshd("RekeyLimit 1M")
    peer = new_peer(sshd)
    payload = bulky(activation(US, peer.id), 2_000_000)
    message = deliver(peer, "a.xml", payload)
    assert peer.open("a.eml")[1] == payload
    assert sshd.largest_packet() <= 32 * 1024
    assert (sshd.logins(), kinds(message).count("try-failed")) == (1, 0)


def test_any_name_becomes_a_visible_file_in_the_agreed_directory(peer):
    messages = [deliver(peer, name) for name in ("../a.xml", ".b.xml", "c.xml.part", "Zähler 1.xml")]
    assert peer.names() == sorted(message["transportId"] for message in messages)
    assert all(re.fullmatch(r"[^.].*\.eml", name) for name in peer.names())


def test_a_directory_may_be_given_from_where_the_login_leads(peer, sshd):
    for name, path in (("a.xml", "files"), ("b.xml", "~/files")):
        peer.change_route(address=f"sftp://localhost:{sshd.port}/{path}/{peer.id}/")
        deliver(peer, name)
    assert peer.names() == ["a.eml", "b.eml"]


def test_a_connection_is_used_again_and_replaced_when_it_has_died(peer, sshd):
    for name in ("a.xml", "b.xml", "c.xml"):
        deliver(peer, name)
    assert sshd.logins() == 1
    sshd.drop_connections()
    message = deliver(peer, "d.xml")
    assert (sshd.logins(), message["warnings"], kinds(message).count("try-failed")) == (2, [], 0)
    assert peer.names() == ["a.eml", "b.eml", "c.eml", "d.eml"]


def test_an_unknown_host_key_ends_the_connection_before_the_login(gateway, peer, sshd):
    stranger = new_key(peer.folder, "stranger")
    peer.change_route(hostKeys=[stranger.public])
    message = send(peer)
    assert sshd.host_fingerprint in gateway.await_problem(message)["detail"]
    assert (gateway.message(message)["state"], peer.names()) == ("queued", [])
    wait_for(lambda: "[preauth]" in sshd.log())
    assert f"user {sshd.user}" not in sshd.log()
    assert sshd.logins() == 0
    peer.change_route(hostKeys=[stranger.public, sshd.host_key])
    assert gateway.await_state(message, "delivered")["problem"] is None


def test_a_kept_connection_is_not_used_once_its_host_key_is_withdrawn(gateway, peer):
    deliver(peer, "a.xml")
    peer.change_route(hostKeys=[new_key(peer.folder, "successor").public])
    assert "host key" in gateway.await_problem(send(peer, "b.xml"))["detail"]
    assert peer.names() == ["a.eml"]


def test_after_a_lost_reply_to_the_rename_the_file_is_not_sent_again(peer, sshd):
    sshd.lose_next_rename_reply()
    message = deliver(peer)
    assert operations(sshd) == [("open", ".a.eml"), ("rename", ".a.eml", "a.eml")]
    assert (peer.names(), message["warnings"], sshd.logins()) == (["a.eml"], [], 2)
    assert "lost reply" in message["proof"]


@pytest.mark.parametrize("is_collected", [False, True])
def test_a_lost_reply_is_remembered_until_the_server_is_back(gateway, peer, sshd, is_collected):
    deliver(peer, "first.xml")
    sshd.authorize()
    sshd.lose_next_rename_reply()
    message = send(peer)
    gateway.await_problem(message)
    if is_collected:
        (peer.inbox / "a.eml").unlink()
    sshd.authorize(client_keys(gateway)[0]["publicKey"])
    warnings = codes(gateway.await_state(message, "delivered")["warnings"])
    uploads = operations(sshd).count(("open", ".a.eml"))
    assert (warnings, uploads) == ((["maybe-twice"], 2) if is_collected else ([], 1))
    assert peer.names() == ["a.eml", "first.eml"]


def test_another_file_of_the_same_name_is_no_proof_of_delivery(gateway, peer, sshd):
    deliver(peer, "first.xml")
    sshd.authorize()
    sshd.lose_next_rename()
    payloads = [activation(US, peer.id) for _ in range(2)]
    lost = send(peer, "a.xml", payloads[0])
    gateway.await_problem(lost)
    gateway.act(lost, "cancel")
    sshd.authorize(client_keys(gateway)[0]["publicKey"])
    deliver(peer, "a.xml", payloads[1])
    gateway.act(lost, "retry")
    assert "maybe-twice" in codes(gateway.await_state(lost, "delivered")["warnings"])
    assert sorted(peer.open(name)[1] for name in peer.names() if name != "first.eml") == sorted(payloads)


def test_after_a_lost_rename_there_is_one_file(peer, sshd):
    payload = activation(US, peer.id)
    sshd.lose_next_rename()
    message = deliver(peer, "a.xml", payload)
    assert (peer.names(), peer.open("a.eml")[1], message["warnings"]) == (["a.eml"], payload, [])
    assert operations(sshd).count(("rename", ".a.eml", "a.eml")) == 1


@pytest.mark.parametrize("loses_reply", [False, True])
def test_a_file_that_has_not_been_collected_is_not_replaced(peer, sshd, loses_reply):
    (peer.inbox / "a.eml").write_bytes(b"not collected yet")
    payload = activation(US, peer.id)
    if loses_reply:
        sshd.lose_next_rename_reply()
    message = deliver(peer, "a.xml", payload)
    (other,) = set(peer.names()) - {"a.eml"}
    assert ((peer.inbox / "a.eml").read_bytes(), peer.open(other)[1]) == (b"not collected yet", payload)
    assert codes(message["warnings"]) == ["renamed"]


def test_files_of_one_name_that_are_sent_at_once_all_arrive(gateway, peer):
    payloads = [activation(US, peer.id) for _ in range(3)]
    for message in [send(peer, "a.xml", payload) for payload in payloads]:
        gateway.await_state(message, "delivered")
    assert sorted(peer.open(name)[1] for name in peer.names()) == sorted(payloads)


def test_a_missing_directory_is_named_and_waited_for(gateway, peer):
    peer.inbox.rmdir()
    message = send(peer)
    problem = gateway.await_problem(message)
    assert (problem["code"], peer.inbox.exists()) == ("unreachable", False)
    assert "check the directory" in problem["detail"]
    peer.inbox.mkdir()
    gateway.await_state(message, "delivered")
    assert peer.names() == ["a.eml"]


@pytest.mark.parametrize(
    ("settings", "host_key_kind"),
    [
        ("KexAlgorithms ecdh-sha2-nistp384\nMACs hmac-sha2-512\nHostKeyAlgorithms ecdsa-sha2-nistp384", "ecdsa -b 384"),
        ("KexAlgorithms diffie-hellman-group16-sha512\nCiphers aes256-gcm@openssh.com", "ecdsa"),
    ],
    ids=["nistp384", "group16"],
)
def test_a_server_may_demand_stronger_algorithms(new_peer, new_sshd, settings, host_key_kind):
    peer = new_peer(new_sshd(settings, host_key_kind))
    deliver(peer)
    assert peer.names() == ["a.eml"]


@pytest.mark.parametrize(
    "setting", ["KexAlgorithms diffie-hellman-group14-sha1", "Ciphers aes128-ctr", "MACs hmac-sha1"]
)
def test_a_server_with_only_weaker_algorithms_gets_nothing(gateway, new_peer, new_sshd, setting):
    sshd = new_sshd(setting)
    assert setting.split()[1] in gateway.await_problem(send(new_peer(sshd)))["detail"]
    assert sshd.logins() == 0


def test_the_partner_test_passes_and_leaves_nothing_behind(gateway, peer, sshd):
    found = steps(gateway.cli_json("partner", "test", peer.id))
    assert {found[step] for step in ("name", "connection", "host-key", "login", "directory")} == {"passed"}
    assert all(name.startswith(".") for _verb, *names in operations(sshd) for name in names)
    assert peer.names() == []
    assert all(message["to"] != peer.id for message in gateway.messages())


@pytest.mark.parametrize("step", ["connection", "host-key", "login", "directory"])
def test_the_partner_test_names_the_step_that_fails(gateway, peer, step):
    with reserve_port() as closed:
        faults = {
            "connection": {"address": f"sftp://127.0.0.1:{port_of(closed)}"},
            "host-key": {"hostKeys": [new_key(peer.folder, "stranger").public]},
            "login": {"username": "niemand"},
            "directory": {"address": f"{peer.route['address']}/missing"},
        }
        peer.change_route(**faults[step])
        result = gateway.cli_json("partner", "test", peer.id, status=1)
    (failed,) = (each for each in result["routes"][0]["steps"] if each["status"] == "failed")
    assert (failed["step"], bool(failed["remedy"])) == (step, True)
    earlier = list(faults)[: list(faults).index(step)]
    assert all(steps(result)[each] == "passed" for each in earlier)


def test_the_partner_test_passes_against_a_server_like_ours(gateway, peer):
    peer.change_route(
        address=f"sftp://127.0.0.1:{peer.port}",
        username=peer.username,
        hostKeys=[host_keys(gateway)[0]["publicKey"]],
        clientKeys=[client_keys(gateway)[0]["publicKey"]],
    )
    assert steps(gateway.cli_json("partner", "test", peer.id))["directory"] == "passed"
    assert gateway.messages(direction="in") == []
