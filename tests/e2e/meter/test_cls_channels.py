"""The proxy channels of the CLS adapter (TR-03109-5 3.4), against the stand-in."""

import concurrent.futures
import contextlib
import os
import re
import socket
import stat
import struct
import time

import pytest

from support.basics import wait_for
from support.meter import demo
from support.meter.adapter import read_to_end
from support.meter.stream import CLOSING, DATA, HANDSHAKE, read_exactly

pytest_plugins = ["support.meter.fixtures"]

KINDS = ("socks", "client", "server")
ALERT, APPLICATION_DATA = 21, 23


def test_the_demo_of_the_readme(capsys):
    demo.main()
    assert capsys.readouterr().out.count("at the far end: genuine, 1.8.0 = 004711.250 kWh") == 3


@pytest.mark.parametrize("kind", KINDS)
def test_a_channel_carries_every_byte_both_ways_though_one_side_is_slow(paired, smgw, kind):
    near, far = paired.open(kind, smgw)
    up, down = os.urandom(12_000_000), os.urandom(12_000_000)
    with concurrent.futures.ThreadPoolExecutor() as pool, near:
        # Nobody reads this before the other direction is through.
        sending = pool.submit(near.sendall, up)
        receiving = pool.submit(read_exactly, near, len(down))
        far.send(down)
        assert receiving.result() == down
        assert far.read(len(up)) == up
        sending.result()
    assert far.receive() == b""


@pytest.mark.parametrize("kind", KINDS)
def test_the_application_ends_a_channel_and_still_gets_its_answer(paired, smgw, kind):
    near, far = paired.open(kind, smgw)
    near.sendall(b"question")
    near.shutdown(socket.SHUT_WR)
    assert far.read_to_end() == b"question"
    far.send(b"answer")
    far.send_close()
    assert read_to_end(near) == b"answer"
    assert far.connection.recv(1) == b""
    assert paired.channel(kind)["problem"] is None


@pytest.mark.parametrize("kind", KINDS)
def test_the_smgw_ends_a_channel_and_is_answered_within_five_seconds(paired, smgw, kind):
    near, far = paired.open(kind, smgw)
    far.send(b"last words")
    far.send_close()
    closed = time.monotonic()
    # The application reads, but never closes.
    assert read_to_end(near) == b"last words"
    assert far.receive() == b""
    assert far.connection.recv(1) == b""
    assert time.monotonic() - closed < 5
    wait_for(lambda: paired.channel(kind)["open"] == 0)
    with pytest.raises(BrokenPipeError):
        near.send(b"too late")


def test_an_unanswered_close_ends_the_connection_within_twenty_seconds(paired, smgw):
    # Meanwhile, on a slow line, that time does not start before the last data has left.
    slow_near, slow_far = paired.open("client", smgw)
    slow_near.sendall(bytes(1_000_000))
    slow_near.shutdown(socket.SHUT_WR)
    slow_far.read(1)

    near, far = paired.open("socks", smgw)
    near.shutdown(socket.SHUT_WR)
    assert far.receive() == b""
    closed = time.monotonic()
    assert far.connection.recv(1) == b""
    assert time.monotonic() - closed < 20
    with pytest.raises(ConnectionResetError):
        near.recv(1)

    assert slow_far.read_to_end() == bytes(999_999)
    slow_far.send(b"thanks")
    assert read_exactly(slow_near, 6) == b"thanks"


@pytest.mark.parametrize("kind", KINDS)
def test_a_break_on_one_side_never_looks_like_the_end_of_the_data_on_the_other(paired, smgw, kind):
    near, far = paired.open(kind, smgw)
    far.send(b"half")
    far.connection.close()
    assert read_exactly(near, 4) == b"half"
    with pytest.raises(ConnectionResetError):
        near.recv(1)
    assert "without ending TLS" in paired.problem(kind)

    near, far = paired.open(kind, smgw)
    near.sendall(b"half")
    assert far.read(4) == b"half"
    near.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    near.close()
    with pytest.raises(ConnectionError):
        far.receive()


def test_many_channels_at_once_each_with_its_own_session(paired, smgw):
    pairs = [paired.open(kind, smgw) for kind in KINDS * 4]
    for number, (near, _) in enumerate(pairs):
        near.sendall(bytes([number]))
    assert [far.read(1)[0] for _, far in pairs] == list(range(12))
    assert not any(far.tls.session_reused for _, far in pairs)
    assert [paired.channel(kind)["open"] for kind in KINDS] == [4, 4, 4]


def test_socks_has_the_method_the_frames_and_the_connect_of_the_specification(paired, smgw):
    smgw.after_reply = b"banner"
    near, far = paired.open("socks", smgw)
    assert (far.proxy_id, far.port, far.server_name) == ("emt.example", 443, "smgw.local")
    assert read_exactly(near, 6) == b"banner"
    near.sendall(b"x")
    near.close()
    assert far.read_to_end() == b"x"
    assert {stage for stage, _ in far.frames[:-3]} == {HANDSHAKE}
    assert far.frames[-3:] == [(DATA, APPLICATION_DATA), (DATA, APPLICATION_DATA), (CLOSING, ALERT)]


@pytest.mark.parametrize(
    ("frame", "cause"),
    [(b"\x02\x03\x00\x00", "not the start of a SOCKS frame"), (b"\x01\x02\x00\x01x", "SOCKS options")],
    ids=["version", "options"],
)
def test_a_wrong_frame_ends_the_channel(paired, smgw, frame, cause):
    near, far = paired.open("socks", smgw)
    far.connection.sendall(frame)
    with pytest.raises(ConnectionResetError):
        near.recv(1)
    assert cause in paired.problem("socks")


def test_a_closing_frame_without_an_alert_is_answered(paired, smgw):
    _near, far = paired.open("socks", smgw)
    far.connection.sendall(b"\x01\x04\x00\x00")
    assert far.receive() == b""
    assert far.frames[-1] == (CLOSING, ALERT)


def test_another_socks_method_is_refused(paired, smgw):
    smgw.method_choice = b"\x05\x00"
    with paired.connect("socks"):
        assert "answers 0500" in paired.problem("socks")
    assert wait_for(lambda: smgw.streams)[0].frames == []


def test_after_a_refusal_the_adapter_hangs_up_waits_and_then_delivers_what_was_written(paired, smgw):
    smgw.partners["emt.example"] = 4
    with paired.connect("socks") as first, paired.connect("socks") as second:
        first.sendall(b"kept")
        second.sendall(b"kept")
    assert "cannot reach the partner" in paired.problem("socks")
    smgw.partners["emt.example"] = 0
    assert [smgw.next_channel().read_to_end() for _ in range(2)] == [b"kept"] * 2
    assert smgw.streams[0].closed_after < 10
    assert len(smgw.connects) == 3
    assert 5 <= smgw.connects[1] - smgw.connects[0] <= 60


def by_sni(adapter, smgw, refusal_wait):
    more = f'[channels.sni]\nkind = "client"\nproxy_id = "new"\nport = {smgw.ports["sni"]}\n'
    more += f'listen = "127.0.0.1:{adapter.port("sni")}"\nrefusal_wait = "{refusal_wait}"'
    return adapter.pair_with(smgw, more).start().connect("sni")


def test_a_refusal_by_sni_costs_no_data(adapter, smgw):
    with by_sni(adapter, smgw, "1m") as near:
        near.sendall(b"kept")
        assert "no channel to new: the SMGW has closed it" in adapter.problem("sni")
        smgw.partners["new"] = 0
        far = smgw.next_channel()
        # The partner's first word ends the wait.
        far.send(b"hello")
        assert (read_exactly(near, 5), far.read(4)) == (b"hello", b"kept")


def test_a_refusal_by_sni_that_comes_late_is_no_success(adapter, smgw):
    smgw.partners["new"] = 0
    near = by_sni(adapter, smgw, "1ms")
    near.sendall(b"lost")
    far = smgw.next_channel()
    far.read(4)
    far.close()
    with pytest.raises(ConnectionResetError):
        near.recv(1)
    assert "may have got nothing" in adapter.problem("sni")


def fill(near):
    """Writes until nothing more fits, since the far end does not read."""
    near.settimeout(0.3)
    with contextlib.suppress(TimeoutError):
        while True:
            near.send(bytes(1 << 16))


@pytest.mark.parametrize("by", ["the SMGW", "a stop"])
def test_data_that_is_cut_short_never_ends_in_close_notify(paired, smgw, by):
    near, far = paired.open("socks", smgw)
    fill(near)
    if by == "the SMGW":
        far.send_close()
    else:
        paired.stop()
    wait_for(lambda: re.search("warning: socks: .* did not get through", paired.log()))
    with pytest.raises(ConnectionError):
        far.read_to_end()
    with pytest.raises(ConnectionError):
        near.sendall(b"x")


def test_data_that_waits_when_the_adapter_stops_is_reported(paired, smgw):
    smgw.partners.clear()
    with paired.connect("socks") as near:
        near.sendall(b"telegram")
    paired.problem("socks")
    paired.stop()
    assert "warning: socks: at least 8 B from an application" in paired.log()


def test_an_application_is_told_when_its_patience_is_over(adapter, smgw):
    more = f'[channels.other]\nproxy_id = "nobody"\nlisten = "127.0.0.1:{adapter.port("other")}"\npatience = "200ms"'
    with adapter.pair_with(smgw, more).start().connect("other") as near, pytest.raises(ConnectionResetError):
        near.recv(1)
    assert "no channel to nobody: the SMGW has no proxy profile" in adapter.problem("other")
    assert "Kein Kanal zu nobody" in adapter.command("status", "--lang", "de")


def test_a_standing_channel_is_opened_unasked_and_again_after_a_break(adapter, smgw):
    more = f'[channels.standing]\nproxy_id = "emt.example"\nconnect = "{adapter.application.address}"'
    adapter.pair_with(smgw, more).start()
    for _ in range(2):
        with adapter.application.accept() as near:
            far = smgw.next_channel()
            far.send(b"switch")
            assert read_exactly(near, 6) == b"switch"
            far.connection.close()
    assert 5 <= smgw.connects[1] - smgw.connects[0] <= 60


def test_the_smgw_sees_an_error_when_the_application_is_away(paired, smgw):
    paired.application.listener.close()
    with pytest.raises(ConnectionError):
        smgw.call(paired.port("server")).receive()
    assert "the application is not there" in paired.problem("server")


def test_applications_on_unix_sockets(adapter, smgw, closing):
    listener = closing(socket.create_server(str(adapter.directory / "app"), family=socket.AF_UNIX))
    more = '[channels.out]\nproxy_id = "emt.example"\nlisten = "unix:out"\n'
    more += f'[channels.in]\nkind = "server"\nbind = "127.0.0.1"\nport = {adapter.port("in")}\nconnect = "unix:app"'
    # The socket that a killed adapter leaves behind is no obstacle.
    adapter.pair_with(smgw, more).start().process.kill()
    adapter.process.wait()
    adapter.start()
    assert stat.S_IMODE((adapter.directory / "out").stat().st_mode) == 0o660
    with socket.socket(socket.AF_UNIX) as near:
        near.connect(str(adapter.directory / "out"))
        near.sendall(b"up")
    assert smgw.next_channel().read_to_end() == b"up"
    smgw.call(adapter.port("in")).send(b"down")
    assert read_exactly(closing(listener.accept()[0]), 4) == b"down"


@pytest.mark.parametrize("limit", ["session_limit", "idle_limit"])
def test_a_session_ends_at_its_limits(adapter, smgw, limit):
    near, far = adapter.pair_with(smgw, f'[tls]\n{limit} = "700ms"').start().open("socks", smgw)
    assert far.receive() == b""
    far.close()
    with pytest.raises(ConnectionResetError):
        near.recv(1)
    wait_for(lambda: f"`tls.{limit}`" in adapter.log())


def test_a_stop_ends_each_channel_in_good_order(paired, smgw):
    pairs = [paired.open(kind, smgw) for kind in KINDS]
    wait_for(lambda: all(paired.channel(kind)["open"] for kind in KINDS))
    paired.stop()
    assert [far.receive() for _, far in pairs] == [b""] * 3
    assert paired.json("status")["running"] is None


def test_an_address_that_keeps_failing_is_turned_away_and_others_are_not(paired, smgw, home_pki):
    genuine, smgw.holder = smgw.holder, home_pki.smgw()
    for _ in range(10):
        with pytest.raises(OSError, match="alert"):
            smgw.call(paired.port("server"), source="127.0.0.2")
        smgw.streams[-1].connection.close()
    wait_for(lambda: "turned away" in paired.log())
    smgw.holder = genuine
    with pytest.raises(ConnectionError):
        smgw.call(paired.port("server"), source="127.0.0.2")
    assert smgw.call(paired.port("management")).ask("status")["ok"]
    assert [each["origin"] for each in paired.events("authentication", "failure")] == ["127.0.0.2"] * 11


def test_handshakes_that_one_address_leaves_open_do_not_keep_others_out(paired, smgw, closing):
    for _ in range(17):
        closing(socket.create_connection(("127.0.0.1", paired.port("server")), source_address=("127.0.0.2", 0)))
    assert "127.0.0.2 has 16 handshakes under way" in paired.problem("server")
    paired.open("server", smgw)
