# SPDX-License-Identifier: GPL-2.0-or-later
"""IP connectivity between two hosts, through two UEs and three relays."""

import os
from pathlib import Path

from network import CF, HOST_A, HOST_B, PF_A, PF_B, UE_A, UE_B, Capture
from stage import confirm, eventually, finish, heading, say

HOP_KEYS = 101, 102, 103, 104
FILE_SIZE = 1 << 20


def connect() -> None:
    heading("IP connectivity (TS 24.582 clause 13)")
    say("Each UE has a GRE tunnel to its participating function, and routes "
        "the far network into it.")
    for ue, leg, far in (
            (UE_A, "local 192.0.2.1 remote 192.0.2.2 key 101", "10.2.0.0/24"),
            (UE_B, "local 192.0.2.5 remote 192.0.2.4 key 104", "10.1.0.0/24")):
        ue.run("ip link add mcd0 up type mcdata")
        ue.run(f"mcdata tunnel add ipcon dev mcd0 {leg} allow {far}")
        ue.run(f"ip route add {far} dev mcd0")

    say("The participating and controlling functions each join two legs in a "
        "relay. They need no device, and know nothing of the inner addresses.")
    PF_A.run("mcdata relay add ipcon "
             "leg local 192.0.2.2 remote 192.0.2.1 key 101 "
             "leg local 2001:db8::2 remote 2001:db8::3 key 102")
    CF.run("mcdata relay add ipcon "
           "leg local 2001:db8::3 remote 2001:db8::2 key 102 "
           "leg local 2001:db8::3 remote 2001:db8::4 key 103")
    PF_B.run("mcdata relay add ipcon "
             "leg local 2001:db8::4 remote 2001:db8::3 key 103 "
             "leg local 192.0.2.4 remote 192.0.2.5 key 104")


def ping() -> None:
    say("The host behind one UE pings the host behind the other.")
    output = HOST_A.run("ping -q -c 3 -i 0.3 -w 60 10.2.0.2")
    confirm(" 0% packet loss" in output, "every ping was answered")


def transfer() -> None:
    say("It sends a file of 1 MiB by TCP.")
    Path("sent").write_bytes(os.urandom(FILE_SIZE))
    receiver = HOST_B.start("socat -u TCP-LISTEN:8000 CREATE:received")
    HOST_B.await_socket("tcp", 8000)
    HOST_A.run("socat -u OPEN:sent TCP:10.2.0.2:8000")
    finish(receiver)
    confirm(HOST_A.run("sha256sum sent").split()[0] ==
            HOST_B.run("sha256sum received").split()[0],
            "the checksums agree")


def inspect(capture: Capture) -> None:
    def seen_on_every_hop() -> bool:
        # The GRE header behind IPv4, and behind IPv6.
        headers = {frame[at:at + 8] for frame in capture.frames()
                   for at in (34, 54)}
        return all(bytes.fromhex(f"20000000{key:08x}") in headers
                   for key in HOP_KEYS)

    say("The controlling function counted it all.")
    CF.run("mcdata relay show")
    eventually(seen_on_every_hop,
               "each hop carried the GRE header 20 00 00 00 and its own key")


def show(capture: Capture) -> None:
    connect()
    ping()
    transfer()
    inspect(capture)
