"""The programs that a bench compares: this build, and the one in BESIDE, which is a program or a commit."""

import functools
import os
import statistics
import subprocess
from pathlib import Path

from support.basics import PROGRAM, ROOT

OURS = "this build"


@functools.cache
def programs():
    """By name, this build first."""
    other = os.environ.get("BESIDE")
    if not other:
        return {OURS: PROGRAM}
    if (ROOT / other).is_file():
        return {OURS: PROGRAM, Path(other).name: ROOT / other}
    built = subprocess.check_output([ROOT / "tools/build-release.sh", other, "optimised"], text=True)
    return {OURS: PROGRAM, other: Path(built.strip())}


def others():
    return [name for name in programs() if name != OURS]


def in_turns(names, rounds):
    """Each round's order is the reverse of the last, so that a drift in the machine's speed favours nobody."""
    names = list(names)
    for number in range(rounds):
        yield from reversed(names) if number % 2 else names


def compare(ones, others):
    """The median ratio of figures from the same rounds, and that in words with its spread."""
    ratios = [one / other for one, other in zip(ones, others, strict=True)]
    median = statistics.median(ratios)
    spread = f" (rounds {min(ratios):.2f} to {max(ratios):.2f})" if len(ratios) > 1 else ""
    return median, f"{median:.2f} times{spread}"
