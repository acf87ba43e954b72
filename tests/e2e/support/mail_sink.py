"""A mail relay that takes everything, keeps only the size of each mail, and so costs next to nothing."""

import contextlib
import socketserver
import threading

from .basics import wait_for


class _Session(socketserver.BaseRequestHandler):
    def read_until(self, end):
        text = b""
        while not text.endswith(end) and (piece := self.request.recv(65536)):
            text += piece
        return text

    def handle(self):
        with contextlib.suppress(ConnectionError):
            self.request.sendall(b"220 sink\r\n")
            while (command := self.read_until(b"\r\n")) and not command.startswith(b"QUIT"):
                if command.startswith(b"DATA"):
                    self.request.sendall(b"354 go on\r\n")
                    self.server.take(self.read_until(b"\r\n.\r\n"))
                self.request.sendall(b"250 ok\r\n")


class MailSink(socketserver.ThreadingTCPServer):
    """While it is stalled, mails wait for their answer."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Session)
        self.port = self.server_address[1]
        self._changed = threading.Condition()
        self._at_once = 0
        self.reset()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def reset(self):
        self.sizes = []
        self.most_at_once = 0
        self.go_on()

    def take(self, mail):
        with self._changed:
            self._at_once += 1
            self.most_at_once = max(self.most_at_once, self._at_once)
            self._changed.wait_for(lambda: len(self.sizes) < self._stalls_at)
            self.sizes.append(len(mail))
            self._at_once -= 1

    def _stall_at(self, count):
        with self._changed:
            self._stalls_at = count
            self._changed.notify_all()

    def stall_after(self, more):
        """Returns once it has taken so many more."""
        count = len(self.sizes) + more
        self._stall_at(count)
        wait_for(lambda: len(self.sizes) >= count)

    def go_on(self):
        self._stall_at(float("inf"))

    def close(self):
        self.go_on()
        self.shutdown()
        self.server_close()
