# SPDX-License-Identifier: GPL-2.0-or-later
"""Namespaces, links and routes. Each namespace ends with its case."""

import ctypes
import fcntl
import functools
import os
import select
import socket
import struct

from . import ksft
from .netlink import (ACK, CREATE, SO_RCVBUFFORCE, Events, Family, Netlink,
                      attr, attrs, message)
from .packet import FAMILY, IGMP, pack_address, version_of

CLONE_NEWUSER, CLONE_NEWNET = 0x10000000, 0x40000000
NEWLINK, DELLINK, GETLINK, NEWADDR, DELADDR = 16, 17, 18, 20, 21
NEWROUTE, DELROUTE = 24, 25
IFLA_IFNAME, IFLA_LINKINFO, IFLA_STATS64 = 3, 18, 23
LINK_SETTINGS = {"mtu": 4, "master": 10, "txqlen": 13, "netns": 28}
TUNSETIFF, TUNSETPERSIST = 0x400454ca, 0x400454cb
ETH_P_ALL, RTF_LOCAL = 3, 1 << 31
SIOCETHTOOL, ETHTOOL_SET = 0x8946, {"tx": 0x17, "gro": 0x2c}
IFF_TUN_NO_PI, IFF_VNET_HDR = 0x1001, 0x4000

_libc = ctypes.CDLL(None, use_errno=True)
_OWN = "/proc/thread-self/ns/net"
_entered = [os.open(_OWN, os.O_RDONLY)]


def libc(function, *args):
    if getattr(_libc, function)(*args):
        raise OSError(ctypes.get_errno(), function)


def enter_user_namespace():
    """For good, and with a network namespace that it owns."""
    libc("unshare", CLONE_NEWUSER | CLONE_NEWNET)
    _entered[:] = [os.open(_OWN, os.O_RDONLY)]


def _link(index=0, up=None, name=None, **settings):
    body = struct.pack("BxHiII", 0, 0, index, bool(up), up is not None)
    if name:
        body += attr(IFLA_IFNAME, name)
    return body + b"".join(attr(LINK_SETTINGS[key], value)
                           for key, value in settings.items())


class Wire:
    """A tun device: the test is everything beyond it."""

    def __init__(self, ns, name, flags=0):
        with ns:
            self.fd = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
        ns.at_close(os.close, self.fd)
        fcntl.ioctl(self.fd, TUNSETIFF, struct.pack(
            "16sH22x", name.encode(), IFF_TUN_NO_PI | flags))
        # It is quicker to let the namespace take the device with it.
        fcntl.ioctl(self.fd, TUNSETPERSIST, 1)
        self.name, self.index = name, ns.index(name)
        self._vnet = bytes(10 if flags & IFF_VNET_HDR else 0)

    def send(self, *packets, vnet=None):
        for packet in packets:
            os.write(self.fd, (vnet or self._vnet) + packet)

    def poll(self):
        """The next packet, if any, but for IGMP, MLD and solicitations."""
        while True:
            try:
                data = os.read(self.fd, 66000)[len(self._vnet):]
            except BlockingIOError:
                return None
            if data[0] >> 4 == 4 and data[9] == IGMP:
                continue
            if data[0] >> 4 != 6 or data[24:26] != b"\xff\x02":
                return data

    def recv(self):
        while not (data := self.poll()):
            assert select.select([self.fd], [], [], ksft.PATIENCE)[0], \
                f"nothing came out of {self.name}"
        return data

    def drain(self):
        return list(iter(self.poll, None))

    def quiet(self):
        ksft.eq(self.poll(), None, f"a packet came out of {self.name}")


class Tap:
    """A capture on a device, which shares each buffer with the stack."""

    def __init__(self, ns, name):
        self.sock = ns.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
        self.sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        self.sock.bind((name, ETH_P_ALL))

    def received(self):
        while select.select([self.sock], [], [], 0)[0]:
            data, address = self.sock.recvfrom(66000)
            if address[2] != socket.PACKET_OUTGOING:
                yield data


class Namespace:
    """A network namespace. The thread is in it inside a "with" block."""

    def __init__(self):
        libc("unshare", CLONE_NEWNET)
        self.fd = os.open(_OWN, os.O_RDONLY)
        self._closers = [(os.close, self.fd)]
        libc("setns", _entered[-1], CLONE_NEWNET)
        ksft.defer(self.close)
        with self:
            self.rtnl = self.own(Netlink(socket.NETLINK_ROUTE))
        self.set_link(1, up=True)
        self.sysctl({"ipv6/conf/default/accept_dad": 0})

    def __enter__(self):
        libc("setns", self.fd, CLONE_NEWNET)
        _entered.append(self.fd)
        return self

    def __exit__(self, *_):
        _entered.pop()
        libc("setns", _entered[-1], CLONE_NEWNET)

    def at_close(self, function, *args):
        self._closers.append((function, *args))

    def own(self, thing):
        self.at_close(thing.close)
        return thing

    def close(self):
        """Let go of all that holds it; the kernel then takes it apart."""
        while self._closers:
            function, *args = self._closers.pop()
            function(*args)

    @functools.cached_property
    def mc(self):
        """The mcdata family."""
        with self:
            return self.own(Family())

    def drops(self):
        return self.mc.summary_get()["stats"]["drops"]

    def events(self, group="events"):
        with self:
            events = self.own(Events(group))
        events.sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        return events

    def socket(self, family, kind=socket.SOCK_DGRAM, proto=0):
        with self:
            sock = self.own(socket.socket(family, kind, proto))
        sock.settimeout(ksft.PATIENCE)
        return sock

    def udp(self, address, port):
        sock = self.socket(FAMILY[version_of(address)])
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 24)
        sock.bind((address, port))
        return sock

    def tap(self, name):
        return Tap(self, name)

    def run(self, *command, stdin=None):
        with self:
            return ksft.run(*command, stdin=stdin)

    def ip(self, *lines):
        return self.run("ip", "-batch", "-", stdin="\n".join(lines) + "\n")

    def nft(self, rules):
        return self.run("nft", "-f", "-", stdin=rules + "\n")

    def proc(self, name):
        with self:
            return ksft.read(f"/proc/thread-self/net/{name}")

    def sysctl(self, values):
        with self:
            for name, value in values.items():
                ksft.write(f"/proc/sys/net/{name}", value)

    def forward(self):
        self.sysctl({"ipv4/ip_forward": 1, "ipv6/conf/all/forwarding": 1})

    def _change(self, kind, body, flags=0):
        return self.rtnl.ask(message(kind, ACK | flags, body))

    def index(self, name):
        reply, = self._change(GETLINK, _link(name=name))
        return struct.unpack_from("4xi", reply)[0]

    def link(self, index):
        """The MTU and the counters of a device."""
        reply, = self._change(GETLINK, _link(index))
        found = dict(attrs(reply[16:]))
        names = ("rx_packets tx_packets rx_bytes tx_bytes rx_errors tx_errors "
                 "rx_dropped tx_dropped").split()
        return dict(zip(names, struct.unpack_from("8Q", found[IFLA_STATS64])),
                    mtu=struct.unpack("I", found[LINK_SETTINGS["mtu"]])[0])

    @staticmethod
    def link_request(name, kind, data=b"", **settings):
        info = attr(1, kind) + (attr(2, data) if data else b"")
        return message(NEWLINK, ACK | CREATE, _link(0, True, name, **settings)
                       + attr(IFLA_LINKINFO, info))

    def add_link(self, name, kind, data=b"", **settings):
        """Make a device that is up, and return its index."""
        self.rtnl.ask(self.link_request(name, kind, data, **settings))
        return self.index(name)

    def set_link(self, index, **settings):
        self._change(NEWLINK, _link(index, **settings))

    def del_link(self, index):
        self._change(DELLINK, _link(index))

    def offload(self, name, **features):
        """Set "gro", or "tx": checksums and all that depends on them."""
        sock = self.socket(socket.AF_INET)
        for feature, on in features.items():
            value = (ctypes.c_uint32 * 2)(ETHTOOL_SET[feature], on)
            fcntl.ioctl(sock, SIOCETHTOOL, struct.pack(
                "16sP16x", name.encode(), ctypes.addressof(value)))

    def wire(self, name, *addresses, flags=0, **settings):
        wire = Wire(self, name, flags)
        self.set_link(wire.index, up=True, **settings)
        self.address(wire.index, *addresses)
        return wire

    def veth(self, name, other, other_name, mtu=1500):
        """Join two namespaces, and return the index of each end."""
        peer = _link(name=other_name, netns=other.fd, mtu=mtu)
        near = self.add_link(name, "veth", attr(1, peer), mtu=mtu)
        far = other.index(other_name)
        other.set_link(far, up=True)
        # IPv6 starts a little later, when the carrier has been noticed.
        for ns, end in ((self, name), (other, other_name)):
            ksft.until(lambda: end in ns.proc("if_inet6").split(), "carrier")
        return near, far

    def address(self, index, *prefixes, op=NEWADDR):
        for prefix in prefixes:
            address, length = prefix.split("/")
            self._change(op, struct.pack(
                "BBBBI", FAMILY[version_of(address)], int(length), 2, 0,
                index) + attr(2, pack_address(address)),
                CREATE if op == NEWADDR else 0)
            # Even without DAD, a worker makes an IPv6 address local later.
            if op == NEWADDR and version_of(address) == 6:
                ksft.until(lambda: self._is_local(address), address)

    def _is_local(self, address):
        return any(words[0] == pack_address(address).hex() and
                   int(words[8], 16) & RTF_LOCAL for words in
                   map(str.split, self.proc("ipv6_route").splitlines()))

    def route(self, index, *prefixes, via=None, table=254, op=NEWROUTE):
        for prefix in prefixes:
            address, length = prefix.split("/")
            body = struct.pack("8BI", FAMILY[version_of(address)], int(length),
                               0, 0, table, 3, 0, 1, 0)
            body += attr(1, pack_address(address)) + attr(4, index)
            if via:
                body += attr(5, pack_address(via))
            self._change(op, body, CREATE if op == NEWROUTE else 0)
