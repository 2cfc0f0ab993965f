# SPDX-License-Identifier: GPL-2.0-or-later
"""In a guest: run the product, and keep its packets and what it said of them.
"""

import json
import select
import socket
import subprocess
from contextlib import contextmanager, suppress

import pcap
from keylab import CREW, SERVER, TMGI, await_multicast, bearer, group_of, until
from lab import A, B, GROUP, PATIENCE, invite, text
from radio import ADDRESS, ETH_P_ALL, SO_RCVBUFFORCE, Radio, batch, members

ETH_P_IP = 0x0800
QUICK = "allow-plain = yes\nack-timeout = 60s\nmap-timeout = 60s\n"


@contextmanager
def recording(name, *devices):
    """The block fills a dictionary with what the packets should say."""
    facts, packets = {}, []
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM,
                       socket.htons(ETH_P_ALL)) as tap:
        tap.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        yield facts
        with suppress(BlockingIOError):
            while True:
                packet, origin = tap.recvfrom(1 << 17, socket.MSG_DONTWAIT)
                if origin[0] in devices and origin[1] == ETH_P_IP:
                    packets.append(packet)
    assert packets
    pcap.write(pcap.CAPTURES / f"{name}.pcap", packets)
    (pcap.CAPTURES / f"{name}.json").write_text(json.dumps(facts))


def test_ipcon(lab):
    Radio(lab, 1)
    batch("ip", ["link add mcd0 up type mcdata",
                 "address add 10.1.0.1/16 dev mcd0",
                 "address add fd00::1/16 dev mcd0 nodad"])
    lab.cleanups.append(lambda: batch("ip", ["link del mcd0"]))
    subprocess.run(["mcdata", "batch", "-"], check=True, text=True, input=(
        f"tunnel add gre dev mcd0 local {ADDRESS} remote 10.0.0.10 key 7 seq "
        "allow 10.1.0.2,fd00::2\n"
        f"tunnel add udp dev mcd0 encap udp local {ADDRESS}:20000 "
        "remote 10.0.0.10:20001 allow 10.1.0.3,fd00::3\n"))
    with recording("ipcon", "uni"):
        for target in "10.1.0.2", "fd00::2", "10.1.0.3", "fd00::3":
            with socket.socket(socket.AF_INET6 if ":" in target else
                               socket.AF_INET, socket.SOCK_DGRAM) as sender:
                sender.sendto(b"inside", (target, 9))
        # Packets wait for ARP, and this is answered behind them.
        with suppress(ConnectionRefusedError):
            socket.create_connection(("10.0.0.10", 9))


def test_plain_data_and_a_bearer(lab):
    radio = Radio(lab, 2)
    batch("ip", ["link set uni gso_max_segs 1"])
    server = radio.server(members(CREW) + "[mbms]\ndev = air\nlinger = 1s\n" +
                          QUICK + bearer(more="protect = no"), keys=False)
    a, b = (radio.client(n, QUICK, keys=False) for n in range(2))
    with recording("bearer", "air"), recording("msrp", "uni") as facts:
        session = invite(a, (server, b), group=GROUP)
        await_multicast(server, b)
        facts["first"] = a("send", session=session, report="read", payloads=[
            *text("Gleis 4 räumen"), {"type": "binary", "data": "AA0KLS0="},
            {"type": "location", "latitude": -33.8568, "longitude": -70.5},
            {"type": "status", "status": 7}])
        until(b.inbox)
        b("read", entry=1)
        until(lambda: a.inbox("notification"))
        facts["long"] = a.say(session, "long " * 8000,
                              reply_to=facts["first"]["message"])
        until(lambda: len(b.inbox()) == 2)
        b("bearer-radio", tmgi=TMGI, state="suspending")
        until(lambda: "suspension" in str(group_of(server)))
        a.say(session, "paged")
        b.event("mbms-paging")
        a("close", session=session)
        b.stop()
        until(lambda: not group_of(server)["mapped"])


def test_protected_data(lab):
    radio = Radio(lab, 2, pcap.CAPTURES)
    server = radio.server(members(CREW))
    a, b = radio.client(0, "[keys]\nsign = yes"), radio.client(1)
    with recording("protected", "uni0") as facts:
        a.say(invite(a, (server, b), group=GROUP), "secret")
        facts.update({key["type"]: key["key-id"]
                      for key in a("key-show")["keys"]})


def test_a_message_in_sip(lab):
    batch("ip", ["link set lo up"])
    a = lab.client(A, f"[daemon]\nrole = client\nid = {A}\n[sip]\n"
                   f"proxy = sip:127.0.0.1\nserver = {SERVER}\nregister = no")
    sipd = subprocess.Popen([lab.programs / "mcdata-sipd", "--config",
                             a.config, "--socket", a.path],
                            stderr=subprocess.DEVNULL)
    lab.cleanups += [sipd.wait, sipd.kill]
    until(lambda: a("status").get("stack", {}).get("ready"))
    with recording("sip", "lo") as facts, socket.socket(
            socket.AF_INET, socket.SOCK_DGRAM) as proxy, socket.create_server(
                ("127.0.0.1", 5060)) as large:
        proxy.bind(("127.0.0.1", 5060))
        facts["message"] = "1814d1d9-0c3f-4368-afde-f70578786215"
        a.control.begin("send", to=B, payloads=text("in SIP"), **facts)
        # A request that is too large for UDP comes by TCP.
        if select.select([proxy, large], [], [], PATIENCE)[0] == [large]:
            with large.accept()[0] as connection:
                received = b""
                while not received.endswith(b"--\r\n"):
                    received += connection.recv(65536)
