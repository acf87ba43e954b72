"""In the folder `tests`: python3 -m bench [NAME [option=value ...]]"""

import importlib
import inspect
import os
import signal
import sys
import tempfile
import time
from pathlib import Path

from . import report

NAMES = (
    "cost",
    "feed",
    "peers",
    "as4_peers",
    "sending_peers",
    "outbox",
    "memory",
    "large_peers",
    "ledger_size",
    "archive",
    "certificates",
    "priority",
    "actions",
    "telegrams",
    "cls",
)


def load(name):
    return importlib.import_module(f".{name}", __package__)


def defaults_of(bench):
    parameters = inspect.signature(bench.measure).parameters.values()
    return {each.name: each.default for each in parameters if each.kind == each.KEYWORD_ONLY}


def usage():
    lines = [__doc__]
    for name in NAMES:
        options = " ".join(f"{option}={default}" for option, default in defaults_of(load(name)).items())
        lines.append(f"  {name} {options}")
    return "\n".join(lines)


def parse_options(bench, words):
    defaults = defaults_of(bench)
    options = {}
    for word in words:
        option, _, value = word.partition("=")
        if option not in defaults:
            sys.exit(usage())
        options[option] = type(defaults[option])(value)
    return options


def run(name, words):
    bench = load(name)
    options = parse_options(bench, words)
    print(f"\n{name}: {bench.__doc__.splitlines()[0]}")
    start = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="marktbote-bench-") as folder:
        bench.measure(Path(folder), **options)
    print(f"  ({time.monotonic() - start:.0f} s)")


def main(arguments):
    if arguments and arguments[0] not in NAMES:
        sys.exit(usage())
    # As an exception, so that gateways and peers are stopped.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.stdout.reconfigure(line_buffering=True)
    # Such as a database URL, which would lead the gateways to a real ledger.
    for variable in [name for name in os.environ if name.startswith("MARKTBOTE_")]:
        del os.environ[variable]
    report.hardware()
    for name in arguments[:1] or NAMES:
        run(name, arguments[1:])


main(sys.argv[1:])
