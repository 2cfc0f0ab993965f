# SPDX-License-Identifier: GPL-2.0-or-later
"""Files between real daemons."""

import os
import re
import signal
import subprocess
from pathlib import Path

from lab import (A, B, C, D, GROUP, MEMBERS, PATIENCE, equal, has, invite,
                 refused, until)

SLOW = "[limits]\nwindow = 4K\nchunk-size = 1K\n"


def arrived(client, original):
    entry = client.event("file")
    assert Path(entry["path"]).read_bytes() == original.read_bytes()
    return entry


def test_through_three_servers(lab):
    a, b = lab.client(A), lab.client(B)
    first, last = (lab.server("", role="participating") for _ in range(2))
    route = (first, (lab.server(role="controlling"), (last, b)))
    b("subscribe", events=["file", "signal"])
    for size in 0, 1, 32768, 12345678:
        file = lab.file(size, f"f{size}")
        sent = a("send", session=invite(a, route, "fd", file=str(file),
                                        report="delivery"))
        has(arrived(b, file), from_=A, size=size, message=sent["message"])
        a("deliver", from_=B, signalling=b.event("signal")["signalling"])
        a.event("notification", disposition="completed")
    until(lambda: not last.metric("sessions"))


def test_group_with_a_stalled_and_a_late_member(lab):
    a, b, c, d = map(lab.client, (A, B, C, D))
    server = lab.server(MEMBERS + "[limits]\ntimeout = 1h")
    file = lab.file(20 << 20)
    session = invite(a, (server, b, c), "fd", GROUP, file=str(file))
    c.event("opened")
    c.process.send_signal(signal.SIGSTOP)
    a("send", session=session)
    has(arrived(b, file), group=GROUP)
    assert max(s["queued"] for s in server("sessions")["sessions"]) < 10000
    offer = server("offer", join=server.legs[2], to=D)
    server("accept", session=offer["session"], sdp=d(
        "answer", sdp=offer["sdp"], from_=A, group=GROUP)["sdp"])
    arrived(d, file)
    c.process.send_signal(signal.SIGCONT)
    arrived(c, file)
    until(lambda: not server.metric("sessions"))


def test_names_are_safe_and_overwrite_nothing(lab):
    a, b, file = lab.client(A), lab.client(B), lab.file(10)
    (b.files / "link.txt").symlink_to(lab.home / "victim")
    for given, stored in (("../../x.txt", "x.txt"), ("x.txt", "x-1.txt"),
                          ("link.txt", "link-1.txt"), (".bashrc", "bashrc"),
                          ("-rf", "rf"), ("a\x1b[2J\n", "a_[2J"),
                          ("..", "file"), ('é "%41".c', "é _%41_.c")):
        a("send", session=invite(a, b, "fd", file=str(file), name=given))
        equal(arrived(b, file)["path"], str(b.files / stored))
    assert not (lab.home / "victim").exists()


def test_wrong_hash(lab):
    a, b, server = lab.client(A), lab.client(B), lab.server()
    for group in None, GROUP:
        file = lab.file(100000)
        session = invite(a, (server, b), "fd", group, file=str(file))
        before = file.stat()
        lab.file(100000)
        with refused("bad-state", "changed"):
            a("send", session=session)
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
        with refused("undelivered", "hash", status=400):
            a("send", session=session)
        b.event("file-failed")
        equal((list(b.files.iterdir()), b.inbox("file")), ([], []))


def test_progress_and_interrupt(lab):
    a, b, server = lab.client(A, SLOW), lab.client(B), lab.server()
    file = lab.file(64 << 20)
    for group in None, GROUP:
        invite(a, (server, b), "fd", group, file=str(file))
        with subprocess.Popen(
                a.command_line("fd", "send", group or B, file, "progress"),
                stderr=subprocess.PIPE, text=True) as cli:
            assert re.match(r" +\d+% .* of 64.0 MiB", cli.stderr.readline())
            assert all(f.name[0] == "." for f in b.files.iterdir())
            cli.send_signal(signal.SIGINT)
            assert "cancelled" in cli.stderr.read()
            equal(cli.wait(PATIENCE), 1)
        b.event("file-failed")
        equal(list(b.files.iterdir()), [])


def test_short_message_overtakes_a_file(lab):
    a, b, server = lab.client(A, SLOW), lab.client(B), lab.server()
    talk = invite(a, (server, b))
    a.say(talk, "hello")
    session = invite(a, (server, b), "fd", file=str(lab.file(64 << 20)))
    pending = a.control.begin("send", session=session)
    b.event("progress")
    a.say(talk, "urgent")
    equal((a.metric("connections"), b.metric("connections")), (1, 1))
    equal(b.inbox("file"), [])
    b("close", session=b.legs[0])
    with refused("undelivered", status=481):
        a.control.result(pending)


def test_crash_leaves_no_part(lab):
    a, b = lab.client(A, SLOW), lab.client(B)
    session = invite(a, b, "fd", file=str(lab.file(64 << 20)))
    pending = a.control.begin("send", session=session)
    b.event("progress")
    b.kill()
    with refused("undelivered"):
        a.control.result(pending)
    b.start()
    equal(list(b.files.iterdir()), [])


def test_repeat_appears_once(lab):
    a, b, file = lab.client(A), lab.client(B), lab.file(10)
    sent = a("send", session=invite(a, b, "fd", file=str(file)))
    a("send", session=invite(a, b, "fd", file=str(file),
                             message=sent["message"]))
    equal((len(b.inbox("file")), len(list(b.files.iterdir()))), (1, 1))


def test_write_error_reaches_the_sender(lab):
    limit = ["prlimit", "--fsize=1000000"]
    a, b = lab.client(A), lab.client(B, prefix=limit)
    file = lab.file(3000000)
    for route, group in ((b, None), ((lab.server(), b), None),
                         ((lab.server(prefix=limit), b), GROUP)):
        with refused("undelivered", "store the file", status=413):
            a("send", session=invite(a, route, "fd", group, file=str(file)))
        until(lambda: not list(b.files.iterdir()))


def test_only_regular_files(lab):
    a = lab.client(A)
    os.mkfifo(lab.home / "fifo")
    for path in lab.home, lab.home / "fifo", "relative":
        with refused("bad-request"):
            a("offer", service="fd", to=B, file=str(path))
    with refused("not-found"):
        a("offer", service="fd", to=B, file=str(lab.home / "absent"))
    equal(a.metric("sessions"), 0)


def test_killed_as_the_file_gets_its_name(lab):
    a, b, path = lab.client(A), lab.client(B), lab.file(5000)
    b.stop()
    # The directory is synced between the file's name and its entry.
    b.prefix = ["strace", "-Dfo/dev/null", "-P", b.files, "-etrace=fsync",
                "-einject=fsync:signal=KILL"]
    b.start()
    with refused("undelivered"):
        a("send", session=invite(a, b, "fd", file=str(path),
                                 report="delivery"))
    b.kill()
    equal(os.listdir(b.files), [path.name])
    b.prefix = []
    for _ in range(2):
        b.start()
        entry, = b.inbox("file")
        has(entry, from_=A, size=5000, path=str(b.files / path.name),
            report="delivery")
        equal(os.listdir(b.state / "arrivals"), [])
        b.stop()
