"""The calls that the console makes, with values out of the ledger."""

import hashlib
import json
import time
from dataclasses import dataclass
from urllib.parse import urlencode

from . import load


@dataclass
class Query:
    label: str
    path: str
    parameters: dict
    # The ID of a message that must be found; or whether anything is. None where either will do.
    expected: str | bool | None = True
    # Follow the cursor to the end.
    walks: bool = False
    # The target of a search for a part of a text is this time, whatever the growth.
    seconds: float | None = None


def _sample(gateway):
    """A message of the first day, which is the last place where a search looks."""
    columns = (
        "id, sender, filename, reference, sha256, transport_id, created_at, created_at + interval '1 hour' AS later"
    )
    row = f"SELECT {columns} FROM messages WHERE state = 'delivered' ORDER BY created_at OFFSET 100 LIMIT 1"
    return json.loads(gateway.sql(f"SELECT to_json(sample) FROM ({row}) AS sample"))


def _searches(sample):
    yield Query("q: a name", "messages", {"q": sample["filename"]}, sample["id"])
    yield Query("q: an ID", "messages", {"q": sample["id"]}, sample["id"])
    parts = {
        "part of a name": (sample["filename"][-16:-6].lower(), sample["id"]),
        "part of a reference": (sample["reference"][3:9], sample["id"]),
        "no match": ("nirgendwo", False),
        "no match, with an umlaut": ("ZÄHLER", False),
        "no match, of usual digits": ("9900000099000", False),
        "a frequent word": ("utilmd", True),
    }
    for label, (text, expected) in parts.items():
        yield Query(f"q: {label}", "messages", {"q": text}, expected, seconds=1)


def queries(gateway, partners):
    sample = _sample(gateway)
    busy = partners[0]
    filters = {
        "all": ({}, True),
        "a busy partner": ({"partner": busy}, True),
        "an ordinary partner": ({"partner": partners[len(partners) // 8]}, None),
        "partner and direction": ({"partner": busy, "direction": "out"}, True),
        "partner, failed": ({"partner": busy, "state": "failed"}, None),
        "reference": ({"reference": sample["reference"]}, sample["id"]),
        "key: a location": ({"key": "50000000017"}, True),
        "key: a transaction": ({"key": sample["sha256"][2:26].upper()}, sample["id"]),
        "key: a frequent process": ({"key": "13007"}, True),
        "key: none": ({"key": "nirgendwo"}, False),
        "identity": ({"identity": sample["sender"]}, True),
        "identity: none": ({"identity": busy}, False),
        "type": ({"type": "invoic"}, True),
        "type: none": ({"type": "ORDERS"}, False),
        "backend": ({"backend": "billing"}, True),
        "backend: none": ({"backend": "netz"}, False),
        "signer": ({"signer": hashlib.sha256(busy.encode()).hexdigest()}, True),
        "signer: none": ({"signer": "ab" * 32}, False),
        "delivered": ({"state": "delivered"}, True),
        "rejected": ({"state": "rejected"}, True),
        "queued": ({"state": "queued"}, False),
        "direction": ({"direction": "in"}, True),
        "answer: accepted": ({"acknowledgement": "accepted"}, True),
        "answer: rejected": ({"acknowledgement": "rejected"}, True),
        "answer: overdue": ({"acknowledgement": "overdue"}, False),
        "since": ({"since": sample["created_at"]}, True),
        "until": ({"until": sample["later"]}, True),
        "an hour long ago": ({"since": sample["created_at"], "until": sample["later"]}, True),
    }
    return [
        Query("overview: status", "status", {}, None),
        Query("overview: CRLs", "crls", {}),
        Query("overview: offers", "certificate-offers", {}, None),
        *(Query(f"messages: {label}", "messages", *rest) for label, rest in filters.items()),
        *_searches(sample),
        Query("one message", f"messages/{sample['id']}", {}, None),
        Query("one message's keys", f"messages/{sample['id']}/keys", {}),
        Query("one partner", f"partners/{busy}", {}, None),
        Query("one partner's certificates", f"partners/{busy}/certificates", {}),
        Query("partners: a page of 1,000", "partners", {"limit": 1000}),
        Query("partners: to the end", "partners", {"limit": 1000}, walks=True),
        Query("certificates: a page of 1,000", "certificates", {"limit": 1000}),
        Query("certificates: to the end", "certificates", {"limit": 1000}, walks=True),
        Query("audit", "audit", {"limit": 50}),
    ]


def run(site, connection, query):
    """The seconds spent waiting for the gateway, and the number of items."""
    seconds = 0
    items = []
    cursor = {}
    while True:
        request = site.request("GET", f"{query.path}?{urlencode(query.parameters | cursor)}")
        start = time.monotonic()
        answer = connection.exchange(request)
        seconds += time.monotonic() - start
        response = load.parse(answer)
        assert response.status == 200, (query, response)
        page = response.json()
        items += page.get("items", [])
        if not query.walks or not page["next"]:
            break
        cursor = {"cursor": page["next"]}
    if isinstance(query.expected, str):
        assert query.expected in [item["id"] for item in items], query
    else:
        assert query.expected in (None, bool(items)), query
    return seconds, len(items)
