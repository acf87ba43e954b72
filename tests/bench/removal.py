"""What it costs to remove messages at the end of `archive.keep`, and what monthly partitions would cost instead."""

import time

from support.archive import in_folder

from . import report, synthetic
from .cost import cpu_of

MONTHS = 120
LOOKUPS = 5000
A_MONTH = 100_000_000


def show_removal(gateway, folder, count, per_day):
    """Of the oldest, with their events and keys, and with the vacuum that follows."""
    gateway.stop()
    gateway.configure(in_folder(folder))
    gateway.start().cli("archive", "run")
    synthetic.pretend_archived(gateway, count)
    age = gateway.sql(f"SELECT extract(epoch FROM now() - created_at)::int FROM messages WHERE position = {count}")
    gateway.stop()
    gateway.configure(in_folder(folder, f'keep = "{int(age) - 86400 // per_day - 1}s"'))
    gateway.start()
    start, before = time.monotonic(), sum(cpu_of(gateway))
    while gateway.api("POST", "archive/run")["more"]:
        pass
    seconds, removing = time.monotonic() - start, sum(cpu_of(gateway))
    assert gateway.sql(f"SELECT count(*) FROM messages WHERE position <= {count}") == "0"
    gateway.sql("VACUUM messages, events, message_keys, archive_entries")
    costs = [1000 * each / count for each in (removing - before, sum(cpu_of(gateway)) - removing)]
    share = sum(costs) / 1000 * A_MONTH / (30 * 86400)
    text = f"{count / seconds:.0f} a second, CPU {costs[0]:.2f} + {costs[1]:.2f} ms (vacuum)"
    report.figure(f"removing {count}", f"{text}; {100 * share:.1f} % of a core at 100 million a month")


def show_cost_of_partitions(gateway):
    """A digest, a reference or a key does not say in which month it lies, so each month's index must be asked."""
    milliseconds = []
    for months in (1, MONTHS):
        table = f"trial_{months}"
        parts = "".join(
            f"CREATE TABLE {table}_{each} PARTITION OF {table} FOR VALUES IN ({each});" for each in range(months)
        )
        gateway.sql(f"""
            CREATE TABLE {table} (month int, digest text) PARTITION BY LIST (month); {parts}
            INSERT INTO {table} SELECT position % {months}, sha256 FROM messages LIMIT 500000;
            CREATE INDEX ON {table} (digest); ANALYZE {table}""")
        start = time.monotonic()
        outcome = gateway.sql(
            f"DO $$ BEGIN FOR n IN 1..{LOOKUPS} LOOP PERFORM FROM {table} WHERE digest = md5(n::text); END LOOP; END $$"
        )
        assert outcome == "DO", outcome
        milliseconds.append(1000 * (time.monotonic() - start) / LOOKUPS)
    report.figure(
        "one look-up by digest",
        f"{milliseconds[0]:.2f} ms in one table, {milliseconds[1]:.2f} ms in {MONTHS} partitions",
    )
