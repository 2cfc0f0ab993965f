# SPDX-License-Identifier: GPL-2.0-or-later
"""What users do, all by name. Each step says whether it was acknowledged."""

import hashlib
import random
import socket
import time
import uuid
from pathlib import Path
from typing import Any, Callable

from lab import GROUP, Refused, text
from ledger import Item, Ledger
from system import System, ask

# How a request ends when its daemon is dead, or dies meanwhile
GONE = ConnectionError, FileNotFoundError, ValueError
LARGEST_FILE = 200_000
PACKETS = 5
# Seconds between one user's steps, at most, while the guest is idle
THINKING = 8


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def cpu_pressure() -> float:
    """The share of the last ten seconds in which a task waited for the CPU."""
    first = Path("/proc/pressure/cpu").read_text().split()[1]
    return float(first.removeprefix("avg10=")) / 100


class User:
    """One who sends from a client. Not for two threads at once."""

    def __init__(self, system: System, client: Any, ledger: Ledger,
                 dice: random.Random) -> None:
        self.system, self.client = system, client
        self.ledger, self.dice = ledger, dice
        self.refusal = ""
        self.steps: list[Callable[[Any], bool]] = [
            self.signalling, self.media, self.session, self.file, self.ipcon,
            self.group_message, self.group_session, self.group_file]

    def request(self, command: str, **terms: Any) -> bool:
        try:
            ask(self.client, command, **terms)
            return True
        except Refused as refusal:
            self.refusal = refusal.reply["reason"]
        except GONE as error:
            self.refusal = str(error)
        except TimeoutError:
            self.ledger.find(f"{self.client.name} never answered {command} "
                             f"{terms.get('message', terms)}")
        return False

    def enter(self, kind: str, content: str, to: Any) -> tuple[str, Item]:
        name = str(uuid.uuid4())
        item = self.ledger.items[name] = Item(
            kind, content, [to] if to else self.system.others(self.client))
        return name, item

    def say(self, kind: str, to: Any, **terms: Any) -> bool:
        """To the group if to is None. A failure may have arrived all the
        same, so the second try is what could double a message.
        """
        words = self.dice.randbytes(self.dice.randint(1, 300)).hex()
        name, item = self.enter(kind, words, to)
        for again in False, True:
            if again:
                time.sleep(2)
                self.ledger.count("Messages sent a second time")
            if self.request("send", to=to.user if to else GROUP, message=name,
                            payloads=text(words), report="delivery", **terms):
                item.acknowledged = True
                break
        return item.acknowledged

    def signalling(self, to: Any) -> bool:
        return self.say("SDS, signalling plane", to, plane="signalling")

    def media(self, to: Any) -> bool:
        return self.say("SDS, media plane", to, plane="media")

    def group_message(self, _: Any) -> bool:
        return self.say("Group SDS, signalling plane", None,
                        plane="signalling")

    def converse(self, kind: str, to: Any, leave: bool) -> bool:
        where = {"service": "sds-session", "to": to.user if to else GROUP}
        done = self.request("connect", **where) and all(
            self.say(kind, to) for _ in range(3))
        if leave:
            self.request("disconnect", **where)
        return done

    def session(self, to: Any) -> bool:
        return self.converse("SDS in a session", to, True)

    def group_session(self, _: Any) -> bool:
        return self.converse("Group SDS in a session", None,
                             self.dice.random() < 0.1)

    def file(self, to: Any) -> bool:
        data = self.dice.randbytes(self.dice.randint(1, LARGEST_FILE))
        name, item = self.enter("File" if to else "Group file", digest(data),
                                to)
        path = self.system.lab.home / name
        path.write_bytes(data)
        item.acknowledged = self.request(
            "send", to=to.user if to else GROUP, file=str(path), message=name)
        path.unlink()
        return item.acknowledged

    def group_file(self, _: Any) -> bool:
        return self.file(None)

    def receive(self, end: socket.socket, node: Any, wanted: str) -> bool:
        try:
            while True:
                name, content = end.recv(2000).decode().split()
                self.ledger.arrived(name, node, content)
                if name == wanted:
                    return True
        except TimeoutError:
            return False

    def packet(self, start: socket.socket, end: socket.socket,
               to: Any) -> bool:
        content = self.dice.randbytes(self.dice.randint(1, 600)).hex()
        name, item = self.enter("IPcon packet", content, to)
        # The module holds a packet for three seconds.
        end.settimeout(4)
        try:
            start.sendto(f"{name} {content}".encode(), end.getsockname())
            self.refusal = "a packet did not arrive"
        except OSError as error:
            self.refusal = str(error)
            return False
        item.acknowledged = self.receive(end, to, name)
        return item.acknowledged

    def ipcon(self, _: Any) -> bool:
        """Nothing but the first packet sets the session up."""
        client, (near, far) = self.client, self.client.ends
        with client.path_lock:
            done = all(self.packet(near, far, client.next) and
                       self.packet(far, near, client) for _ in range(PACKETS))
            if done and self.dice.random() < 0.4:
                self.request("disconnect", service="ipcon",
                             to=client.next.user)
        return done

    def anything(self) -> None:
        """Users hold back while the guest is busy. On a slow machine they
        would starve the making of keys, which has a low priority.
        """
        time.sleep(self.dice.uniform(0, THINKING))
        time.sleep(3 * THINKING * cpu_pressure())
        self.dice.choice(self.steps)(
            self.dice.choice(self.system.others(self.client)))


def collect(system: System, client: Any, ledger: Ledger) -> None:
    """Empty the inbox into the ledger, as an application would."""
    users = {one.user: one for one in system.clients}
    while entries := client("inbox")["entries"]:
        for entry in entries:
            name = entry["message"]
            if entry["kind"] == "message":
                ledger.arrived(name, client, entry["payloads"][0]["text"])
            elif entry["kind"] == "file":
                path = Path(entry["path"])
                ledger.arrived(name, client, digest(path.read_bytes()))
                path.unlink()
            elif entry["disposition"] == "delivered":
                ledger.receipts.add((name, users[entry["from"]]))
            client("del", entry=entry["entry"])
