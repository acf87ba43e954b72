"""A stand-in for a smart meter gateway's side of the home network, written from BSI TR-03109-5 chapter 4.

It is also the partner in the WAN: a channel that the adapter has got is handed to the caller as a Stream.
"""

import contextlib
import json
import queue
import socket
import ssl
import struct
import threading
import time

from .certificates import DER
from .stream import Stream, read_exactly

SUITES = "ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-ECDSA-AES128-SHA256"
SECONDS_FROM_1900_TO_1970 = 2_208_988_800
CREATE_KEY = b"POST /smgw/cls/v1/fas/CreateKeyPairAndCert HTTP/1.1\r\n"


def ntp_timestamp(unix_time):
    return (int((unix_time + SECONDS_FROM_1900_TO_1970) * 2**32) % 2**64).to_bytes(8)


def ntp_answer(request, unix_time, *, leap=0, version=4, mode=4, stratum=2):
    head = struct.pack(">BBbbII4s", leap << 6 | version << 3 | mode, stratum, 6, -20, 1 << 14, 1 << 13, b"GWA1")
    return head + ntp_timestamp(unix_time - 60) + request[40:48] + ntp_timestamp(unix_time) * 2


def key_document(holder):
    return json.dumps({"cert": holder.der.hex(), "privateKey": holder.key_as(DER).hex().upper()}).encode()


def http_answer(body, status=200):
    return b"HTTP/1.1 %d X\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n%s" % (
        status,
        len(body),
        body,
    )


class Smgw:
    """A test may change any attribute that __init__ sets before the listeners."""

    def __init__(self, pki, holder=None, *, host="127.0.0.1", new_socket=socket.socket, ports=None):
        self.pki, self.holder = pki, holder or pki.smgw()
        self.curve = "brainpoolP256r1"
        self.suites = SUITES
        self.version = ssl.TLSVersion.TLSv1_2
        # The certificates in its proxy profiles, as PEM.
        self.trusted = []
        # The SOCKS reply for each ProxyId. Any other is not allowed.
        self.partners = {"emt.example": 0}
        self.method_choice = b"\x05\x06"
        self.after_reply = b""
        self.answer_time = lambda request: ntp_answer(request, time.time())
        self.answer_web = self.make_key

        self.new_socket = new_socket
        self.channels = queue.Queue()
        self.streams, self.failures, self.connects, self.requests = [], [], [], []
        self.listeners, self.threads, self.ports = [], [], {}
        for name in ("socks", "sni", "time", "web"):
            listener = new_socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_STREAM)
            listener.bind((host, (ports or {}).get(name, 0)))
            listener.listen(64)
            self.listeners.append(listener)
            self.ports[name] = listener.getsockname()[1]
            self._start(self._accept, listener, getattr(self, f"_serve_{name}"))

    def _start(self, work, *arguments):
        self.threads.append(threading.Thread(target=work, args=arguments, daemon=True))
        self.threads[-1].start()

    def _accept(self, listener, serve):
        with contextlib.suppress(OSError):
            while True:
                self._start(self._serve, serve, listener.accept()[0])

    def _serve(self, serve, connection):
        try:
            serve(connection)
        except (OSError, AssertionError) as failure:
            self.failures.append(failure)
            connection.close()

    def context(self, is_server):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if is_server else ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        context.verify_mode = ssl.CERT_REQUIRED
        context.minimum_version = context.maximum_version = self.version
        context.set_ciphers(self.suites)
        context.set_ecdh_curve(self.curve)
        context.load_cert_chain(self.holder.chain, self.holder.key)
        if self.trusted:
            context.load_verify_locations(cadata="".join(self.trusted))
        return context

    def _secure(self, connection, protocol=None, is_framed=False):
        context = self.context(is_server=True)
        names = []
        context.sni_callback = lambda _tls, name, _context: names.append(name)
        if protocol:
            context.set_alpn_protocols([protocol])
        stream = Stream(connection, context, is_server=True, is_framed=is_framed)
        self.streams.append(stream)
        stream.shake_hands()
        stream.server_name = names[0]
        assert stream.server_name, "REQ.TA.TLS.OpenHanSessionAsClient.30"
        assert stream.tls.selected_alpn_protocol() == protocol, "ALPN"
        return stream

    def _serve_socks(self, connection):
        version, count = read_exactly(connection, 2)
        assert (version, read_exactly(connection, count)) == (5, b"\x06")
        connection.sendall(self.method_choice)
        stream = self._secure(connection, is_framed=True)
        assert stream.read(4) == b"\x05\x01\x00\x03", "CONNECT to a domain name"
        stream.proxy_id = stream.read(stream.read(1)[0]).decode()
        stream.port = int.from_bytes(stream.read(2))
        self.connects.append(time.monotonic())
        reply = self.partners.get(stream.proxy_id, 2)
        stream.send(bytes([5, reply, 0, 1]) + bytes(6) + self.after_reply)
        if reply == 0:
            self.channels.put(stream)
        else:
            assert stream.receive() == b""
            stream.closed_after = time.monotonic() - self.connects[-1]
            stream.close()

    def _serve_sni(self, connection):
        stream = self._secure(connection)
        stream.proxy_id = stream.server_name
        if self.partners.get(stream.proxy_id) == 0:
            self.channels.put(stream)
        else:
            stream.close()

    def _serve_time(self, connection):
        stream = self._secure(connection, "ntp/4")
        if request := stream.receive():
            assert len(request) == 48, "one request in one record"
            self.requests.append(request)
            stream.send(self.answer_time(request))
            stream.receive()
        stream.close()

    def _serve_web(self, connection):
        stream = self._secure(connection, "http/1.1")
        self.requests.append(stream.read_until(b"\r\n\r\n"))
        stream.send(self.answer_web() if self.requests[-1].startswith(CREATE_KEY) else http_answer(b"{}", 404))
        stream.close()

    def make_key(self):
        """And puts the certificate into the profiles."""
        self.made = self.pki.cls(curve=self.curve)
        self.trusted.append(self.made.pem)
        return http_answer(key_document(self.made))

    def next_channel(self, seconds=30):
        try:
            return self.channels.get(timeout=seconds)
        except queue.Empty:
            raise AssertionError(f"no channel within {seconds} s; {self.failures}") from None

    def call(self, port, host="127.0.0.1", source=None):
        """Opens a channel to the adapter."""
        connection = self.new_socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_STREAM)
        stream = Stream(connection, self.context(is_server=False), is_server=False)
        self.streams.append(stream)
        if source:
            connection.bind((source, 0))
        connection.connect((host, port))
        return stream.shake_hands()

    def close(self):
        for each in [*self.listeners, *(stream.connection for stream in self.streams)]:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()
        for thread in self.threads:
            thread.join(5)
