"""The order of the layers and the catalogue of texts hold, and their checks notice when they do not."""

import re
import runpy

import pytest

from support.basics import ROOT

LAYERS = runpy.run_path(str(ROOT / "tools/check_layers.py"))
TEXTS = runpy.run_path(str(ROOT / "tools/check_texts.py"))
ENTRY = '[lost]\nen = "{name} is lost"\nde = "{name} fehlt"\nremedy.en = "find it"\nremedy.de = "Suchen Sie"\n'
CALL = 'throw Error(say("disk.lost", {{"name", nameOf({1, 2})}}));'


def project_with(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    return folder


def test_the_code_keeps_to_its_layers():
    assert LAYERS["find_faults"](ROOT) == []


def test_every_text_has_both_languages_and_its_parameters():
    assert TEXTS["find_faults"](ROOT) == []


@pytest.mark.parametrize(
    ("file", "line", "fault"),
    [
        ("base/a.cpp", '#include "market/a.h"', "base comes before market"),
        ("server/trust/a.cpp", '#include "server/notices/a.h"', "trust does not come after notices"),
        ("server/exchange/inbound/a.h", "#include <server/channels/as4/a.h>", "does not come after channels"),
        ("server/admin/a.cpp", '#include "server/console/a.h"', "admin does not come after console"),
        ("server/trust/a.cpp", '#include "../notices/a.h"', "from the top of the project"),
        ("server/attic/a.cpp", "", "in no room"),
        ("server/channels/as2/a.cpp", '#include "server/channels/as4/a.h"', "a channel never sees another"),
        ("server/exchange/a.cpp", '#include "connectors/as4/a.h"', "know no connector"),
        ("connectors/as2/a.cpp", '#include "connectors/as4/a.h"', "a connector never sees another"),
        ("connectors/as2/a.cpp", '#include "db/a.h"', "never sees the database"),
        ("meter/cls/a.cpp", '#include "config/a.h"', "base and crypto alone"),
        ("db/a.h", "#include <pqxx/pqxx>", "heavy headers"),
        ("server/exchange/a.cpp", "if (channel == Channel::As4) {", "must not name As4"),
        ("server/channels/as2/a.cpp", "return Channel::Rest;", "must not name Rest"),
        ("db/a.cpp", "using enum Channel;", "must not name Channel"),
    ],
)
def test_a_breach_of_the_layers_is_noticed(tmp_path, file, line, fault):
    (found,) = LAYERS["find_faults"](project_with(tmp_path, {file: line}))
    assert found.startswith(file)
    assert fault in found


def test_the_picture_of_the_rooms_is_the_order_that_is_checked():
    page = (ROOT / "docs/develop/architecture.md").read_text("utf-8")
    picture = re.search(r"^## Rooms\n.*?^```\n(.*?)^```", page, re.M | re.S)[1]
    rows = [re.findall(r"\b([a-z]+)/", line[:38]) for line in picture.splitlines()]
    rooms = [row for row in LAYERS["ROOMS"] if row != ["main.cpp"]]
    assert [row for row in rows if row] == rooms[::-1]
    folders = {path.name for path in (ROOT / "server").iterdir() if path.is_dir()}
    assert folders == {room for row in rooms for room in row}


@pytest.mark.parametrize(
    ("entry", "call", "fault"),
    [
        (ENTRY, CALL, None),
        (ENTRY.replace('de = "{name} fehlt"\n', ""), CALL, "disk.lost lacks the language de"),
        (ENTRY.replace('remedy.de = "Suchen Sie"\n', ""), CALL, "the remedy of disk.lost lacks the language de"),
        (ENTRY.replace("{name} fehlt", "Etwas fehlt"), CALL, "has the parameter name in one language only"),
        (ENTRY.replace("{name} fehlt", "{name} is weg"), CALL, "has the English word 'is' in its German"),
        (ENTRY.replace("{name} fehlt", "{name} fehlt {"), CALL, "starts no placeholder"),
        (ENTRY, 'say("disk.lost");', "needs the parameter name"),
        (ENTRY, 'say("disk.lost", {{"name", a}, {"size", b}});', "does not use the parameter size"),
        (ENTRY, CALL + 'say("disk.full");', "the catalogue has no disk.full"),
        (ENTRY, CALL + "say(key);", "must be a literal"),
        (ENTRY, 'say("disk.lost", {{"name", "the file"}});', "belongs in the catalogue"),
        (ENTRY, CALL + 'verbatim("it is gone");', "belongs in the catalogue"),
        (ENTRY, f"// {CALL}", "disk.lost is never said"),
    ],
)
def test_a_fault_in_a_text_is_noticed(tmp_path, entry, call, fault):
    found = TEXTS["find_faults"](project_with(tmp_path, {"texts/disk.toml": entry, "base/disk.cpp": call}))
    assert [fault in each for each in found] == ([True] if fault else [])
