"""The manual holds together, and with the code that points into it."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

import pytest

from support.basics import ROOT

DOCS = ROOT / "docs"
CODE = ("base", "config", "connectors", "crypto", "db", "market", "meter", "migrations", "server", "texts")
SOURCE_FOLDERS = (*CODE, ".ci", "deploy", "tests", "tools")
# What was recorded of a release speaks of that release's manual.
RECORDED = ROOT / "tests/compatibility/releases"
FENCED = re.compile(r"^ *```.*?^ *```", re.M | re.S)


def source_files():
    """Not from git, so that this also runs in an unpacked archive."""
    yield from (path for path in ROOT.iterdir() if path.is_file())
    for folder in SOURCE_FOLDERS:
        files = (path for path in (ROOT / folder).rglob("*") if path.is_file())
        yield from (path for path in files if "__pycache__" not in path.parts and RECORDED not in path.parents)


def markdown_files():
    return sorted([*DOCS.rglob("*.md"), *(path for path in source_files() if path.suffix == ".md")])


def anchors_of(text):
    """As GitHub and GitLab make them from headings."""
    anchors = set()
    for heading in re.findall(r"^#+ +(.*)", FENCED.sub("", text), re.M):
        words = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", heading)
        anchor = stem = re.sub(r"[^\w -]", "", words.strip().lower()).replace(" ", "-")
        repeats = 0
        while anchor in anchors:
            repeats += 1
            anchor = f"{stem}-{repeats}"
        anchors.add(anchor)
    return anchors


def links_of(page):
    """Each relative link, with the file and the anchor that it names."""
    prose = re.sub(r"`[^`\n]*`", "", FENCED.sub("", page.read_text("utf-8")))
    for inline, defined in re.findall(r"\]\(([^)\s]+)[^)]*\)|^\[[^]]+\]: +(\S+)", prose, re.M):
        link = inline or defined
        if not re.match(r"[a-z]+:", link):
            path, _, anchor = unquote(link).partition("#")
            yield link, Path(os.path.normpath(page.parent / path)) if path else page, anchor


def resolves(target, anchor):
    if not anchor:
        return target.exists()
    return target.is_file() and anchor in anchors_of(target.read_text("utf-8"))


def broken_links_of(page):
    return [link for link, target, anchor in links_of(page) if not resolves(target, anchor)]


@pytest.mark.parametrize("page", markdown_files(), ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_resolves(page):
    assert broken_links_of(page) == []


def test_a_broken_link_is_noticed(tmp_path):
    (tmp_path / "other.md").write_text("# A partner's `key`\n## Twice\n## Twice\n```sh\n# comment\n```\n")
    page = tmp_path / "page.md"
    page.write_text(
        "# Top\n[a](other.md#a-partners-key) [b](other.md#twice-1) [c](#top) [d](https://example.org/x.md) `[e](x)`\n"
        "[f](gone.md) [`g`](other.md#comment) [h](#bottom) ![i](gone.png)\n[j]: other.md#twice-2\n"
    )
    assert broken_links_of(page) == ["gone.md", "other.md#comment", "#bottom", "gone.png", "other.md#twice-2"]


def test_every_page_is_in_the_index():
    index = DOCS / "README.md"
    pages = set(DOCS.rglob("*.md")) - {index}
    assert len(pages) > 25
    assert pages - {target for _, target, _ in links_of(index)} == set()


def test_every_page_that_a_source_file_names_exists():
    named = [
        (str(path.relative_to(ROOT)), page, anchor)
        for path in source_files()
        for page, anchor in re.findall(r"\b(docs/[\w/-]+\.md)(?:#([\w-]+))?", path.read_text("utf-8", "replace"))
    ]
    assert len(named) > 10
    assert [(source, page, anchor) for source, page, anchor in named if not resolves(ROOT / page, anchor)] == []


def test_the_diagrams_have_every_state_and_no_other():
    names = re.search(r"namesOf\(State .*?words\((.*?)\)", (ROOT / "market/message.h").read_text("utf-8"), re.S)[1]
    states = set(re.findall(r'"(.*?)"', names))
    page = (DOCS / "reference/messages.md").read_text("utf-8")
    section = re.search(r"^## States\n(.*?)^## ", page, re.M | re.S)[1]
    assert states
    assert set(re.findall(r"\| ([a-z-]+) (?=\|)", "".join(FENCED.findall(section)))) == states
    assert set(re.findall(r"^\| (?:in|out) \| `(.*?)`", section, re.M)) == states
