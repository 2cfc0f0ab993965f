# SPDX-License-Identifier: GPL-2.0-or-later
"""A KMS, and the part that a SIP stack plays in handing out keys."""

import os
import queue
import shutil
import struct
import subprocess
import tempfile
import threading
import time
from pathlib import Path

from lab import GROUP, PATIENCE, Control, Daemon, Refused, Skip

SERVER = "sip:server@example.org"
CREW = [f"sip:m{number}@example.org" for number in range(21)]
TMGI = "00000162f210"
CONTROL, MEDIA = ("239.1.1.1", 5000), ("239.1.1.2", 6000)


def until(condition):
    """Seldom, as each look takes processor time from the key work."""
    deadline, pause = time.monotonic() + PATIENCE, 0.02
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
        pause = min(2 * pause, 1)


def shared(name):
    path = Path(os.environ.get("MCDATA_SHARED", "/nonexistent"), name)
    if not path.exists():
        raise Skip(f"no {name} in $MCDATA_SHARED")
    return path


def dissect(lab, payload, protocol, *fields):
    """What tshark finds in a UDP payload."""
    capture = lab.home / "one.pcap"
    packet = (struct.pack("!BxH4xBB10xHHH2x", 0x45, 28 + len(payload), 1, 17,
                          9, 9, 8 + len(payload)) + payload)
    capture.write_bytes(struct.pack("=IHH8xII8xII", 0xa1b2c3d4, 2, 4, 65535,
                                    101, len(packet), len(packet)) + packet)
    done = subprocess.run(
        ["tshark", "-r", capture, "-d", f"udp.port==9,{protocol}", "-Tfields",
         *(f"-e{field}" for field in fields)], capture_output=True, text=True)
    return done.stdout.rstrip("\n").split("\t")


def bearer(*groups, more=""):
    return (f"[bearer {TMGI}]\ncontrol = {CONTROL[0]}:{CONTROL[1]}\n"
            f"media = {MEDIA[0]}:{MEDIA[1]}\narea = 1, 2\n{more}\n" +
            "".join(f"group = {group}\n" for group in groups or [GROUP]))


class Seeded(Daemon):
    """A daemon that starts with a key store, unless that is None."""

    def __init__(self, lab, user, role, config, store, *options, **more):
        self.store = store
        super().__init__(lab, ["--role", role, "--id", user, *options], config,
                         user, **more)

    def start(self):
        if self.store and not self.state.exists():
            self.state.mkdir(0o700)
            (self.state / "keys.db").write_bytes(self.store)
        super().start()


class Kms:
    """Those of one name are one KMS, which enrols each user only once."""

    root = tempfile.TemporaryDirectory()
    stores = {}

    def __init__(self, lab, name="kms", period="365d"):
        self.lab, self.home = lab, Path(self.root.name, name)
        self.certificate = self.home / "certificate.xml"
        if not self.home.exists():
            self.run("init", self.home, "kms.example.org", "period", period)

    def run(self, *words):
        subprocess.run([self.lab.programs / "mcdata", "kms", *words],
                       check=True)

    def issue(self, user, periods=1):
        path = self.home / f"{user}.xml"
        self.run("issue", self.home, user, path, "periods", str(periods))
        return path

    def start(self, user, role, config, periods=1):
        store = self.stores.get((self.home, user))
        daemon = Seeded(self.lab, user, role, config, store)
        if not store:
            for path in self.certificate, self.issue(user, periods):
                daemon("key-import", file=str(path))
            self.stores[self.home, user] = (daemon.state /
                                            "keys.db").read_bytes()
        return daemon

    def client(self, user, config="", **more):
        return self.start(user, "client", config, **more)

    def server(self, config, role="participating,controlling"):
        return self.start(SERVER, role, config)


def give(maker, taker, type="gmk", **terms):
    """Make a key message and import it. Returns what the maker said."""
    if type == "gmk":
        terms.setdefault("group", GROUP)
    made = maker("key-make", type=type, to=taker.user, **terms)
    taker("key-import", mikey=made["mikey"], from_=maker.user)
    return made


def share_gmk(maker, *takers, **terms):
    made = give(maker, takers[0], **terms)
    for taker in takers[1:]:
        give(maker, taker, key_id=made["key-id"])
    return made


def save_stores(lab, directory):
    """Stop the daemons, and keep each key store under its user's name."""
    lab.stop_all()
    directory.mkdir(exist_ok=True)
    for daemon in lab.daemons:
        shutil.copy(daemon.state / "keys.db", directory / daemon.user)


def bodies(event):
    return {name: event[name] for name in ("usage", "sdp", "mikey")
            if name in event}


def keys(daemon, type):
    return {key["for"]: key["key-id"] for key in daemon("key-show")["keys"]
            if key["type"] == type}


def group_of(daemon, group=GROUP):
    return next((item for shown in daemon("bearer-show")["bearers"]
                 for item in shown["groups"] if item["group"] == group), {})


def obstacles(server, group=GROUP):
    return {member["user"]: member.get("reason")
            for member in group_of(server, group)["members"]}


def await_multicast(server, *clients, group=GROUP):
    def all_listen():
        found = obstacles(server, group)
        return all(found.get(client.user, "absent") is None
                   for client in clients)

    try:
        until(all_listen)
    except AssertionError:
        raise AssertionError(obstacles(server, group)) from None


class Courier:
    """Carries every "mbms-message" to its receiver, and the answer back.

    What lose() is true for is dropped. All is kept in "carried".
    """

    def __init__(self, *daemons):
        self.queues, self.carried = {}, []
        self.lose = lambda event: False
        for daemon in daemons:
            self.add(daemon)

    def add(self, daemon):
        events, requests = Control(daemon.path), Control(daemon.path)
        events("subscribe", events=["mbms-message"])
        events.socket.settimeout(None)
        work = self.queues[daemon.user] = queue.Queue()
        for target, args in ((self.collect, (daemon.user, events)),
                             (self.perform, (daemon.user, requests, work))):
            threading.Thread(target=self.guard, args=(target, *args),
                             daemon=True).start()

    @staticmethod
    def guard(target, *args):
        try:
            target(*args)
        except (OSError, ValueError):
            pass  # The daemon has ended.

    def collect(self, user, control):
        while True:
            event = control.event("mbms-message")
            if event["to"] in self.queues and not self.lose(event):
                self.queues[event["to"]].put((user, event, None))

    def perform(self, user, control, work):
        while True:
            sender, event, status = work.get()
            if status:
                control("mbms-result", message=event["message"], status=status)
                continue
            try:
                control("mbms-receive", from_=sender, **bodies(event))
                status = 200
            except Refused as refusal:
                status = refusal.reply["status"]
            self.carried.append({**event, "from": sender, "status": status})
            if "message" in event:
                self.queues[sender].put((user, event, status))
