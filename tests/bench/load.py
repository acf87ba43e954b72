"""An HTTP client that costs next to nothing, since it shares the cores with what is measured."""

import concurrent.futures
import email
import queue
import re
import socket

from support.web import Message


def request(method, path, headers, body=b""):
    fields = {"Host": "127.0.0.1", "Content-Length": len(body)} | headers
    head = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
    return f"{method} {path} HTTP/1.1\r\n{head}\r\n".encode() + body


class Connection:
    """Stays open for as long as the server lets it."""

    def __init__(self, port, tls=None):
        self.port = port
        self.tls = tls
        self.socket = None

    def exchange(self, raw_request):
        """The raw answer."""
        if not self.socket:
            self.socket = socket.create_connection(("127.0.0.1", self.port), timeout=300)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self.tls:
                self.socket = self.tls.wrap_socket(self.socket, server_hostname="localhost")
        self.socket.sendall(raw_request)
        answer = bytearray()
        while (head_size := answer.find(b"\r\n\r\n")) < 0:
            answer += self._receive()
        head = answer[:head_size].lower()
        body_size = 0 if head.startswith(b"http/1.1 204") else int(re.search(rb"\ncontent-length: *(\d+)", head)[1])
        while len(answer) < head_size + 4 + body_size:
            answer += self._receive()
        if b"\nconnection: close" in head:
            self.close()
        return bytes(answer)

    def _receive(self):
        piece = self.socket.recv(65536)
        if not piece:
            raise ConnectionError("the server hung up")
        return piece

    def close(self):
        if self.socket:
            self.socket.close()
            self.socket = None


def exchange_all(port, requests, connections, tls=None):
    """The raw answers, in the order of the requests."""
    answers = [None] * len(requests)
    waiting = queue.SimpleQueue()
    for number in [*range(len(requests)), *[None] * connections]:
        waiting.put(number)

    def work():
        connection = Connection(port, tls)
        try:
            while (number := waiting.get()) is not None:
                answers[number] = connection.exchange(requests[number])
        finally:
            connection.close()

    with concurrent.futures.ThreadPoolExecutor(connections) as pool:
        for worker in [pool.submit(work) for _ in range(connections)]:
            worker.result()
    return answers


def parse(answer):
    head, _, body = answer.partition(b"\r\n\r\n")
    status_line, _, fields = head.partition(b"\r\n")
    return Message(int(status_line.split()[1]), email.message_from_bytes(fields), body)
