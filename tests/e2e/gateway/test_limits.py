"""Past each limit comes a clear refusal, from a gateway that has little memory and time to spend."""

import contextlib
import gzip
import io
import select
import smtplib
import socket
import zipfile
from datetime import UTC, datetime, timedelta

import pytest

from support import smime
from support.basics import wait_for
from support.files import OUR_ADDRESS, US, activation, mscons
from support.mail_peer import MailPeer, multipart, with_mail
from support.peer import PROCESSED
from support.rest_peer import RestPeer
from support.sftp_peer import SftpPeer, drop

MIB = 2**20
LIMITS = """[limits]
inflated_size = "5MiB"
header_size = "8KiB"
mime_depth = 6
ber_depth = 12
xml_depth = 10
json_depth = 4
zip_depth = 2
transfer_time = "2s"
"""


@pytest.fixture(scope="module")
def gateway(module_gateway, pki):
    # The cap also counts 8 MiB of unused stack for each thread.
    capped = with_mail(module_gateway(LIMITS).start(), pki).cap(memory=1024 * MIB, cpu_seconds=30)
    yield capped
    capped.assert_memory_stayed_below(96 * MIB)


def assert_too_large(gateway, limit):
    problem = gateway.latest(direction="in")["problem"]
    assert problem["code"] == "too-large", problem
    assert f"limits.{limit}" in problem["detail"]


def nested_xml(document, depth):
    """With the root, it has this depth."""
    return document.replace(b"</Act", b"<a>" * (depth - 1) + b"</a>" * (depth - 1) + b"</Act")


def test_a_gzip_bomb_is_not_unpacked(gateway, peer):
    hundred_gibibytes = gzip.compress(bytes(64 * MIB)) * 1600
    response = gateway.request("POST", "messages", hundred_gibibytes[: 20 * MIB])
    assert (response.status, response.json()["code"]) == (422, "too-large")
    peer.send(hundred_gibibytes[:MIB])
    assert_too_large(gateway, "inflated_size")
    assert peer.send(gzip.compress(mscons(peer.id, US, 300_000)))["Disposition"] == PROCESSED


def test_a_strangers_compressed_data_is_not_unpacked(gateway, peer, bouncy):
    peer.post(smime.encrypt(smime.cms_part(bouncy("compress", bytes(6 * MIB))), gateway.holder))
    assert_too_large(gateway, "inflated_size")


@pytest.mark.parametrize("multiparts", [4, 2000])
def test_layers_of_mime(gateway, peer, multiparts):
    def send_within(count):
        part = smime.file_part(mscons(peer.id, US))
        for _ in range(count):
            part = multipart(part)
        return peer.read_mdn(peer.post(peer.seal(part)))

    assert send_within(3)["Disposition"] == PROCESSED
    send_within(multiparts)
    assert_too_large(gateway, "mime_depth")


@pytest.mark.parametrize("levels", [12, 500_000])
def test_levels_of_ber(gateway, peer, levels):
    enveloped_data = b"\x30\x80\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x03\xa0\x80\x30\x80\x02\x01\x00"
    peer.post(enveloped_data + b"\xa0\x80" * levels + b"\x00\x00" * (levels + 3))
    assert_too_large(gateway, "ber_depth")


@pytest.mark.parametrize("depth", [11, 500_000])
def test_levels_of_xml(gateway, peer, depth):
    assert peer.send(nested_xml(activation(peer.id, US), 10))["Disposition"] == PROCESSED
    peer.send(nested_xml(activation(peer.id, US), depth))
    assert_too_large(gateway, "xml_depth")
    assert gateway.request("POST", "messages", nested_xml(activation(US, peer.id), depth)).json()["code"] == "too-large"


def test_levels_of_json(gateway, pki, theirs):
    with contextlib.closing(RestPeer(gateway, pki, theirs)) as rest:

        def post(depth):
            body = rest.body(rest.document(activation(rest.id, US)))
            return rest.call("data", f'{body[:-1]}, "more": {"[" * depth}{"]" * depth}}}')

        assert post(4).status == 202
        for depth in (5, 30_000):
            response = post(depth)
            assert (response.status, b"nested too deeply" in response.body) == (400, True)


def test_layers_of_zip(gateway, peer, theirs):
    def zipped(content):
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w") as writer:
            writer.writestr("inner", content)
        return archive.getvalue()

    path = f"partners/{peer.id}/certificates"
    gateway.api("POST", path, zipped(zipped(theirs.der)), use="as2")
    response = gateway.request("POST", path, zipped(gzip.compress(zipped(theirs.der))), use="as2")
    assert (response.status, "limits.zip_depth" in response.json()["detail"]) == (422, True)


def test_headers_of_a_request_a_mail_and_a_part(gateway, peer, pki):
    assert peer.send(mscons(peer.id, US), headers={"X": "x" * 7000})["Disposition"] == PROCESSED
    assert peer.post(b"x", {"X": "x" * 9000}).status == 431

    filler = b"X: xxxxxxx\r\n" * 1000
    peer.post(peer.seal(filler + smime.file_part(mscons(peer.id, US))))
    assert_too_large(gateway, "header_size")

    by_mail = MailPeer(gateway, pki)
    assert by_mail.post(filler + by_mail.mail(mscons(by_mail.id, US)))["channel"] == "email"
    assert_too_large(gateway, "header_size")


@pytest.mark.parametrize(
    ("filler", "complaint"),
    [
        (b"X:\n" * 200_000, "more than 2000 fields"),
        (b"X: x\n" + (b" " + b"x" * 900 + b"\n") * 1100, "limits.header_size"),
        (b"X: x\n" + (b" " + b"x" * 900 + b"\n") * 1200, "limits.header_size"),
    ],
    ids=["tiny fields", "just below 1 MiB", "above 1 MiB"],
)
def test_a_mail_of_little_but_headers(gateway, pki, filler, complaint):
    by_mail = MailPeer(gateway, pki)
    by_mail.post(filler.replace(b"\n", b"\r\n") + by_mail.mail(mscons(by_mail.id, US)))
    problem = gateway.latest(direction="in")["problem"]
    assert (problem["code"], complaint in problem["detail"]) == ("too-large", True), problem


@pytest.mark.parametrize("headers", [b"X:\n" * 340_000, b"X: " + b"x" * 1_000_000 + b"\n"], ids=["many", "long"])
def test_many_parts_of_little_but_headers(gateway, peer, headers):
    parts = multipart(*[headers + b"\nx"] * 60)
    peer.post(smime.encrypt(parts, gateway.holder))
    assert gateway.latest(direction="in")["problem"]["code"] == "too-large"


def test_a_body_that_keeps_coming_has_a_deadline_all_the_same(gateway):
    with socket.create_connection(("127.0.0.1", gateway.port["http"]), timeout=30) as connection:
        connection.sendall(b"POST /as2 HTTP/1.1\r\nAS2-From: a\r\nAS2-To: b\r\nMessage-ID: <m>\r\n")
        connection.sendall(b"Content-Length: 900000000\r\n\r\n")
        wait_for(lambda: select.select([connection], [], [], 0)[0] or connection.sendall(bytes(5000)))
        assert connection.recv(100).startswith(b"HTTP/1.1 408")


def test_a_try_to_send_has_a_deadline(gateway, peer):
    peer.endpoint.gate.clear()
    message = gateway.send(mscons(US, peer.id))
    assert gateway.await_problem(message)["code"] == "unreachable"
    gateway.act(message, "cancel")


def test_the_rate_of_one_address(new_gateway, new_peer, pki):
    gateway = with_mail(new_gateway("[limits]\nrequest_rate = 2").start(), pki)
    peer = new_peer(gateway).register()
    refusal = wait_for(lambda: (response := peer.post(b"x")).status != 200 and response)
    assert (refusal.status, refusal.headers["Retry-After"]) == (429, "1")
    body = peer.seal(smime.file_part(mscons(peer.id, US)))
    accepted = wait_for(lambda: (response := peer.post(body)).status == 200 and response)
    assert peer.read_mdn(accepted)["Disposition"] == PROCESSED

    def reply_to_mail(source):
        with smtplib.SMTP("127.0.0.1", gateway.port["smtp"], "peer.invalid", source_address=(source, 0)) as link:
            link.ehlo()
            return link.mail(OUR_ADDRESS)[0]

    wait_for(lambda: reply_to_mail("127.0.0.1") == 450)
    assert reply_to_mail("127.0.0.2") == 250


def test_evidence_takes_no_room_beyond_that_of_its_parts(new_gateway, new_peer, pki, ours, tmp_path):
    """Each part is small enough for memory, and the whole is not."""
    gateway = new_gateway('[limits]\nfree_space = "900000GiB"').start().add_identity(pki, ours)
    peer = new_peer(gateway).register()
    payload = mscons(peer.id, US, 18_000)
    assert peer.send(payload)["Disposition"] == PROCESSED
    bundle = tmp_path / "proof.zip"
    gateway.cli("message", "evidence", gateway.arrival(payload)["id"], "-o", bundle)
    assert bundle.stat().st_size > 512 * 1024
    assert gateway.cli_json("evidence", "verify", bundle)["faults"] == []


def test_the_spool_leaves_room_on_its_disk(new_gateway, new_peer, pki, ours, theirs, tmp_path):
    gateway = new_gateway('[limits]\nfree_space = "900000GiB"').start().add_identity(pki, ours)
    peer = new_peer(gateway).register()
    assert peer.post(peer.seal(smime.file_part(mscons(peer.id, US, 50_000)))).status == 503
    assert "limits.free_space" in gateway.log()
    assert peer.send(mscons(peer.id, US))["Disposition"] == PROCESSED, "a small file needs no spool"

    with contextlib.closing(SftpPeer(gateway, theirs, tmp_path)) as by_sftp:
        client = by_sftp.connect()
        with pytest.raises(OSError, match="try again later"), client.open(".large", "w") as file:
            file.write(bytes(MIB))
        payload, container = by_sftp.new_file()
        drop(client, "small", container)
        assert gateway.arrival(payload)["state"] == "received"


def test_a_route_lists_the_addresses_that_it_takes_files_from(gateway, new_peer):
    peer = new_peer(gateway, route={"sourceAddresses": ["192.0.2.7", "127.0.1.0/24", "2001:db8::/32"]}).register()
    payload = mscons(peer.id, US)
    assert peer.send(payload)["Disposition"] != PROCESSED
    message = gateway.latest(direction="in")
    assert message["problem"]["code"] == "wrong-channel"
    assert '"127.0.0.1"' in message["problem"]["detail"]
    assert gateway.act(message, "reprocess")["state"] == "rejected"

    gateway.cli("partner", "add", peer.id, "--source-address", "192.0.2.7", "--source-address", "127.0.0.0/31")
    assert gateway.act(message, "reprocess")["state"] == "received"
    assert peer.send(mscons(peer.id, US))["Disposition"] == PROCESSED

    gateway.cli("partner", "add", peer.id, "--source-address", "any")
    assert "sourceAddresses" not in gateway.api("GET", f"partners/{peer.id}")["routes"][0]


def test_source_addresses_also_hold_for_a_route_in_its_grace_period(gateway, peer):
    route = peer.document["routes"][0]
    switch = (datetime.now(UTC) - timedelta(hours=1)).isoformat()
    routes = [route | {"validUntil": switch}, route | {"validFrom": switch, "sourceAddresses": ["192.0.2.7"]}]
    stored = gateway.api("PUT", f"partners/{peer.id}", peer.document | {"routes": routes})
    assert "open-route" in [warning["code"] for warning in stored["warnings"]]

    gateway.cli("partner", "add", peer.id, "--source-address", "192.0.2.7")
    assert "open-route" not in str(gateway.api("GET", f"partners/{peer.id}"))
    assert "not from this address" in peer.post(peer.seal(smime.file_part(mscons(peer.id, US)))).body.decode()
    assert gateway.latest(direction="in")["problem"]["code"] == "wrong-channel"


@pytest.mark.parametrize(
    ("route", "complaint"),
    [
        ({"sourceAddresses": ["as2.example.org"]}, "no IP address"),
        ({"sourceAddresses": ["192.0.2.0/33"]}, "no IP address"),
        ({"sourceAddresses": ["192.0.2.7"], "channel": "email", "address": "a@b.example"}, "are for AS2"),
    ],
)
def test_source_addresses_that_would_do_nothing_are_refused(gateway, peer, route, complaint):
    response = gateway.request(
        "PUT", f"partners/{peer.id}", {"name": "x", "routes": [peer.document["routes"][0] | route]}
    )
    assert response.status in (400, 422)
    assert complaint in response.json()["detail"]
