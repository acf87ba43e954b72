#!/usr/bin/python3
"""Holds the catalogue in texts/ and the calls of say() against each other: `check_texts.py [ROOT]`."""

import re
import sys
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

LANGUAGES = ("en", "de")
SOURCE_FOLDERS = ("base", "market", "config", "crypto", "db", "connectors", "meter", "server")
PLACEHOLDER = re.compile(r"\{\{|\{([^{}?]*)(?:\?[^{}:]*:[^{}]*)?\}")
TOKEN = re.compile(
    r"""//[^\n]*|/\*.*?\*/|R"(\w*)\(.*?\)\1"|"(?:\\.|[^"\\])*"|\d[\w']*|'(?:\\.|[^'\\])*'|\w+|\S""", re.S
)
ENGLISH_WORDS = re.compile(r"\b(the|is|not|with|this|and|of|for|has|cannot)\b")
TWO_WORDS = re.compile(r'".*\b[A-Za-z]+ [a-z]{2,}\b.*"')


@dataclass
class Call:
    """One say() in the source."""

    place: str
    key: str | None
    parameters: set[str]


def parameters_of(text: str) -> set[str]:
    return {found[1] for found in PLACEHOLDER.finditer(text) if found[1] is not None}


def read_catalogue(root: Path) -> dict[str, dict]:
    return {
        f"{file.stem}.{name}": entry
        for file in sorted((root / "texts").glob("*.toml"))
        for name, entry in tomllib.loads(file.read_text(encoding="utf-8")).items()
    }


def faults_of_translations(name: str, texts: dict[str, str]) -> Iterator[str]:
    for language in LANGUAGES:
        if not texts.get(language):
            yield f"{name} lacks the language {language}"
        elif "{" in PLACEHOLDER.sub("", texts[language]):
            yield f"{name} has a brace in {language} that starts no placeholder"
    for unknown in sorted(set(texts) - set(LANGUAGES)):
        yield f"{name} has the unknown field {unknown}"
    english, german = (texts.get(language, "") for language in LANGUAGES)
    if english and german:
        for parameter in sorted(parameters_of(english) ^ parameters_of(german)):
            yield f"{name} has the parameter {parameter} in one language only"
    outside_quotes = re.sub(r'`[^`]*`|"[^"]*"|„[^“]*“|\S+[-=_]\S+', "", PLACEHOLDER.sub("", german))
    if word := ENGLISH_WORDS.search(outside_quotes):
        yield f"{name} has the English word {word[0]!r} in its German"


def faults_of_entry(key: str, entry: dict) -> Iterator[str]:
    yield from faults_of_translations(key, {field: text for field, text in entry.items() if field != "remedy"})
    if "remedy" in entry:
        yield from faults_of_translations(f"the remedy of {key}", entry["remedy"])


def arguments_at(tokens: list[str], start: int) -> Iterator[tuple[int, int]]:
    """The place and the depth of each token between the bracket at `start` and its partner."""
    depth = 0
    for index in range(start + 1, len(tokens)):
        depth += (tokens[index] in "({[") - (tokens[index] in ")}]")
        if depth < 0:
            return
        yield index, depth


def read_source(file: Path, name: str, faults: list[str]) -> Iterator[Call]:
    """The calls of say() in a file. Words that go round the catalogue are added to `faults`."""
    source = file.read_text(encoding="utf-8")
    matches = [match for match in TOKEN.finditer(source) if not match[0].startswith(("//", "/*"))]
    tokens = [match[0] for match in matches]
    for index, token in enumerate(tokens):
        if token not in ("say", "verbatim") or tokens[index + 1] != "(" or tokens[index - 1] == "Phrase":
            continue
        line = source.count("\n", 0, matches[index].start()) + 1
        place = f"{name}:{line}"
        inside = list(arguments_at(tokens, index + 1))
        faults += [
            f"{place}: {tokens[at]} belongs in the catalogue" for at, _ in inside if TWO_WORDS.fullmatch(tokens[at])
        ]
        if token == "say":
            is_literal = tokens[index + 2].startswith('"') and tokens[index + 3] in ",)"
            names = {tokens[at + 1].strip('"') for at, depth in inside if depth == 2 and tokens[at] == "{"}
            yield Call(place, tokens[index + 2].strip('"') if is_literal else None, names)


def faults_of_call(call: Call, catalogue: dict[str, dict]) -> Iterator[str]:
    if call.key is None:
        yield f"{call.place}: the key of say() must be a literal"
    elif call.key not in catalogue:
        yield f"{call.place}: the catalogue has no {call.key}"
    else:
        entry = catalogue[call.key]
        wanted = parameters_of(entry.get("en", "")) | parameters_of(entry.get("remedy", {}).get("en", ""))
        for parameter in sorted(wanted - call.parameters):
            yield f"{call.place}: {call.key} needs the parameter {parameter}"
        for parameter in sorted(call.parameters - wanted):
            yield f"{call.place}: {call.key} does not use the parameter {parameter}"


def find_faults(root: Path) -> list[str]:
    catalogue = read_catalogue(root)
    faults = [fault for key, entry in catalogue.items() for fault in faults_of_entry(key, entry)]
    files = [file for folder in SOURCE_FOLDERS for file in (root / folder).rglob("*") if file.suffix in (".h", ".cpp")]
    calls = [call for file in sorted(files) for call in read_source(file, str(file.relative_to(root)), faults)]
    faults += [fault for call in calls for fault in faults_of_call(call, catalogue)]
    faults += [f"{key} is never said" for key in sorted(set(catalogue) - {call.key for call in calls})]
    return faults


if __name__ == "__main__":
    found_faults = find_faults(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent)
    sys.exit("\n".join(found_faults) or 0)
