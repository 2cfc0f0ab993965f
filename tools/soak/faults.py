# SPDX-License-Identifier: GPL-2.0-or-later
"""One fault at a time in a system, and proof that service returns."""

import random
import time
from functools import partial
from typing import Any, Callable

from keylab import give, group_of, obstacles, share_gmk
from lab import GROUP
from ledger import Ledger
from radio import batch
from system import System, kill_daemon, start_daemon
from traffic import User, collect

# The session timer, one SIP time-out, and a dozen key messages in a slow guest
RECOVERY = 300
BEARER = {"bearer_acknowledged_total": "Copies taken from the bearer",
          "bearer_repairs_total": "Copies repaired by unicast"}


class Outage(Exception):
    """A service has not come back."""


class Saboteur:
    def __init__(self, system: System, ledger: Ledger, dice: random.Random,
                 note: Callable[[str], None]) -> None:
        self.system, self.ledger = system, ledger
        self.dice, self.note = dice, note
        # Their dice are their own: how often they must try is up to the clock.
        self.users = {client: User(system, client, ledger,
                                   random.Random(dice.random()))
                      for client in system.clients}
        self.deck: list[Callable[[], tuple[str, Any]]] = []

    def pause(self, longest: float) -> None:
        time.sleep(self.dice.uniform(0, longest))

    def count_bearer(self) -> None:
        """Once in the life of each server process."""
        for metric, words in BEARER.items():
            self.ledger.count(words, self.system.server.metric(metric))

    def kill(self, daemon: bool, stack: bool) -> tuple[str, Any]:
        node = self.dice.choice(self.system.mortal)
        is_server = node is self.system.server
        what = ("both daemons" if daemon and stack else
                "mcdatad" if daemon else "mcdata-sipd")
        self.note(f"killing {what} of {node.name}")
        if daemon and is_server:
            self.count_bearer()
        if daemon:
            kill_daemon(node)
        if stack:
            node.kill_stack()
        self.pause(5)
        if daemon:
            start_daemon(node)
        if stack:
            node.start_stack()
        return f"Kill {what}, {'server' if is_server else 'client'}", node

    def flap(self, link: str) -> tuple[str, Any]:
        """At the switch, the node loses its carrier; at the node, its routes.
        """
        node = self.dice.choice(self.system.nodes)
        n = node.namespace
        device, *options = self.dice.choice([(f"{link}{n}",),
                                             (link, "-n", f"m{n}")])
        self.note(f"taking down {device}, of {node.name}")
        batch("ip", [f"link set {device} down"], *options)
        self.pause(self.dice.choice([5, 15, 45]))
        batch("ip", [f"link set {device} up"], *options)
        return f"Flap {'unicast' if link == 'uni' else 'bearer'} link", node

    def new_gmk(self) -> tuple[str, Any]:
        self.note("a new GMK")
        share_gmk(*self.system.clients)
        return "New GMK", self.dice.choice(self.system.clients)

    def new_csk(self) -> tuple[str, Any]:
        client = self.dice.choice(self.system.clients)
        self.note(f"a new CSK for {client.name}")
        give(client, self.system.server, "csk")
        return "New CSK", client

    def new_musik(self) -> tuple[str, Any]:
        server, client = self.system.server, self.dice.choice(
            self.system.clients)
        self.note(f"{client.name} leaves the bearer and joins again")
        before = group_of(server)["musik"]
        for command in "bearer-leave", "bearer-join":
            server(command, user=client.user, group=GROUP)
        if group_of(server)["musik"] == before:
            self.ledger.find(f"{server.name} kept a leaver's MuSiK")
        return "New MuSiK and MSCCK", client

    def on_bearer(self, user: User) -> bool:
        """All listen, and a message from there is acknowledged."""
        server = self.system.server
        for member in self.users.values():
            member.request("connect", service="sds-session", to=GROUP)
        found = obstacles(server)
        user.refusal = str(found)
        before = server.metric("bearer_acknowledged_total")
        return (list(found.values()) == [None] * len(self.users) and
                user.say("Group SDS in a session", None) and
                server.metric("bearer_acknowledged_total") > before)

    def prove_service(self, node: Any) -> None:
        """Every kind of traffic, from the node and to it."""
        deadline = time.monotonic() + RECOVERY
        if node is self.system.server:
            node = self.system.clients[0]
        near, far = self.users[node], self.users[node.next.next]
        proofs = [(near, step.__name__, partial(step, far.client))
                  for step in near.steps]
        proofs += [(far, step.__name__, partial(step, node))
                   for step in (far.media, far.file, far.ipcon)]
        proofs.append((far, "MBMS", partial(self.on_bearer, far)))
        said = ""
        for user, name, proof in proofs:
            while not proof():
                if said != (said := f"{name} from {user.client.name}: "
                                    f"{user.refusal}"):
                    self.note(said)
                if time.monotonic() > deadline:
                    raise Outage(f"after {RECOVERY} s, {said}")
                time.sleep(4)

    def strike(self) -> None:
        """Faults are dealt from a deck, so a short run has each kind too."""
        if not self.deck:
            kills = [partial(self.kill, *which) for which in
                     ((True, False), (False, True), (True, True))]
            self.deck = [*kills, *kills[:2], self.new_gmk, self.new_csk,
                         self.new_musik, *(partial(self.flap, link)
                                           for link in ("uni", "uni", "air"))]
            self.dice.shuffle(self.deck)
        self.pause(20)
        fault, node = self.deck.pop()()
        start = time.monotonic()
        self.note("the fault is over")
        self.prove_service(node)
        self.ledger.recoveries.setdefault(fault, []).append(
            time.monotonic() - start)
        self.note("every service has worked")
        self.collect()

    def collect(self) -> None:
        for client in self.system.clients:
            collect(self.system, client, self.ledger)
