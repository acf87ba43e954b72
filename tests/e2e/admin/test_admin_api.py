"""The admin API's manners, and the registry behind it."""

import gzip

import pytest

from support.basics import openssl
from support.files import US, fresh_mp_id, mscons
from support.gateway import codes
from support.pki import CRL_POINT, DAY, FOR_CA, FOR_FILES
from support.web import fetch


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "named"),
    [
        ("GET", "nothing", None, 404, "/v1/nothing"),
        ("GET", "messages/1'", None, 404, "1'"),
        ("POST", "messages/019b3a6e-5c1d-7a42-8f03-6d2b9c41e7aa/retry", None, 404, "019b3a6e"),
        ("POST", "inbox/x/ack", None, 404, '"x"'),
        ("DELETE", "messages", None, 405, "GET"),
        ("GET", "messages?stat=failed", None, 400, "stat"),
        ("GET", "messages?state=lost", None, 400, "rejected"),
        ("GET", "messages?limit=1001", None, 400, "1000"),
        ("GET", "messages?cursor=x", None, 400, "cursor"),
        ("GET", "messages?since=20.12.2026", None, 400, "since"),
        ("GET", "partners/123", None, 400, "13 digits"),
        ("PUT", "partners/9900123400007", b"{", 400, "not JSON"),
        ("PUT", "partners/9900123400007", b"[" * 100_000, 400, "nested"),
        ("PUT", "partners/9900123400007", {"nmae": "x"}, 422, "name"),
        ("PUT", f"identities/{US}", {"name": "x", "handover": {"market": "folder"}}, 422, "folders.inbox"),
        ("POST", f"identities/{US}/certificates", b"x", 400, "use"),
        ("POST", "trust-anchors", b"x", 422, "no certificate"),
    ],
)
def test_errors_are_problem_documents_that_name_the_cause(gateway, method, path, body, status, named):
    response = gateway.request(method, path, body)
    assert response.headers["Content-Type"] == "application/problem+json"
    assert (response.status, response.json()["status"]) == (status, status)
    assert response.json()["code"]
    assert named in response.json()["detail"]


@pytest.mark.parametrize("authorization", ["", "Bearer", "Bearer wrong", "Basic eDp4"])
def test_nothing_but_the_token_opens_the_api(gateway, authorization):
    assert fetch(gateway.port["admin"], "GET", "/v1/partners", headers={"Authorization": authorization}).status == 401


def test_a_partner_is_put_read_put_back_and_deleted(gateway, theirs):
    path = "partners/9912345789012"
    document = {
        "name": "Müller & Söhne <GmbH>",
        "routes": [{"domain": "market", "channel": "as2", "address": "as2.example/in"}],
    }
    created = gateway.request("PUT", path, document)
    assert (created.status, codes(created.json()["warnings"])) == (201, ["check-digit"])
    read = gateway.api("GET", path)
    assert (read["name"], read["routes"][0]["address"]) == (document["name"], "https://as2.example/in")
    assert gateway.request("PUT", path, read).status == 200
    gateway.api("POST", f"{path}/certificates", theirs.der, use="as2")
    assert gateway.request("DELETE", path).status == 204
    assert gateway.request("GET", path).status == 404
    gateway.api("PUT", path, document)
    assert gateway.api("GET", f"{path}/certificates")["items"] == []


def test_an_eic_belongs_to_one_partner(gateway, peer):
    response = gateway.request("PUT", f"partners/{fresh_mp_id()}", {"name": "x", "eics": [peer.eic.lower()]})
    assert (response.status, peer.id in response.json()["detail"]) == (409, True)


@pytest.mark.parametrize(
    ("flaws", "findings"),
    [
        ({"valid": (-9 * DAY, -DAY)}, ["expired"]),
        ({"kind": "rsa2048", "pss": False, "extensions": FOR_FILES}, ["no-crl", "not-pss", "key"]),
        ({"issuer": "self"}, ["self-signed", "untrusted"]),
        ({"extensions": CRL_POINT + "keyUsage=digitalSignature\n"}, ["key-usage"]),
    ],
)
def test_a_flawed_certificate_gets_every_finding_at_once(gateway, new_peer, pki, flaws, findings):
    partner, holder = new_peer(gateway), pki.issue("Partner", **flaws)
    response = gateway.request("POST", f"partners/{partner.id}/certificates", holder.der, use="as2")
    assert (response.status, codes(response.json()["findings"])) == (422, findings)
    partner.update(policy="compatible")
    response = gateway.request("POST", f"partners/{partner.id}/certificates", holder.der, use="as2")
    assert response.status == (422 if findings == ["expired"] else 201)


def test_a_certificate_brings_its_chain_and_may_be_early(gateway, peer, pki):
    intermediate = pki.issue("Zwischen", extensions=FOR_CA, valid=(-DAY, 900 * DAY))
    holder = pki.issue("Partner", issuer=intermediate, valid=(DAY, 9 * DAY))
    path = f"partners/{peer.id}/certificates"
    assert codes(gateway.request("POST", path, holder.der, use="as2").json()["findings"]) == ["untrusted"]
    bundle = openssl("crl2pkcs7", "-nocrl", "-certfile", intermediate.certificate, "-certfile", holder.certificate)
    added = gateway.api("POST", path, gzip.compress(bundle), use="as2")
    assert (added["sha256"], added["status"]) == (holder.sha256, "not-yet-valid")
    assert gateway.api("POST", path, holder.der, use="container")["uses"] == ["as2", "container"]
    gateway.api("DELETE", f"{path}/{holder.sha256}")
    assert gateway.request("GET", f"certificates/{holder.sha256}").status == 404


def test_own_keys_come_as_pkcs12_and_never_come_back(gateway, pki):
    path, holder = f"identities/{fresh_mp_id()}", pki.issue("Zweite")
    gateway.api("PUT", path, {"name": "Zweite"})
    bundle = openssl("pkcs12", "-export", "-in", holder.both, "-passout", "pass:sesam")
    assert "password" in gateway.request("POST", f"{path}/certificates", bundle, use="as2").json()["detail"]
    added = gateway.request("POST", f"{path}/certificates", bundle, {"Key-Password": "sesam"}, use="as2")
    assert added.json()["sha256"] == holder.sha256
    assert b"PRIVATE" not in added.body + gateway.request("GET", "certificates").body
    gateway.api("DELETE", path)


def test_a_legacy_key_is_a_key_of_its_own(gateway, pki):
    same_key = pki.issue("Wir").both.read_bytes()
    response = gateway.request("POST", f"identities/{US}/certificates", same_key, use="as2,legacy")
    assert (response.status, codes(response.json()["findings"])) == (422, ["use"])


def test_only_a_ca_can_be_an_anchor(gateway, pki, theirs):
    assert codes(gateway.request("POST", "trust-anchors", theirs.der).json()["findings"]) == ["not-a-ca"]
    assert [anchor["sha256"] for anchor in gateway.api("GET", "trust-anchors")["items"]] == [pki.root.sha256]


def pages_of(gateway, path, key, **query):
    pages, cursor = [], ""
    while cursor is not None:
        page = gateway.api("GET", path, limit=2, cursor=cursor, **query)
        pages.append([item[key] for item in page["items"]])
        cursor = page["next"]
    return pages


def test_lists_have_pages_an_order_and_filters(gateway, peer):
    for name in ("a_1", "b%", "c'", "ax1"):
        peer.send(mscons(peer.id, US), name)
    assert pages_of(gateway, "messages", "filename", partner=peer.id) == [["ax1", "c'"], ["b%", "a_1"]]
    assert pages_of(gateway, "inbox", "filename") == [["a_1", "b%"], ["c'", "ax1"]]
    partners = sum(pages_of(gateway, "partners", "mpId"), [])
    assert partners == [partner["mpId"] for partner in gateway.api("GET", "partners")["items"]]

    def names(**query):
        return [message["filename"] for message in gateway.messages(partner=peer.id, **query)]

    third = gateway.messages(filename="c'")[0]
    assert (names(q="A_1"), names(q="%"), names(q="\0"), names(domain="schedule")) == (["a_1"], ["b%"], [], [])
    assert names(since=third["createdAt"], direction="in", channel="as2") == ["ax1", "c'"]
    assert names(until=third["createdAt"]) == ["b%", "a_1"]

    assert [gateway.request("POST", f"inbox/{third['id']}/ack").status for _ in range(2)] == [204, 204]
    assert names(state="collected") == ["c'"]
    assert gateway.request("POST", f"messages/{third['id']}/cancel").status == 409
    assert gateway.act(third, "reprocess")["state"] == "received"
