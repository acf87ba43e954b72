"""What the benches print."""

import os
import re
import tempfile
from pathlib import Path

from support.basics import marktbote, openssl, run


def hardware():
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    file_system = run("findmnt", "--noheadings", "--output", "FSTYPE", "--target", tempfile.gettempdir())
    print(marktbote("--version").strip())
    print(f"{processor[1] if processor else os.uname().machine}, {len(os.sched_getaffinity(0))} cores", end=", ")
    print(f"{memory / 2**30:.0f} GiB, Linux {os.uname().release}, load {os.getloadavg()[0]:.1f}")
    print(f"ledgers on {file_system.stdout.decode().split()[-1]}, in TMPDIR")
    print(openssl("version").decode().partition(" (")[0].strip(), end=", ")
    print(run("psql", "--version").stdout.decode().strip())


def figure(label, text):
    print(f"  {label:<34} {text}")


def judged(label, text, target, is_met):
    figure(label, f"{text}; target {target}: {'met' if is_met else 'MISSED'}")
