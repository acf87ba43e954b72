"""The SMGW's end of one TLS connection, bare or in the frames of SOCKS (detail specification, chapter 4)."""

import contextlib
import json
import ssl
import struct

HANDSHAKE, OPTIONS, DATA, CLOSING = 1, 2, 3, 4


def read_exactly(connection, count):
    data = b""
    while len(data) < count:
        piece = connection.recv(count - len(data))
        if not piece:
            raise ConnectionError(f"the connection has ended after {len(data)} of {count} bytes")
        data += piece
    return data


class Stream:
    def __init__(self, connection, context, *, is_server, is_framed=False):
        connection.settimeout(30)
        self.connection, self.is_framed = connection, is_framed
        self.incoming, self.outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self.tls = context.wrap_bio(self.incoming, self.outgoing, server_side=is_server)
        # The stage and the TLS content type of each frame from the adapter.
        self.frames = []
        # What the adapter has sent before we said anything, which for a client is its hello.
        self.first_flight = b""
        self.has_spoken = False

    def shake_hands(self):
        self._run(self.tls.do_handshake, HANDSHAKE)
        self.certificate = self.tls.getpeercert(binary_form=True)
        return self

    def _run(self, step, stage):
        while True:
            try:
                result = step()
            except ssl.SSLWantReadError:
                self.flush(stage)
                self._fill()
            except ssl.SSLError:
                with contextlib.suppress(OSError):
                    self.flush(CLOSING)
                raise
            else:
                self.flush(stage)
                return result

    def _fill(self):
        if self.is_framed:
            version, stage, length = struct.unpack(">BBH", read_exactly(self.connection, 4))
            data = read_exactly(self.connection, length)
            assert version == 1, version
            assert not data or length == 5 + int.from_bytes(data[3:5]), "a frame holds one whole record"
            self.frames.append((stage, data[0] if data else None))
        else:
            data = self.connection.recv(1 << 16)
            if not data:
                raise ConnectionError("the connection has ended without close_notify")
        self.first_flight += b"" if self.has_spoken else data
        self.incoming.write(data)

    def flush(self, stage):
        while data := self.outgoing.read(0x7FFF):
            self.has_spoken = True
            self.connection.sendall(struct.pack(">BBH", 1, stage, len(data)) + data if self.is_framed else data)

    def send(self, data):
        self._run(lambda: self.tls.write(data), DATA)

    def receive(self, most=1 << 16):
        """Empty at close_notify."""
        try:
            return self._run(lambda: self.tls.read(most), DATA)
        except ssl.SSLZeroReturnError:
            return b""

    recv = receive

    def read(self, count):
        return read_exactly(self, count)

    def read_to_end(self):
        return b"".join(iter(self.receive, b""))

    def read_until(self, end):
        data = b""
        while not data.endswith(end):
            data += self.read(1)
        return data

    def ask(self, action, attached=b"", **fields):
        """As the partner on a management channel."""
        self.send(json.dumps({"action": action, **fields}).encode() + b"\n" + attached)
        return json.loads(self.read_until(b"\n"))

    def send_close(self):
        with contextlib.suppress(ssl.SSLWantReadError):
            self.tls.unwrap()
        self.flush(CLOSING)

    def close(self):
        with contextlib.suppress(OSError):
            self.send_close()
        self.connection.close()
