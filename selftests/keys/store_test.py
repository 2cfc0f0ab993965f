# SPDX-License-Identifier: GPL-2.0-or-later
"""The daemon's key store."""

import json
import sqlite3
import subprocess
import time

from keylab import SERVER, Kms, give, keys, share_gmk
from lab import A, B, C, GROUP, MEMBERS, equal, has, invite, refused, until
from running_test import NOBODY, public_programs


def statuses(daemon):
    return {key["key-id"]: key["status"] for key in daemon("key-show")["keys"]}


def test_from_the_command_line(lab):
    kms, a, b = Kms(lab), lab.client(A), lab.client(B)
    assert not (a.state / "keys.db").exists()
    assert "certificate is missing" in a.cli("key", "import", kms.issue(A),
                                             status=1)[1]
    for daemon in a, b:
        daemon.cli("key", "import", kms.certificate, "-",
                   stdin=kms.issue(daemon.user, 2).read_text().encode(
                       "utf-16"))
    assert f"is for {B}" in a.cli("key", "import", kms.issue(B), status=1)[1]
    message, note = a.cli("key", "make", "gmk", "to", B, "group", GROUP,
                          "expiry", "2090-01-01")
    assert "from URI" in b.cli("key", "import", "-", stdin=message.encode(),
                               status=2)[1]
    out, _ = b.cli("key", "import", "-", "from", A, stdin=message.encode())
    equal(out.split()[:2], note.split()[-2:])
    assert (f"for {GROUP} from {A} status active expiry 2090-01-01T"
            in b.cli("key", "show")[0])
    shown = json.loads(b.cli("key", "show", "--json")[0])
    equal([item["status"] for item in shown["key-sets"]],
          ["active", "not-yet-active"])
    equal((b.state / "keys.db").stat().st_mode & 0o777, 0o600)


def test_a_revocation_survives_a_restart(lab):
    kms = Kms(lab)
    a, b = kms.client(A), kms.client(B)
    old = give(a, b)
    shown = json.loads(b.cli(
        "key", "inspect", "--json", "--show-secret", "--from", A, "--kms-file",
        kms.certificate, "--kms-file", kms.home / f"{B}.xml", "-",
        stdin=old["mikey"].encode())[0])
    secret = bytes.fromhex(shown["key"])
    assert secret in (b.state / "keys.db").read_bytes()
    give(a, b, key_id=old["key-id"], revoke=True)
    # This one is revoked before it comes.
    late = a("key-make", type="gmk", to=B, group=GROUP)
    give(a, b, key_id=late["key-id"], revoke=True)
    b.kill()
    b.start()
    for made in old, late:
        with refused("bad-key", "is revoked", warning=136):
            b("key-import", mikey=made["mikey"], from_=A)
        equal(statuses(b)[made["key-id"]], "revoked")
    with refused("no-key", "revoked"):
        a("key-make", type="gmk", to=C, group=GROUP, key_id=old["key-id"])
    assert secret not in (b.state / "keys.db").read_bytes()
    assert shown["key"] not in b.log.read_text()
    assert "Status is 0" in b.log.read_text()


def test_an_old_key_does_not_come_back(lab):
    a, b, c = map(Kms(lab).client, (A, B, C))
    old = share_gmk(a, b, c)["key-id"]
    new = give(a, c)["key-id"]
    with refused("no-key", f"superseded by {new}", mikey=None):
        give(a, c, key_id=old)
    # B was left out, and so takes the old key for the newest.
    give(b, a, key_id=old)
    give(b, c, key_id=old)
    for daemon in a, c:
        equal(list(statuses(daemon)), [new, old])
    a.say(invite(a, (lab.server(), b, c), group=GROUP), "not for B")
    c.event("message")
    equal(b.texts(), [])
    has(give(a, c, key_id=old, revoke=True), status="revoked")


def test_a_waiting_key_supersedes_only_what_starts_with_it(lab):
    a, b, c = map(Kms(lab).client, (A, B, C))
    start = int(time.time()) + 3600
    now, first, second = (give(a, b, activation=at)["key-id"]
                          for at in (0, start, start))
    for key in second, now:
        give(a, c, key_id=key)
    with refused("no-key", f"superseded by {second}"):
        give(a, c, key_id=first)
    equal(list(statuses(c)), [second, now])


def test_a_key_is_revoked_whoever_brought_it(lab):
    kms = Kms(lab)
    a, b, c = map(kms.client, (A, B, C))
    server = kms.server(MEMBERS)
    csk = give(a, server, "csk")["key-id"]
    give(server, a, "csk", key_id=csk, revoke=True)
    for daemon in server, a:
        equal(statuses(daemon), {csk: "revoked"})

    gmk = give(a, b)["key-id"]
    direct = a("key-make", type="gmk", to=C, group=GROUP, key_id=gmk)
    passed = give(b, c, key_id=gmk)
    give(a, c, key_id=gmk, revoke=True)
    equal(statuses(c), {gmk: "revoked"})
    for made, sender in (direct, A), (passed, B):
        with refused("bad-key", "is revoked"):
            c("key-import", mikey=made["mikey"], from_=sender)
    again = b("key-make", type="gmk", to=A, group=GROUP, key_id=gmk)
    has(a("key-import", mikey=again["mikey"], from_=B), status="revoked")
    equal(statuses(a)[gmk], "revoked")


def test_a_second_key_under_one_id_is_refused(lab):
    a, b, c = map(Kms(lab).client, (A, B, C))
    gmk = share_gmk(a, b, c)["key-id"]
    b.stop()
    with sqlite3.connect(b.state / "keys.db") as db:
        db.execute("UPDATE keys SET secret = randomblob(16)")
    b.start()
    with refused("bad-key", f"another key, from {A}"):
        give(b, c, key_id=gmk)


def test_other_users_share_a_csk_only_with_the_server(lab):
    public_programs(lab)
    kms, shared = Kms(lab), "[daemon]\nsocket-group = nogroup\n"
    a, b, server = kms.client(A, shared), kms.client(B), kms.server(MEMBERS)
    a.home.chmod(0o755)

    def allowed(peer):
        mikey = peer("key-make", type="csk", to=A)["mikey"]
        before = len(statuses(a))
        for words in ("import", "-", "from"), ("make", "csk", "to"):
            done = subprocess.run(
                [*NOBODY, *a.command_line("key", *words, peer.user)],
                input=mikey, capture_output=True, text=True)
            assert not done.returncode or "but the server" in done.stderr, done
        return len(statuses(a)) - before

    equal((allowed(server), allowed(b)), (0, 0))
    for section in "[keys]", "[mbms]\ndev = absent0":
        a.config.write_text(f"{shared}{section}\nserver = {SERVER}\n")
        a("reload")
        equal((allowed(server), allowed(b)), (2, 0))


def test_messages_are_checked(lab):
    kms = Kms(lab)
    a, b = kms.client(A), kms.client(B)
    server = kms.server(MEMBERS + "[keys]\nmax-skew = 1s\n")
    stranger = Kms(lab, "other").client(C)
    gmk = a("key-make", type="gmk", to=B, group=GROUP)["mikey"]
    csk = a("key-make", type="csk", to=SERVER)["mikey"]
    made = time.time()
    for taker, mikey, sender, words in [
            (b, gmk, C, f"not from {C}"), (a, gmk, A, f"for {B}, not"),
            (server, gmk, A, "GMK does not belong"), (b, "AAAA", A, "cut off"),
            (b, stranger("key-make", type="csk", to=B)["mikey"], C,
             "bad signature")]:
        with refused("bad-key", words, warning=136):
            taker("key-import", mikey=mikey, from_=sender)
    until(lambda: time.time() > made + 2)
    with refused("bad-key", "more than max-skew"):
        server("key-import", mikey=csk, from_=A)
    equal((keys(b, "gmk"), keys(server, "csk")), ({}, {}))
    with refused("no-key", "no key set"):
        lab.client(A)("key-make", type="csk", to=SERVER)


def test_key_periods_pass_without_a_gap(lab):
    kms = Kms(lab, "brief", "4s")
    a, b = (kms.client(user, "[keys]\nhide-identities = yes", periods=12)
            for user in (A, B))
    periods = set()
    while len(periods) < 2:
        periods.add(a("key-show")["certificates"][0]["key-period"])
        give(a, b, "csk")
    assert 2 <= len(statuses(b)) <= 16


def test_stored_formats(lab):
    a = Kms(lab).client(A)
    made = a("key-make", type="csk", to=SERVER)
    a.stop()
    with sqlite3.connect(a.state / "keys.db") as db:
        equal(db.execute("PRAGMA user_version").fetchone(), (1,))
    a.start()
    has(a("key-show")["keys"][0], key_id=made["key-id"], for_=A)
    a.stop()
    with sqlite3.connect(a.state / "keys.db") as db:
        db.execute("PRAGMA user_version = 2")
    done = subprocess.run([lab.programs / "mcdatad", *a.options],
                          capture_output=True, text=True)
    assert done.returncode == 1 and "later release" in done.stderr, done


def test_bad_settings_are_named(lab):
    spk = lab.home / "spk"
    spk.write_text("10000001 " + "00" * 16)
    start = "[bearer 000001]\ndev = x\ncontrol = 239.0.0.1:4\narea = 1\n"
    good = start + f"media = 239.0.0.2:4\ngroup = {GROUP}\n"
    for mode, text, words in [
            (0o644, f"[keys]\nspk-file = {spk}", "chmod 600"),
            (0o600, f"[keys]\nspk-file = {spk}", "starts with 3"),
            (0, "[keys]\nmki-length = 6", "4 or 8"),
            (0, "[bearer 01]", "needs a TMGI"),
            (0, start, "needs control, media"),
            (0, start + "media = 10.0.0.1:4", "multicast group"),
            (0, good.replace("0.2:4", "0.1:3"), "shares a multicast"),
            (0, good + "rate = 5", "like 500kbit"),
            (0, good + f"group = {GROUP}", "has a bearer already"),
            (0, good + "protect = no", "needs allow-plain"),
            (0, good + "rate = 2 Mbit/s\n[keys]\npayload-iei = 0x78", "")]:
        spk.chmod(mode)
        (lab.home / "conf").write_text(text)
        done = subprocess.run(
            [lab.programs / "mcdatad", "--check", "--role", "participating",
             "--id", SERVER, "--config", lab.home / "conf"],
            capture_output=True, text=True)
        assert done.returncode == bool(words) and words in done.stderr, done
