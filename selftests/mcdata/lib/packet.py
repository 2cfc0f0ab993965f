# SPDX-License-Identifier: GPL-2.0-or-later
"""IP, UDP, ICMP and GRE as octets. Addresses are strings."""

import socket
import struct

from .ksft import eq

ICMP, IGMP, TCP, UDP, FRAGMENT, GRE, ESP, ICMP6 = 1, 2, 6, 17, 44, 47, 50, 58
ETHERTYPE = {4: 0x0800, 6: 0x86dd}
FAMILY = {4: socket.AF_INET, 6: socket.AF_INET6}
HEADER_LEN = {4: 20, 6: 40}
NOT_ECT, ECT1, ECT0, CE = range(4)


def version_of(address):
    return 6 if ":" in address else 4


def pack_address(address):
    return socket.inet_pton(FAMILY[version_of(address)], address)


def unpack_address(octets):
    return socket.inet_ntop(FAMILY[4 if len(octets) == 4 else 6], octets)


def checksum(data):
    """Never 0, and so b"\\xff\\xff" over data whose checksum is right."""
    total = int.from_bytes(data + bytes(len(data) % 2), "big") % 0xffff
    return (0xffff - total).to_bytes(2, "big")


def patch(data, offset, new):
    return data[:offset] + new + data[offset + len(new):]


def flip(data, offset, bits=1):
    offset %= len(data)
    return patch(data, offset, bytes([data[offset] ^ bits]))


def pattern(length):
    return (bytes(range(251)) * (length // 251 + 1))[:length]


def pseudo_header(src, dst, proto, length):
    return (pack_address(src) + pack_address(dst) +
            struct.pack("!HH", proto, length))


def ip(src, dst, proto, payload, tos=0, ttl=64, frag=0x4000, options=b""):
    """frag, the word with DF, MF and the offset, and options are IPv4's."""
    addresses = pack_address(src) + pack_address(dst)
    if version_of(src) == 6:
        return struct.pack("!IHBB", 6 << 28 | tos << 20, len(payload), proto,
                           ttl) + addresses + payload
    size = 20 + len(options)
    header = struct.pack("!BBHHHBBH", 0x40 | size // 4, tos,
                         size + len(payload), 7, frag, ttl, proto,
                         0) + addresses + options
    return patch(header, 10, checksum(header)) + payload


def udp(src, dst, sport, dport, payload, **fields):
    data = struct.pack("!HHHH", sport, dport, 8 + len(payload), 0) + payload
    check = checksum(pseudo_header(src, dst, UDP, len(data)) + data)
    return ip(src, dst, UDP, patch(data, 6, check), **fields)


def gre(key=None, seq=None, proto=0):
    words = [word for word in (key, seq) if word is not None]
    flags = (key is not None) << 13 | (seq is not None) << 12
    return struct.pack(f"!HH{len(words)}I", flags, proto, *words)


def too_big(src, dst, mtu, about):
    """The ICMP error that a router sends about a packet."""
    if version_of(src) == 4:
        data = struct.pack("!BBHI", 3, 4, 0, mtu) + about[:520]
        return ip(src, dst, ICMP, patch(data, 2, checksum(data)))
    data = struct.pack("!BBHI", 2, 0, 0, mtu) + about[:1232]
    check = checksum(pseudo_header(src, dst, ICMP6, len(data)) + data)
    return ip(src, dst, ICMP6, patch(data, 2, check))


def fragments(data, size):
    """Cut a packet into pieces with this much payload, a multiple of 8."""
    whole, pieces = Packet(data), []
    for offset in range(0, len(whole.payload), size):
        part = whole.payload[offset:offset + size]
        more = offset + size < len(whole.payload)
        if whole.version == 4:
            pieces.append(ip(whole.src, whole.dst, whole.proto, part,
                             frag=more << 13 | offset // 8))
        else:
            header = struct.pack("!BxHI", whole.proto, offset | more, 7)
            pieces.append(ip(whole.src, whole.dst, FRAGMENT, header + part))
    return pieces


def forwarded(data):
    """The packet as it is after one router."""
    if data[0] >> 4 == 6:
        return patch(data, 7, bytes([data[7] - 1]))
    header = patch(data[:20], 8, bytes([data[8] - 1, data[9], 0, 0]))
    check = checksum(header).replace(b"\xff\xff", b"\0\0")
    return patch(header, 10, check) + data[20:]


class Packet:
    """An IP packet whose lengths and header checksum are right."""

    def __init__(self, data):
        self.data, self.version = data, data[0] >> 4
        self.offset, self.more, self.df = 0, False, False
        if self.version == 4:
            start = (data[0] & 15) * 4
            self.tos, length, self.id, frag, self.ttl, self.proto = \
                struct.unpack_from("!xBHHHBB", data)
            eq(checksum(data[:start]), b"\xff\xff", "IPv4 checksum")
            self.df, self.more = bool(frag & 0x4000), bool(frag & 0x2000)
            self.offset = (frag & 0x1fff) * 8
            src, dst = data[12:16], data[16:20]
        else:
            first, length, self.proto, self.ttl = \
                struct.unpack_from("!IHBB", data)
            self.tos, start, length = first >> 20 & 255, 40, length + 40
            src, dst = data[8:24], data[24:40]
            if self.proto == FRAGMENT:
                self.proto, frag = struct.unpack_from("!BxH", data, 40)
                self.offset, self.more, start = frag & ~7, bool(frag & 1), 48
        eq(len(data), length, "IP length")
        self.src, self.dst = unpack_address(src), unpack_address(dst)
        self.payload = data[start:]

    def verify(self, pseudo=True):
        before = pseudo_header(self.src, self.dst, self.proto,
                               len(self.payload))
        eq(checksum((before if pseudo else b"") + self.payload), b"\xff\xff",
           f"checksum of protocol {self.proto}")

    def udp(self):
        """Source port, destination port and data. Needs a checksum."""
        eq(self.proto, UDP, "protocol")
        sport, dport, length, check = struct.unpack_from("!4H", self.payload)
        eq(length, len(self.payload), "UDP length")
        assert check, "no UDP checksum"
        self.verify()
        return sport, dport, self.payload[8:]

    def icmp(self):
        """What the error is, its MTU field, and the packet that it quotes."""
        eq(self.proto, ICMP if self.version == 4 else ICMP6, "protocol")
        self.verify(pseudo=self.version == 6)
        kind, code, mtu = struct.unpack_from("!BBxxI", self.payload)
        if self.version == 4:
            name = {3: "too big" if code == 4 else "unreachable"}.get(kind)
        else:
            name = {1: "unreachable", 2: "too big"}.get(kind)
        return name or f"type {kind}", mtu, self.payload[8:]


def reassemble(receive):
    """The next packet from receive(), and the size of each fragment."""
    parts = [Packet(receive())]
    while parts[-1].more:
        parts.append(Packet(receive()))
    payload, first = b"", parts[0]
    for part in parts:
        eq(part.offset, len(payload), "fragment offset")
        payload += part.payload
    return (ip(first.src, first.dst, first.proto, payload),
            [len(part.data) for part in parts])
