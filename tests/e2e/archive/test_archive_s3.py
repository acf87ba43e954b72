"""An archive in MinIO, also behind the failures that Amazon documents."""

import contextlib
import datetime
import os
import re
from urllib.parse import parse_qsl

import pytest

from support.archive import archive, await_index, collected, delivered, naming, parts_of, rows_of_bytes
from support.basics import marktbote, marktbote_json, wait_for
from support.files import US, mscons
from support.gateway import codes
from support.minio import REGION, Minio, SpoilingProxy, s3_error
from support.web import Message


@pytest.fixture(scope="module")
def store():
    with contextlib.closing(Minio()) as server:
        yield server


@pytest.fixture(scope="module")
def proxy(store):
    with contextlib.closing(SpoilingProxy(store)) as made:
        yield made


@pytest.fixture(autouse=True)
def _with_a_sound_proxy(proxy):
    proxy.mend()
    proxy.endpoint.requests.clear()


@pytest.fixture(scope="module")
def bucket(store):
    return store.new_bucket()


@pytest.fixture(scope="module")
def gateway(module_gateway, store, bucket, proxy, pki, ours):
    settings = store.settings(bucket, proxy.url) + 'part_size = "5MiB"\ntimeout = "2s"'
    return module_gateway(settings).start().add_identity(pki, ours)


def large_file(peer):
    return naming(peer.id, US, f"FTX+ACB+++{os.urandom(3_000_000).hex()}")


def spoil_first(proxy, is_meant, answer):
    spoiled = []

    def spoil(request, forward):
        if spoiled or not is_meant(request):
            return forward()
        spoiled.append(request)
        return answer(forward)

    proxy.spoil = spoil
    return spoiled


def is_completion(request):
    return request.method == "POST" and "uploadId" in request.path


def test_a_message_is_fetched_by_its_range(gateway, peer, store, bucket, proxy, tmp_path):
    messages = [collected(peer), delivered(peer)]
    before = [parts_of(gateway, each) for each in messages]
    archive(gateway, *messages)
    assert [parts_of(gateway, each) for each in messages] == before
    proxy.endpoint.requests.clear()
    gateway.content(messages[0], "evidence")
    assert [each.headers["Range"][:6] for each in proxy.endpoint.requests] == ["bytes="]

    offline = [
        "--url",
        f"s3://{bucket}/mako",
        "--endpoint",
        store.url,
        "--region",
        REGION,
        "--access-key",
        store.access_key,
    ]
    assert "--secret-key-file" in marktbote("archive", "verify", *offline, status=2)
    environment = os.environ | {"MARKTBOTE_ARCHIVE_SECRET_KEY": store.secret_key}
    assert marktbote_json("archive", "verify", *offline, env=environment) == gateway.cli_json("archive", "verify")
    marktbote("archive", "get", messages[1]["id"], "--payload", "-o", tmp_path / "file", *offline, env=environment)
    assert (tmp_path / "file").read_bytes() == before[1]["payload"]
    environment["MARKTBOTE_ARCHIVE_SECRET_KEY"] = "a wrong one"
    assert "SignatureDoesNotMatch" in marktbote("archive", "verify", *offline, env=environment, status=1)


@pytest.mark.parametrize(
    ("is_meant", "answer"),
    [
        (lambda request: "partNumber=2" in request.path, lambda _forward: s3_error(503, "SlowDown")),
        (is_completion, lambda _forward: s3_error(200, "InternalError")),
        (is_completion, lambda forward: forward() and Message(200, {}, b"   \n")),
    ],
    ids=["slow down", "an error inside a 200", "a lost answer"],
)
def test_an_upload_in_parts_outlasts_a_passing_failure(gateway, peer, proxy, is_meant, answer):
    payload = large_file(peer)
    message = collected(peer, payload)
    spoiled = spoil_first(proxy, is_meant, answer)
    archive(gateway, message)
    assert (len(spoiled), gateway.content(message) == payload) == (1, True)


def test_the_parts_of_a_failed_upload_are_removed(gateway, peer, store, bucket, proxy):
    message = collected(peer, large_file(peer))
    proxy.spoil = lambda request, forward: s3_error(200, "InternalError") if is_completion(request) else forward()
    assert "InternalError" in gateway.cli("archive", "run", status=1)
    key = next(filter(is_completion, proxy.endpoint.requests)).path.partition("?")[0].split("/", 2)[2]
    assert b"<UploadId>" in store.request("GET", bucket, uploads="", prefix=key).body
    proxy.mend()
    archive(gateway, message)
    assert b"<UploadId>" not in store.request("GET", bucket, uploads="", prefix=key).body


@pytest.mark.parametrize("fault", ["swallows", "alters", "refuses"])
def test_bytes_stay_unless_they_were_read_back(gateway, peer, proxy, fault):
    def spoil(request, forward):
        if request.method == "PUT" and fault != "alters":
            return Message(200, {}) if fault == "swallows" else s3_error(507, "XMinioStorageFull")
        answer = forward()
        if request.method == "GET" and request.path.endswith(".zip") and "Range" not in request.headers:
            answer.body = answer.body[:-1] + b"x"
        return answer

    message = collected(peer)
    proxy.spoil = spoil
    gateway.cli("archive", "run", status=1)
    assert (gateway.message(message)["archivedAt"], rows_of_bytes(gateway, message) > 0) == (None, True)
    proxy.mend()
    archive(gateway, message)
    assert gateway.cli_json("archive", "verify")["warnings"] == []


def test_a_store_that_hangs_stops_no_traffic(gateway, peer, proxy):
    archived = collected(peer)
    archive(gateway, archived)
    proxy.endpoint.gate.clear()
    try:
        assert gateway.request("GET", f"messages/{archived['id']}/payload").status == 503
        messages = [collected(peer), delivered(peer)]
        assert gateway.request("POST", "archive/run").status == 503
        assert gateway.request("GET", "archive/verification").status == 503
    finally:
        proxy.endpoint.gate.set()
    archive(gateway, *messages)
    assert gateway.api("GET", "archive")["problems"] == []


def test_reprocessing_lines_up_no_file_that_the_store_cannot_give(new_gateway, new_peer, store, proxy, pki, ours):
    gateway = new_gateway(store.settings(store.new_bucket(), proxy.url) + '[folders]\ninbox = "inbox"')
    peer = new_peer(gateway.start().add_identity(pki, ours)).register()
    payload = mscons(peer.id, US)
    peer.send(payload)
    message = gateway.await_state(gateway.arrival(payload), "collected")
    archive(gateway, message)
    (file,) = (gateway.directory / "inbox").rglob("*.txt")
    file.unlink()
    proxy.spoil = lambda _request, _forward: s3_error(403, "AccessDenied")
    assert gateway.request("POST", f"messages/{message['id']}/reprocess").status == 503
    assert gateway.message(message)["state"] == "collected"
    proxy.mend()
    assert gateway.act(message, "reprocess")["archivedAt"] is None
    wait_for(file.exists)
    assert file.read_bytes() == payload


def test_one_unreadable_pack_stops_neither_checking_nor_archiving(new_gateway, new_peer, store, proxy, pki, ours):
    bucket = store.new_bucket()
    gateway = new_gateway(store.settings(bucket, proxy.url)).start().add_identity(pki, ours)
    peer = new_peer(gateway).register()
    for _ in range(2):
        archive(gateway, collected(peer))
    (unreadable, _), (missing, _) = store.versions(bucket)
    store.request("DELETE", f"{bucket}/{missing}")
    proxy.spoil = lambda request, forward: s3_error(403, "AccessDenied") if unreadable in request.path else forward()
    assert sorted(codes(gateway.cli_json("archive", "verify", status=1)["problems"])) == ["missing", "unreadable"]
    gateway.sql("UPDATE archive_state SET sampled_at = NULL")
    archive(gateway, collected(peer))
    assert gateway.api("GET", "archive")["sampledAt"]


def test_failing_runs_leave_few_locked_packs(new_gateway, new_peer, clock, store, proxy, pki, ours):
    bucket = store.new_bucket(has_lock=True)
    settings = store.settings(bucket, proxy.url) + 'keep = "10y"\nlock = "compliance"\ninterval = "100ms"'
    gateway = clock.start(new_gateway(settings)).add_identity(pki, ours)
    proxy.spoil = lambda request, forward: s3_error(403, "AccessDenied") if "retention" in request.path else forward()
    peer = new_peer(gateway).register()
    message = collected(peer)
    wait_for(lambda: len(store.versions(bucket)) >= 2)
    # Each of these takes as long as several runs would.
    for _ in range(3):
        await_index(gateway)
        delivered(peer)
    assert len(store.versions(bucket)) == 2
    proxy.mend()
    clock.advance(300)
    gateway.await_message(message, lambda now: now["archivedAt"])


def test_a_list_is_followed_through_short_pages(gateway, peer, store, bucket, proxy):
    archive(gateway, collected(peer))
    strangers = [f"mako/zz-{number}" for number in range(3)]
    for key in strangers:
        store.request("PUT", f"{bucket}/{key}", b"x")

    def with_pages_of_one(request, forward):
        if "list-type" not in request.path:
            return forward()
        query = dict(parse_qsl(request.path.partition("?")[2]))
        return Message(200, {}, store.request("GET", bucket, **query | {"max-keys": "1"}).body)

    proxy.spoil = with_pages_of_one
    assert [f"mako/{each['object']}" for each in gateway.cli_json("archive", "verify")["warnings"]] == strangers
    for key in strangers:
        store.request("DELETE", f"{bucket}/{key}")


def test_a_locked_pack_cannot_be_deleted_and_waits_with_its_erased_message(new_gateway, new_peer, store, pki, ours):
    bucket = store.new_bucket(has_lock=True)
    gateway = new_gateway(store.settings(bucket) + 'keep = "10y"\nlock = "compliance"').start().add_identity(pki, ours)
    peer = new_peer(gateway).register()
    erased, kept = collected(peer), collected(peer)
    archive(gateway, erased, kept)
    ((key, version),) = store.versions(bucket)
    until = re.search(rb"<RetainUntilDate>(\d{4})", store.request("GET", f"{bucket}/{key}", retention="").body)
    assert int(until[1]) == (datetime.datetime.fromisoformat(kept["createdAt"]) + datetime.timedelta(3652.5)).year
    assert store.request("DELETE", f"{bucket}/{key}", versionId=version).status >= 400

    gateway.api("POST", f"messages/{erased['id']}/erase", {"reason": "asked"})
    gateway.cli("archive", "run")
    assert [gateway.request("GET", f"messages/{each['id']}/payload").status for each in (erased, kept)] == [409, 200]
    assert (store.versions(bucket), gateway.api("GET", "archive")["packsToClean"]) == ([(key, version)], 1)
    # A lock does not keep anybody from hiding an object behind a delete marker.
    store.request("DELETE", f"{bucket}/{key}")
    assert codes(gateway.cli_json("archive", "verify", status=1)["problems"]) == ["missing"]


def test_a_lock_needs_a_bucket_that_has_it_and_erasing_leaves_no_version(new_gateway, new_peer, store, pki, ours):
    gateway = new_gateway(store.settings(store.new_bucket()) + 'keep = "10y"\nlock = "governance"')
    message = collected(new_peer(gateway.start().add_identity(pki, ours)).register())
    assert "lock" in gateway.cli("archive", "run", status=1).lower()
    gateway.stop()

    with_versions = store.new_bucket(has_lock=True)
    gateway.configure(store.settings(with_versions))
    archive(gateway.start(), message)
    # The pack that the first bucket has refused is not waited for.
    assert (len(store.versions(with_versions)), gateway.api("GET", "archive")["packsToClean"]) == (1, 0)
    gateway.api("POST", f"messages/{message['id']}/erase", {"reason": "asked"})
    gateway.cli("archive", "run")
    assert store.versions(with_versions) == []
