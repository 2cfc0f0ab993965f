# SPDX-License-Identifier: GPL-2.0-or-later
"""Build the packets that the benchmarks send and expect."""

import socket
import struct

FILL = b"\x5a"
PORT = 5000
ETH_P_IP = 0x0800
ETH_P_IPV6 = 0x86dd

MACHINE_MAC = "02:00:00:00:00:01"
# A frame for this address is discarded as soon as the receiver's IP sees it.
NOBODY_MAC = "02:00:00:00:00:ff"


def address(text: str) -> bytes:
    return socket.inet_pton(socket.AF_INET6 if ":" in text else socket.AF_INET,
                            text)


def checksum(data: bytes) -> bytes:
    # A number and the sum of its 16-bit digits agree modulo 0xffff.
    total = int.from_bytes(data + bytes(len(data) % 2), "big")
    return (0xffff - total % 0xffff).to_bytes(2, "big")


def ip(source: str, destination: str, protocol: int, payload: bytes) -> bytes:
    ends = address(source) + address(destination)
    if ":" in source:
        return struct.pack("!IHBB", 6 << 28, len(payload), protocol,
                           64) + ends + payload
    start = struct.pack("!BBHHHBB", 0x45, 0, 20 + len(payload), 0, 0x4000, 64,
                        protocol)
    return start + checksum(start + ends) + ends + payload


def udp(source: str, destination: str, payload: bytes) -> bytes:
    length = 8 + len(payload)
    start = struct.pack("!HHH", PORT, PORT, length)
    pseudo = (address(source) + address(destination) +
              struct.pack("!HH", socket.IPPROTO_UDP, length))
    return ip(source, destination, socket.IPPROTO_UDP,
              start + checksum(pseudo + start + payload) + payload)


def inner(source: str = "10.1.0.2", destination: str = "10.2.0.2") -> bytes:
    """The 64-octet packet that the tunnels carry."""
    return udp(source, destination, FILL * 36)


def gre(source: str, destination: str, key: int, protocol_type: int,
        payload: bytes) -> bytes:
    return ip(source, destination, socket.IPPROTO_GRE,
              struct.pack("!HHI", 0x2000, protocol_type, key) + payload)


def gre_in_udp(source: str, destination: str, payload: bytes) -> bytes:
    return udp(source, destination, struct.pack("!HH", 0, ETH_P_IP) + payload)


def ethernet(packet: bytes, mac: str) -> bytes:
    kind = ETH_P_IP if packet[0] >> 4 == 4 else ETH_P_IPV6
    return bytes.fromhex(mac.replace(":", "") +
                         f"020000000002{kind:04x}") + packet


def essentials(packet: bytes) -> tuple[object, ...]:
    """A packet without the fields in which two correct routers can differ."""
    if packet[0] >> 4 == 4:
        protocol, ends, rest = packet[9], packet[12:20], packet[20:]
    else:
        protocol, ends, rest = packet[6], packet[8:40], packet[40:]
    header = rest[:8] if protocol == socket.IPPROTO_GRE else rest[:6]
    return protocol, ends.hex(), header.hex(), len(rest), rest[-44:].hex()
