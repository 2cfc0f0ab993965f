# SPDX-License-Identifier: GPL-2.0-or-later
"""Real daemons on loopback, and the signalling that SIP would do."""

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

PATIENCE = int(os.environ.get("PATIENCE", 60))
A, B, C, D = (f"sip:{name}@example.org" for name in "abcd")
GROUP = "sip:fire@example.org"
MEMBERS = f"[group {GROUP}]\n" + "".join(f"member = {user}\n"
                                         for user in (A, B, C, D))


class Skip(Exception):
    """The machine lacks something that the test needs."""


class Refused(Exception):
    def __init__(self, reply):
        super().__init__(reply)
        self.reply = reply


def equal(got, wanted):
    assert got == wanted, f"{got!r:.500} is not {wanted!r:.500}"


def has(whole, **members):
    equal({name: whole.get(name.rstrip("_").replace("_", "-"))
           for name in members}, members)


@contextmanager
def refused(error, words="", **members):
    try:
        yield
    except Refused as refusal:
        has(refusal.reply, error=error, **members)
        assert words in refusal.reply["reason"], refusal.reply
    else:
        raise AssertionError(f"not refused with {error}")


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return result


def text(words):
    return [{"type": "text", "text": words}]


class Control:
    """A connection to a control socket. "from_" and "reply_to" are members."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        try:
            self.socket.connect(str(path))
        except OSError:
            self.socket.close()
            raise
        self.socket.settimeout(PATIENCE)
        self.lines = self.socket.makefile("rb")
        self.events, self.replies, self.count = [], {}, 0

    def close(self):
        self.lines.close()
        self.socket.close()

    def read(self):
        item = json.loads(self.lines.readline())
        if "event" in item:
            self.events.append(item)
        else:
            self.replies[item.get("id")] = item

    def begin(self, command, **members):
        self.count += 1
        request = {name.rstrip("_").replace("_", "-"): value
                   for name, value in members.items()}
        request.update(command=command, id=self.count)
        self.socket.sendall(json.dumps(request).encode() + b"\n")
        return self.count

    def result(self, number):
        while number not in self.replies:
            self.read()
        reply = self.replies.pop(number)
        if not reply["ok"]:
            raise Refused(reply)
        return reply

    def __call__(self, command, **members):
        return self.result(self.begin(command, **members))

    def event(self, name, **members):
        """Wait for such an event, and take it."""
        seen = 0
        while True:
            for item in self.events[seen:]:
                if item["event"] == name and all(
                        item.get(key.rstrip("_")) == value
                        for key, value in members.items()):
                    self.events.remove(item)
                    return item
            seen = len(self.events)
            self.read()


class Daemon:
    """An mcdatad. Calling it makes a request."""

    def __init__(self, lab, options, config, user=None, prefix=()):
        self.lab, self.user, self.prefix = lab, user, list(prefix)
        self.home = Path(tempfile.mkdtemp(dir=lab.home, prefix="d"))
        self.path, self.config = self.home / "control", self.home / "conf"
        self.state, self.log = self.home / "state", self.home / "log"
        self.files = self.state / "files"
        self.config.write_text(config)
        self.options = ["--config", self.config, "--socket", self.path,
                        "--state-dir", self.state, *options]
        if "--listen" not in options:
            self.options += ["--listen", "127.0.0.1:0"]
        self.process = self.control = None
        lab.daemons.append(self)
        self.start()

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [*self.prefix, self.lab.programs / "mcdatad", *self.options],
                stderr=log)
        self.control = until(self.try_connect)
        self("subscribe")
        self.port = self("status")["port"]

    def try_connect(self):
        assert self.process.poll() is None, "mcdatad has ended"
        try:
            return Control(self.path)
        except (FileNotFoundError, ConnectionRefusedError):
            return None

    def stop(self):
        """A leak or any other sanitizer report shows in the exit status."""
        self.process.send_signal(signal.SIGCONT)
        self.process.terminate()
        equal(self.process.wait(PATIENCE), 0)
        self.kill()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        if self.control:
            self.control.close()
        self.process = self.control = None

    def __call__(self, command, **members):
        return self.control(command, **members)

    def event(self, name, **members):
        return self.control.event(name, **members)

    def stack(self, ready=True, **members):
        """Connect a stand-in for the SIP stack."""
        stack = Control(self.path)
        self.lab.cleanups.append(stack.close)
        stack("subscribe", events=["invite", "signal", "closed", "moved"])
        stack("stack", name="stand-in", ready=ready, **members)
        return stack

    def say(self, target, words, **members):
        members["to" if ":" in target else "session"] = target
        return self("send", payloads=text(words), **members)

    def inbox(self, kind="message"):
        return [entry for entry in self("inbox")["entries"]
                if entry["kind"] == kind]

    def texts(self):
        return [entry["payloads"][0]["text"] for entry in self.inbox()]

    def metric(self, name):
        return next(metric["value"] for metric in self("metrics")["metrics"]
                    if metric["name"] == name)

    def command_line(self, *words):
        return [self.lab.programs / "mcdata", "--socket", self.path, *words]

    def cli(self, *words, stdin=b"", status=0):
        done = subprocess.run(self.command_line(*words), input=stdin,
                              capture_output=True, timeout=PATIENCE)
        assert done.returncode == status, done
        return done.stdout.decode(), done.stderr.decode()


class Lab:
    def __init__(self, programs):
        self.programs = programs
        self.home = Path(tempfile.mkdtemp(prefix="mcdatad-"))
        self.daemons, self.cleanups = [], []

    def client(self, user, config="", *options, **more):
        return Daemon(self, ["--role", "client", "--id", user, *options],
                      config, user, **more)

    def server(self, config=MEMBERS, *options,
               role="participating,controlling", **more):
        return Daemon(self, ["--role", role, *options], config, **more)

    def file(self, size, name="plan.pdf"):
        path = self.home / name
        path.write_bytes(os.urandom(size))
        return path

    def stop_all(self):
        for daemon in self.daemons:
            if daemon.process:
                daemon.stop()

    def logs(self):
        return "".join(f"{daemon.user or 'server'}: {line}\n"
                       for daemon in self.daemons for line in
                       daemon.log.read_text().splitlines()[-40:])

    def destroy(self):
        for daemon in self.daemons:
            daemon.kill()
        for cleanup in reversed(self.cleanups):
            cleanup()
        shutil.rmtree(self.home)


def invite(caller, routes, service="sds-session", group=None, **offered):
    """Set up a call as a chain of INVITEs would, the far ends first.

    routes is a client, or (server, route...): a tree whose leaves are clients.
    Returns the caller's session; the others are in daemon.legs, oldest first.
    """
    def user_of(route):
        return route.user if isinstance(route, Daemon) else user_of(route[1])

    def reach(route, offer, from_server, signalling):
        node = route if isinstance(route, Daemon) else route[0]
        terms = {"sdp": offer["sdp"], "from_": caller.user, "group": group}
        if node is route and service == "fd":
            terms["signalling"] = signalling
        elif node is not route:
            terms["side"] = "server" if from_server else "client"
        answer = node("answer", **terms)
        node.legs = [answer["session"]]
        for branch in () if node is route else route[1:]:
            hop = {"to": user_of(branch), "side":
                   "client" if isinstance(branch, Daemon) else "server"}
            onward = node("offer", join=answer["session"], **hop)
            copy = signalling and node(
                "admit", from_=caller.user, to=hop["to"], group=group,
                side=terms["side"], signalling=signalling,
                receivers=[hop])["copies"][0]
            node("accept", session=onward["session"],
                 sdp=reach(branch, onward, True, copy))
            node.legs.append(onward["session"])
        return answer["sdp"]

    first = caller("offer", service=service, group=group,
                   to=None if group else user_of(routes), **offered)
    caller("accept", session=first["session"],
           sdp=reach(routes, first, False, first.get("signalling")))
    return first["session"]


def reinvite(offerer, session, answerer, its_session, **terms):
    """Offer a session again. Returns the offer and the answer."""
    offer = offerer("update", session=session, **terms)["sdp"]
    answer = answerer("update", session=its_session, sdp=offer)["sdp"]
    offerer("accept", session=session, sdp=answer)
    return offer, answer
