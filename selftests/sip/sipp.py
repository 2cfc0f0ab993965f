# SPDX-License-Identifier: GPL-2.0-or-later
"""Scenarios for sipp, and the path between sipp and what it tests.

    sipp --+
    sipp --+-- Wire -- mcdata-sipd

The wire has the address of the SIP core. It changes no datagram, but can lose
and repeat them, and keeps them all: sipp cannot look past a zero octet.
"""

import random
import re
import secrets
import socket
import subprocess
import threading
from html import escape
from pathlib import Path

from lab import PATIENCE, equal, until
from messages import Message, encode

PORTS = iter(random.sample(range(10000, 20000), 10000))


def free_port():
    """Outside the range that the kernel gives out, so that it stays free."""
    for port in PORTS:
        with socket.socket() as tcp, socket.socket(
                type=socket.SOCK_DGRAM) as udp:
            try:
                tcp.bind(("127.0.0.1", port))
                udp.bind(("127.0.0.1", port))
                return port
            except OSError:
                continue


def header_lines(headers):
    return [f"{name.replace('_', '-')}: {value}"
            for name, values in headers.items() if values is not None
            for value in (values if isinstance(values, list) else [values])]


def warning(code):
    """The checks for a Warning of TS 24.282 4.9."""
    return {"Warning": f'^ *399 [^ ]+ "{code} [^"]+"'} if code else {}


class Scenario:
    """Each method adds a step. Keywords are header fields; in expect() they
    are regular expressions, which sipp must find.
    """

    def __init__(self, address="[local_ip]:[local_port]"):
        self.address, self.steps, self.bodies = address, [], []
        self.token, self.variables = secrets.token_hex(4), set()
        self.first = self.sent = self.received = self.awaited = None
        self.number, self.finals, self.features = 0, {}, []
        self.in_dialog = self.resumed = False

    def send(self, lines, headers, parts=None, repeat=False):
        lines = [*lines, "Call-ID: [call_id]", *header_lines(headers)]
        if parts:
            kind, body = encode(parts)
            # sipp ends the line that names the file.
            self.bodies.append(body.removesuffix(b"\r\n"))
            lines += [f"Content-Type: {kind}", "Content-Length: [len]", "",
                      f'[file name="{self.token}.{len(self.bodies)}"]']
        else:
            lines += ["Content-Length: 0", ""]
        retrans = ' retrans="500"' * repeat
        self.steps.append(f"<send{retrans}><![CDATA[\n" + "\n".join(lines) +
                          "\n]]></send>")
        return self

    def contact(self):
        return ";".join([f"<sip:sipp@{self.address}>", *self.features])

    def head(self, method, to=None, branch=""):
        if self.in_dialog:
            uri, ends = "[next_url]", ["From:[$us]", "To:[$them]", "[routes]"]
        else:
            uri = self.first.uri
            ends = [f"From: <{self.first.sender}>;tag={self.token}",
                    to or f"To: <{uri}>"]
        return [f"{method} {uri} SIP/2.0",
                f"Via: SIP/2.0/[transport] {self.address};branch=z9hG4bK"
                f"{self.token}.[call_number].{self.number}{branch}",
                *ends, f"CSeq: {self.number} {method}", "Max-Forwards: 70"]

    def begin(self, request):
        """A request outside a dialog."""
        self.first, self.features = request, request.features
        return self.request(request.method, request.parts, **request.headers)

    def request(self, method, parts=None, **headers):
        self.number, self.sent = self.number + 1, method
        if method in ("INVITE", "UPDATE", "REGISTER"):
            headers.setdefault("Contact", self.contact())
        return self.send(self.head(method), headers, parts, True)

    def cancel(self):
        self.sent = "CANCEL"
        self.send(self.head("CANCEL"), {}, repeat=True).expect(200)
        self.sent = "INVITE"
        return self

    def ack(self, parts=None):
        return self.send(self.head("ACK", branch=".ack"), {}, parts)

    def receive(self, what, checks, keep=(), routes=False):
        self.variables.update(keep)
        actions = []
        for name, pattern in checks.items():
            # A variable that has been set once passes every later check.
            self.variables.add(found := f"found{len(self.variables)}")
            actions.append(
                f'<ereg search_in="hdr" header="{name.replace("_", "-")}:" '
                f'regexp="{escape(pattern)}" check_it="true" '
                f'assign_to="{found}"/>')
        actions += [f'<ereg search_in="hdr" header="{keep[name]}:" regexp=".*"'
                    f' assign_to="{name}"/>' for name in keep]
        rrs = ' rrs="true"' * routes
        self.steps.append(f"<recv {what}{rrs}><action>{''.join(actions)}"
                          "</action></recv>")
        return self

    def expect(self, kind, **checks):
        """A method or a status. A refusal of an INVITE is acknowledged."""
        if isinstance(kind, str):
            return self.expect_request(kind, checks)
        if kind > 100:
            self.steps.append('<recv response="100" optional="true"/>')
        if kind >= 200:
            self.finals[f"{self.number} {self.sent}"] = kind
        opens = (self.sent, kind, self.in_dialog) == ("INVITE", 200, False)
        self.receive(f'response="{kind}"', checks,
                     {"us": "From", "them": "To"} if opens else {}, opens)
        self.in_dialog |= opens
        if self.sent == "INVITE" and kind >= 300:
            self.send(self.head("ACK", "[last_To:]"), {})
        return self

    def expect_request(self, method, checks):
        keep = {f"{method}_{name}": name
                for name in ("From", "To", "CSeq", "Via")}
        opens = method == "INVITE" and not self.in_dialog
        if opens:
            keep.update(them="From", us="To")
        if not self.steps:
            self.awaited = method
        self.received, self.resumed = method, False
        return self.receive(f'request="{method}"', checks, keep, opens)

    def reply(self, status, parts=None, method=None, features=None, **headers):
        """To the last request, or to the last with that method."""
        method = method or self.received
        lines = [f"{name}:[${method}_{name}]"
                 for name in ("CSeq", "From", "To")]
        if not self.in_dialog:
            lines[-1] += f";tag={self.token}"
        if method == self.received and not self.resumed:
            lines += ["[last_Via:]", "[last_Record-Route:]"]
        else:
            lines += [f"Via:[${method}_Via]"]
        self.features = features or self.features
        if method in ("INVITE", "UPDATE") and status < 300:
            headers.setdefault("Contact", self.contact())
        self.send([f"SIP/2.0 {status} Said", *lines], headers, parts,
                  method == "INVITE" and status >= 200)
        if (method, status, self.in_dialog) == ("INVITE", 200, False):
            self.in_dialog = True
            self.steps.append(
                '<recv request="ACK"><action><assignstr assign_to="us" '
                f'value="[$INVITE_To];tag={self.token}"/></action></recv>')
        elif method == "INVITE" and status >= 200:
            self.steps.append('<recv request="ACK"/>')
        return self

    def hang_up(self, **headers):
        return self.request("BYE", **headers).expect(200)

    def be_hung_up(self, **checks):
        return self.expect("BYE", **checks).reply(200)

    def sleep(self, milliseconds):
        self.steps.append(f'<pause milliseconds="{milliseconds}"/>')
        return self

    def pause(self):
        """Until the test says resume()."""
        self.resumed = True
        self.steps += ['<nop><action><log message="pause"/></action></nop>',
                       '<recv request="RESUME"/>']
        return self

    def command(self, home, port, *options, host="127.0.0.1"):
        """Write the files, and return what runs them in that directory."""
        for number, body in enumerate(self.bodies, 1):
            Path(home, f"{self.token}.{number}").write_bytes(body)
        steps = "\n".join(self.steps).replace("<action></action>", "")
        used = ",".join(self.variables)
        Path(home, f"{self.token}.xml").write_text(
            f'<?xml version="1.0"?>\n<scenario name="{self.token}">\n{steps}\n'
            + f'<Reference variables="{used}"/>\n' * bool(used) +
            "</scenario>\n")
        return ["sipp", "-sf", f"{self.token}.xml", "-nostdin", "-nd",
                "-i", host, "-mi", host, "-ci", host, "-p", str(port),
                "-trace_err", "-error_file", f"{self.token}.errors", *options]


def await_udp(process, port):
    until(lambda: process.poll() is not None or re.search(
        rf"^ *\d+: \w+:{port:04X} ",
        Path(f"/proc/{process.pid}/net/udp").read_text(), re.M))


class Call:
    """A scenario while sipp plays it."""

    def __init__(self, wire, scenario, uri):
        self.wire, self.scenario, self.uri = wire, scenario, uri
        self.address = "127.0.0.1", free_port()
        self.id = None if scenario.awaited else scenario.token
        self.messages, self.pauses = [], 0
        self.files = wire.lab.home / scenario.token
        wire.calls.append(self)
        self.process = subprocess.Popen(scenario.command(
            wire.lab.home, self.address[1], "-m", "1", "-r", "1000",
            "-cid_str", scenario.token, "-max_retrans", "20", "-trace_logs",
            "-log_file", f"{scenario.token}.log", wire.address),
            cwd=wire.lab.home, stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL)
        wire.lab.cleanups += [self.process.wait, self.process.kill]
        if scenario.awaited:
            await_udp(self.process, self.address[1])

    def read(self, suffix):
        path = self.files.with_suffix(suffix)
        return path.read_text(errors="replace") if path.exists() else ""

    def wait(self, condition):
        """Give up as soon as the scenario cannot succeed."""
        def check():
            status = self.process.poll()
            assert not status, f"sipp ended with {status}"
            for seen in self.messages:
                if (seen.status or 0) >= 200:
                    equal(seen.status,
                          self.scenario.finals.get(seen["CSeq"], seen.status))
            return condition()

        try:
            return until(check)
        except AssertionError as error:
            raise AssertionError("\n".join([
                str(error), *map(repr, self.messages),
                *(f"stray: {seen!r}" for seen in self.wire.strays),
                *re.findall(r"\d: (.*)", self.read(".errors"))[-3:]])
            ) from None

    def all(self, kind):
        """What was received, without repeats."""
        return list({seen.raw: seen for seen in self.messages
                     if seen.kind == kind}.values())

    def got(self, kind, index=0):
        return self.wait(lambda: self.all(kind)[index:])[0]

    def paused(self):
        self.wait(lambda: self.read(".log").count("pause") > self.pauses)
        return self

    def resume(self):
        self.paused().pauses += 1
        self.wire.socket.sendto(
            f"RESUME sip:sipp SIP/2.0\r\nCall-ID: {self.id}\r\n"
            f"To: <sip:sipp>\r\nCSeq: {self.pauses} RESUME\r\n\r\n"
            .encode(), self.address)
        return self

    def finish(self):
        self.wait(lambda: self.process.poll() == 0)
        return self


class Wire:
    """copies(message, to_sipp) says how many of a datagram arrive."""

    def __init__(self, lab, peer=None, host="127.0.0.1"):
        self.lab, self.peer = lab, peer or ("127.0.0.1", free_port())
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind((host, 0))
        self.socket.settimeout(PATIENCE)
        self.address = "%s:%d" % self.socket.getsockname()
        self.calls, self.strays, self.carried = [], [], []
        self.copies = lambda message, to_sipp: 1
        self.open = True
        thread = threading.Thread(target=self.carry, daemon=True)
        thread.start()
        lab.cleanups += [self.socket.close, thread.join, self.close]

    def close(self):
        self.open = False
        self.socket.sendto(b"", self.socket.getsockname())

    def scenario(self):
        return Scenario(self.address)

    def begin(self, request):
        return self.scenario().begin(request)

    def expect(self, method, **checks):
        return self.scenario().expect(method, **checks)

    def play(self, scenario, uri=None):
        """One that waits takes the first new request, if it is for the URI."""
        return Call(self, scenario, uri)

    def ask(self, request, status, code=None, **checks):
        """Play one transaction, and return the answer."""
        return self.play(self.begin(request).expect(
            status, **warning(code), **checks)).finish().got(status)

    def owner(self, message):
        for call in self.calls:
            if call.id == message["Call-ID"]:
                return call
        for call in self.calls:
            if not call.id and call.scenario.awaited == message.kind and (
                    call.uri in (None, message.uri)):
                call.id = message["Call-ID"]
                return call

    def carry(self):
        while self.open:
            try:
                raw, source = self.socket.recvfrom(65536)
            except TimeoutError:
                continue
            if not raw.strip():
                continue
            message, onward = Message(raw), self.peer
            to_sipp = all(call.address != source for call in self.calls)
            call = to_sipp and self.owner(message)
            self.carried.append((to_sipp, message))
            if to_sipp and not call:
                self.strays.append(message)
                continue
            for _ in range(self.copies(message, to_sipp)):
                if call:
                    call.messages.append(message)
                    onward = call.address
                self.socket.sendto(raw, onward)
