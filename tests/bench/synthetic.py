"""Fills a ledger with partners, and with a history that never happened."""

import concurrent.futures
import json
import os
import subprocess
import time
from pathlib import Path

from support.basics import openssl
from support.files import fresh_mp_id
from support.pki import PSS

TABLES = "'messages', 'events', 'digests', 'message_keys'"
TEXT_SEGMENT = 16384


def _issue_many(pki, count):
    """PEM. One call of `openssl ca` signs one request over and over, each time with another serial number."""
    model = pki.issue("Partner").certificate
    folder = pki.folder / "many"
    folder.mkdir()
    options = f"-config settings -batch -notext -preserveDN -days 90 {PSS} -extfile {model.stem}.ext -outdir many"
    signer = ["-cert", pki.root.certificate, "-keyfile", pki.root.key]
    requests = [f"{model.stem}.csr"] * count
    openssl("ca", *options.split(), *signer, "-out", os.devnull, "-infiles", *requests, cwd=pki.folder)
    return [path.read_text() for path in folder.iterdir()]


def make_partners(pki, count):
    """As in a partner list. Each has a certificate of its own, and all share a key."""
    return [
        {
            "mpId": fresh_mp_id(),
            "name": f"Stadtwerke {number}",
            "routes": [{"domain": "market", "channel": "as2", "address": f"https://localhost/as2/{number}"}],
            "certificates": [{"uses": ["as2"], "pem": [certificate]}],
        }
        for number, certificate in enumerate(_issue_many(pki, count))
    ]


def add_partners(site, partners):
    outcome = site.call("POST", "partner-list", json.dumps({"partners": partners}).encode())
    assert outcome["applied"], outcome


def _psql(gateway, script, **variables):
    """As Gateway.sql, but for scripts, and without its limit on time."""
    folder = os.open(gateway.directory / "postgres", os.O_RDONLY)
    try:
        connection = f"host=/proc/self/fd/{folder} user=marktbote dbname=postgres port=5432"
        settings = [f"--set={name}={value}" for name, value in ({"ON_ERROR_STOP": 1} | variables).items()]
        command = ["psql", "-XAtq", connection, *settings]
        subprocess.run(command, input=script, text=True, check=True, pass_fds=[folder])
    finally:
        os.close(folder)


def _in_parallel(gateway, statements):
    def execute(statement):
        _psql(gateway, f"SET maintenance_work_mem = '1GB'; SET max_parallel_maintenance_workers = 0; {statement};")

    with concurrent.futures.ThreadPoolExecutor(min(4, os.cpu_count())) as pool:
        list(pool.map(execute, statements))


def add_history(site, mp_ids, count, seconds_apart):
    """It ends now. Indexes are dropped meanwhile, since building one is far quicker than keeping it up."""
    gateway = site.gateway
    of_tables = (
        f"FROM pg_indexes WHERE tablename IN ({TABLES}) AND indexname NOT IN (SELECT conname FROM pg_constraint)"
    )
    drops = gateway.sql(f"SELECT 'DROP INDEX ' || indexname || ';' {of_tables}")
    creations = gateway.sql(f"SELECT replace(indexdef, chr(10), ' ') {of_tables}").splitlines()
    # These primary keys are in random order, and nothing refers to them.
    for table in ("message_keys", "digests"):
        key = gateway.sql(f"SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conname = '{table}_pkey'")
        drops += f"ALTER TABLE {table} DROP CONSTRAINT {table}_pkey;"
        creations.insert(0, f"ALTER TABLE {table} ADD {key}")

    _psql(gateway, drops)
    variables = {"us": site.mp_id, "partners": "".join(mp_ids), "partner_count": len(mp_ids)}
    script = Path(__file__).with_suffix(".sql").read_text()
    _psql(gateway, script, count=count, step=seconds_apart, until=int(time.time()), **variables)
    _in_parallel(gateway, creations)
    _psql(gateway, "VACUUM ANALYZE; CHECKPOINT;")
    assert gateway.sql("SELECT count(*) FROM messages") == str(count)
    # So that it remembers nothing of the empty ledger.
    gateway.stop()
    gateway.start()


def rebuild_text_index(gateway, count):
    """The gateway builds it by itself, as after an upgrade."""
    gateway.sql("DELETE FROM text_segments; UPDATE index_extent SET first_segment = 0, end_segment = 0")
    while int(gateway.sql("SELECT end_segment FROM index_extent")) < count // TEXT_SEGMENT:
        time.sleep(1)


def pretend_archived(gateway, count):
    """The oldest messages, a thousand to a pack. The packs themselves do not exist."""
    script = f"""
        INSERT INTO archive_packs (name, state, size, messages, newest)
        SELECT (position - 1) / 1000, 'stored', 0, 1000, max(created_at)
        FROM messages WHERE position <= {count} GROUP BY 1;
        INSERT INTO archive_entries (message_id, pack, start, length, archived_at, sha256)
        SELECT id, number, 0, 0, now(), decode(sha256, 'hex')
        FROM messages JOIN archive_packs ON name = ((position - 1) / 1000)::text WHERE position <= {count};
        ANALYZE archive_packs, archive_entries;"""
    _psql(gateway, script)
