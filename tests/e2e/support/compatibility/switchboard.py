"""The only way out for a gateway on a recorded ledger: its proxy, and its webhook.

The ledger names partners and CAs by hosts under .invalid, so it has no port that somebody else may have by now.
"""

import contextlib
import select
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from ..web import Message


class _Handler(BaseHTTPRequestHandler):
    def do_CONNECT(self):
        board = self.server.board
        host = self.path.rpartition(":")[0]
        board.hosts_asked_for.append(host)
        if host not in board.lines:
            self.answer(503)
            return
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", board.lines[host])) as target:
            self.send_response(200)
            self.end_headers()
            other = {self.connection: target, target: self.connection}
            while data := (source := select.select(list(other), [], [])[0][0]).recv(1 << 16):
                other[source].sendall(data)

    def do_GET(self):
        document = self.server.board.documents.get(urlsplit(self.path).path)
        self.answer(200 if document else 404, document or b"")

    def do_POST(self):
        board = self.server.board
        request = Message(0, self.headers, self.rfile.read(int(self.headers["Content-Length"])), self.path)
        if board.takes_webhooks:
            board.webhooks.append(request)
            self.answer(200)
        else:
            self.answer(503)

    def answer(self, status, body=b""):
        with contextlib.suppress(OSError):
            self.send_response(status)
            self.send_header("Content-Length", len(body))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_arguments):
        pass


class Switchboard:
    """`lines` has a port on loopback for each host that is up, and `documents` what can be downloaded, by its path."""

    def __init__(self, documents):
        self.documents = documents
        self.lines = {}
        self.hosts_asked_for = []
        self.takes_webhooks = False
        self.webhooks = []
        self.server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self.server.board = self
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.server.shutdown()
        self.server.server_close()
