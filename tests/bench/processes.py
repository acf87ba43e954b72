"""What Linux knows of a gateway's processes."""

import contextlib
import os
import re
import time
from pathlib import Path


def _stat(pid):
    """From the third field of proc(5) on."""
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()


def _children(parent):
    children = []
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if int(_stat(entry.name)[1]) == parent:
                children.append(int(entry.name))
    return children


def postgres_pids(gateway):
    postmaster = gateway.postmaster()
    return [postmaster, *_children(postmaster)]


def cpu_seconds(*pids):
    """User and system time, with that of children that have ended."""
    total = 0
    for pid in pids:
        with contextlib.suppress(OSError):
            # The clock of clock_getcpuclockid(3). Ticks would be off by up to 10 ms for each process.
            total += time.clock_gettime(~pid << 3 | 2)
            total += sum(map(int, _stat(pid)[13:15])) / os.sysconf("SC_CLK_TCK")
    return total


def peak_mebibytes(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.search(r"VmHWM:\s+(\d+) kB", status)[1]) / 1024
