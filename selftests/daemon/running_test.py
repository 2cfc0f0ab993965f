# SPDX-License-Identifier: GPL-2.0-or-later
"""Options, the configuration, the control socket, the CLI and the example."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
from pathlib import Path

from lab import (A, B, GROUP, PATIENCE, Control, Skip, equal, has, invite,
                 refused, until)
from peer import PLAIN, Peer, sds

EXAMPLES = Path(__file__).resolve().parents[2] / "tools/examples"
NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]


def mcdatad(lab, *options):
    done = subprocess.run([lab.programs / "mcdatad", *options], text=True,
                          capture_output=True, timeout=PATIENCE)
    return done.returncode, done.stderr


def check(lab, content):
    (lab.home / "conf").write_bytes(content)
    return mcdatad(lab, "--check", "--config", lab.home / "conf")


def public_programs(lab):
    if os.getuid():
        raise Skip("only root can act as another user")
    lab.home.chmod(0o777)
    for name in "mcdata", "mcdatad":
        shutil.copy(lab.programs / name, lab.home)
    lab.programs = lab.home


def test_no_file_and_no_root(lab):
    public_programs(lab)
    alone = ["unshare", "-n", *NOBODY, "env", "-i", f"HOME={lab.home}"]
    if subprocess.run([*alone, "true"], capture_output=True).returncode:
        raise Skip("cannot make a network namespace")
    with subprocess.Popen([*alone, lab.home / "mcdatad", "--role", "client",
                           "--id", A], stderr=subprocess.PIPE) as daemon:
        try:
            assert b"ready" in daemon.stderr.readline()
            assert b"a=fingerprint" in subprocess.check_output(
                [*alone, lab.home / "mcdata", "session", "offer", "sds", "to",
                 B], stderr=subprocess.DEVNULL)
        finally:
            daemon.terminate()


def test_other_users(lab):
    public_programs(lab)
    a, b = lab.client(A, "[daemon]\nsocket-group = nogroup"), lab.client(B)
    file = lab.file(10)

    def as_nobody(daemon, *words):
        daemon.home.chmod(0o755)
        return subprocess.run([*NOBODY, *daemon.command_line(*words)],
                              capture_output=True, text=True).stderr

    assert "Permission denied" in as_nobody(b, "inbox")
    b.path.chmod(0o666)
    assert "only root" in as_nobody(b, "inbox")
    assert "mcdata: session " in as_nobody(a, "session", "offer", "fd", "to",
                                           B, "file", file)
    request = {"command": "offer", "service": "fd", "to": B, "file": str(file)}
    has(json.loads(subprocess.check_output(
        [*NOBODY, "socat", "-t60", "-", f"UNIX:{a.path}"],
        input=json.dumps(request).encode())), error="forbidden")


def test_check_names_the_line(lab):
    for line, words in (
            ("colour = red", "no setting"), ("[limit]", "no section"),
            ("just words", "expected"), ("listen = here", "listen must"),
            ("id = a", "URI"), ("allow-plaintext = maybe", "yes or no"),
            ("[daemon]", "only one"), ("[user]", "needs a URI"),
            ("role = boss", "one of"), ("socket =", "no value"),
            ("[group sip:g@h", "end with ]"), ("id = " + "x" * 5000, "longer"),
            ("[limits]\nwindow = 1", "from 1024"),
            ("[limits]\nmax-sds-size = 99999999999999999999G", "octets"),
            ("[limits]\ntimeout = 1\ntimeout = 2", "twice"),
            ("[group sip:g@h]\nmember = sip:a@h, sip:b@h", "one URI")):
        status, error = check(lab, f"[daemon]\n# note\n{line}\n".encode())
        assert status == 1 and words in error, error
        assert f"conf: line {3 + line.count(chr(10))}: " in error, error
    assert "[daemon] role" in mcdatad(lab, "--check")[1]
    assert "[daemon] id" in mcdatad(lab, "--check", "--role", "client")[1]
    assert "absent" in check(lab, b"[daemon]\nrole = controlling\n"
                             b"certificate = /absent")[1]
    equal(mcdatad(lab, "--colour")[0], 2)


def test_files_as_people_save_them(lab):
    sample = (EXAMPLES / "server.conf").read_text()
    for content in (sample.encode(), sample.encode("utf-16"),
                    sample.replace("\n", " # note\n").encode(),
                    sample.replace("\n", "\r\n").encode("utf-8-sig"),
                    sample.replace("\n", " \n\t").replace("[group", "[ Group")
                    .replace("member", "MEMBER").encode()):
        equal(check(lab, content), (0, ""))
    long = "sip:" + "g" * 100
    equal(check(lab, f"{sample}[group {long}1@[::1]]\n[group {long}2@[::1]]"
                .encode()), (0, ""))


def test_reload(lab):
    a, b, server = lab.client(A), lab.client(B), lab.server("")
    invite(a, (server, b))
    server.config.write_text("[limits]\nmax-sds-size = 3")
    server.process.send_signal(signal.SIGHUP)
    until(lambda: server.metric("reloads_total"))
    server.config.write_text("[limits]\nmax-sds-size = 9\nwindow = wide")
    server.process.send_signal(signal.SIGHUP)
    until(lambda: server.metric("reloads_failed_total"))
    assert "line 3" in server.log.read_text()
    server.config.write_text("[daemon]\nid = sip:s@h")
    with refused("config", "restart"):
        server("reload")
    a.say(B, "123")
    with refused("undelivered", status=403):
        a.say(B, "1234")


def test_one_daemon_to_a_directory_and_socket(lab):
    a = lab.client(A)
    assert "another mcdatad" in mcdatad(lab, *a.options)[1]
    assert "in use" in mcdatad(lab, *a.options, "--state-dir", lab.home)[1]
    Control(a.path).close()


def test_journal_and_readiness(lab):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(lab.home / "notify"))
        manager.settimeout(PATIENCE)
        a = lab.client(A, prefix=[
            "env", f"NOTIFY_SOCKET={lab.home}/notify", "sh", "-c",
            'JOURNAL_STREAM=$(stat -Lc %d:%i /dev/stderr) exec "$@"', "sh"])
        equal(manager.recv(100), b"READY=1")
    assert a.log.read_text().startswith("<5>ready")


def test_bad_requests(lab):
    a = lab.client(A, "[limits]\nmax-sessions = 1")
    for line in b"{", b"[]", b'"\xff"', b"[" * 9999, b'{"a":1,"a":2}', b"{}":
        a.control.socket.sendall(line + b"\n")
        with refused("bad-request"):
            a.control.result(None)
    for error, command, members in (
            ("unknown-command", "dance", {}),
            ("bad-request", "status", {"colour": 1}),
            ("bad-request", "offer", {"service": "sds", "to": "a b"}),
            ("bad-request", "offer", {"to": B}),
            ("bad-request", "offer", {"service": "sds", "to": B,
                                      "attributes": ["a\r\nm=x"]}),
            ("bad-request", "send", {"to": B, "payloads": [7]}),
            ("bad-request", "deliver", {"from_": B, "signalling": "AAAA"}),
            ("bad-request", "deliver", {"from_": B, "signalling": ""}),
            ("bad-sdp", "answer", {"from_": B, "sdp": "hello"}),
            ("bad-sdp", "answer", {"from_": B, "sdp": Peer(lab, True).sdp(
                "a=file-transfer-id:\x1b[2J")}),
            ("no-session", "close", {"session": "x"}),
            ("no-session", "send", {"to": B, "payloads": [{"text": ""}]})):
        with refused(error):
            a(command, **members)
    a("offer", service="sds", to=B)
    with refused("limit"):
        a("offer", service="sds", to=B)
    flood = Control(a.path)
    flood.socket.sendall(b" " * ((24 << 20) + 1))
    with refused("limit"):
        flood.result(None)
    with refused("wrong-role"):
        lab.server()("inbox")


def test_attributes_reach_the_far_end(lab):
    a, server = lab.client(A), lab.server()
    offer = a("offer", service="sds", group=GROUP, attributes=["key-mgmt:m x"])
    leg = server("answer", sdp=offer["sdp"], from_=A, group=GROUP)
    equal(leg["attributes"], ["key-mgmt:m x"])
    assert "\r\na=key-mgmt:m x\r\n" in server("offer", join=leg["session"],
                                              to=B)["sdp"]


def test_command_line(lab):
    a, b, file = lab.client(A), lab.client(B), lab.file(1000)
    for words in ["sds-session"], ["fd", "file", file]:
        offer, note = a.cli("session", "offer", *words, "to", B)
        answer, _ = b.cli("session", "answer", "from", A,
                          stdin=offer.replace("\r", "").encode("utf-16"))
        a.cli("session", "accept", note.split()[-1], stdin=answer.encode())
    a.cli("sds", "send", B, "status")
    a.cli("sds", "send", B, "location", "48.8584,2.2945", "status", "7",
          "binary", "-", "hyperlinks", "http://h/", "report", "read",
          stdin=b"\0\1")
    equal(a.cli("fd", "send", B, file)[0], "sent 1000 octets\n")
    equal(re.findall("^    (.*)", b.cli("inbox")[0], re.M), [
        "status", "[location 48.85839,2.29449]", "[status 7]",
        "[binary, 2 octets]", "http://h/", f"[file] {b.files}/plan.pdf"])
    b.cli("inbox", "read", "2")
    a.event("notification", disposition="read")
    b.cli("inbox", "del", "1")
    equal([e["entry"] for e in json.loads(b.cli("inbox", "--json")[0])],
          [2, 3])
    session = json.loads(a.cli("session", "show", "--json")[0])[0]["session"]
    assert f"{session} sds-session open peer {B}" in a.cli("session")[0]
    with subprocess.Popen(a.command_line("session", "monitor", "count", "1"),
                          stdout=subprocess.PIPE) as monitor:
        until(lambda: invite(a, b, "sds") and monitor.poll() is not None)
        has(json.loads(monitor.stdout.read()), event="opened")
    a.cli("session", "close", session)
    assert "no session" in a.cli("sds", "send", GROUP, "x", status=1)[1]
    a.cli("sds", "send", B, "location", "north", status=2)
    a.stop()
    assert "cannot reach" in a.cli("inbox", status=1)[1]


def test_text_of_a_peer_stays_text(lab):
    b = lab.client(B, PLAIN)
    equal(Peer(lab).call(b).send(sds(b"\x1b[2J\n1* forged\0\xff")), 200)
    shown = b.cli("inbox")[0]
    assert "\x1b" not in shown and shown.count("\n") == 2, shown
    has(b.inbox()[0]["payloads"][0], text="\x1b[2J\n1* forged\ufffd\ufffd",
        data="G1sySgoxKiBmb3JnZWQA/w==")


def test_metrics(lab):
    a, b = lab.client(A), lab.client(B)
    a.say(invite(a, b), "x")
    lines = a.cli("metrics")[0].splitlines()
    assert {"mcdatad_up 1", "mcdatad_messages_sent_total 1",
            "# TYPE mcdatad_sessions gauge"} <= set(lines)
    for line in lines:
        assert re.fullmatch(r"# (HELP|TYPE) \w+ .+|\w+({.*})? \d+", line)


def test_example_program(lab):
    a, b = lab.client(A), lab.client(B)
    output = subprocess.check_output(
        [EXAMPLES / "hello.py", a.path, b.path, "bridge closed"], text=True,
        timeout=PATIENCE)
    equal(output, f"{B} got: bridge closed\n{A} heard: read\n")


def test_descriptor_belongs_to_its_request(lab):
    a = lab.client(A)
    for size, service in (11, "typo"), (22, "fd"):
        request = {"command": "offer", "id": service, "service": service,
                   "to": B, "descriptor": True}
        with lab.file(size, service).open() as file:
            socket.send_fds(a.control.socket, [
                json.dumps(request).encode() + b"\n"], [file.fileno()])
    assert " size:22 " in a.control.result("fd")["sdp"]
