"""pyas2lib as a program: `station.py receive|send name=value ...`. Runs in the environment that has the library."""

import functools
import http.client
import os
import sys
import uuid
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import pyas2lib

# A process serves one connection at a time. Threads would take turns at the interpreter's lock.
WORKERS = 8


def parties(settings):
    key = Path(settings["key"]).read_bytes()
    own = pyas2lib.Organization(settings["id"], key, "test", key, "test", domain="pyas2lib.invalid")
    certificate = Path(settings["partner_certificate"]).read_bytes()
    partner = pyas2lib.Partner(
        settings["partner"],
        verify_cert=certificate,
        encrypt_cert=certificate,
        validate_certs=False,
        compress=bool(settings.get("compress")),
        sign=True,
        sign_alg="rsassa_pss" if settings.get("signature") == "rsa-pss" else "rsassa_pkcs1v15",
        encrypt=True,
        enc_alg="aes_128_cbc",
        mdn_mode="SYNC",
        mdn_digest_alg="sha256",
        canonicalize_as_binary=True,
    )
    # The library would parse the certificate again for each message.
    partner.load_verify_cert = functools.cache(partner.load_verify_cert)
    return own, partner


def as_entity(headers, body):
    return "".join(f"{name}: {value}\r\n" for name, value in headers.items()).encode() + b"\r\n" + body


def unfolded(headers):
    return {name: " ".join(str(value).split()) for name, value in headers.items()}


def receive(settings):
    own, partner = parties(settings)

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True
        wbufsize = -1

        def handle_expect_100(self):
            super().handle_expect_100()
            self.wfile.flush()
            return True

        def do_POST(self):
            message = pyas2lib.Message()
            entity = as_entity(self.headers, self.rfile.read(int(self.headers["Content-Length"])))
            status, _, mdn = message.parse(entity, {own.as2_name: own}.get, {partner.as2_name: partner}.get)
            if status == "processed":
                Path(settings["inbox"], f"{uuid.uuid4()}_{message.payload.get_filename()}").write_bytes(message.content)
            answer = mdn.content
            self.send_response_only(200)
            for name, value in unfolded(mdn.headers).items():
                self.send_header(name, value)
            self.send_header("Content-Length", len(answer))
            self.end_headers()
            self.wfile.write(answer)

    HTTPServer.request_queue_size = 64
    server = HTTPServer(("127.0.0.1", int(settings["port"])), Handler)
    for _ in range(WORKERS):
        if os.fork() == 0:
            server.serve_forever()
    os.wait()


def send(settings):
    """Prints what pyas2lib makes of the MDN."""
    file = Path(settings["file"])
    message = pyas2lib.Message(*parties(settings))
    message.build(file.read_bytes(), filename=file.name, content_type="application/octet-stream")
    url = urlsplit(settings["url"])
    connection = http.client.HTTPConnection(url.netloc)
    connection.request("POST", url.path, message.content, unfolded(message.headers))
    response = connection.getresponse()
    body = response.read()
    status, detail = pyas2lib.Mdn().parse(as_entity(response.headers, body), lambda *_: message)
    print(f"disposition={status}: {detail}" if detail else f"disposition={status}")
    # The library reports a missing or bad signature as a failure, but lets a missing MIC pass.
    print("signature=unverified" if status.startswith("failed") else "signature=verified")
    print("mic=matches" if message.mic in body else "mic=differs")


if __name__ == "__main__":
    {"receive": receive, "send": send}[sys.argv[1]](dict(word.split("=", 1) for word in sys.argv[2:]))
