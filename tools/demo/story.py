# SPDX-License-Identifier: GPL-2.0-or-later
"""What happens in the guest. Nobody in it handles SDP."""

import json
import os
import shutil
import tempfile
from pathlib import Path

import network
from network import (CHIEF, CLIENTS, CORE, ENGINE, GROUP, SERVER, TRAIN,
                     Capture)
from stage import (TOP, Failure, Node, confirm, eventually, heading, say,
                   wait_until)

FIRST = "bridge closed"
SECOND = "take the ferry"
# Where an IPv4 frame has its destination, and that of the group's media
DESTINATION, MEDIA = slice(30, 34), bytes([239, 1, 1, 2])


def start_core() -> None:
    site = (TOP / "tools/kamailio/site.cfg").read_text()
    Path("site.cfg").write_text(site.replace("/etc/kamailio", os.getcwd())
                                .replace("children=4", "children=1")
                                .replace("TIMEOUT 2000", "TIMEOUT 20000"))
    Path("servers.list").write_text("1 sip:192.0.2.2:5060\n")
    Path("db").mkdir()
    for node in CLIENTS:
        CORE.quietly(f"echo {node.name}-demo | {TOP}/tools/kamailio/add-user "
                     f"db {node.name}@example.org")
    Path("kamailio.cfg").symlink_to(TOP / "tools/kamailio/kamailio.cfg")
    CORE.serve("kamailio -DD -E -f kamailio.cfg -w . -Y .", "core is ready")


def start(stores: Path) -> None:
    heading(f"mcdata on Linux {os.uname().release}")
    say("Each machine is a network namespace. Kamailio is the SIP core, with "
        "the script in tools/kamailio; the other settings are in "
        "tools/demo/site.")
    print(network.PICTURE, end="\n\n")
    for node in SERVER, *CLIENTS:
        shutil.copy(Path(__file__).with_name("site") / f"{node.name}.conf",
                    ".")
        Path(node.name).mkdir(0o700)
        shutil.copy(stores / node.name / "keys.db", node.name)
        options = f"--config {node.name}.conf --socket {node.socket}"
        node.serve(f"mcdatad {options} --state-dir {node.name}", "ready")
        node.serve(f"mcdata-sipd {options}",
                   "ready" if node is SERVER else "registered as")
        if node is SERVER:
            start_core()
    print("  ok: all three clients have registered with their passwords")


def ipcon() -> None:
    heading("IP connectivity on demand (TS 24.582 clause 13)")
    say(f"The chief's settings say that 10.7.0.0/24 is {TRAIN.uri}. The first "
        "packet to it sets up the session, and is not lost.")
    output = CHIEF.run("ping -c 3 -W 60 10.7.0.1")
    confirm(" 0% packet loss" in output, "every ping was answered")
    say("The kernel carries the packets: a tunnel at each end, and a relay at "
        "the server.")
    CHIEF.run("mcdata ipcon show")
    SERVER.run("mcdata relay show")


def members() -> list[bool]:
    """Whether each is on the bearer."""
    shown = json.loads(SERVER.quietly("mcdata bearer show --json"))
    return [not member.get("reason") for bearer in shown
            for group in bearer["groups"] for member in group["members"]]


def holds(node: Node, *messages: str) -> bool:
    inbox = node.quietly("mcdata inbox")
    return all(inbox.count(message) == 1 for message in messages)


def group(capture: Capture) -> None:
    heading("A group session moves onto MBMS (clauses 6.5, 10 and 11)")
    say("The chief calls the group. The server sends each member the bearer's "
        "announcement and keys by SIP, and each reports that it listens.")
    CHIEF.run(f"mcdata session connect {GROUP}")
    eventually(lambda: members() == [True] * 3, "all three are on the bearer")
    SERVER.run("mcdata bearer show")
    say("A message now goes out once, in SRTP that the kernel decrypts.")
    CHIEF.run(f"mcdata sds send {GROUP} '{FIRST}'")
    eventually(lambda: "bearer_acknowledged_total 2\n" in SERVER.quietly(
        "mcdata metrics"), "both have it, and needed no unicast copy")

    def packets() -> list[bytes]:
        return [frame for frame in capture.frames()
                if frame[DESTINATION] == MEDIA and frame[23] == 17]

    wait_until(lambda: bool(packets()), "the packet was captured")
    confirm(len(packets()) == 1 and b"bridge" not in packets()[0],
            "the bearer carried one packet, with nothing to read in it")
    say("The bearer fails. No acknowledgement comes, so each gets unicast.")
    network.cut_multicast()
    CHIEF.run(f"mcdata sds send {GROUP} '{SECOND}'")
    eventually(lambda: all(holds(node, FIRST, SECOND)
                           for node in (ENGINE, TRAIN)),
               "both have both messages, once each")
    ENGINE.run("mcdata inbox")


def file() -> None:
    heading("A file for one user (clause 7)")
    say("Its key travels in the SDP, so the server cannot read it.")
    plan = os.urandom(1 << 20)
    Path("site-plan.pdf").write_bytes(plan)
    CHIEF.run(f"mcdata fd send {ENGINE.uri} site-plan.pdf")
    copy = Path(ENGINE.name, "files/site-plan.pdf")
    eventually(lambda: copy.exists() and copy.read_bytes() == plan,
               f"{ENGINE.name} holds the same 1 MiB")


def release() -> None:
    heading("Release")
    say("A BYE ends the IPcon session on every hop.")
    CHIEF.run(f"mcdata ipcon disconnect {TRAIN.uri}")

    def is_empty(node: Node) -> bool:
        shown = json.loads(node.quietly("mcdata show --json"))
        return not shown["tunnels"] + shown["relays"]

    eventually(lambda: all(map(is_empty, (CHIEF, SERVER, TRAIN))),
               "no tunnel or relay is left on any machine")


def tell(stores: Path, pcap: Path) -> None:
    os.chdir(tempfile.mkdtemp())
    network.build()
    capture = Capture(Path("capture"))
    try:
        start(stores)
        ipcon()
        group(capture)
        file()
        release()
    except Failure:
        for log in sorted(Path().glob("*.log")):
            print(f"\n{log}:\n{log.read_text()[-2000:]}")
        raise
    finally:
        capture.stop()
        shutil.copyfile(capture.path, pcap)
