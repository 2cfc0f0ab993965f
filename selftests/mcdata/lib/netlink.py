# SPDX-License-Identifier: GPL-2.0-or-later
"""Netlink messages, and the mcdata family as its YAML describes it.

Names are those of the YAML with "_" for "-". Addresses and enum values are
strings, nests are dictionaries, and repeated attributes are lists:

    family.tunnel_add(name="t", ifindex=4, leg={"local": "192.0.2.1", ...})
"""

import functools
import marshal
import os
import select
import socket
import struct

from .ksft import PATIENCE, TOP, eq
from .packet import pack_address, unpack_address

SPEC = f"{TOP}/Documentation/netlink/mcdata.yaml"

NETLINK_GENERIC = 16
SOL_NETLINK = 270
ADD_MEMBERSHIP, DROP_MEMBERSHIP, CAP_ACK, EXT_ACK = 1, 2, 10, 11
SO_SNDBUFFORCE, SO_RCVBUFFORCE = 32, 33
REQUEST, ACK, DUMP, CREATE, ACK_TLVS = 1, 4, 0x300, 0x600, 0x200
ERROR, DONE = 2, 3
NESTED = 0x8000
HEADER = struct.Struct("IHHII")
ATTRIBUTE = struct.Struct("HH")
WIDTHS = {"u8": 1, "u16": 2, "u32": 4, "u64": 8}


def attr(kind, value):
    """One attribute. An integer is a u32, and a string ends in NUL."""
    if isinstance(value, int):
        value = struct.pack("I", value)
    elif isinstance(value, str):
        value = value.encode() + b"\0"
    return (ATTRIBUTE.pack(4 + len(value), kind) + value +
            bytes(-len(value) % 4))


def attrs(data):
    offset = 0
    while offset < len(data):
        length, kind = ATTRIBUTE.unpack_from(data, offset)
        yield kind & 0x3fff, data[offset + 4:offset + length]
        offset += length + 3 & ~3


def message(kind, flags, body):
    return HEADER.pack(16 + len(body), kind, REQUEST | flags, 1, 0) + body


class Netlink:
    """A socket in the namespace that the thread is in."""

    def __init__(self, protocol):
        self.sock = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, protocol)
        self.sock.setsockopt(SOL_NETLINK, CAP_ACK, 1)
        self.sock.setsockopt(SOL_NETLINK, EXT_ACK, 1)
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO,
                             struct.pack("ll", PATIENCE, 0))
        self.sock.bind((0, 0))
        self.close = self.sock.close

    def receive(self):
        """The type, flags and body of each message in one datagram."""
        data, offset, found = self.sock.recv(32768), 0, []
        while offset < len(data):
            length, kind, flags, _, _ = HEADER.unpack_from(data, offset)
            found.append((kind, flags, data[offset + 16:offset + length]))
            offset += length + 3 & ~3
        return found

    def replies(self):
        """The bodies up to the verdict. An error has the extack text."""
        while True:
            for kind, flags, body in self.receive():
                if kind not in (ERROR, DONE):
                    yield body
                    continue
                code = -struct.unpack_from("i", body)[0]
                if not code:
                    return
                extra = body[20 if kind == ERROR else 4:]
                extra = dict(attrs(extra)) if flags & ACK_TLVS else {}
                raise OSError(code, extra.get(1, b"\0")[:-1].decode())

    def ask(self, request):
        self.sock.send(request)
        return list(self.replies())


def _load_spec():
    """Parsing YAML takes seconds in a guest, so it happens once a boot."""
    cache = f"/run/mcdata-spec-{os.stat(SPEC).st_mtime_ns}"
    if not os.path.exists(cache):
        import yaml

        with open(SPEC) as text, open(f"{cache}.{os.getpid()}", "wb") as out:
            marshal.dump(yaml.load(text, yaml.CSafeLoader), out)
        os.rename(out.name, cache)
    with open(cache, "rb") as file:
        return marshal.loads(file.read())


def _named(items):
    return {item["name"].replace("-", "_"): {**item, "number": number}
            for number, item in enumerate(items, 1)}


class Spec:
    def __init__(self):
        spec = _load_spec()
        self.protocol = spec["protocol"]
        definitions = _named(spec["definitions"])
        self.const = {name: item["value"] for name, item in definitions.items()
                      if item["type"] == "const"}
        self.enums = {item["name"]: list(_named(item["entries"]))
                      for item in definitions.values() if "entries" in item}
        self.sets = {item["name"]: _named(item["attributes"])
                     for item in spec["attribute-sets"]}
        self.numbered = {name: [None, *items.items()]
                         for name, items in self.sets.items()}
        self.ops = _named(spec["operations"]["list"])

    def set_of(self, op):
        op = self.ops[op]
        return (op.get("attribute-set") or
                self.set_of(op["notify"].replace("-", "_")))

    def encode(self, set_name, values):
        """None is left out, and bytes stand for themselves in any type."""
        parts = []
        for name, value in values.items():
            item = self.sets[set_name][name]
            kind = item["number"] | (NESTED if item["type"] == "nest" else 0)
            for one in value if isinstance(value, list) else [value]:
                if one is not None:
                    parts.append(attr(kind, self._pack(item, one)))
        return b"".join(parts)

    def _pack(self, item, value):
        kind = item["type"]
        if isinstance(value, bytes) or kind == "string":
            return value
        if kind == "nest":
            return self.encode(item["nested-attributes"], value)
        if kind == "flag":
            return b""
        if kind == "binary":
            return pack_address(value)
        if isinstance(value, str):
            value = self.enums[item["enum"]].index(value)
        return value.to_bytes(WIDTHS[kind],
                              "big" if "byte-order" in item else "little")

    def decode(self, set_name, data):
        """Fails on whatever the YAML does not describe."""
        values, numbered = {}, self.numbered[set_name]
        for number, value in attrs(data):
            name, item = numbered[number]
            if "multi-attr" in item:
                values.setdefault(name, []).append(self._unpack(item, value))
            elif name != "pad":
                assert name not in values, f"{name} twice"
                values[name] = self._unpack(item, value)
        if set_name == "stats":
            values["drops"] = {drop["reason"]: drop["packets"]
                               for drop in values.get("drops", [])}
        return values

    def _unpack(self, item, value):
        kind = item["type"]
        if kind in WIDTHS:
            eq(len(value), WIDTHS[kind], item["name"])
            value = int.from_bytes(value,
                                   "big" if "byte-order" in item else "little")
            return self.enums[item["enum"]][value] if "enum" in item else value
        if kind == "nest":
            return self.decode(item["nested-attributes"], value)
        if kind == "string":
            return value[:-1].decode()
        if item.get("display-hint") == "ipv6":
            return unpack_address(value)
        return True if kind == "flag" else value


spec = Spec()


class Family(Netlink):
    """Each operation is a method, which returns the reply if there is one."""

    def __init__(self):
        super().__init__(NETLINK_GENERIC)
        reply, = self.ask(message(16, ACK, b"\3\1\0\0" + attr(2, "mcdata")))
        found = dict(attrs(reply[4:]))
        self.id = int.from_bytes(found[1], "little")
        self._groups = found[7]

    def __getattr__(self, op):
        if op not in spec.ops:
            raise AttributeError(op)
        return functools.partial(self.do, op)

    def request(self, op, flags=ACK, extra=b"", **values):
        return message(self.id, flags,
                       bytes([spec.ops[op]["number"], 1, 0, 0]) +
                       spec.encode(spec.set_of(op), values) + extra)

    def do(self, op, **values):
        replies = self.ask(self.request(op, **values))
        assert len(replies) <= 1
        if not replies:
            return None
        return spec.decode(spec.set_of(op), replies[0][4:])

    def dump(self, op, **values):
        return [spec.decode(spec.set_of(op), reply[4:])
                for reply in self.ask(self.request(op, DUMP, **values))]

    def membership(self, option, group):
        for _, nest in attrs(self._groups):
            found = dict(attrs(nest))
            if found[1][:-1].decode() == group:
                self.sock.setsockopt(SOL_NETLINK, option, found[2])
                return
        raise AssertionError(f"no multicast group {group}")


class Events(Family):
    """A listener to one multicast group."""

    def __init__(self, group="events"):
        super().__init__()
        self.membership(ADD_MEMBERSHIP, group)
        self._queue = []

    def pending(self, patience=0):
        return bool(self._queue or
                    select.select([self.sock], [], [], patience)[0])

    def any(self):
        """The name of the next notification, without "_ntf", and its body."""
        assert self.pending(PATIENCE), "no event"
        self._queue = self._queue or self.receive()
        body = self._queue.pop(0)[2]
        op = list(spec.ops)[body[0] - 1]
        return op.removesuffix("_ntf"), spec.decode(spec.set_of(op), body[4:])

    def next(self, want):
        op, event = self.any()
        eq(op, want, f"the event {event}")
        return event
