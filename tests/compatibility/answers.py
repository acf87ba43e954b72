"""Asks a gateway for everything that its ledger holds."""

from collections.abc import Iterator
from typing import Any

from support.compatibility.replay import call
from support.gateway import Gateway

LISTS = ("inbox", "certificates", "certificate-offers", "trust-anchors", "crls", "emergencies", "tokens", "audit")
OF_AN_IDENTITY = ("certificates", "certificate-requests", "ssh-client-keys")
PARTS = ("payload", "wire", "signed", "signature", "receipt")


def _paths(gateway: Gateway) -> Iterator[str]:
    yield from (f"{name}?limit=1000" for name in (*LISTS, "messages", "identities", "partners", "ssh-host-keys"))
    yield "partner-list"
    for message in gateway.messages():
        yield f"messages/{message['id']}"
        yield from (f"messages/{message['id']}/{part}" for part in PARTS)
    # One by one, since a gateway adds alerts of its own accord.
    yield from (f"notices/{notice['id']}" for notice in gateway.notices())
    for identity in gateway.api("GET", "identities")["items"]:
        yield from (f"identities/{identity['mpId']}/{name}" for name in OF_AN_IDENTITY)


def ask_for_everything(gateway: Gateway) -> dict[str, Any]:
    answers = {f"/v1/{path}": call(gateway, "GET", f"/v1/{path}") for path in _paths(gateway)}
    for answer in answers.values():
        if answer["status"] != 200:
            # That a message lacks a part is a fact of the ledger. The words for it are not.
            answer["body"] = {"code": answer["body"]["code"]}
    return answers
