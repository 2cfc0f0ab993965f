# SPDX-License-Identifier: GPL-2.0-or-later
"""A network in a guest: this namespace is the server's, and each client has
its own, with one link for unicast and one that stands for the bearer.
"""

import json
import os
import socket
import subprocess
from pathlib import Path

from keylab import CREW, SERVER, Courier, Seeded
from lab import GROUP

ADDRESS = "10.0.0.1"
PLAIN = "[daemon]\nallow-plaintext = yes\ntransport = tcp\n"
STORES = Path("build/mbms-lab").resolve()
ETH_P_ALL, SO_RCVBUFFORCE = 3, 33


def batch(program, lines, *options):
    subprocess.run([program, *options, "-batch", "-"], check=True, text=True,
                   input="".join(f"{line}\n" for line in lines))


def members(users, group=GROUP):
    return f"[group {group}]\n" + "".join(f"member = {user}\n"
                                          for user in users)


class Radio:
    def __init__(self, lab, count, stores=STORES):
        assert "MCDATA_KERNEL" in os.environ, "this changes the network"
        self.lab, self.numbers, self.stores = lab, range(count), stores
        self.courier = Courier()
        lines = ["link set lo up", "link add uni up type bridge",
                 "link add air up type bridge mcast_snooping 0",
                 f"address add {ADDRESS}/24 dev uni",
                 "address add 10.0.1.1/24 dev air"]
        for n in self.numbers:
            lines += [f"netns add m{n}"] + [
                f"link add {link}{n} up master {link} type veth "
                f"peer name {link} netns m{n}" for link in ("uni", "air")]
        batch("ip", lines)
        lab.cleanups.append(lambda: batch("ip", [
            *(f"link del {link}{n}" for link in ("uni", "air")
              for n in ("", *self.numbers)),
            *(f"netns del m{n}" for n in self.numbers)]))
        for n in self.numbers:
            batch("ip", [*(f"link set {link} up"
                           for link in ("lo", "uni", "air")),
                         f"address add 10.0.0.{10 + n}/24 dev uni",
                         f"address add 10.0.1.{10 + n}/24 dev air"],
                  "-n", f"m{n}")

    def impair(self, netem):
        """Each member's bearer suffers this by itself."""
        batch("tc", (f"qdisc replace dev air{n} root netem limit 10000 {netem}"
                     for n in self.numbers))

    def start(self, user, role, config, *options, keys=True, **more):
        store = (self.stores / user).read_bytes() if keys else None
        daemon = Seeded(self.lab, user, role, PLAIN + config, store, *options,
                        **more)
        daemon("subscribe", events=["file", "file-failed", "mbms-paging"])
        self.courier.add(daemon)
        return daemon

    def server(self, config, role="participating,controlling", **more):
        return self.start(SERVER, role, config, "--listen", f"{ADDRESS}:0",
                          **more)

    def client(self, n, settings="", **more):
        return self.start(
            CREW[n], "client",
            f"[mbms]\ndev = air\nserver = {SERVER}\n{settings}",
            prefix=["nsenter", f"--net=/run/netns/m{n}"], **more)

    def subchannels(self, client):
        """What the kernel has for a daemon, by port."""
        shown = subprocess.run(
            [*client.prefix, self.lab.programs / "mcdata", "mbms", "show",
             "--json"], check=True, capture_output=True).stdout
        return {item["port"]: item for item in json.loads(shown)}

    def downlink(self):
        """The octets that the server has sent, by either way."""
        return sum(int(Path(f"/sys/class/net/{link}/statistics/tx_bytes")
                       .read_text()) for link in ("uni", "air"))


class Capture:
    """The UDP datagrams on the bearer, as the server sent them."""

    def __init__(self, lab):
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
        lab.cleanups.append(self.socket.close)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20)
        self.socket.bind(("air", ETH_P_ALL))
        self.socket.setblocking(False)

    def take(self, port):
        found = []
        try:
            while packet := self.socket.recv(65536):
                if packet[0] == 0x45 and packet[9] == socket.IPPROTO_UDP and (
                        packet[22:24] == port.to_bytes(2, "big")):
                    found.append(packet)
        except BlockingIOError:
            return found
