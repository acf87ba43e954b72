"""A load balancer on loopback that passes TCP through, and cuts connections when told to."""

import contextlib
import itertools
import selectors
import socket
import socketserver
import threading

# So many bytes without a word from the server are no handshake, and less than the smallest file of the test.
INSIDE_A_BODY = 4500


class _Server(socketserver.ThreadingTCPServer):
    request_queue_size = 128


class Proxy:
    def __init__(self, target_ports):
        self.target_ports = target_ports
        self.turns = itertools.count()
        self.clients = set()
        self.cuts_next_body = threading.Event()
        self.server = _Server(("127.0.0.1", 0), lambda client, _address, _server: self._serve(client))
        self.port = self.server.server_address[1]
        threading.Thread(target=self.server.serve_forever, args=(0.05,), daemon=True).start()

    def cut_all(self):
        for client in self.clients.copy():
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def close(self):
        self.server.shutdown()
        self.cut_all()
        self.server.server_close()

    def _serve(self, client):
        self.clients.add(client)
        with contextlib.suppress(OSError), self._connect() as target:
            self._relay(client, target)
        self.clients.remove(client)

    def _connect(self):
        """To the targets in turn, passing over those that are down."""
        start = next(self.turns) % len(self.target_ports)
        for port in self.target_ports[start:] + self.target_ports[:start]:
            with contextlib.suppress(ConnectionError):
                return socket.create_connection(("127.0.0.1", port))
        raise ConnectionRefusedError

    def _relay(self, client, target):
        unanswered = 0
        with selectors.PollSelector() as selector:
            for link in (client, target):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                selector.register(link, selectors.EVENT_READ)
            while True:
                source = selector.select()[0][0].fileobj
                data = source.recv(1 << 18)
                if not data:
                    return
                if source is target:
                    unanswered = 0
                    client.sendall(data)
                elif self.cuts_next_body.is_set() and unanswered + len(data) > INSIDE_A_BODY:
                    self.cuts_next_body.clear()
                    target.sendall(data[: max(INSIDE_A_BODY - unanswered, 0)])
                    return
                else:
                    unanswered += len(data)
                    target.sendall(data)
