# SPDX-License-Identifier: GPL-2.0-or-later
"""Nothing that was acknowledged is lost, and nothing appears twice."""

import os
import sqlite3
import subprocess
import uuid
from pathlib import Path

from lab import A, B, Refused, Skip, equal, has, invite, refused, text
from peer import PLAIN, SIGNALLING, Peer, sds


def test_kill_in_a_burst(lab):
    a, b = lab.client(A), lab.client(B)
    ids = [str(uuid.uuid4()) for _ in range(200)]
    invite(a, b)
    pending = [a.control.begin("send", to=B, payloads=text(name), message=name)
               for name in ids]
    a.control.result(pending[20])
    b.kill()
    acknowledged = {ids[20]}
    for name, number in zip(ids, pending):
        try:
            if name != ids[20]:
                a.control.result(number)
            acknowledged.add(name)
        except Refused:
            pass
    b.start()
    assert acknowledged <= set(b.texts())
    invite(a, b)
    for name in ids:
        a.say(B, name, message=name)
    equal(b.texts(), ids)


def test_owed_notification_survives_a_crash(lab):
    a, b = lab.client(A), lab.client(B, "[limits]\nread-delay = 60s")
    a.say(invite(a, b), "x", report="delivery-and-read")
    b.kill()
    b.start()
    b("read", entry=1)
    invite(a, b)
    has(a.event("notification"), disposition="delivered-and-read")


def fill(a, b):
    invite(a, b)
    for count in range(200):
        try:
            a.say(B, "x" * 20000, report="read")
        except Refused as refusal:
            has(refusal.reply, status=413)
            assert "full" in refusal.reply["reason"]
            break
    a.event("notification", disposition="undelivered")
    equal(len(b.inbox()), count)


def test_full_inbox(lab):
    a, b = lab.client(A), lab.client(B, "[limits]\nmax-inbox-size = 128K")
    fill(a, b)
    b("del", entry=1)
    a.say(B, "x" * 10000)


def test_full_disk(lab):
    disk = lab.home / "disk"
    disk.mkdir()
    small = ["unshare", "-rm", "sh", "-c",
             'mount -t tmpfs -o size=1m none "$0" && exec "$@"', disk]
    if subprocess.run([*small, "true"], capture_output=True).returncode:
        raise Skip("cannot make a mount namespace")
    a, b = lab.client(A), lab.client(B, "", "--state-dir", disk, prefix=small)
    session = invite(a, b, "fd", file=str(lab.file(500000)))
    fill(a, b)
    with refused("undelivered", "No space left", status=413):
        a("send", session=session)
    with refused("storage", "no room"):
        invite(a, b, "fd", file=str(lab.file(500000)))


def test_deleted_message_does_not_come_back(lab):
    b = lab.client(B, PLAIN)
    peer, body = Peer(lab).call(b), sds(b"once")
    equal(peer.send(body), 200)
    b("del", entry=1)
    equal((peer.send(body), b.inbox()), (200, []))
    with refused("not-found"):
        b("read", entry=1)


def test_pages(lab):
    b = lab.client(B, PLAIN)
    peer = Peer(lab).call(b)
    for number in range(5):
        peer.send(sds(b"%d" % number))
    b("read", entry=2)
    page = b("inbox", limit=2, unread=True)
    equal([e["entry"] for e in page["entries"]], [1, 3])
    equal([e["entry"] for e in b("inbox", after=page["next"])["entries"]],
          [4, 5])


def test_stored_formats(lab):
    b = lab.client(B)
    b.stop()
    path = b.state / "inbox.sqlite"
    path.unlink()
    with sqlite3.connect(path) as db:
        db.executescript((Path(__file__).parent / "inbox-1.sql").read_text())
    db.close()
    b.start()
    has(b.inbox()[0], from_=A, payloads=text("hi"), time=1700000000)
    b.stop()
    with sqlite3.connect(path) as db:
        db.execute("PRAGMA user_version = 2")
    db.close()
    done = subprocess.run([lab.programs / "mcdatad", *b.options],
                          capture_output=True, text=True)
    assert done.returncode == 1 and "later release" in done.stderr


def test_deleting_makes_room_among_notifications(lab):
    b = lab.client(B, PLAIN + "[limits]\nmax-inbox-size = 64K")
    peer = Peer(lab).call(b)

    def notify():
        return peer.send(b"\5\2" + os.urandom(37), Content_Type=SIGNALLING)

    while notify() == 200:
        pass
    for entry in b.inbox("notification"):
        b("del", entry=entry["entry"])
    equal([notify() for _ in range(20)], [200] * 20)
