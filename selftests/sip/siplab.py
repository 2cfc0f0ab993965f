# SPDX-License-Identifier: GPL-2.0-or-later
"""Machines that run both daemons, and Kamailio as the project ships it."""

import json
import subprocess
import tempfile
from pathlib import Path

from kamailio import Kamailio
from keylab import SERVER, Seeded
from lab import PATIENCE, equal, until
from peer import Certificate
from sipp import free_port

SHIPPED = Path(__file__).resolve().parents[2] / "tools/kamailio"
BOTH = "participating,controlling"
HUB = "sip:hub@example.org"


def name_of(uri):
    return uri[4:].split("@")[0]


def password(user):
    return f"secret-of-{name_of(user)}"


class Node(Seeded):
    """mcdatad and mcdata-sipd. The settings begin inside [sip]."""

    def __init__(self, lab, user, role, settings, store=None, daemon="",
                 host="127.0.0.1", **more):
        self.stack = None
        super().__init__(
            lab, user, role, f"[daemon]\nrole = {role}\nid = {user}\n{daemon}"
            f"[sip]\n{settings}", store, "--listen", f"{host}:0", **more)
        self.start_stack()

    def start_stack(self):
        with self.log.open("ab") as log:
            self.stack = subprocess.Popen(
                [*self.prefix, self.lab.programs / "mcdata-sipd", "--config",
                 self.config, "--socket", self.path], stderr=log)
        return self

    def stack_state(self):
        assert self.stack.poll() is None, "mcdata-sipd has ended"
        return self("status").get("stack", {})

    def ready(self):
        until(lambda: self.stack_state().get("ready"))
        return self

    def kill_stack(self):
        if self.stack:
            self.stack.kill()
            self.stack.wait()
        self.stack = None

    def restart_stack(self):
        self.kill_stack()
        until(lambda: "stack" not in self("status"))
        return self.start_stack().ready()

    def stop(self):
        if self.stack:
            self.stack.terminate()
            equal(self.stack.wait(PATIENCE), 0)
        super().stop()

    def kill(self):
        self.kill_stack()
        super().kill()

    def sessions(self):
        return self("sessions")["sessions"]

    def edit(self, old, new):
        """Change the configuration, and wait until both daemons have it."""
        def reloads():
            return self.log.read_text().count("reloaded")

        text, before = self.config.read_text(), reloads()
        assert old in text, text
        self.config.write_text(text.replace(old, new))
        self.cli("reload")
        until(lambda: reloads() >= before + 2)

    def kernel_objects(self):
        state = json.loads(subprocess.check_output(
            [*self.prefix, self.lab.programs / "mcdata", "--json"]))
        return state["tunnels"] + state["relays"]


def all_ready(*nodes):
    return [node.ready() for node in nodes]


def await_idle(*nodes):
    until(lambda: not any(node.sessions() for node in nodes))


class Script(Kamailio):
    """Kamailio with any script that logs when it is ready. Under load, its
    default allocator would take two thirds of its time.
    """

    def __init__(self, lab, home, script, prefix=(), memory=64):
        self.log = home / "log"
        with self.log.open("wb") as output:
            self.process = subprocess.Popen(
                [*prefix, "/usr/sbin/kamailio", "-DD", "-E", "--atexit=no",
                 "-x", "tlsf", "-m", str(memory), "-f", script, "-Y", home,
                 "-w", home],
                cwd=home, stdout=output, stderr=output, start_new_session=True)
        lab.cleanups.append(self.stop)

    def await_log(self, words):
        def found():
            assert self.process.poll() is None, self.log.read_text()
            return words in self.log.read_text()

        until(found)

    def stop(self):
        if self.process.poll() is None:
            super().stop()


class Core:
    """A system around the shipped kamailio.cfg. Add the servers, start() it,
    and then add the clients.
    """

    def __init__(self, lab, users, transport="udp", host="127.0.0.2",
                 port=None):
        self.lab, self.transport, self.host = lab, transport, host
        self.port, self.sets = port or free_port(), {}
        self.home = Path(tempfile.mkdtemp(dir=lab.home))
        self.settings = f"proxy = {self.uri(host, self.port)}\n"
        if transport == "tls":
            self.authority = Certificate(lab, "DNS:ca")
            self.settings += f"ca-file = {self.authority.path}\n"
        (self.home / "db").mkdir()
        for user in users:
            self.add_user(user, password(user))

    def add_user(self, user, secret):
        subprocess.run([SHIPPED / "add-user", self.home / "db", user[4:]],
                       input=secret.encode(), check=True)

    def uri(self, host, port):
        return f"sip:{host}:{port};transport={self.transport}"

    def enlist(self, psi, host, port):
        """UDP is spelt out for all but the first of a set."""
        uri = self.uri(host, port)
        uris = self.sets.setdefault(name_of(psi), [])
        uris.append(uri if uris else uri.removesuffix(";transport=udp"))

    def server(self, settings, psi=SERVER, role=BOTH, host=None, port=None,
               **more):
        host = host or f"127.0.0.{3 + sum(map(len, self.sets.values()))}"
        port = port or free_port()
        self.enlist(psi, host, port)
        if self.transport == "tls":
            settings = Certificate(self.lab, f"DNS:{host},URI:{psi}",
                                   self.authority).settings + settings
        node = Node(self.lab, psi, role, f"{self.settings}listen = "
                    f"{self.transport}:{host}:{port}\n{settings}", host=host,
                    **more)
        node.sip_address = host, port
        return node

    def client(self, user, settings="", secret=None, server=SERVER, **more):
        return Node(self.lab, user, "client", f"{self.settings}server = "
                    f"{server}\npassword = {secret or password(user)}\n"
                    f"{settings}", **more)

    def site(self, timeout):
        """The example site.cfg, with the changes that an operator makes."""
        sets = ";".join(f"{name}={number}"
                        for number, name in enumerate(self.sets, 1))
        text = (SHIPPED / "site.cfg").read_text()
        changes = {"mcdata=1": sets, "TIMEOUT 2000": f"TIMEOUT {timeout}",
                   "children=4": "children=1"}
        if self.transport == "tls":
            own = Certificate(self.lab, f"DNS:{self.host}", self.authority)
            changes.update({
                "##!": "#!", "\nlisten=": "\n# listen=", "#listen": "listen",
                "/etc/kamailio/core.pem": own.path,
                "/etc/kamailio/core.key": own.key,
                "/etc/kamailio/ca.pem": self.authority.path})
        changes.update({"/etc/kamailio": self.home, "192.0.2.1:5061":
                        "192.0.2.1:5060",
                        "192.0.2.1:5060": f"{self.host}:{self.port}",
                        "192.0.2.1": self.host})
        for old, new in changes.items():
            assert old in text, old
            text = text.replace(old, str(new))
        return text

    def start(self, timeout=10000, prefix=()):
        (self.home / "site.cfg").write_text(self.site(timeout))
        (self.home / "servers.list").write_text("".join(
            f"{number} {uri}\n" for number, uris in
            enumerate(self.sets.values(), 1) for uri in uris))
        self.kamailio = Script(self.lab, self.home, SHIPPED / "kamailio.cfg",
                               prefix)
        self.kamailio.await_log("core is ready")
        return self
