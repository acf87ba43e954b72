"""Received files, posted to the company."""

import contextlib
import hmac
import os
from urllib.parse import unquote

import pytest

from support.files import US, activation, mscons
from support.gateway import kinds
from support.web import Endpoint, Message

SECRET = "a secret of sufficient length"
SIGNED_HEADERS = ("Timestamp", "Message-Id", "From", "To", "Domain", "Filename", "Received-At", "Emergency")


@pytest.fixture
def company():
    with contextlib.closing(Endpoint(lambda _request: Message(204, {}))) as endpoint:
        yield endpoint


@pytest.fixture
def gateway(new_gateway, company, pki, ours):
    made = new_gateway(f'[webhook]\nurl = "{company.url}"').start(env=os.environ | {"MARKTBOTE_WEBHOOK_SECRET": SECRET})
    return made.add_identity(pki, ours, handover={"market": "webhook"})


def receive(gateway, peer, payload, name="datei.txt"):
    peer.send(payload, name)
    return gateway.carrying(payload)[0]


def test_a_file_is_posted_and_signed_as_the_manual_says(gateway, peer, company):
    payload = mscons(peer.id, US)
    message = gateway.await_state(receive(gateway, peer, payload, "Zähler 1.txt"), "collected")
    (request,) = company.requests
    values = [request.headers[f"Marktbote-{name}"] for name in SIGNED_HEADERS]
    assert request.body == payload
    assert [unquote(value) for value in values[1:]] == [
        message["id"],
        peer.id,
        US,
        "market",
        "Zähler 1.txt",
        message["receivedAt"],
        "false",
    ]
    signed = "".join(f"{value}\n" for value in values).encode() + payload
    assert request.headers["Marktbote-Signature"] == "sha256=" + hmac.new(SECRET.encode(), signed, "sha256").hexdigest()

    by_api = receive(gateway, peer, activation(peer.id, US))
    assert [each["id"] for each in gateway.api("GET", "inbox")["items"]] == [by_api["id"]]
    assert len(company.requests) == 1


def test_it_is_retried_until_taken_and_blocks_no_other(gateway, peer, company):
    unwanted = mscons(peer.id, US)
    company.respond = lambda request: Message(400 if request.body == unwanted else 200, {})
    waiting = receive(gateway, peer, unwanted)
    gateway.await_state(receive(gateway, peer, mscons(peer.id, US)), "collected")
    assert gateway.message(waiting)["state"] == "received"
    assert gateway.api("GET", "inbox")["items"] == []
    company.respond = lambda _request: Message(200, {})
    assert kinds(gateway.await_state(waiting, "collected")) == ["received", "handover-failed", "collected"]


def test_a_waiting_file_follows_a_changed_way(gateway, peer, company):
    company.respond = lambda _request: Message(500, {})
    waiting = receive(gateway, peer, mscons(peer.id, US))
    gateway.await_message(waiting, lambda now: "handover-failed" in kinds(now))
    gateway.cli("identity", "add", US, "--handover", "api")
    gateway.await_message(waiting, lambda now: now["handover"] == "api")
    assert [each["id"] for each in gateway.api("GET", "inbox")["items"]] == [waiting["id"]]
