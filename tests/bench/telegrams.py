"""Verifying an archive of signed telegrams, beside OpenSSL's own rate for P-192."""

import re
import statistics
import time

from support.basics import PROGRAM, openssl, run
from support.meter.telegrams import IDENTIFICATION, Meter

from . import report


def _readings(number, day):
    registers = b"".join(b"1.8.%d(%06d.%03d*kWh)\r\n" % (tariff, day, number % 1000) for tariff in range(9))
    return b"F.F(00000000)\r\n0.0.0(%08d)\r\n0.9.1(101500)\r\n0.9.2(%06d)\r\n%s" % (number, day, registers)


def _openssl_rate():
    printed = openssl("speed", "-mr", "-elapsed", "-seconds", 2, "ecdsap192").decode()
    return float(re.search(r"^\+F\d+:\d+:192:[\d.]+:([\d.]+)", printed, re.M)[1])


def measure(folder, *, meters=10_000, days=3, runs=5):
    fleet = [Meter() for _ in range(meters)]
    (folder / "keys.csv").write_text("".join(f"{number:08d};{meter.point}\n" for number, meter in enumerate(fleet)))
    (folder / "archive").mkdir()
    # One file for each day, so that no telegram has the key of the one before it.
    for day in range(days):
        telegrams = (IDENTIFICATION + meter.telegram(_readings(number, day)) for number, meter in enumerate(fleet))
        (folder / "archive" / str(day)).write_bytes(b"".join(telegrams))

    def our_rate(*options):
        start = time.monotonic()
        printed = run(PROGRAM, "telegram", "verify", folder / "archive", "--keys", folder / "keys.csv", *options).stdout
        seconds = time.monotonic() - start
        assert printed.count(b"genuine") == meters * days + 1
        return meters * days / seconds

    turns = [(_openssl_rate(), our_rate(), our_rate("--json")) for _ in range(runs)]
    theirs, *ours = (statistics.median(column) for column in zip(*turns, strict=True))
    report.figure("openssl speed ecdsap192", f"{theirs:.0f} a second")
    for label, rate in zip(("telegram verify --keys", "the same with --json"), ours, strict=True):
        report.judged(label, f"{rate:.0f} a second, {100 * rate / theirs:.0f} %", "80 %", rate >= 0.8 * theirs)
