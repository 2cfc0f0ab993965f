# SPDX-License-Identifier: GPL-2.0-or-later
"""RTP and SRTP as octets, subchannels on a gateway, and libsrtp2.

Key follows RFC 7714 on OpenSSL's AES, and can make any packet, however odd.
"""

import ctypes
import functools
import socket
import struct

from . import ksft, packet
from .gateway import neighbour
from .ksft import eq
from .packet import FAMILY, Packet, pack_address

GROUP = {4: "239.1.2.3", 6: "ff15::123"}
PORT = 5004
SSRC = 0x11223344
TAG_LEN = 16
MCAST_JOIN_GROUP = 42


@functools.cache
def _library(name):
    return ctypes.CDLL(f"{ksft.HELPERS}/{name}.so")


def _gcm(key, iv, aad, plain):
    out = ctypes.create_string_buffer(len(plain) + TAG_LEN)
    assert _library("aes").gcm_seal(key, len(key), iv, aad, len(aad), plain,
                                    len(plain), out)
    return out.raw


def _xor(left, right):
    return (int.from_bytes(left, "big") ^
            int.from_bytes(right, "big")).to_bytes(len(left), "big")


def rtp(seq, payload=b"", ssrc=SSRC, first=0x80):
    """CSRCs, an extension and padding count as payload here."""
    return struct.pack("!BBHII", first, 96, seq & 0xffff, 0, ssrc) + payload


def rtcp(data=b"data", ssrc=SSRC):
    """An APP packet."""
    return struct.pack("!BBHI4s", 0x81, 204, 2 + len(data) // 4, ssrc,
                       b"MCCD") + data


def header_len(data):
    length = 12 + 4 * (data[0] & 15)
    if data[0] & 0x10:
        length += 4 + 4 * int.from_bytes(data[length + 2:length + 4], "big")
    return length


class Key:
    def __init__(self, number=1, bits=128, mki_len=4, secret=None, **options):
        self.secret = secret or bytes(
            (number * 37 + i * 11) % 256 for i in range(bits // 8 + 12))
        self.mki = options.get("mki", number.to_bytes(mki_len, "big"))
        self.interval = options.get("roc_interval", 1)
        self.attrs = {"mki": self.mki, "secret": self.secret, **options}
        self.rtp_keys = self._session(0, 2)
        self.rtcp_keys = self._session(3, 5)

    def _session(self, key_label, salt_label):
        master, salt = self.secret[:-12], self.secret[-12:] + bytes(4)

        def derive(label, length):
            out = ctypes.create_string_buffer(length)
            assert _library("aes").ctr_stream(
                master, len(master), packet.flip(salt, 7, label), length, out)
            return out.raw
        return derive(key_label, len(master)), derive(salt_label, 12)

    def _seal(self, plain, roc, text):
        key, salt = self.rtp_keys
        iv = bytes(2) + plain[8:12] + struct.pack("!I", roc) + plain[2:4]
        return _gcm(key, _xor(iv, salt), plain[:header_len(plain)], text)

    def has_roc(self, data):
        return bool(self.interval and
                    int.from_bytes(data[2:4], "big") % self.interval == 0)

    def protect(self, plain, roc=0):
        start = header_len(plain)
        return (plain[:start] + self._seal(plain, roc, plain[start:]) +
                self.mki + (struct.pack("!I", roc) * self.has_roc(plain)))

    def srtp(self, index, payload=None, **fields):
        """The packet with this 48-bit index, by default also its payload."""
        payload = b"%d" % index if payload is None else payload
        return self.protect(rtp(index, payload, **fields), index >> 16)

    def unprotect(self, data, roc=0):
        """The RTP packet, and its index."""
        end = len(data) - TAG_LEN - len(self.mki) - 4 * self.has_roc(data)
        if self.has_roc(data):
            roc = int.from_bytes(data[-4:], "big")
        start = header_len(data)
        plain = data[:start] + self._seal(data, roc, data[start:end])[:-16]
        eq(data, self.protect(plain, roc), "SRTP")
        return plain, roc << 16 | int.from_bytes(data[2:4], "big")

    def srtcp(self, index, plain, encrypt=True):
        key, salt = self.rtcp_keys
        word = struct.pack("!I", encrypt << 31 | index)
        iv = _xor(bytes(2) + plain[4:8] + struct.pack("!xxI", index), salt)
        clear = 8 if encrypt else len(plain)
        return (plain[:clear] + _gcm(key, iv, plain[:clear] + word,
                                     plain[clear:]) + word + self.mki)

    def unprotect_rtcp(self, data):
        """The RTCP packet, and its index."""
        end = len(data) - len(self.mki) - 4 - TAG_LEN
        index = struct.unpack_from("!I", data, end + TAG_LEN)[0] & 0x7fffffff
        plain = self.srtcp(index, data[:end])[:end]
        eq(data, self.srtcp(index, plain), "SRTCP")
        return plain, index


class Libsrtp:
    """One direction of a libsrtp2 session. It knows no ROC in band."""

    def __init__(self, key, outbound):
        self._peer = _library("libsrtp_peer")
        self._peer.peer_open.restype = ctypes.c_void_p
        self._session = ctypes.c_void_p(self._peer.peer_open(
            key.secret, len(key.secret), key.mki, len(key.mki), outbound))
        assert self._session
        ksft.defer(self._peer.peer_close, self._session)
        self._outbound = outbound

    def __call__(self, data, control=False):
        """Protect if outbound, or else unprotect."""
        buffer = ctypes.create_string_buffer(data, len(data) + 256)
        length = self._peer.peer_apply(self._session, self._outbound, control,
                                       buffer, len(data))
        assert length >= 0, f"libsrtp2 error {-length}"
        return buffer.raw[:length]


def join(ns, index, group, port=PORT):
    """An ordinary socket that listens to a group."""
    version = packet.version_of(group)
    sock = ns.udp(group, port)
    address = struct.pack("H2x" if version == 4 else "H6x", FAMILY[version])
    sock.setsockopt(
        socket.IPPROTO_IP if version == 4 else socket.IPPROTO_IPV6,
        MCAST_JOIN_GROUP,
        struct.pack("I4x128s", index, address + pack_address(group)))
    return sock


class Subchannel:
    """A subchannel on the wan of a gateway."""

    def __init__(self, gw, *keys, version=4, name="s", port=PORT, **options):
        self.gw, self.name, self.port = gw, name, port
        self.version, self.group = version, GROUP[version]
        gw.mc.mbms_add(name=name, group=self.group, port=port,
                       ifindex=gw.wan.index, **options)
        for key in keys:
            self.add(key)

    def do(self, op, **values):
        return self.gw.mc.do(f"mbms_{op}", name=self.name, **values)

    def add(self, key):
        self.do("key_add", key=key.attrs)
        return key

    def stats(self):
        return self.do("get")["stats"]


class Receiver(Subchannel):
    def __init__(self, gw, *keys, **options):
        super().__init__(gw, *keys, **options)
        self.sock = join(gw, gw.wan.index, self.group, self.port)

    def wrap(self, data, sender=2, **fields):
        return packet.udp(neighbour(self.version, sender), self.group, 4000,
                          self.port, data, **fields)

    def accepts(self, data, payload):
        self.gw.wan.send(self.wrap(data))
        eq(self.sock.recv(66000), payload)

    def accepts_indices(self, key, *indices, **fields):
        for index in indices:
            self.accepts(key.srtp(index, **fields), b"%d" % index)

    def quiet(self):
        self.sock.setblocking(False)
        try:
            raise AssertionError(f"the socket got {self.sock.recv(66000)}")
        except BlockingIOError:
            self.sock.settimeout(ksft.PATIENCE)

    def rejects(self, reason, *datagrams):
        self.gw.rejects(reason, *map(self.wrap, datagrams))
        self.quiet()


class Sender(Subchannel):
    def __init__(self, gw, *keys, **options):
        super().__init__(gw, *keys, send=True, **options)

    def unwrap(self, data):
        self.outer = Packet(data)
        _, port, body = self.outer.udp()
        eq((self.outer.dst, port), (self.group, self.port))
        return body

    def send(self, payload):
        """Returns the UDP payload that left."""
        self.do("send", payload=payload)
        return self.unwrap(self.gw.wan.recv())
