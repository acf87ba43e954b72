"""The guard before all HTTP handlers, and TLS."""

import re
import select
import socket
import ssl

import pytest

from support import smime
from support.basics import openssl, run, wait_for
from support.files import US, mscons
from support.pki import DAY, FOR_CA

SETTINGS = '[limits]\nidle_timeout = "2s"\nmessage_size = "1MB"'
AS2 = b"POST /as2 HTTP/1.1\r\nHost: x\r\nAS2-From: a\r\nAS2-To: b\r\nMessage-ID: <m>\r\n"
CHUNKED = AS2 + b"Transfer-Encoding: chunked\r\n\r\n"
NEXT = b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n"


def connect(port):
    return socket.create_connection(("127.0.0.1", port), timeout=30)


def statuses_from(connection):
    """Of all answers until the gateway hangs up."""
    return [int(status) for status in re.findall(rb"HTTP/1\.1 (\d{3}) ", connection.makefile("rb").read())]


def exchange(port, raw):
    with connect(port) as connection:
        connection.sendall(raw)
        connection.shutdown(socket.SHUT_WR)
        return statuses_from(connection)


@pytest.mark.parametrize(
    ("raw", "status"),
    [
        pytest.param(AS2 + b"Content-Length: 10\r\n\r\nshort", 400, id="short body"),
        pytest.param(CHUNKED + b"5\r\nhel", 400, id="chunk cut short"),
        pytest.param(CHUNKED + b"5\r\nhello\r\n", 400, id="no last chunk"),
        pytest.param(CHUNKED + b"5\r\nhello\r\n0\r\n", 400, id="no end of trailers"),
        pytest.param(CHUNKED + b"zz\r\nhello\r\n0\r\n\r\n" + NEXT, 400, id="bad chunk size"),
        pytest.param(CHUNKED + b"2\r\nhello\r\n0\r\n\r\n" + NEXT, 400, id="chunk too long"),
        pytest.param(CHUNKED + b"ffffffffffffffff\r\n" + NEXT, 413, id="huge chunk"),
        pytest.param(AS2 + b"Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n" + NEXT, 400, id="both"),
        pytest.param(AS2 + b"Content-Length: 0\r\nContent-Length: 35\r\n\r\n" + NEXT, 400, id="two lengths"),
        pytest.param(AS2 + b"Content-Length: -1\r\n\r\n" + NEXT, 400, id="negative length"),
        pytest.param(AS2 + b"Content-Length: ten\r\n\r\n" + NEXT, 400, id="length in words"),
        pytest.param(AS2 + b"Content-Length : 0\r\n\r\n" + NEXT, 400, id="space before colon"),
        pytest.param(AS2 + b"Content-Length:\r\n 0\r\n\r\n" + NEXT, 400, id="folded length"),
        pytest.param(AS2 + b"X: a\nContent-Length: 0\r\n\r\n" + NEXT, 400, id="bare LF"),
        pytest.param(AS2 + b"X: a\rb\r\nContent-Length: 0\r\n\r\n" + NEXT, 400, id="bare CR"),
        pytest.param(AS2 + b"Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n" + NEXT, 501, id="other coding"),
        pytest.param(AS2 + b"\r\n" + NEXT, 411, id="no length"),
        pytest.param(AS2 + b"Content-Length: 9999999\r\nExpect: 100-continue\r\n\r\n", 413, id="too large"),
        pytest.param(AS2 + b"X: " + b"x" * 140_000 + b"\r\n\r\n", 431, id="long header"),
        pytest.param(AS2 + b"X: x\r\n" * 101 + b"\r\n", 431, id="many headers"),
        pytest.param(AS2 + b"AS2-From: other\r\nContent-Length: 1\r\n\r\nx", 400, id="two senders"),
        pytest.param(b"\x16\x03\x01\x02\x00\r\n", 400, id="not HTTP"),
    ],
)
def test_broken_framing_gets_one_refusal_and_reaches_no_handler(gateway, raw, status):
    assert exchange(gateway.port["http"], raw) == [status]
    assert gateway.messages(partner="a") == []


def test_an_unread_body_is_never_run_as_a_request(gateway):
    unauthorised = b"POST /v1/messages HTTP/1.1\r\nContent-Length: %d\r\n\r\n" % len(NEXT)
    assert exchange(gateway.port["admin"], unauthorised + NEXT) == [401]
    assert exchange(gateway.port["admin"], NEXT + NEXT) == [200, 200]


def test_chunks_with_extensions_and_trailers_and_a_request_after_them(gateway, peer):
    payload = mscons(peer.id, US)
    body = peer.seal(smime.file_part(payload))
    head = "".join(f"{name}: {value}\r\n" for name, value in peer.headers().items()).encode()
    chunks = b"".join(b"%X;x=1\r\n%b\r\n" % (len(piece), piece) for piece in (body[:1], body[1:1000], body[1000:]))
    request = b"POST /as2 HTTP/1.1\r\n%bTransfer-Encoding: Chunked\r\nExpect: 100-continue\r\n\r\n" % head
    assert exchange(gateway.port["http"], request + chunks + b"0\r\nChecksum: 1\r\n\r\n" + NEXT) == [100, 200, 404]
    assert len(gateway.carrying(payload)) == 1


@pytest.mark.parametrize("start", [AS2 + b"X: ", AS2 + b"Content-Length: 100000\r\n\r\n"], ids=["header", "body"])
def test_a_trickle_is_cut_off(gateway, start):
    with connect(gateway.port["http"]) as connection:
        connection.sendall(start)
        wait_for(lambda: select.select([connection], [], [], 0.2)[0] or connection.sendall(b"x"))
        assert statuses_from(connection) == [408]


def test_idle_connections_do_not_keep_a_partner_waiting(new_gateway, new_peer, pki, ours):
    gateway = new_gateway('[limits]\nidle_timeout = "10m"').start().add_identity(pki, ours)
    partner = new_peer(gateway).register()
    idle = [connect(gateway.port["http"]) for _ in range(100)]
    assert "Received-Content-MIC" in partner.send(mscons(partner.id, US))
    assert select.select(idle, [], [], 0)[0] == [], "they were still open"
    gateway.stop()
    for connection in idle:
        connection.close()


def test_a_payload_past_the_limit_is_refused_both_ways(gateway, peer):
    assert gateway.request("POST", "messages", mscons(US, peer.id, 80_000)).json()["code"] == "too-large"
    assert "too-large" in peer.send(mscons(peer.id, US, 80_000))["Text"]


def add_server_certificate(gateway, holder, chain=b""):
    gateway.api("POST", f"identities/{US}/certificates", holder.both.read_bytes() + chain, use="tls-server")
    return holder


def certificate_shown(gateway, pki, name):
    with pki.client_context().wrap_socket(connect(gateway.port["https"]), server_hostname=name) as connection:
        return connection.getpeercert(binary_form=True)


def test_the_certificate_goes_by_sni_and_is_swapped_without_a_restart(new_gateway, pki, ours):
    gateway = new_gateway().start().add_identity(pki, ours)
    with pytest.raises(ssl.SSLError):
        certificate_shown(gateway, pki, "strom.example")
    electricity = add_server_certificate(gateway, pki.issue_for_host("strom.example"))
    gas = add_server_certificate(gateway, pki.issue_for_host("*.gas.example"))
    assert certificate_shown(gateway, pki, "strom.example") == electricity.der
    assert certificate_shown(gateway, pki, "as2.gas.example") == gas.der

    intermediate = pki.issue("Zwischen", extensions=FOR_CA, valid=(-DAY, 900 * DAY))
    successor = pki.issue_for_host("strom.example", issuer=intermediate)
    add_server_certificate(gateway, successor, intermediate.certificate.read_bytes())
    assert certificate_shown(gateway, pki, "strom.example") == successor.der


@pytest.mark.parametrize(
    ("options", "agreed"),
    [
        ("-tls1_3", "TLS_AES_128_GCM_SHA256"),
        ("-tls1_2", "ECDHE-RSA-AES128-GCM-SHA256"),
        ("-tls1_2 -groups brainpoolP256r1", "brainpoolP256r1"),
        ("-tls1_2 -cipher AES128-GCM-SHA256", "handshake failure"),
        ("-tls1_2 -cipher ECDHE-RSA-AES128-SHA", "handshake failure"),
        ("-tls1_1 -cipher DEFAULT@SECLEVEL=0", "alert protocol version"),
    ],
)
def test_versions_and_suites(gateway, pki, options, agreed):
    add_server_certificate(gateway, pki.issue_for_host("localhost"))
    result = run("openssl", "s_client", "-connect", f"127.0.0.1:{gateway.port['https']}", *options.split(), status=None)
    assert agreed in (result.stdout + result.stderr).decode()


def test_curl_posts_a_chunked_message_over_https(gateway, peer, pki):
    add_server_certificate(gateway, pki.issue_for_host("localhost"))
    part = smime.file_part(mscons(peer.id, US, 50_000))
    headers = peer.headers() | {"Transfer-Encoding": "chunked", "Expect": "100-continue"}
    arguments = [f"-H{name}: {value}" for name, value in headers.items()]
    arguments += ["--noproxy", "*", "--cacert", pki.root.certificate, "--data-binary", "@-"]
    mdn = run(
        "curl", "-fsS", *arguments, f"https://localhost:{gateway.port['https']}/as2", stdin=peer.seal(part)
    ).stdout
    assert smime.mic_of(part).encode() in mdn


def test_the_admin_api_over_tls(new_gateway, pki):
    holder = pki.issue_for_host("admin.example")
    gateway = new_gateway(f'[admin]\ntls_certificate = "{holder.certificate}"\ntls_key = "{holder.key}"')
    gateway.launch()
    wait_for(lambda: "is ready" in gateway.log())
    assert gateway.cli_json("partner", "list") == {"items": []}
    assert b"admin.example" in openssl(
        "x509", "-text", stdin=openssl("s_client", "-connect", f"127.0.0.1:{gateway.port['admin']}")
    )
