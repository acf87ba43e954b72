"""The conformance table, and the rules in it that no other file has a place for."""

import re

from support.basics import ROOT
from support.files import fresh_mp_id


def known_tests():
    sources = "".join(
        path.read_text() for pattern in ("e2e/**/test_*.py", "unit/**/*.cpp") for path in ROOT.glob(f"tests/{pattern}")
    )
    return set(re.findall(r"^def (test_\w+)", sources, re.M)) | {
        ".".join(each) for each in re.findall(r"^TEST\w*\((\w+), (\w+)", sources, re.M)
    }


def test_every_test_that_the_table_names_exists():
    known = known_tests()
    rows = re.findall(r"^\| \d.*", (ROOT / "docs/reference/conformance.md").read_text(), re.M)
    assert len(rows) > 50
    for row in rows:
        named = set(re.findall(r"`(.*?)`", row.split("|")[4]))
        assert named <= known, row
        assert named or "organisational" in row, row


def test_every_requirement_on_the_cls_adapter_has_a_test_that_exists_or_a_reason():
    page = (ROOT / "docs/meter/conformance.md").read_text()
    tables = page[page.index("## Chapter 3") : page.index("## For the maker")]
    rows = re.findall(r"^\| (?!Requirement).*\| (.*) \|$", tables, re.M)
    assert len(rows) > 60
    known = known_tests()
    for row in rows:
        named = set(re.findall(r"`(test_\w+|Cls\w+\.\w+)`", row))
        assert named <= known, row
        assert named or re.search("maker|not met|no test of ours", row), row


def test_the_routes_of_chapter_3(gateway):
    def warnings_of(*routes):
        document = {
            "name": "Netz",
            "routes": [dict(zip(("domain", "channel", "address"), route, strict=True)) for route in routes],
        }
        return " ".join(
            each["detail"] for each in gateway.api("PUT", f"partners/{fresh_mp_id()}", document)["warnings"]
        )

    market = ("market", "as2", "https://a.example/as2")
    assert (
        warnings_of(market, ("redispatch", "as2", "https://A.example/as2"), ("schedule", "as2", "https://b.example/"))
        == ""
    )
    assert "RzÜ 3.3" in warnings_of(market, ("redispatch", "as2", "https://b.example/as2"))
    assert "RzÜ 3.1" in warnings_of(("market", "sftp", "sftp://a.example"))
