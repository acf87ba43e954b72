"""The adapter's TLS (TR-03116-3 chapter 5), against the programs openssl and socat."""

import contextlib
import re
import socket
import ssl
import subprocess

import pytest

from support.basics import run, wait_for, wait_for_listener
from support.meter.adapter import read_to_end
from support.meter.stream import CLOSING, DATA, read_exactly
from support.new_openssl import new_openssl

pytest_plugins = ["support.meter.fixtures"]

SUITES = [
    f"ECDHE-ECDSA-{each}" for each in ("AES128-GCM-SHA256", "AES256-GCM-SHA384", "AES128-SHA256", "AES256-SHA384")
]
CURVES = ["brainpoolP512r1", "brainpoolP384r1", "secp384r1", "brainpoolP256r1", "prime256v1"]


def s_client(adapter, holder, *options, program="openssl", stdin=b""):
    command = [program, "s_client", "-connect", f"127.0.0.1:{adapter.port('management')}", *options]
    result = run(
        *command, *(("-cert", holder.certificate, "-key", holder.key) if holder else ()), stdin=stdin, status=None
    )
    return result.returncode, (result.stdout + result.stderr).decode(errors="replace")


@contextlib.contextmanager
def serving(port, *command):
    """A server that reads its standard input."""
    words = ["setpriv", "--pdeathsig", "KILL", *map(str, command)]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as server:
        try:
            wait_for_listener(port)
            yield server
        finally:
            server.kill()


def with_outside_server(adapter, smgw):
    more = f'[channels.outside]\nkind = "client"\nproxy_id = "emt.example"\nport = {adapter.port("far")}\n'
    return adapter.pair_with(smgw, more + f'listen = "127.0.0.1:{adapter.port("outside")}"')


def s_server(adapter, holder, *options, program="openssl"):
    port = adapter.port("far")
    files = ("-cert", holder.certificate, "-key", holder.key)
    return serving(port, program, "s_server", "-accept", f"127.0.0.1:{port}", "-naccept", 1, *files, *options)


def hello_of(stream):
    """The suites of a ClientHello, and its extensions by number."""
    body = stream.first_flight[5 + 4 + 2 + 32 :]
    body = body[1 + body[0] :]
    suites = re.findall(b"..", body[2 : 2 + int.from_bytes(body[:2])], re.S)
    body = body[2 + 2 * len(suites) + 2 + 2 :]
    extensions = {}
    while body:
        end = 4 + int.from_bytes(body[2:4])
        extensions[int.from_bytes(body[:2])], body = body[4:end], body[end:]
    return {suite.hex() for suite in suites}, extensions


def test_the_hello_offers_what_the_rules_demand_and_no_more(paired, smgw, home_pki):
    suites, extensions = hello_of(paired.open("client", smgw)[1])
    assert suites - {"1301", "1302", "1304", "00ff"} == {"c02b", "c02c", "c023", "c024"}
    assert [group for group in extensions[10][3::2] if group < 31] == [28, 27, 24, 26, 23]
    assert set(re.findall("....", extensions[13][2:].hex())) - {"081a", "081b", "081c"} == {"0403", "0503", "0603"}
    assert extensions[0].endswith(b"emt.example")
    point_formats, encrypt_then_mac, extended_master_secret = 11, 22, 23
    assert {point_formats, encrypt_then_mac, extended_master_secret} <= set(extensions)
    trusted_ca_keys, truncated_hmac, session_ticket, early_data = 3, 4, 35, 42
    assert not {trusted_ca_keys, truncated_hmac, session_ticket, early_data} & set(extensions)

    second = home_pki.smgw()
    paired.command("pair", "--anchor", second.certificate)
    _, extensions = hello_of(paired.open("client", smgw)[1])
    names = [holder.x509.subject.public_bytes() for holder in (smgw.holder, second)]
    assert extensions[trusted_ca_keys][2:] == b"".join(b"\x02" + len(name).to_bytes(2) + name for name in names)
    assert s_client(paired, smgw.holder, "-tls1_2", "-groups", "brainpoolP256r1")[1].count("esmg0000000001.smgw") == 2


@pytest.mark.parametrize("curve", CURVES)
def test_every_curve_and_suite_with_s_client(new_adapter, smgw, home_pki, curve):
    smgw.holder = home_pki.smgw(curve=curve)
    adapter = new_adapter("--curve", curve).pair_with(smgw).start()
    for suite in SUITES:
        status, printed = s_client(adapter, smgw.holder, "-tls1_2", "-groups", curve, "-cipher", suite, "-tlsextdebug")
        assert (status, f"Cipher is {suite}" in printed, "Extended master secret: yes" in printed) == (0, True, True)
        assert "GCM" in suite or "encrypt-then-mac" in printed


@pytest.mark.parametrize(
    "options",
    [
        ("-tls1_1", "-cipher", "ALL:@SECLEVEL=0"),
        ("-tls1_2", "-cipher", "ECDHE-ECDSA-CHACHA20-POLY1305:ECDHE-ECDSA-AES128-SHA"),
        ("-groups", "X25519:secp521r1"),
        ("-tls1_2", "-sigalgs", "ECDSA+SHA224"),
    ],
    ids=["version", "suite", "curve", "hash"],
)
def test_all_else_is_refused(new_adapter, smgw, home_pki, options):
    smgw.holder = home_pki.smgw(curve="prime256v1")
    adapter = new_adapter("--curve", "prime256v1").pair_with(smgw).start()
    assert s_client(adapter, smgw.holder)[0] == 0
    status, printed = s_client(adapter, smgw.holder, *options)
    assert (status, "alert" in printed) == (1, True)


def test_a_client_needs_a_certificate_and_can_neither_resume_nor_renegotiate(paired, smgw):
    usual = ("-tls1_2", "-groups", "brainpoolP256r1")
    assert s_client(paired, None, *usual)[0] == 1
    assert "did not return a certificate" in wait_for(lambda: paired.events("authentication", "failure"))[0]["detail"]
    printed = s_client(paired, smgw.holder, *usual, "-reconnect")[1]
    assert (printed.count("New, TLS"), printed.count("Reused")) == (6, 0)
    command = ["openssl", "s_client", "-connect", f"127.0.0.1:{paired.port('management')}", *usual]
    command += ["-cert", smgw.holder.certificate, "-key", smgw.holder.key]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as client:
        client.stdin.write(b"R\n")
        client.stdin.flush()
        assert b"no renegotiation" in client.stderr.read()
    assert "handshake failure" in wait_for(lambda: paired.events("tls-alert"))[0]["detail"]


def test_a_server_that_does_not_ask_who_we_are_gets_no_data(adapter, smgw):
    with_outside_server(adapter, smgw).start()
    with (
        s_server(adapter, smgw.holder, "-tls1_2", "-groups", "brainpoolP256r1") as server,
        adapter.connect("outside") as near,
    ):
        near.sendall(b"secret")
        assert "has not asked for the adapter's certificate" in adapter.problem("outside")
        assert b"secret" not in server.stdout.read()


def test_s_server_names_the_certificate_that_it_wants(adapter, smgw, tmp_path):
    (tmp_path / "old.pem").write_text(adapter.certificate())
    with_outside_server(adapter, smgw).start().command("key", "new")
    options = (
        "-tls1_2",
        "-groups",
        "brainpoolP256r1",
        "-Verify",
        1,
        "-verify_return_error",
        "-CAfile",
        tmp_path / "old.pem",
    )
    with s_server(adapter, smgw.holder, *options, "-rev"), adapter.connect("outside") as near:
        near.sendall(b"olleh\n")
        assert read_exactly(near, 6) == b"hello\n"
    assert adapter.events("authentication") == []


def test_socat_at_both_ends_in_both_roles(new_adapter, smgw, home_pki, tmp_path):
    smgw.holder = home_pki.smgw(curve="prime256v1")
    adapter = with_outside_server(new_adapter("--curve", "prime256v1"), smgw).start()
    (tmp_path / "cls.pem").write_text(adapter.certificate())
    tls = f"cert={smgw.holder.certificate},key={smgw.holder.key},cafile={tmp_path / 'cls.pem'},verify=1"
    data = bytes(range(256)) * 200
    listen = f"OPENSSL-LISTEN:{adapter.port('far')},bind=127.0.0.1,reuseaddr,{tls}"
    with serving(adapter.port("far"), "socat", "-u", listen, "-") as far:
        run("socat", "-u", "-", f"TCP:127.0.0.1:{adapter.port('outside')}", stdin=data)
        # Its warnings come first.
        assert far.stdout.read().endswith(data)
    call = ["socat", "-u", f"OPENSSL:127.0.0.1:{adapter.port('server')},{tls},commonname=exyz0012345678.sm", "-"]
    with subprocess.Popen(call, stdout=subprocess.PIPE) as far:
        with adapter.application.accept() as near:
            near.sendall(data)
        assert far.stdout.read() == data


def test_tls_13_on_brainpool_where_openssl_has_it(new_adapter, smgw, home_pki, tmp_path):
    program, environment = new_openssl(tmp_path)
    adapter = with_outside_server(new_adapter(environment=environment), smgw).start()
    adapter.command("pair", "--anchor", home_pki.smgw().certificate)
    suites = ("TLS_AES_128_GCM_SHA256", "TLS_AES_256_GCM_SHA384", "TLS_AES_128_CCM_SHA256")
    for suite, bits in zip(suites, (256, 384, 512), strict=True):
        options = ("-tls1_3", "-ciphersuites", suite, "-groups", f"brainpoolP{bits}r1tls13")
        status, printed = s_client(adapter, smgw.holder, *options, program=program)
        assert (status, f"TLSv1.3, Cipher is {suite}" in printed, printed.count(".smgw")) == (0, True, 2)
    assert s_client(adapter, smgw.holder, "-tls1_2", "-groups", "brainpoolP256r1", program=program)[0] == 0
    options = ("-tls1_3", "-groups", "brainpoolP256r1tls13", "-Verify", 1, "-rev", "-trace")
    with s_server(adapter, smgw.holder, *options, program=program) as server, adapter.connect("outside") as near:
        near.sendall(b"olleh\n")
        assert read_exactly(near, 6) == b"hello\n"
        near.close()
        assert b"extension_type=certificate_authorities(47)" in server.stdout.read()
    assert adapter.open("socks", smgw)[1].tls.version() == "TLSv1.2"


def test_socks_in_tls_13_where_an_alert_looks_like_data(new_adapter, smgw, home_pki, tmp_path):
    smgw.holder, smgw.curve, smgw.version = home_pki.smgw(curve="prime256v1"), "prime256v1", ssl.TLSVersion.TLSv1_3
    adapter = new_adapter("--curve", "prime256v1", environment=new_openssl(tmp_path)[1]).pair_with(smgw).start()
    near, far = adapter.open("socks", smgw)
    near.sendall(b"x")
    near.shutdown(socket.SHUT_WR)
    assert far.read_to_end() == b"x"
    far.close()
    assert read_to_end(near) == b""
    assert [stage for stage, _ in far.frames[-3:]] == [DATA, DATA, CLOSING]


def test_in_tls_13_a_refusal_of_our_certificate_is_not_taken_for_a_yes(new_adapter, smgw, home_pki, tmp_path):
    smgw.holder, smgw.curve, smgw.version = home_pki.smgw(curve="prime256v1"), "prime256v1", ssl.TLSVersion.TLSv1_3
    adapter = new_adapter("--curve", "prime256v1", environment=new_openssl(tmp_path)[1]).pair_with(smgw)
    adapter.command("key", "new")
    assert "by the SMGW it is" in adapter.command("time")
    assert adapter.json("status")["previousCertificate"]
    assert len(smgw.failures) == 1
