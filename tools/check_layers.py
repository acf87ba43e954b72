#!/usr/bin/python3
"""Holds the code to the layers and rooms of docs/develop/architecture.md: `check_layers.py [ROOT]`."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

# A folder includes only from the rows before its own. Those in one row do not include each other.
LAYERS = [
    ["texts"],
    ["base"],
    ["market"],
    ["config"],
    ["crypto"],
    ["migrations"],
    ["db"],
    ["connectors"],
    ["meter"],
    ["server"],
]
ROOMS = [
    ["registry"],
    ["runtime"],
    ["trust"],
    ["notices"],
    ["renewal"],
    ["exchange"],
    ["channels"],
    ["archive", "evidence"],
    ["backend"],
    ["onboarding", "monitor", "access"],
    ["admin", "console"],
    ["gateway"],
    ["cli"],
    ["main.cpp"],
]
SHARED_CONNECTORS = ("http", "net")
HEAVY_HEADERS = re.compile(r"libpq|pqxx|nlohmann/json\.hpp|spdlog|Poco|CLI|toml")
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')
# The forms of the Steckbrief are per channel by nature, and the demo is a story that names the channels it shows.
MAY_NAME_CHANNELS = re.compile(r"market/channel\.h|.*steckbrief.*|server/cli/demo/.*")


def row_of(rows: list[list[str]], name: str) -> int | None:
    return next((index for index, row in enumerate(rows) if name in row), None)


def is_in_order(rows: list[list[str]], user: str, used: str) -> bool:
    user_row, used_row = row_of(rows, user), row_of(rows, used)
    return user == used or (user_row is not None and used_row is not None and used_row < user_row)


def subfolder_of(path: PurePosixPath, folder: str) -> str | None:
    """ "as2" for a file in or below connectors/as2, if `folder` is "connectors"."""
    below = path.relative_to(folder).parts if path.is_relative_to(folder) else ()
    return below[0] if len(below) > 1 else None


def objection_to(file: PurePosixPath, header: PurePosixPath) -> str | None:
    if ".." in header.parts:
        return "an include names its path from the top of the project"
    if file.suffix == ".h" and HEAVY_HEADERS.match(str(header)):
        return "heavy headers stay out of ours, to keep the build short"
    layer, used_layer = file.parts[0], header.parts[0]
    if row_of(LAYERS, used_layer) is None:
        return None
    if not is_in_order(LAYERS, layer, used_layer):
        return f"{layer} comes before {used_layer}"
    if layer == "meter" and used_layer not in ("base", "crypto", "meter"):
        return "the meter's side uses base and crypto alone"
    if layer == "connectors" and used_layer in ("db", "migrations"):
        return "a connector never sees the database"
    if layer == "connectors" and subfolder_of(header, layer) not in (
        None,
        subfolder_of(file, layer),
        *SHARED_CONNECTORS,
    ):
        return "a connector never sees another"
    if layer == used_layer == "server" and not is_in_order(ROOMS, file.parts[1], header.parts[1]):
        return f"the room {file.parts[1]} does not come after {header.parts[1]}"
    channel = subfolder_of(file, "server/channels")
    if channel and subfolder_of(header, "server/channels") not in (None, channel):
        return "a channel never sees another"
    if file.is_relative_to("server/exchange") and subfolder_of(header, "connectors") not in (None, *SHARED_CONNECTORS):
        return "the paths of a message know no connector but through its channel"
    return None


def faults_of(file: PurePosixPath, source: str) -> Iterator[str]:
    if file.parts[0] == "server" and row_of(ROOMS, file.parts[1]) is None:
        yield f"{file}: it is in no room of server"
    own_channel = subfolder_of(file, "connectors") or subfolder_of(file, "server/channels")
    for number, line in enumerate(source.splitlines(), 1):
        include = INCLUDE.match(line)
        if include and (objection := objection_to(file, PurePosixPath(include[1]))):
            yield f"{file}:{number}: must not include {include[1]}: {objection}"
        for named in re.findall(r"\bChannel::(\w+)|\busing enum (Channel)\b", line):
            name = "".join(named)
            if name.lower() != own_channel and not MAY_NAME_CHANNELS.fullmatch(str(file)):
                yield f"{file}:{number}: must not name {name}: ask its ChannelRules, or the table in market/channel.h"


def find_faults(root: Path) -> list[str]:
    files = [file for (layer,) in LAYERS for file in (root / layer).rglob("*") if file.suffix in (".h", ".cpp")]
    return [
        fault
        for file in sorted(files)
        for fault in faults_of(PurePosixPath(file.relative_to(root)), file.read_text(encoding="utf-8"))
    ]


if __name__ == "__main__":
    sys.exit("\n".join(find_faults(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent)) or 0)
