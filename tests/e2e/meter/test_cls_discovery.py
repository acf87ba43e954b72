"""Finding the SMGW by mDNS, and the addresses that a home network may have, in network namespaces."""

import concurrent.futures
import contextlib
import fcntl
import socket
import struct
import threading
import time

import pytest

from support.basics import wait_for
from support.meter.certificates import SMGW_ID
from support.meter.network import HomeNetwork
from support.meter.smgw import Smgw

pytest_plugins = ["support.meter.fixtures"]

WELL_KNOWN = {"socks": 1080, "time": 4460, "web": 443}
SIOCGIFINDEX = 0x8933


@pytest.fixture
def network(closing):
    return closing(HomeNetwork())


@pytest.fixture
def device(network, new_adapter):
    return new_adapter(prefix=network.device.prefix)


class Responder:
    """Answers every query with `addresses`, whatever they are, and counts the queries."""

    def __init__(self, host, addresses=(), family=socket.AF_INET):
        self.socket = host.socket(family, socket.SOCK_DGRAM)
        self.socket.bind(("", 5353))
        index = struct.unpack("16xi20x", fcntl.ioctl(self.socket, SIOCGIFINDEX, struct.pack("40s", b"han1")))[0]
        if family == socket.AF_INET:
            group = socket.inet_aton("224.0.0.251") + struct.pack("4xi", index)
            self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)
        else:
            group = socket.inet_pton(family, "ff02::fb") + struct.pack("i", index)
            self.socket.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, group)
        self.addresses, self.queries = addresses, []
        self.thread = threading.Thread(target=self._answer, daemon=True)
        self.thread.start()

    def _answer(self):
        while (received := self.socket.recvfrom(512))[0]:
            query, sender = received
            self.queries.append(query)
            packed = [
                socket.inet_pton(socket.AF_INET6 if ":" in each else socket.AF_INET, each) for each in self.addresses
            ]
            records = b"".join(
                b"\xc0\x0c" + struct.pack(">HHIH", 1 if len(each) == 4 else 28, 1, 10, len(each)) + each
                for each in packed
            )
            self.socket.sendto(
                query[:2] + struct.pack(">5H", 0x8400, 2, len(packed), 0, 0) + query[12:] + records, sender
            )

    def close(self):
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RD)
        self.thread.join()
        self.socket.close()


@pytest.mark.parametrize(
    ("host", "settings"), [("smgw.local.", ""), (f"{SMGW_ID}.local.", f'[smgw]\nid = "{SMGW_ID}"')]
)
def test_with_no_address_and_no_port_set_zeroconf_leads_to_the_smgw(network, device, home_pki, closing, host, settings):
    network.plug_in("169.254.7.2/16", "169.254.7.1/16").smgw.respond(host, "169.254.7.1")
    smgw = closing(Smgw(home_pki, host="169.254.7.1", new_socket=network.smgw.socket, ports=WELL_KNOWN))
    smgw.trusted.append(device.certificate())
    device.write_settings(f'{settings}\n[channels.a]\nproxy_id = "emt.example"\nservice = "management"')
    assert device.command("discover") == "169.254.7.1\n"
    for command in (["pair"], ["time"], ["key", "fetch"]):
        device.command(*command)
    device.start()
    assert smgw.next_channel().ask("status")["status"]["certificate"]["pem"] == smgw.made.pem


def test_the_smgw_is_asked_for_within_ten_seconds_of_the_link(network, device, closing):
    responder = closing(Responder(network.smgw, ["192.168.7.1"]))
    assert "no interface is up" in device.command("discover", status=1)
    assert device.start().running()["smgw"] == []
    plugged = time.monotonic()
    network.plug_in("192.168.7.2/24", "192.168.7.1/24")
    assert wait_for(lambda: device.running()["smgw"]) == ["192.168.7.1"]
    assert time.monotonic() - plugged < 10
    name = b"\x04smgw\x05local\x00"
    assert responder.queries[0][2:] == struct.pack(">5H", 0, 2, 0, 0, 0) + name + b"\0\1\0\1" + name + b"\0\x1c\0\1"


def test_a_network_with_only_link_local_ipv6(network, device, home_pki, closing):
    network.plug_in("fe80::2/64", "fe80::1/64")
    closing(Responder(network.smgw, ["fe80::1"], socket.AF_INET6))
    smgw = closing(Smgw(home_pki, host="::", new_socket=network.smgw.socket, ports=WELL_KNOWN))
    smgw.trusted.append(device.certificate())
    assert device.command("discover") == "fe80::1%han0\n"
    assert smgw.holder.sha256 in device.command("pair")


def test_only_private_addresses_are_taken_and_each_is_tried(network, device, home_pki, closing):
    network.plug_in("10.7.0.2/24", "10.7.0.1/24").smgw.ip("address add 10.7.0.3/24 dev han1")
    closing(Responder(network.smgw, ["192.0.2.1", "127.0.0.1", "2001:db8::1", "::1", "10.7.0.3", "10.7.0.1"]))
    assert device.json("discover")["addresses"] == ["10.7.0.3", "10.7.0.1"]
    # The first is a neighbour's.
    _, ours = (
        closing(Smgw(home_pki, host=host, new_socket=network.smgw.socket, ports=WELL_KNOWN))
        for host in ("10.7.0.3", "10.7.0.1")
    )
    ours.trusted.append(device.certificate())
    device.command("pair", "--anchor", ours.holder.certificate)
    assert "by the SMGW it is" in device.command("time")


def test_a_public_address_is_neither_answered_nor_called_from(network, device, home_pki, closing):
    network.plug_in("10.7.0.2/24", "10.7.0.1/24")
    network.device.ip("address add 192.0.2.2/24 dev han0")
    network.smgw.ip("address add 192.0.2.1/24 dev han1")
    smgw = closing(Smgw(home_pki, host="10.7.0.1", new_socket=network.smgw.socket, ports=WELL_KNOWN))
    smgw.trusted.append(device.certificate())
    device.write_settings(
        '[smgw]\naddress = "10.7.0.1"\ninterface = "han0"\n[channels.a]\nkind = "server"\nservice = "management"'
    )
    device.start().command("pair")
    assert smgw.call(8443, "10.7.0.2").ask("status")["ok"]
    with pytest.raises(ConnectionError):
        smgw.call(8443, "10.7.0.2", source="192.0.2.1")
    assert "192.0.2.1 has called" in device.problem("a")
    network.device.ip("route add 10.7.0.1/32 dev han0 src 192.0.2.2")
    assert "starts at 192.0.2.2" in device.command("time", status=1)


def test_all_processes_together_send_at_most_thirty_queries_a_minute(network, device, closing):
    responder = closing(Responder(network.plug_in("10.7.0.2/24", "10.7.0.1/24").smgw))
    with concurrent.futures.ThreadPoolExecutor(20) as pool:
        printed = list(pool.map(lambda _: device.command("discover", status=1), range(20)))
    assert all("nobody answers for smgw.local" in each for each in printed)
    assert len(responder.queries) == 30
