"""MinIO as a real S3 store, and a proxy before it that spoils chosen answers."""

import hashlib
import hmac
import itertools
import re
import secrets
import time
from pathlib import Path
from urllib.parse import quote

import pytest

from .basics import is_listening
from .daemon import Daemon
from .web import Endpoint, Message, fetch

# Where deploy/install-packages.sh puts it.
PROGRAM = Path("/opt/marktbote-test-minio/bin/minio")
REGION = "eu-central-1"


class Minio(Daemon):
    def __init__(self):
        if not PROGRAM.exists():
            pytest.skip("no MinIO: install micromamba, and run `deploy/install-packages.sh test`")
        super().__init__("minio")
        self.port = self.new_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.access_key = "marktbote"
        self.secret_key = secrets.token_hex(8) + "/+="
        self.numbers = itertools.count(1)
        self.environment = {
            "PATH": "/usr/bin:/bin",
            "HOME": str(self.state),
            "MINIO_ROOT_USER": self.access_key,
            "MINIO_ROOT_PASSWORD": self.secret_key,
            "MINIO_SITE_REGION": REGION,
            "MINIO_BROWSER": "off",
            "MINIO_UPDATE": "off",
        }
        command = [PROGRAM, "server", "--quiet", "--address", f"127.0.0.1:{self.port}", self.make_folder("data")]
        self.start(command, lambda: is_listening(self.port) and self.request("GET", "").status == 200)

    def request(self, method, path, body=b"", headers=None, **query):
        """Signed here, so that libcurl's signatures are not the only ones."""
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        digest = hashlib.sha256(body).hexdigest()
        own = {"host": f"127.0.0.1:{self.port}", "x-amz-content-sha256": digest, "x-amz-date": stamp}
        signed = dict(sorted((own | (headers or {})).items()))
        search = "&".join(f"{name}={quote(value, safe='')}" for name, value in sorted(query.items()))
        lines = [f"{name}:{value}" for name, value in signed.items()]
        canonical = "\n".join([method, f"/{path}", search, *lines, "", ";".join(signed), digest])
        scope = [stamp[:8], REGION, "s3", "aws4_request"]
        text = "\n".join(["AWS4-HMAC-SHA256", stamp, "/".join(scope), hashlib.sha256(canonical.encode()).hexdigest()])
        signature = f"AWS4{self.secret_key}".encode()
        for part in [*scope, text]:
            signature = hmac.digest(signature, part.encode(), "sha256")
        fields = f"Credential={self.access_key}/{'/'.join(scope)}, SignedHeaders={';'.join(signed)}"
        authorization = {"Authorization": f"AWS4-HMAC-SHA256 {fields}, Signature={signature.hex()}"}
        return fetch(self.port, method, f"/{path}?{search}", body, signed | authorization)

    def new_bucket(self, has_lock=False):
        name = f"archiv-{next(self.numbers)}"
        headers = {"x-amz-bucket-object-lock-enabled": "true"} if has_lock else {}
        assert self.request("PUT", name, headers=headers).status == 200
        return name

    def versions(self, bucket):
        """The key and the ID of each version of each pack."""
        listing = self.request("GET", bucket, versions="").body.decode()
        return re.findall(r"<Key>([^<]*\.zip)</Key>.*?<VersionId>([^<]*)<", listing)

    def settings(self, bucket, endpoint=None):
        return (
            f'[archive]\nurl = "s3://{bucket}/mako"\nendpoint = "{endpoint or self.url}"\nregion = "{REGION}"\n'
            f'access_key = "{self.access_key}"\nsecret_key = "{self.secret_key}"\nafter = "0s"\n'
        )


def s3_error(status, code):
    return Message(
        status, {}, f'<?xml version="1.0"?>\n<Error><Code>{code}</Code><Message>no</Message></Error>'.encode()
    )


class SpoilingProxy:
    """`spoil(request, forward)` gives each answer. `forward()` asks the store."""

    def __init__(self, store):
        self.store = store
        self.mend()
        self.endpoint = Endpoint(lambda request: self.spoil(request, lambda: self.forward(request)), takes_get=True)
        self.url = f"http://127.0.0.1:{self.endpoint.server.server_port}"

    def mend(self):
        self.spoil = lambda _request, forward: forward()

    def forward(self, request):
        headers = {name: value for name, value in request.headers.items() if name.lower() != "expect"}
        answer = fetch(self.store.port, request.method, request.path, request.body, headers)
        kept = {name: answer.headers[name] for name in ("ETag", "Content-Range") if name in answer.headers}
        return Message(answer.status, kept, answer.body)

    def close(self):
        self.endpoint.close()
