"""The comparisons with a release notice what they are there for, and let additions pass."""

import copy

import pytest

from support.compatibility import openapi, usage
from support.compatibility.compare import LOOSE, common_part, differences, fields_of
from support.compatibility.release import all_releases

OLDEST = all_releases()[0]
MESSAGE = {"state": "failed", "size": 1, "problem": {"code": "a", "detail": "b"}, "events": [1, 2], "warnings": []}
GONE = object()


def edited(document, path, value):
    """`path` has spaces between its keys."""
    *parents, last = (int(key) if key.isdigit() and len(key) < 3 else key for key in path.split())
    holder = result = copy.deepcopy(document)
    for key in parents:
        holder = holder[key]
    if value is GONE:
        del holder[last]
    else:
        holder[last] = value
    return result


@pytest.mark.parametrize(
    ("path", "value", "complaints"),
    [
        ("added", 1, []),
        ("events", [1, 2, 3], []),
        ("size", GONE, [".size: is gone"]),
        ("size", True, [".size: was 1, is True"]),
        ("problem", None, [".problem: was {'code': 'a', 'detail': 'b'}, is None"]),
        ("problem detail", "c", [".problem.detail: was 'b', is 'c'"]),
        ("events", [1], [".events: had 2 items, has 1"]),
        ("events", [1, 3, 2], [".events[1]: was 2, is 3"]),
        ("warnings", [1], [".warnings: had 0 items, has 1"]),
    ],
)
def test_answers(path, value, complaints):
    assert list(differences(MESSAGE, edited(MESSAGE, path, value))) == complaints


@pytest.mark.parametrize(("recorded", "loose"), [(MESSAGE, LOOSE), (MESSAGE | {"state": "queued"}, set())])
def test_words_may_change_where_codes_may_not(recorded, loose):
    def count(path, value):
        return len(list(differences(recorded, edited(recorded, path, value), loose)))

    assert [count("problem detail", "c"), count("problem detail", 1), count("problem code", "c")] == [0, 1, 1]


def test_what_varies_keeps_its_type_and_the_rest_its_value():
    recorded = common_part({"id": "a", "state": "held"}, {"id": "b", "state": "held"})
    assert list(differences(recorded, {"id": "c", "state": "held"})) == []
    assert list(differences(recorded, {"id": 3, "state": "new"})) == [
        ".id: was a str, is 3",
        ".state: was 'held', is 'new'",
    ]


def test_where_only_fields_count_each_item_must_have_them():
    recorded = fields_of({"steps": [{"step": "a"}]})
    assert list(differences(recorded, {"steps": [{"step": "b"}, {}]})) == [".steps[1].step: is gone"]


@pytest.fixture(scope="module")
def document():
    whole = OLDEST.read("openapi")
    return whole | {"paths": {path: whole["paths"][path] for path in ("/v1/inbox", "/v1/messages", "/v1/tokens")}}


@pytest.mark.parametrize(
    ("path", "value", "complaint"),
    [
        ("paths /v1/inbox", GONE, "GET /v1/inbox: no longer exists"),
        ("paths /v1/tokens post", GONE, "POST /v1/tokens: no longer exists"),
        ("paths /v1/inbox get x-roles", ["admin"], "no longer is open to backend"),
        ("paths /v1/inbox get parameters", [], "query cursor: no longer exists"),
        ("paths /v1/inbox get parameters 0 required", True, "now requires the query limit"),
        ("paths /v1/inbox get parameters 0 schema maximum", 500, "now has the maximum 500"),
        ("paths /v1/inbox get parameters 0 schema default", 10, "no longer has the default 100"),
        ("paths /v1/messages post responses 200", GONE, "POST /v1/messages 200: no longer exists"),
        ("components schemas Message properties proof", GONE, ".items[].proof: no longer exists"),
        ("components schemas Message properties id type", ["string", "null"], ".id: now may be of the type null"),
        ("components schemas Message required", ["id"], "no longer always has state"),
        ("components schemas State enum", ["queued"], ".state: no longer may be held"),
        ("components schemas NewToken required", ["name", "role", "identities"], "now always has identities"),
        ("components schemas NewToken properties name type", "integer", "no longer may be of the type string"),
    ],
)
def test_a_breach_of_the_api(document, path, value, complaint):
    assert complaint in "\n".join(openapi.breaches(document, edited(document, path, value)))


def test_additions_to_the_api(document):
    nested = {"type": "object", "required": ["a"], "properties": {"a": {"type": "string"}}}
    present = edited(document, "components schemas NewToken properties added", nested)
    present["paths"]["/v1/added"] = document["paths"]["/v1/tokens"]
    present["components"]["schemas"]["Channel"]["enum"].append("fax")
    assert openapi.breaches(document, present) == []


@pytest.mark.parametrize(
    ("path", "value", "complaints"),
    [
        ("send flags --added", {"required": False}, []),
        ("send", GONE, ["send: is gone"]),
        ("send flags --wait", GONE, ["send --wait: is gone"]),
        ("audit flags -q", GONE, ["audit -q: is gone"]),
        ("send arguments", [], ["send argument 1: is gone"]),
        ("send flags --to required", True, ["send --to: is now required"]),
        ("send flags --added", {"required": True}, ["send --added: is now required"]),
        ("send flags --wait takesValue", True, ["send --wait: has changed whether it takes a value"]),
        ("send flags --domain help", "market or schedule", ["send --domain: has lost the choice redispatch"]),
    ],
)
def test_commands(path, value, complaints):
    commands = OLDEST.read("usage")
    assert list(usage.breaches(commands, edited(commands, path, value))) == complaints
