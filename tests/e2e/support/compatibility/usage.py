"""A program's commands, with their flags, arguments and choices."""

import re

from ..basics import marktbote

WORD = r"[a-z0-9][a-z0-9-]*"
# "a, b or c", as the first words of a help text or after "for" or a colon, with any remarks in brackets taken out.
CHOICES = re.compile(rf"(?:^|for |: )({WORD}(?:(?:, | or ){WORD})+)(?=$|[,.;])")


def choices_in(help_text):
    found = CHOICES.search(re.sub(r" \(.*?\)", "", help_text))
    return re.split(", | or ", found[1]) if found else []


def commands_of(program):
    """From the man page, whose form does not depend on the version of CLI11. Only --help says what is required."""
    page = marktbote("man", program=program).partition(".SH ENVIRONMENT")[0]
    page = re.sub(r"\\f[BIR]|\\&", "", page).replace("\\-", "-")
    commands = {}
    for section in page.split("\n.SS ")[1:]:
        name = section.partition("\n")[0]
        help_page = marktbote(*name.split(), "--help", program=program)
        command = commands[name] = {"flags": {}, "arguments": []}
        for heading, help_text in re.findall(r"(?m)^\.TP\n(.*)\n(.*)", section):
            spellings = heading.removesuffix(" VALUE").split(", ")
            is_required = re.search(rf"(?m)^ +(-\w, *)?{spellings[-1]}( VALUE)?( \.\.\.)? REQUIRED", help_page)
            option = {"required": bool(is_required), "choices": choices_in(help_text), "help": help_text}
            if heading.startswith("-"):
                command["flags"] |= dict.fromkeys(spellings, option | {"takesValue": heading.endswith(" VALUE")})
            else:
                command["arguments"].append(option | {"name": heading})
    return commands


def _options_of(command):
    """An argument counts by its position, since nobody types its name."""
    return command["flags"] | {f"argument {number}": each for number, each in enumerate(command["arguments"], 1)}


def breaches(recorded_commands, present_commands):
    for name, command in recorded_commands.items():
        if name not in present_commands:
            yield f"{name}: is gone"
            continue
        recorded = _options_of(command)
        present = _options_of(present_commands[name])
        for option, now in present.items():
            if now["required"] and not recorded.get(option, {}).get("required"):
                yield f"{name} {option}: is now required"
        for option, before in recorded.items():
            if option not in present:
                yield f"{name} {option}: is gone"
                continue
            if before.get("takesValue") != present[option].get("takesValue"):
                yield f"{name} {option}: has changed whether it takes a value"
            for choice in set(before["choices"]) - set(re.findall(WORD, present[option]["help"])):
                yield f"{name} {option}: has lost the choice {choice}"
