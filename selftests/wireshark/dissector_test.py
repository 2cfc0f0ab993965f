# SPDX-License-Identifier: GPL-2.0-or-later
"""tshark with the dissector, on what record_test.py has captured.

MCDATA_SEED and MCDATA_MUTANTS vary and lengthen the search for Lua errors.
"""

import json
import os
import random
import re
import struct
import subprocess

import pcap
from keylab import CONTROL, CREW, MEDIA, TMGI
from lab import GROUP, equal

SCRIPT = "tools/wireshark/mcdata.lua"
RTP = b"\x80\x60" + bytes(10)
PART = re.compile(rb"mcdata-(?:signalling|payload)\r\n\r\n(.+?)\r\n--\w{12}",
                  re.S)


def tshark(path, *fields, options=()):
    """For each packet, the values of each field that it has."""
    done = subprocess.run(
        ["tshark", "-n", "-X", f"lua_script:{SCRIPT}", "-r", path, "-Tjson",
         *options, *(f"-e{field}" for field in (*fields, "_ws.lua.error"))],
        capture_output=True, check=True)
    assert b"Lua" not in done.stderr, done.stderr
    packets = [item["_source"]["layers"]
               for item in json.loads(done.stdout.decode(errors="replace"))]
    equal([(number, packet) for number, packet in enumerate(packets, 1)
           if "_ws.lua.error" in packet], [])
    return packets


def recorded(name, *fields, **more):
    facts = json.loads((pcap.CAPTURES / f"{name}.json").read_text())
    return tshark(pcap.CAPTURES / f"{name}.pcap", *fields, **more), facts


def values(packets, field):
    return [value for packet in packets for value in packet.get(field, [])]


def sds(*names):
    return [f"mcdata_sds.{name}" for name in names]


def ip(protocol, payload):
    return struct.pack("!BxH4xBB10x", 0x45, 20 + len(payload), 1,
                       protocol) + payload


def udp(payload):
    return ip(17, struct.pack("!HHH2x", 6000, 6000, 8 + len(payload)) +
              payload)


def stream(*segments):
    sent = 0
    for segment in segments:
        yield ip(6, struct.pack("!HHIIBBH4x", 40000, 2855, sent, 0, 0x50, 8,
                                65535) + segment)
        sent += len(segment)


def datagrams(name, port):
    return [packet[28:] for packet in pcap.read(pcap.CAPTURES / f"{name}.pcap")
            if packet[9] == 17 and packet[22:24] == port.to_bytes(2, "big")]


def whole_frames():
    """A plain message and a signed one, each in RTP."""
    signed = next(packet[packet.index(b"MSRP "):] for packet in pcap.read(
        pcap.CAPTURES / "protected.pcap") if PART.search(packet))
    return datagrams("bearer", MEDIA[1])[0], RTP + signed


def check_first_message(packets, facts):
    packet = next(item for item in packets if sds("status")[0] in item)
    equal([packet[name] for name in sds(
        "type", "message", "conversation", "from", "report", "text", "data",
        "status", "content_type")],
        [["1", "3"], [facts["message"]], [facts["conversation"]], [CREW[0]],
         ["2"], ["Gleis 4 räumen"], ["000d0a2d2d"], ["7"],
         ["1", "2", "5", "6"]])
    equal([round(float(packet[name][0]), 4)
           for name in sds("latitude", "longitude")], [-33.8568, -70.5])
    equal(values(packets, "_ws.malformed") +
          values(packets, "mcdata_sds.malformed"), [])


MESSAGE_FIELDS = ["_ws.malformed", *sds(
    "type", "message", "conversation", "from", "report", "text", "data",
    "status", "content_type", "latitude", "longitude", "reply_to",
    "disposition", "malformed")]


def test_the_packet_inside_gre(lab):
    packets, _ = recorded("ipcon", "frame.protocols", "data.data",
                          options=["-Y", "gre and not icmp"])
    equal(values(packets, "frame.protocols"),
          ["raw:ip:gre:mcdata_ipcon:ip:udp:data",
           "raw:ip:gre:mcdata_ipcon:ipv6:udp:data",
           "raw:ip:udp:mcdata_ipcon:gre:ip:udp:data",
           "raw:ip:udp:mcdata_ipcon:gre:ipv6:udp:data"])
    equal(values(packets, "data.data"), [b"inside".hex()] * 4)


def test_control_messages(lab):
    fields = [f"mcdata_mcdm.{name}" for name in (
        "subtype", "group", "tmgi", "ipv4", "port", "malformed")]
    packets, _ = recorded("bearer", *fields)
    found = {tuple("".join(packet.get(field, "")) for field in fields)
             for packet in packets if packet}
    place = TMGI, MEDIA[0], str(MEDIA[1])
    equal(found, {("0", GROUP, *place, ""), ("1", GROUP, *place, ""),
                  ("2", GROUP, "", "", "", ""), ("3", "", TMGI, "", "", "")})


def test_messages_inside_rtp(lab):
    facts = json.loads((pcap.CAPTURES / "msrp.json").read_text())
    packets, _ = recorded("bearer", "rtp.p_type", "msrp.method",
                          *MESSAGE_FIELDS, options=["-2"])
    check_first_message(packets, facts["first"])
    count = len(datagrams("bearer", MEDIA[1]))
    equal(values(packets, "rtp.p_type"), ["96"] * count)
    equal(values(packets, "msrp.method"), ["SEND"] * count)
    equal(values(packets, "mcdata_sds.text")[1:], ["long " * 8000])


def test_messages_on_tcp(lab):
    packets, facts = recorded("msrp", *MESSAGE_FIELDS)
    check_first_message(packets, facts["first"])
    assert "long " * 8000 in values(packets, "mcdata_sds.text")
    equal(set(values(packets, "mcdata_sds.reply_to")),
          {facts["first"]["message"]})
    equal(set(values(packets, "mcdata_sds.disposition")), {"3"})


def test_a_message_in_sip(lab):
    packets, facts = recorded("sip", "sip.Method", "xml.tag",
                              *sds("message", "text"))
    packet = next(filter(None, packets))
    assert any("mcdatainfo" in tag for tag in packet.pop("xml.tag"))
    equal(packet, {"sip.Method": ["MESSAGE"], "mcdata_sds.text": ["in SIP"],
                   "mcdata_sds.message": [facts["message"]]})


def test_protected_messages(lab):
    packets, facts = recorded("protected", *sds(
        "key_id", "kms", "signature", "text", "malformed"))
    packet, = filter(None, packets)
    equal(len(packet.pop("mcdata_sds.signature")[0]), 2 * 129)
    equal(packet, {"mcdata_sds.kms": ["kms.example.org"], "mcdata_sds.key_id":
                   [f"0x{facts['csk']}", f"0x{facts['gmk']}"]})


def test_frames_however_they_are_cut_or_ordered(lab):
    whole, *chunks = datagrams("bearer", MEDIA[1])
    frame = whole[len(RTP):]
    random.Random(1).shuffle(chunks)
    path = pcap.write(lab.home / "cut.pcap", [
        *stream(frame * 2 + frame[:3], frame[3:40], frame[40:-1], frame[-1:]),
        *map(udp, chunks[:5] + chunks)])
    equal(values(tshark(path, "mcdata_sds.text"), "mcdata_sds.text"),
          ["Gleis 4 räumen"] * 3 + ["long " * 8000])


def test_it_can_be_loaded_twice(lab):
    packets, _ = recorded("ipcon", "mcdata_ipcon",
                          options=["-X", f"lua_script:{SCRIPT}"])
    assert values(packets, "mcdata_ipcon")


def test_other_traffic_is_left_alone(lab):
    path = pcap.write(lab.home / "other.pcap", [
        *stream(b"\x17\x03\x03\0\x20" + bytes(32)), udp(RTP + b"voice"),
        udp(b"\x80\xcc\0\x02\0\0\0\0MCPT"), udp(b"\0\0\x08\0E" * 9)])
    found = values(tshark(path, "frame.protocols"), "frame.protocols")
    equal(["mcdata" in protocols for protocols in found], [False] * 4)


def test_what_is_cut_short_is_marked(lab):
    cases = [("ipcon", ip(47, b"\x20\0\0\0" + bytes(4) + b"\x70not IP")),
             ("msrp", udp(whole_frames()[0][:-4]))]
    control = max(datagrams("bearer", CONTROL[1]), key=len)
    cases += [("mcdm", udp(control[:size]))
              for size in range(12, len(control))]
    for frame in whole_frames():
        for part in PART.finditer(frame):
            # Optional elements follow the 38 octets of plain signalling.
            most = 38 if part[1][0] == 1 else len(part[1])
            cases += [("sds", udp(frame[:part.start(1) + size] +
                                  frame[part.end(1):]))
                      for size in range(1, most)]
    path = pcap.write(lab.home / "short.pcap", [case[1] for case in cases])
    found = tshark(path, *{f"mcdata_{name}.malformed" for name, _ in cases})
    equal([list(packet) for packet in found],
          [[f"mcdata_{name}.malformed"] for name, _ in cases])


def test_no_packet_causes_a_lua_error(lab):
    chance = random.Random(int(os.environ.get("MCDATA_SEED", 1)))
    frames = [*whole_frames(), *datagrams("bearer", MEDIA[1])[1::20]]
    controls = {item[0]: item for item in datagrams("bearer", CONTROL[1])}
    seeds = [*map(udp, [*frames, *controls.values()]),
             *stream(frames[0][len(RTP):]),
             *pcap.read(pcap.CAPTURES / "ipcon.pcap")]

    def mutant():
        packet = bytearray(chance.choice(seeds))
        for _ in range(chance.randint(1, 8)):
            at = chance.randrange(28, len(packet))
            packet[at] = chance.choice([0, 1, 255, chance.randrange(256),
                                        packet[at] ^ 1 << chance.randrange(8)])
        if chance.random() < 0.2:
            del packet[chance.randrange(28, len(packet)):]
        return bytes(packet)

    count = int(os.environ.get("MCDATA_MUTANTS", 4000))
    path = pcap.write(lab.home / "mutants.pcap",
                      [mutant() for _ in range(count)])
    marks = [f"mcdata_{name}.malformed" for name in ("sds", "mcdm", "msrp")]
    packets = tshark(path, *marks, "_ws.expert.message")
    assert all(values(packets, mark) for mark in marks)
