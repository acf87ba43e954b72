"""Finding messages by what their files name."""

import pytest

from support.archive import await_index, collected, delivered, keys_of, naming
from support.backends import drop, new_token
from support.basics import wait_for
from support.files import US, activation, fresh_mp_id


def found(gateway, key, headers=None):
    await_index(gateway)
    return [message["id"] for message in gateway.api("GET", "messages", None, headers, key=key)["items"]]


def test_keys_are_listed_in_order_and_found_in_any_case(gateway, peer):
    segments = ["BGM+7+Müll?+1+9", "RFF+Z13:13025", "IDE+24+V1", "LOC+172+DE0001", "LOC+172+de0001", "RFF+AGI:V1"]
    received = collected(peer, naming(peer.id, US, *segments))
    sent = delivered(peer, naming(US, peer.id, "LOC+Z16+DE0001", "FTX+ACB+++?'LOC?+172?+ZITAT"))
    assert keys_of(gateway, received) == [
        ("document", "Müll+1"),
        ("process", "13025"),
        ("transaction", "V1"),
        ("reference", "V1"),
        ("location", "DE0001"),
    ]
    assert found(gateway, " de0001 ") == [sent["id"], received["id"]]
    assert (found(gateway, "MÜLL+1"), found(gateway, "ZITAT"), found(gateway, "DE000")) == ([received["id"]], [], [])
    assert keys_of(gateway, received, kind="reference") == [("reference", "V1")]
    assert "Müll+1" in gateway.cli("message", "keys", received["id"])
    assert len(gateway.cli_json("message", "list", "--key", "DE0001", "--direction", "out")["items"]) == 1
    assert (
        gateway.api("POST", "message-actions", {"action": "reprocess", "filter": {"key": "13025"}, "dryRun": True})[
            "matched"
        ]
        == 1
    )

    paged, cursor = [], ""
    while cursor is not None:
        page = gateway.api("GET", f"messages/{received['id']}/keys", limit=3, cursor=cursor)
        paged.append(len(page["items"]))
        cursor = page["next"]
    assert paged == [2, 3]


def test_xml_names_its_document_and_resources_and_damage_stops_no_file(gateway, peer):
    whole = activation(US, peer.id).replace(b"</Act", b'<Series><ResourceObject v="C1234567891"/></Series></Act')
    assert [kind for kind, _ in keys_of(gateway, delivered(peer, whole))] == ["document", "resource"]
    damaged = activation(peer.id, US).replace(b"</Act", b"<a>" + b"<b/>" * 100_000 + b"&\0\xff</Act")
    assert [kind for kind, _ in keys_of(gateway, collected(peer, damaged))] == ["document"]


@pytest.mark.parametrize(
    ("sample", "locations"),
    [
        ("UTILMD_55001.edi", ["78889918283", "DE0000111122223333444455556667778"]),
        ("MSCONS_mig_example_testflag.txt", ["11XUENBSOLS----X", "11XVNBSOLS-----X"]),
    ],
)
def test_the_files_of_other_products_give_their_locations(new_gateway, samples, sample, locations):
    # An outbox keeps a file whose parties it does not know.
    gateway = new_gateway('[folders]\noutbox = "outbox"\nsettle = "50ms"').start()
    drop(gateway, "outbox", sample, (samples / "edifact" / sample).read_bytes())
    (message,) = wait_for(gateway.messages)
    assert [value for _, value in keys_of(gateway, message, kind="location")] == locations


def test_a_sister_company_finds_nothing(gateway, peer, pki, ours):
    message = collected(peer, naming(peer.id, US, "LOC+172+UNSERE"))
    sister = fresh_mp_id()
    gateway.add_identity(pki, ours, sister)
    clerk = new_token(gateway, "netz", role="operator", identities=[sister])
    assert (found(gateway, "UNSERE"), found(gateway, "UNSERE", clerk)) == ([message["id"]], [])
    assert gateway.request("GET", f"messages/{message['id']}/keys", None, clerk).status == 404


def test_a_file_with_many_locations_is_read_in_little_memory(new_gateway, new_peer, pki, ours):
    gateway = new_gateway().start().add_identity(pki, ours)
    peer = new_peer(gateway).register()
    message = collected(peer, naming(peer.id, US, *(f"LOC+172+DE{number:031}" for number in range(100_000))))
    assert found(gateway, f"DE{99_999:031}") == [message["id"]]
    assert gateway.sql("SELECT count(*) FROM message_keys") == "100000"
    gateway.assert_memory_stayed_below(100 * 2**20)


def test_messages_from_before_the_upgrade_are_indexed_with_progress(new_gateway, new_peer, pki, ours):
    gateway = new_gateway().start().add_identity(pki, ours)
    peer = new_peer(gateway).register()
    messages = [collected(peer, naming(peer.id, US, "LOC+172+ALT")) for _ in range(3)]
    await_index(gateway)
    # As the migration leaves it, while another gateway has the duty.
    hold = "INSERT INTO duties (name, lease, lease_until) VALUES ('indexing', gen_random_uuid(), 'infinity')"
    wait_for(lambda: gateway.sql(f"DELETE FROM duties WHERE name = 'indexing'; {hold}").endswith("INSERT 0 1"))
    gateway.sql("DELETE FROM message_keys; UPDATE index_extent SET older = 3, older_left = 3")
    assert gateway.api("GET", "status")["indexedPercent"] == 0
    assert "0 % of the messages" in gateway.cli("doctor", status=None)
    gateway.sql("DELETE FROM duties WHERE name = 'indexing'")
    assert found(gateway, "alt") == [message["id"] for message in reversed(messages)]
