# SPDX-License-Identifier: GPL-2.0-or-later
"""Protected short data and files between real daemons."""

import base64
import os
import re
import socket
import threading
import time
from pathlib import Path

from keylab import Kms, give, share_gmk
from lab import A, B, C, GROUP, MEMBERS, equal, has, invite, refused, until

PLAIN = "[daemon]\nallow-plaintext = yes\ntransport = tcp\n"
SECRET = "the bridge is closed"


class Tap:
    """Stands between a client and its server, keeps and may edit frames."""

    def __init__(self, lab, server, edit=lambda frame: frame):
        self.listener = socket.create_server(("127.0.0.1", 0))
        lab.cleanups.append(self.listener.close)
        self.port, self.edit, self.seen = server.port, edit, b""
        threading.Thread(target=self.serve, daemon=True).start()

    def divert(self, sdp):
        port = self.listener.getsockname()[1]
        return re.sub(r"m=message \d+", f"m=message {port}", sdp)

    def serve(self):
        near = self.listener.accept()[0]
        far = socket.create_connection(("127.0.0.1", self.port))
        threading.Thread(target=self.copy, daemon=True,
                         args=(far, near, lambda frame: frame)).start()
        self.copy(near, far, self.edit)

    def copy(self, source, sink, edit):
        data = b""
        try:
            while more := source.recv(1 << 16):
                data += more
                while frame := re.match(rb"MSRP (\w+) .*?-------\1.\r\n", data,
                                        re.S):
                    self.seen += frame[0]
                    sink.sendall(edit(frame[0]))
                    data = data[frame.end():]
        except OSError:
            pass


class Tapped:
    """A client whose next call goes through a tap."""

    def __init__(self, client, tap):
        self.client, self.tap, self.user = client, tap, client.user

    def __call__(self, command, **members):
        if command == "accept":
            members["sdp"] = self.tap.divert(members["sdp"])
        return self.client(command, **members)


def spk_setting(lab, name="spk", key="3000beef " + "5a" * 16):
    path = lab.home / name
    path.touch(0o600)
    path.write_text(f"# the SPK\r\n{key}\r\n")
    return f"[keys]\nspk-file = {path}\n"


def flip(frame, marker, offset):
    at = frame.find(marker)
    if at < 0:
        return frame
    at += len(marker) + offset
    return frame[:at] + bytes([frame[at] ^ 1]) + frame[at + 1:]


def test_every_hop_and_end_to_end(lab):
    kms, spk = Kms(lab), spk_setting(lab)
    a, b = kms.client(A, PLAIN), kms.client(B, PLAIN)
    first, last = (kms.server(PLAIN + spk, role="participating")
                   for _ in range(2))
    hub = lab.server(PLAIN + spk + MEMBERS, role="controlling")
    gmk = share_gmk(a, b)
    upload, _ = give(a, first, "csk"), give(last, b, "csk")
    tap = Tap(lab, first)
    session = invite(Tapped(a, tap), (first, (hub, (last, b))), group=GROUP)
    sent = a.say(session, SECRET, report="delivery")
    has(b.event("message"), from_=A, message=sent["message"])
    a.event("notification", disposition="delivered")
    large = [{"type": "binary", "data": base64.b64encode(
        os.urandom(60000)).decode()} for _ in range(5)]
    a("send", session=session, payloads=large)
    equal([entry["payloads"] for entry in b.inbox()],
          [[{"type": "text", "text": SECRET}], large])
    for clear in (SECRET.encode(), A.encode(),
                  bytes.fromhex(sent["message"].replace("-", ""))):
        assert clear not in tap.seen
    for part, key in (b"signalling\r\n\r\n\x41", upload), (
            b"payload\r\n\r\n\x43", gmk):
        start = tap.seen.index(part) + len(part)
        equal(tap.seen[start + 27:start + 31].hex(), key["key-id"])

    # The servers no longer agree on the SPK, and then one of them has none.
    for setting, words in (spk_setting(lab, "other", "3000beef" + "00" * 16),
                           "altered"), ("", "not protected"):
        first.config.write_text(PLAIN + setting)
        first("reload")
        with refused("undelivered", words, status=403):
            a.say(session, "lost")
    equal(len(b.inbox()), 2)


def test_altered_short_data_is_refused(lab):
    kms = Kms(lab)
    a, b = kms.client(A, PLAIN), kms.client(B, PLAIN)
    server = kms.server(PLAIN + MEMBERS)
    share_gmk(a, b)
    give(a, server, "csk")
    for part in b"signalling\r\n\r\n", b"payload\r\n\r\n":
        tap = Tap(lab, server, lambda frame, at=part: flip(frame, at, 40))
        session = invite(Tapped(a, tap), (server, b), group=GROUP)
        with refused("undelivered", "altered", status=403):
            a.say(session, SECRET)
    equal(b.inbox(), [])


def test_unprotected_is_refused_once_agreed(lab):
    kms = Kms(lab)
    a, b, c = map(kms.client, (A, B, C))
    server = kms.server(MEMBERS)
    session = invite(a, (server, b), group=GROUP)
    a.say(session, "before")
    share_gmk(c, b)
    with refused("undelivered", "not protected"):
        a.say(session, "data")
    (lab.home / "f").write_text(SECRET)
    file = invite(a, (server, b), "fd", GROUP, file=str(lab.home / "f"))
    with refused("undelivered", "not protected"):
        a("send", session=file)
    with refused("no-key", "not protected"):
        b("deliver", from_=A, group=GROUP,
          signalling=base64.b64encode(b"\1" + bytes(37)).decode(),
          payload=base64.b64encode(b"\3\1\x78\0\2\1a").decode())
    server("key-make", type="csk", to=A)
    with refused("undelivered", "signalling is not protected"):
        a.say(session, "signalling")
    equal((b.texts(), list(b.files.iterdir())), (["before"], []))

    strict = kms.client(C, "[keys]\nrequire-data-protection = yes")
    with refused("no-key", "no GMK"):
        strict.say(invite(strict, (server, b), group=GROUP), "nothing")


def test_activation_expiry_and_revocation(lab):
    kms = Kms(lab)
    a, b, c = map(kms.client, (A, B, C))
    session = invite(a, (lab.server(), b, c), group=GROUP)
    share_gmk(a, b, c)
    # C is not given the next key, which waits for its time.
    start = int(time.time()) + 4
    second = give(a, b, activation=start)
    a.say(session, "first")
    if time.time() < start:
        c.event("message")
    until(lambda: time.time() > start + 0.1)
    a.say(session, "second")
    with refused("no-key", "needs a GMK"):
        invite(a, (lab.server(), lab.client(C)), "fd", GROUP,
               file=str(lab.file(1)))
    give(a, b, key_id=second["key-id"], revoke=True)
    with refused("no-key", "is revoked"):
        a.say(session, "not under the first key either")
    until(lambda: time.time() > start + 1)
    give(a, b, expiry=start)
    with refused("no-key", "is expired"):
        a.say(session, "late")
    equal(b.texts(), ["first", "second"])
    assert "second" not in c.texts()


def test_one_to_one_under_a_pck(lab):
    kms = Kms(lab)
    a = kms.client(A, PLAIN + "[keys]\noffer-pck = yes")
    b, server = kms.client(B, PLAIN), lab.server(PLAIN)
    tap = Tap(lab, server)
    session = invite(Tapped(a, tap), (server, b))
    a.say(session, SECRET)
    b.say(A, SECRET.upper())
    equal((b.texts(), a.texts()), ([SECRET], [SECRET.upper()]))
    assert SECRET.encode() not in tap.seen.lower()

    offer = a("offer", service="sds", to=B)["sdp"]
    with refused("bad-key", f"not from {C}", warning=136):
        b("answer", sdp=offer, from_=C)
    assert "key-mgmt" not in a("offer", service="sds", to=B,
                               protect=False)["sdp"]
    with refused("no-key", "no key set"):
        lab.client(C)("offer", service="sds", to=B, protect=True)


def test_files_of_any_size(lab):
    kms = Kms(lab)
    a, b = kms.client(A, PLAIN), kms.client(B, PLAIN)
    server = lab.server(PLAIN + MEMBERS)
    share_gmk(a, b)
    for size in 0, 65484, 65485, 17 << 20:
        file = lab.file(size, f"f{size}")
        terms = {"group": GROUP} if size % 2 else {"protect": True}
        sent = a("send", session=invite(a, (server, b), "fd", file=str(file),
                                        **terms))
        entry = b.event("file")
        equal((sent["size"], entry["size"]), (size, size))
        assert Path(entry["path"]).read_bytes() == file.read_bytes()
    file, tap = lab.file(3000), Tap(lab, server)
    a("send", session=invite(Tapped(a, tap), (server, b), "fd", GROUP,
                             file=str(file)))
    assert len(tap.seen) > 3000 and file.read_bytes()[:16] not in tap.seen


def test_a_server_cannot_change_a_file(lab):
    """It can put its own hash in the SDP, so only the protection tells."""
    kms = Kms(lab)
    a, b = kms.client(A, PLAIN), kms.client(B)
    keyless = lab.client(C, PLAIN)
    share_gmk(a, b)
    # A client without the key, which is not told of it, keeps the ciphertext.
    offer = a("offer", service="fd", group=GROUP,
              file=str(lab.file(3 * 65484 + 9)))
    a("accept", session=offer["session"], sdp=keyless(
        "answer", sdp=offer["sdp"].replace("x-mcdata-", "x-"), from_=A,
        group=GROUP)["sdp"])
    a("send", session=offer["session"])
    sealed = Path(keyless.event("file")["path"]).read_bytes()
    one, two, three, rest = (sealed[at:at + 65535]
                             for at in range(0, len(sealed), 65535))

    def pass_on(content):
        (lab.home / "f").write_bytes(content)
        offer = keyless("offer", service="fd", group=GROUP, transport="tls",
                        file=str(lab.home / "f"))
        keyless("accept", session=offer["session"], sdp=b(
            "answer", sdp=offer["sdp"], from_=A, group=GROUP)["sdp"])
        keyless("send", session=offer["session"])

    for content, words in [(one + three + two + rest, "out of place"),
                           (two + three + rest, "out of place"),
                           (one + two + three, "cut off"),
                           (sealed + b"x", "cut off|not protected"),
                           (flip(sealed, two[:32], 99), "altered")]:
        with refused("undelivered", status=403):
            pass_on(content)
        assert re.search(words, b.event("file-failed")["reason"])
    equal(list(b.files.iterdir()), [])
    pass_on(sealed)
    has(b.event("file"), size=3 * 65484 + 9)


def test_signatures(lab):
    kms = Kms(lab)
    a, c = kms.client(A, "[keys]\nsign = yes"), kms.client(C)
    b = kms.client(B, "[keys]\nrequire-signature = yes")
    server = lab.server()
    share_gmk(a, b, c)
    a.say(invite(a, (server, b), group=GROUP), "signed")
    file = lab.file(200000)
    a("send", session=invite(a, (server, b), "fd", GROUP, file=str(file)))
    assert Path(b.event("file")["path"]).read_bytes() == file.read_bytes()
    with refused("undelivered", "is not signed"):
        c.say(invite(c, (server, b), group=GROUP), "unsigned")
    equal(b.texts(), ["signed"])


def test_signalling_plane(lab):
    kms = Kms(lab)
    a, b = kms.client(A, "[keys]\noffer-pck = yes"), kms.client(B)
    server = kms.server(MEMBERS)
    share_gmk(a, b)
    upload = give(a, server, "csk", current=True)
    has(give(a, server, "csk", current=True), key_id=upload["key-id"])
    give(b, server, "csk")
    stack = a.stack()
    a.control.begin("send", group=GROUP, payloads=[{"text": SECRET}])
    signal = stack.event("signal")
    message = {"from_": A, "group": GROUP, "payload": signal["payload"]}
    copy, = server("admit", **message, signalling=signal["signalling"],
                   receivers=[{"to": B}])["copies"]
    for part, first in (copy, 0x41), (signal["signalling"], 0x41), (
            signal["payload"], 0x43):
        equal(base64.b64decode(part)[0], first)
    clear = base64.b64encode(b"\1" + bytes(37)).decode()
    for daemon, command, wrong in (b, "deliver", signal["signalling"]), (
            server, "admit", copy):
        for signalling in wrong, clear:
            with refused("no-key", "Signalling"):
                daemon(command, **message, signalling=signalling)
    b("deliver", **message, signalling=copy)
    equal(b.texts(), [SECRET])

    with refused("no-key", "media plane"):
        a.say(B, SECRET, plane="signalling")
    a.control.begin("send", to=B, payloads=[{"text": SECRET}])
    assert "a=key-mgmt:mikey" in stack.event("invite")["sdp"]
    a.control.begin("connect", service="sds-session", to=B)
    with refused("forbidden", "no PCK"):
        stack("redial", session=stack.event("invite")["session"], to=C)
