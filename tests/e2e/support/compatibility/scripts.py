"""The calls and commands that are recorded of a release: calls.txt and commands.txt in tests/compatibility."""

import itertools
import re
import shlex
from dataclasses import dataclass

from .release import RECORDER


@dataclass
class Step:
    words: list
    fails: bool
    # Else only its status and the fields of its result count.
    has_fixed_values: bool


def _expand(line):
    """A line with <a|b> stands for one with a and one with b."""
    pieces = re.split(r"<(.*?)>", line)
    options = [piece.split("|") if index % 2 else [piece] for index, piece in enumerate(pieces)]
    return ["".join(chosen) for chosen in itertools.product(*options)]


def read_script(name):
    """Its words still have their $names."""
    text = (RECORDER / f"{name}.txt").read_text().replace("\\\n", " ")
    steps = []
    for line in text.splitlines():
        if line and not line.startswith("#"):
            marks, rest = re.fullmatch(r"([!~]*)(.*)", line).groups()
            steps += [Step(shlex.split(each), "!" in marks, "~" not in marks) for each in _expand(rest)]
    return steps
