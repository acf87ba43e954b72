"""NTP over TLS (TR-03109-5 3.5), against the stand-in and against chrony behind socat."""

import datetime
import re
import socket
import subprocess
import time

import pytest

from support.basics import port_of, run, wait_for, wait_for_listener
from support.daemon import IS_ROOT, SERVERS, Daemon
from support.meter.smgw import ntp_answer

pytest_plugins = ["support.meter.fixtures"]

# No test may be able to set this machine's clock, whatever the adapter does.
WITHOUT_THE_RIGHT = ["setpriv", "--bounding-set", "-sys_time", "--inh-caps", "-sys_time"] if IS_ROOT else []
CAP_SYS_TIME = 1 << 25


def ahead_by(seconds, **fields):
    return lambda request: ntp_answer(request, time.time() + seconds, **fields)


class Chrony(Daemon):
    """Serves this machine's time on loopback, and never touches its clock."""

    def __init__(self):
        super().__init__("chrony")
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = port_of(probe)
        settings = f"port {self.port}\nbindaddress 127.0.0.1\nallow 127.0.0.1\nlocal stratum 3\ncmdport 0\n"
        settings += f"bindcmdaddress /\npidfile {self.state}/pid\n"
        command = [
            SERVERS / "usr/sbin/chronyd",
            "-4",
            "-d",
            "-x",
            "-U",
            "-u",
            "tester",
            "-f",
            self.write("conf", settings),
        ]
        self.start(command, self.answers)

    def answers(self):
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.settimeout(0.1)
            probe.sendto(b"\x23" + bytes(46) + b"x", ("127.0.0.1", self.port))
            try:
                return probe.recv(48)
            except TimeoutError:
                return False


def test_chrony_behind_socat(new_adapter, smgw, home_pki, closing, tmp_path):
    smgw.holder = home_pki.smgw(curve="prime256v1")
    adapter = new_adapter("--curve", "prime256v1")
    smgw.ports["time"] = adapter.port("time")
    (tmp_path / "cls.pem").write_text(adapter.pair_with(smgw).certificate())
    tls = f"cert={smgw.holder.certificate},key={smgw.holder.key},cafile={tmp_path / 'cls.pem'}"
    listen = f"OPENSSL-LISTEN:{adapter.port('time')},bind=127.0.0.1,reuseaddr,{tls}"
    with subprocess.Popen(["socat", listen, f"UDP:127.0.0.1:{closing(Chrony()).port}"]) as front:
        try:
            wait_for_listener(adapter.port("time"))
            learnt = adapter.json("time")
        finally:
            front.kill()
    assert abs(learnt["offsetMs"]) <= learnt["maxErrorMs"] + 50


def test_the_request_tells_nothing_and_the_time_is_kept_for_applications(adapter, smgw):
    smgw.answer_time = ahead_by(-3600)
    adapter.pair_with(smgw).command("time")
    adapter.command("time")
    first, second = smgw.requests
    assert first[:40] == second[:40] == b"\x23\x00\x00\x20" + bytes(36)
    assert first[40:] != second[40:]
    kept = adapter.json("status")["time"]
    assert kept["offsetMs"] == pytest.approx(-3_600_000, abs=2000)
    # Half of the stand-in's root delay, its dispersion, and half of the round trip.
    assert kept["maxErrorMs"] == 125 + 125 + kept["roundTripMs"] // 2


@pytest.mark.parametrize(
    "moment", ["2036-02-07T06:28:10", "2036-02-07T06:28:20", "2038-01-19T03:14:10", "2049-12-31T23:59:50"]
)
def test_the_era_of_2036_and_the_years_after(adapter, smgw, moment):
    smgw.answer_time = lambda request: ntp_answer(request, datetime.datetime.fromisoformat(moment + "Z").timestamp())
    assert adapter.pair_with(smgw).json("time")["synchronisedAt"].startswith(moment[:-1])


def test_answers_that_must_be_ignored(adapter, smgw):
    adapter.pair_with(smgw)
    answers = [
        ("does not know the time itself", ahead_by(0, leap=3)),
        ("does not know the time itself", ahead_by(0, stratum=0)),
        ("version 3", ahead_by(0, version=3)),
        ("mode 5", ahead_by(0, mode=5)),
        ("another request", lambda _: ntp_answer(bytes(48), time.time())),
        ("between 2024 and 2099", lambda request: ntp_answer(request, 1_000_000_000)),
    ]
    for cause, smgw.answer_time in answers:  # noqa: B020
        assert cause in adapter.command("time", status=1)
    assert adapter.json("status")["time"] is None


def test_an_answer_is_not_awaited_beyond_nine_seconds(adapter, smgw):
    smgw.answer_time = lambda request: ntp_answer(request, time.time())[:47]
    adapter.pair_with(smgw)
    asked = time.monotonic()
    assert "within 9 seconds" in adapter.command("time", status=1)
    assert time.monotonic() - asked >= 9


def test_once_the_time_is_known_a_large_step_takes_a_person(adapter, smgw):
    adapter.pair_with(smgw).command("time")
    smgw.answer_time = ahead_by(900)
    adapter.command("time")
    smgw.answer_time = ahead_by(2000)
    assert "--force" in adapter.command("time", status=1)
    assert adapter.json("time", "--force")["offsetMs"] == pytest.approx(2_000_000, abs=2000)


def test_a_device_with_a_wrong_clock_learns_the_time_and_then_judges_by_it(adapter, smgw, home_pki):
    sub_ca = home_pki.authority("Werke.CA", home_pki.authority("SM-Test-Root.CA"))
    smgw.holder = home_pki.from_sm_pki(sub_ca, days=(100, 200))
    adapter.join(smgw).command("pair", "--anchor", sub_ca.certificate)
    assert "is valid from" in adapter.command("key", "fetch", status=1)
    # Not by the SMGW's own word either.
    assert "is valid from" in adapter.command("time", status=1)
    smgw.answer_time = ahead_by(150 * 86400)
    adapter.command("time")
    adapter.command("key", "fetch")


def test_a_channel_that_fails_for_want_of_the_time_has_it_fetched_at_once(adapter, smgw, home_pki):
    sub_ca = home_pki.authority("Werke.CA", home_pki.authority("SM-Test-Root.CA"))
    smgw.holder, smgw.answer_time = home_pki.from_sm_pki(sub_ca, days=(100, 200)), ahead_by(150 * 86400)
    adapter.join(smgw, in_time='first_within = "30m"').command("pair", "--anchor", sub_ca.certificate)
    with adapter.start().connect("socks"):
        wait_for(lambda: adapter.json("status")["time"])
    adapter.open("server", smgw)


def test_the_running_adapter_asks_by_itself(adapter, smgw):
    smgw.answer_time = ahead_by(500)
    adapter.pair_with(smgw, in_time='first_within = "200ms"').start()
    assert wait_for(lambda: adapter.json("status")["time"])["offsetMs"] == pytest.approx(500_000, abs=2000)
    assert smgw.call(adapter.port("management")).ask("sync-time")["ok"]
    assert len(smgw.requests) == 2


def test_a_proxy_channel_stands_in_for_an_smgw_without_a_time_service(adapter, smgw):
    smgw.ports["time"] = adapter.port("nobody")
    adapter.pair_with(
        smgw, '[channels.ntp]\nproxy_id = "emt.example"\nservice = "time"', in_time='first_within = "1ms"'
    )
    far = adapter.start() and smgw.next_channel()
    far.send(ahead_by(500)(far.read(48)))
    assert wait_for(lambda: adapter.json("status")["time"])["offsetMs"] == pytest.approx(500_000, abs=2000)


def test_the_systems_clock_is_set_only_on_request(adapter, smgw, tmp_path):
    smgw.answer_time = ahead_by(500)
    rights = run(*WITHOUT_THE_RIGHT, "grep", "CapPrm", "/proc/self/status").stdout.split()[1]
    assert not int(rights, 16) & CAP_SYS_TIME
    trace = tmp_path / "trace"
    watched = [
        *WITHOUT_THE_RIGHT,
        "strace",
        "-o",
        trace,
        "-e",
        "trace=clock_settime,settimeofday,adjtimex,clock_adjtime",
    ]
    adapter.prefix = watched
    adapter.pair_with(smgw).command("time")
    assert "time" not in trace.read_text()
    assert "CAP_SYS_TIME" in adapter.join(smgw, in_time="set_clock = true").command("time", status=1)
    # strace answers in the kernel's place.
    adapter.prefix = [*watched, "-e", "inject=clock_settime:retval=0"]
    assert "clock was moved" in adapter.command("time")
    assert int(re.search(r"CLOCK_REALTIME, \{tv_sec=(\d+)", trace.read_text())[1]) == pytest.approx(
        time.time() + 500, abs=20
    )
