"""Lists and counts over a ledger that is longer than one call looks through."""

import hashlib
import os
from datetime import UTC, datetime, timedelta

import pytest

from support.archive import await_index
from support.backends import new_token
from support.basics import wait_for
from support.files import US, fresh_mp_id, mscons

COUNT = 25_000
START = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=10)


@pytest.fixture(scope="module", autouse=True)
def _long_ledger(gateway):
    """One a second. Every 4,000th went by SFTP, every 5,000th has failed, and every 100th was late in being stored."""
    gateway.sql(f"""
        INSERT INTO messages (id, direction, state, sender, receiver, domain, channel, transport_id, filename, size,
                              sha256, type, reference, test, signer, proof, created_at, warnings)
        SELECT gen_random_uuid(), 'out', CASE n % 5000 WHEN 0 THEN 'failed' ELSE 'delivered' END, '{US}',
               '9900123400007', 'market', CASE n % 4000 WHEN 1 THEN 'sftp' ELSE 'as2' END, '<' || n || '@x>',
               'File_' || n || '.txt', 1, encode(sha256(n::text::bytea), 'hex'), 'MSCONS', n, false, '', '',
               timestamptz '{START.isoformat()}' + (n - CASE n % 100 WHEN 0 THEN 50.5 ELSE 0 END) * interval '1s', '[]'
        FROM generate_series(1, {COUNT}) AS n""")


def pages(gateway, **query):
    """The numbers of the files on each page."""
    found = []
    cursor = ""
    while cursor is not None:
        page = gateway.api("GET", "messages", cursor=cursor, **query)
        found.append([int(message["reference"]) for message in page["items"]])
        cursor = page["next"]
    return found


def test_a_whole_key_is_found_at_once_however_old(gateway):
    (message,) = gateway.messages(filename="File_7.txt")
    digest = hashlib.sha256(b"7").hexdigest()
    for key in ("File_7.txt", "<7@x>", digest, digest.upper(), message["id"], message["id"].upper()):
        assert pages(gateway, q=key) == [[7]]


def test_filters_without_an_index_go_stretch_by_stretch_and_miss_nothing(gateway):
    assert sum(pages(gateway, channel="sftp", limit=2), []) == list(range(24001, 0, -4000))
    assert pages(gateway, state="failed", q="file_5") == [[5000]]


def test_a_part_of_a_name_is_found_in_one_call_however_old(gateway):
    wait_for(lambda: gateway.sql("SELECT count(*) FROM text_segments") == "1")
    await_index(gateway)
    # The first segment of the text index ends between the last two.
    for number in (7, 63, 64, 16383, 16384):
        assert pages(gateway, q=f"E_{number}.") == [[number]]
    assert sum(pages(gateway, q="le_1638", limit=4), []) == [*range(16389, 16379, -1), 1638]
    assert pages(gateway, q="7@", channel="sftp") == pages(gateway, q="file%7") == [[]]

    gateway.sql("UPDATE messages SET filename = 'Zählerstände ÄÖÜ [1].txt' WHERE reference = '21'")
    for _ in ("before the index knows of the change", "after"):
        for part in ("ZÄHLER", "äöü [1", "Ü"):
            assert pages(gateway, q=part) == [[21]]
        await_index(gateway)


def test_the_cursors_of_a_limited_caller_count_no_messages_of_others(gateway, pki, ours):
    sister = fresh_mp_id()
    gateway.add_identity(pki, ours, sister)
    clerk = new_token(gateway, "netz", role="operator", identities=[sister])
    for query in ({}, {"partner": "9900123400007"}, {"state": "delivered", "channel": "sftp"}, {"q": "file_"}):
        assert gateway.api("GET", "messages", None, clerk, **query) == {"items": [], "next": None}


def test_the_command_line_goes_on_to_the_end(gateway):
    (message,) = gateway.cli_json("message", "list", "--search", "file_7.")["items"]
    assert message["filename"] == "File_7.txt"


def test_a_period_has_all_that_was_made_in_it(gateway):
    period = {name: (START + timedelta(seconds=at)).isoformat() for name, at in (("since", 120), ("until", 160))}
    assert sum(pages(gateway, limit=7, **period), []) == [*range(159, 149, -1), 200, *range(149, 119, -1)]
    assert sum(pages(gateway, since=period["since"], channel="sftp"), []) == list(range(24001, 1, -4000))


def test_the_traffic_of_past_hours_follows_what_becomes_of_their_files(gateway):
    def totals():
        hours = gateway.api("GET", "status")["traffic"]
        return [sum(hour[state] for hour in hours) for state in ("delivered", "failed", "received", "rejected")]

    assert totals() == [COUNT - 5, 5, 0, 0]
    gateway.sql("UPDATE messages SET state = 'cancelled' WHERE reference = '3'")
    assert totals() == [COUNT - 6, 5, 0, 0]


def test_a_key_that_is_rejected_or_filtered_out_hides_nothing(gateway, peer):
    peer.post(b"no container", {"Message-ID": "File_9."})
    assert [message["state"] for message in gateway.messages(q="File_9.", direction="in")] == ["rejected"]
    assert sum(pages(gateway, q="File_9.", direction="out"), []) == [9]
    assert len(gateway.cli_json("message", "list", "--search", "File_9.")["items"]) == 2

    gateway.sql("UPDATE messages SET filename = 'File_5000' WHERE reference = '11'")
    assert pages(gateway, q="File_5000", state="failed") == [[5000]]


def test_an_old_file_is_found_by_what_it_is_and_where_it_came_from(gateway):
    signer = "ab" * 32
    gateway.sql(f"""
        UPDATE messages SET sender = '9900000000010', type = 'UTILMD', signer = '{signer}', source_name = 'Lauf 17.txt',
                            backend = 'edm'
        WHERE reference = '17'""")
    filters = {"sourceName": "Lauf 17.txt", "backend": "edm", "identity": "9900000000010", "type": "utilmd"}
    for name, value in (filters | {"signer": ":".join(["AB"] * 32)}).items():
        assert pages(gateway, **{name: value}) == [[17]]
    assert pages(gateway, signer=signer[:-1] + "c") == [[]]
    assert pages(gateway, backend="default", reference="17") == [[]]
    assert pages(gateway, backend="default", reference="18") == [[18]]
    options = ["--backend", "edm", "--identity", "9900000000010", "--type", "UTILMD", "--signer", signer]
    (message,) = gateway.cli_json("message", "list", *options, "--source-name", "Lauf 17.txt")["items"]
    assert message["reference"] == "17"


def test_the_inbox_is_filtered_and_each_backend_fetches_its_own(new_gateway, new_peer, pki, ours, theirs, tmp_path):
    gateway = new_gateway("[backends.billing]").start()
    gateway.add_identity(pki, ours, rules=[{"type": ["INVOIC"], "backend": "billing"}])
    peer = new_peer(gateway).register()
    values, invoice = mscons(peer.id, US), mscons(peer.id, US).replace(b"MSCONS", b"INVOIC")
    peer.send(values, "werte.txt")
    peer.send(invoice, "rechnung.txt")

    def listed(*options):
        return [message["type"] for message in gateway.cli_json("inbox", "list", *options)["items"]]

    assert listed() == listed("--identity", US, "--signer", theirs.sha256) == ["MSCONS"]
    assert listed("--backend", "billing") == listed("--backend", "billing", "--type", "INVOIC") == ["INVOIC"]
    assert listed("--identity", peer.id) == listed("--source-name", "werte.txt") == listed("--type", "INVOIC") == []
    gateway.cli("inbox", "fetch", tmp_path / "all", "--backend", "", status=2)
    gateway.cli("inbox", "fetch", tmp_path / "plain")
    assert [file.read_bytes() for file in (tmp_path / "plain").iterdir()] == [values]
    assert listed("--backend", "billing") == ["INVOIC"]
    gateway.cli("inbox", "fetch", tmp_path / "billing", "--backend", "billing")
    assert [file.read_bytes() for file in (tmp_path / "billing").iterdir()] == [invoice]

    for message in gateway.messages():
        gateway.act(message, "reprocess")
    bound = {"name": "billing", "role": "backend", "identities": [US], "backend": "billing"}
    environment = os.environ | {"MARKTBOTE_ADMIN_TOKEN": gateway.api("POST", "tokens", bound)["token"]}
    for command in (["message", "list"], ["inbox", "fetch", tmp_path / "bound"]):
        assert [each["type"] for each in gateway.cli_json(*command, env=environment)["items"]] == ["INVOIC"]
