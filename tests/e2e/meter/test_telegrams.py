"""`marktbote telegram`, against the program openssl and pyca/cryptography."""

import gzip
import itertools
import os
import pty
import stat
import subprocess

import pytest

from support.basics import PROGRAM, marktbote, marktbote_json, openssl, run
from support.meter.telegrams import (
    IDENTIFICATION,
    READINGS,
    Meter,
    check_with_openssl,
    frame,
    sign_with_openssl,
    with_parity,
)

METER = Meter()
# Signatures are random. A block check character that is SOH or STX has a test of its own.
GOOD = next(each for each in iter(METER.telegram, None) if each[-1] not in b"\x01\x02")
BLOCK = METER.block(READINGS)
DIALOGUE = b"/?!\r\n" + IDENTIFICATION + b"\x06050\r\n"
FORGED = b"1.8.0(000001.000*kWh)\r\n"


def verify(capture, *options, status=None):
    return marktbote_json("telegram", "verify", "-", *(options or ("--key", METER.point)), stdin=capture, status=status)


def verdicts(capture, *options):
    return [
        (each["verdict"], each["problem"] and each["problem"]["code"]) for each in verify(capture, *options)["items"]
    ]


def with_check_character(character):
    """A genuine telegram whose block check character is this one."""
    fillers = (bytes(each) for each in itertools.cycle(itertools.product(b"0123456789 ABab", repeat=2)))
    telegrams = (METER.telegram(READINGS + b"0.2.0(%s)\r\n" % filler) for filler in fillers)
    return next(each for each in telegrams if each.endswith(character))


def test_keygen_makes_a_key_that_others_read_and_never_replaces_one(tmp_path):
    key = tmp_path / "meter.pem"
    assert marktbote("telegram", "keygen", key).strip() == Meter.of_file(key).point
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    before = key.read_bytes()
    assert "exists" in marktbote("telegram", "keygen", key, status=1)
    assert key.read_bytes() == before


def test_both_directions_with_openssl_and_pyca(tmp_path):
    key = METER.save(tmp_path / "meter.pem")
    # Enough for some R or S to start with a zero byte.
    many = [READINGS + b"0.1.0(%d)\r\n" % number for number in range(600)]
    ours = run(
        PROGRAM, "telegram", "sign", "-", "--key", key, stdin=b"".join(IDENTIFICATION + frame(each) for each in many)
    )
    signed = ours.stdout.split(IDENTIFICATION)[1:]
    assert [METER.check(each) for each in signed] == many
    assert all(each == frame(each[1:-5]) for each in signed)
    assert check_with_openssl(signed[0], key) == many[0]
    theirs = sign_with_openssl(READINGS, key) + b"".join(METER.telegram(each) for each in many)
    assert verify(theirs, status=0)["totals"]["genuine"] == 601


@pytest.mark.parametrize(
    "capture",
    [
        pytest.param(GOOD, id="bare"),
        pytest.param(DIALOGUE + GOOD + b"\r\n", id="echoed request"),
        pytest.param(
            b"\x01P0\x02(1234)\x03\x60\x01R5\x02P.01(;)\x03\x23" + GOOD + b"\x01B0\x03\x71", id="programming mode"
        ),
        pytest.param(
            "# Zähler 3 (Keller) für 5 € ─\r\n(timeout)\r\nZaehler1(Keller)\r\n02.01.2027 (2 tries)\r\n".encode()
            + GOOD
            + b"\r\ndone\r\n",
            id="a logger's remarks",
        ),
        pytest.param(b"\x00\xff\x7f" + DIALOGUE + GOOD, id="noise"),
        pytest.param(with_parity(DIALOGUE + GOOD), id="even parity"),
        pytest.param(with_parity(DIALOGUE + GOOD, "odd"), id="odd parity"),
        pytest.param(with_parity(DIALOGUE + GOOD, "mark"), id="eighth bit set"),
        pytest.param(with_parity(GOOD[:-1]), id="parity and no check character"),
        pytest.param(GOOD[:-1], id="no check character"),
        pytest.param(GOOD[:-1] + b"\r\n", id="line end for the check character"),
        pytest.param(frame(READINGS + BLOCK.lower()), id="lower case"),
        pytest.param(frame(READINGS + METER.block(READINGS, b"99.(0;%050X;%064X)\r\n")), id="more zeros"),
        pytest.param(gzip.compress(GOOD), id="gzip"),
        pytest.param((DIALOGUE + GOOD).decode().encode("utf-16"), id="UTF-16"),
        pytest.param(b"\xef\xbb\xbf" + GOOD, id="byte-order mark"),
    ],
)
def test_a_capture_as_people_save_it_gives_the_same_as_a_clean_one(capture):
    (item,) = verify(capture, status=0)["items"]
    assert (item["verdict"], item["meter"], item["warnings"]) == ("genuine", "00471100", [])
    assert item["readings"] == {
        "0.0.0": {"value": "00471100", "unit": None},
        "0.9.1": {"value": "101500", "unit": None},
        "1.8.0": {"value": "004711.250", "unit": "kWh"},
        "1.6.0": {"value": "01.25", "unit": "kW", "more": [{"value": "2701021215", "unit": None}]},
    }


def test_numbers_with_leading_zeros_and_with_them_dropped():
    r, s = next(pair for pair in iter(lambda: METER.numbers(READINGS), None) if pair[0] < 1 << 184)
    forms = (b"99.(0;%048X;%048X)\r\n", b"99.(0;%X;%X)\r\n")
    assert verdicts(b"".join(frame(READINGS + form % (r, s)) for form in forms)) == [("genuine", None)] * 2


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_a_meter_that_uses_eight_bits(encoding):
    data = READINGS + "3.0.0(12.5*m³)\r\n".encode(encoding) + "C.9.0(5 €)\r\n".encode()
    assert verify(METER.telegram(data), status=0)["items"][0]["readings"]["3.0.0"] == {"value": "12.5", "unit": "m³"}


@pytest.mark.parametrize(
    ("capture", "expected"),
    [
        (frame(READINGS.replace(b"4711.", b"4712.") + BLOCK), ("altered", "signature")),
        (frame(FORGED + READINGS + BLOCK), ("altered", "signature")),
        (Meter().telegram(), ("altered", "signature")),
        (GOOD.replace(b"4711.", b"4712.")[:-1], ("altered", "signature")),
        (frame(READINGS + b"99.(0;0;0)\r\n"), ("altered", "signature")),
        (frame(READINGS + BLOCK + FORGED), ("altered", "data-after-signature")),
        (GOOD.replace(b")\r\n!", b")\r\n" + FORGED + b"!"), ("altered", "data-after-signature")),
        (frame(READINGS + BLOCK[:-2] + b"(7*kWh)\r\n"), ("altered", "data-after-signature")),
        (frame(READINGS + BLOCK + b"!\r\n" + FORGED), ("altered", "data-after-signature")),
        (frame(READINGS + BLOCK + BLOCK), ("altered", "data-after-signature")),
        (frame(READINGS + BLOCK.replace(b"(0;", b"(0;1")), ("altered", "bad-block-99")),
        (frame(READINGS + BLOCK.replace(b")", b";1)")), ("altered", "bad-block-99")),
        (GOOD[:-1].replace(b"\r\n", b"\n") + b"x", ("altered", "line-ends")),
        (GOOD.replace(b"\r\n", b"\r"), ("altered", "line-ends")),
        (GOOD.replace(b"\r\n", b"\r\r\n"), ("altered", "line-ends")),
        (GOOD.replace(b"\r\n", b"\r\n12:00:01 "), ("altered", "line-starts")),
        (frame(READINGS), ("unsigned", "no-block-99")),
        (frame(READINGS)[:-1] + b"\x06050\r\n", ("unsigned", "no-block-99")),
        (frame(READINGS)[:-1] + b"done\r\n", ("unsigned", "no-block-99")),
        (frame(READINGS + BLOCK.replace(b"(0;", b"(1;")), ("other-method", "method")),
        (with_check_character(b"A").replace(b"4711.", b"4712."), ("damaged", "block-check")),
        (with_check_character(b"A").replace(b"99.(", b"98.("), ("damaged", "block-check")),
        (with_parity(GOOD)[:40] + bytes([with_parity(GOOD)[40] ^ 1]) + with_parity(GOOD)[41:], ("damaged", "parity")),
        (GOOD[:60], ("damaged", "cut-off")),
        (GOOD[:-5], ("damaged", "cut-off")),
        (GOOD[18:], ("damaged", "outside-frame")),
    ],
    ids=lambda value: value[1] if isinstance(value, tuple) else "",
)
def test_what_is_not_genuine_gets_its_cause_and_shows_no_reading(capture, expected):
    (item,) = verify(capture, status=1)["items"]
    assert (item["verdict"], item["problem"]["code"]) == expected
    assert (item["readings"], "meter" in item) == ({}, False)
    assert item["problem"]["detail"]


def test_data_outside_any_frame_is_a_failure_of_its_own():
    outside = ("damaged", "outside-frame")
    assert verdicts(IDENTIFICATION + FORGED + GOOD) == [outside, ("genuine", None)]
    assert verdicts(GOOD + FORGED) == [("genuine", None), outside]
    for form in (b"12:00:01 " + FORGED, FORGED.replace(b"(", b" ("), b"\x1b[0m" + FORGED, b"(0.25)(0.5)"):
        assert verdicts(GOOD + b"\r\n" + form) == [("genuine", None), outside], form
    for start in (b"\x02", b"\x020.0.0"):
        assert verdicts(GOOD + DIALOGUE + start) == [("genuine", None), ("damaged", "cut-off")]
    assert "000001.000" not in str(verify(FORGED + GOOD + FORGED, status=1))


def test_flaws_outside_the_signed_range_are_warnings():
    def warnings_of(capture):
        return [each["code"] for each in verify(capture, status=0)["items"][0]["warnings"]]

    assert warnings_of(with_check_character(b"A")[:-1] + b"B") == ["block-check"]
    assert warnings_of(IDENTIFICATION + GOOD[1:-2]) == ["no-frame"]


@pytest.mark.parametrize("character", [b"\x01", b"\x02", b"\x03", b"/", b"\r", b"\n", b"\x00", b"("])
def test_no_check_character_hides_the_next_telegram_whether_it_is_there_or_lost(character):
    first, bad = with_check_character(character), frame(READINGS)
    for between in (b"", DIALOGUE, b"\r\n", b"\x01B0\x03\x71"):
        capture = first + between + bad + first[:-1] + between + bad + first
        expected = ["genuine", "unsigned", "genuine", "unsigned", "genuine"]
        for form in (capture, with_parity(capture)):
            assert [verdict for verdict, _ in verdicts(form)] == expected, between


def test_each_file_and_each_telegram_has_its_line_in_either_language(tmp_path):
    (tmp_path / "day").mkdir()
    (tmp_path / "day/a").write_bytes(GOOD + GOOD.replace(b"\r\n", b"\n") + frame(b"0.0.0(\x1b[2J)\r\n"))
    (tmp_path / "empty").write_bytes(b"")
    command = ("telegram", "verify", "day", "empty", "missing", "--key", METER.point)
    printed = marktbote(*command, cwd=tmp_path, status=1)
    assert "day/a #1: genuine, meter 00471100\nday/a #2: altered: its line ends were changed" in printed
    assert "3 telegrams: 1 genuine, 1 altered, 1 unsigned, and 2 files without a verdict" in printed
    assert "empty: there is no telegram" in printed
    assert "\x1b" not in printed
    german = marktbote(*command, "--failures", "--lang", "de", cwd=tmp_path, status=1)
    assert "#2: verändert: Die Zeilenenden" in german
    assert "#1" not in german
    assert [each["file"] for each in marktbote_json(*command, cwd=tmp_path, status=1)["failedFiles"]] == [
        "empty",
        "missing",
    ]


def test_a_tar_file_is_not_half_read(tmp_path):
    (tmp_path / "a").write_bytes(GOOD)
    (tmp_path / "b.gz").write_bytes(gzip.compress(frame(READINGS)))
    packed = run("tar", "-cz", "a", "b.gz", cwd=tmp_path).stdout
    assert "tar or zip" in verify(packed, status=1)["failedFiles"][0]["problem"]["detail"]


def test_a_capture_larger_than_what_is_held_in_memory():
    profile = METER.telegram(READINGS + b"(0.125)(0.000)\r\n" * 70_000)
    found = verify(profile * 20 + frame(READINGS), "--key", METER.point, "--failures", status=1)
    assert (found["totals"]["genuine"], [each["offset"] for each in found["items"]]) == (20, [20 * len(profile) + 1])


def test_the_forms_of_a_key(tmp_path):
    key = METER.save(tmp_path / "private.pem")
    forms = {
        "public.pem": openssl("pkey", "-in", key, "-pubout"),
        "public.der": openssl("pkey", "-in", key, "-pubout", "-outform", "DER"),
        "compressed.pem": openssl("ec", "-in", key, "-pubout", "-conv_form", "compressed"),
        "certificate.pem": openssl("req", "-x509", "-key", key, "-subj", "/CN=meter"),
        "point.txt": f"{METER.point[:48]}\r\n{METER.point[48:]}\r\n".encode("utf-16"),
    }
    for name, content in forms.items():
        (tmp_path / name).write_bytes(content)
    for form in (key, *(tmp_path / name for name in forms), METER.point.lower(), "04" + METER.point):
        assert verdicts(GOOD, "--key", form) == [("genuine", None)], form


def test_a_wrong_key_is_named(tmp_path):
    other = tmp_path / "other.pem"
    openssl("ecparam", "-name", "prime256v1", "-genkey", "-noout", "-out", other)
    assert "prime256v1" in verify(GOOD, "--key", other, status=1)["detail"]
    assert "prime256v1" in marktbote("telegram", "sign", "-", "--key", other, stdin=frame(READINGS), status=1)
    assert "no point on the curve" in verify(GOOD, "--key", METER.point[48:] + METER.point[:48], status=1)["detail"]
    assert "95 hex digits" in verify(GOOD, "--key", METER.point[1:], status=2)["detail"]
    assert "either" in verify(GOOD, "--failures", status=2)["detail"]


@pytest.mark.parametrize(
    ("row", "encoding"),
    [
        ("{number};{point}", "utf-8-sig"),
        ("{x};{y};{number}", "utf-8"),
        ("{short};Müller, Keller;{x};{y}", "cp1252"),
        ('"{number}","{point}"', "utf-8"),
        ("{number}\t04{point}\t", "utf-16"),
    ],
)
def test_a_list_gives_each_meter_its_own_keys(tmp_path, row, encoding):
    second, replaced = Meter(), Meter()
    listed = [("00471100", METER), ("00000002", second), ("00000002", replaced)]
    heading = row.format(number="Zähler", short="Zähler", point="Schlüssel", x="Px", y="Py")
    rows = [
        row.format(number=number, short=int(number), point=m.point, x=m.point[:48], y=m.point[48:])
        for number, m in listed
    ]
    (tmp_path / "keys.csv").write_bytes("\r\n".join(["Schlüssel 2027", heading, *rows, ""]).encode(encoding))
    of_second = b"1-0:0.0.0*255(00000002)\r\n"
    capture = GOOD + second.telegram(of_second) + replaced.telegram(b"C.1.0(00000002)\r\n")
    capture += METER.telegram(of_second) + METER.telegram(b"0.0.0(3)\r\n") + METER.telegram(FORGED)
    found = [verdict for verdict, _ in verdicts(capture, "--keys", tmp_path / "keys.csv")]
    assert found == ["genuine"] * 3 + ["altered"] + ["unknown-meter"] * 2


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"7;{METER.point[:-1]}", "row 2 is not"),
        (f"7;{METER.point[48:]}{METER.point[:48]}", "row 2 is no point"),
        (f"1,23457E+13;{METER.point}", "rounded the meter number in row 2"),
    ],
    ids=["short", "off the curve", "rounded"],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    (tmp_path / "keys.csv").write_text(f"1;{METER.point}\n{row}\n")
    assert cause in verify(GOOD, "--keys", tmp_path / "keys.csv", status=1)["detail"]


def test_a_terminal_shows_progress(tmp_path):
    (tmp_path / "archive").write_bytes(GOOD * 200_000)
    ours, theirs = pty.openpty()
    command = [PROGRAM, "telegram", "verify", tmp_path / "archive", "--key", METER.point, "--failures"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        try:
            while b"% of file 1 of 1" not in shown:
                shown += os.read(ours, 100)
        finally:
            process.kill()
            os.close(ours)
    assert b" telegrams, at " in shown


def test_signing_keeps_all_around_the_telegram_and_its_parity(tmp_path):
    key = METER.save(tmp_path / "meter.pem")

    def sign(capture):
        return run(PROGRAM, "telegram", "sign", "-", "--key", key, stdin=capture)

    raw = sign(with_parity(DIALOGUE + frame(READINGS)[:-1] + b"\r\n")).stdout
    signed = bytes(byte & 0x7F for byte in raw)
    assert raw == with_parity(signed)
    assert signed == DIALOGUE + frame(signed[len(DIALOGUE) + 1 : -7]) + b"\r\n"
    assert METER.check(signed) == READINGS
    edited = sign(frame(READINGS)[:-1] + b"#")
    assert b"had been changed before it was signed" in edited.stderr
    assert verify(edited.stdout, status=0)["items"][0]["warnings"] == []


@pytest.mark.parametrize(
    ("capture", "cause"),
    [
        (GOOD, "has a block 99 already"),
        (frame(READINGS) + frame(READINGS)[:30], "telegram 2 cannot be signed: it breaks off"),
        (frame(READINGS).replace(b"\r\n", b"\n"), "line ends"),
        (frame(b""), "not lines of data"),
        (b"hello", "no telegram"),
    ],
    ids=["signed", "cut off", "line ends", "empty", "none"],
)
def test_what_cannot_be_signed_leaves_no_file(tmp_path, capture, cause):
    key = METER.save(tmp_path / "meter.pem")
    assert cause in marktbote("telegram", "sign", "-", "--key", key, "-o", tmp_path / "out", stdin=capture, status=1)
    assert not (tmp_path / "out").exists()
