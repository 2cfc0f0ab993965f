# SPDX-License-Identifier: GPL-2.0-or-later
"""The daemon's key store."""

import json
import sqlite3
import subprocess
import time

from keylab import SERVER, Kms, give, keys
from lab import A, B, C, GROUP, MEMBERS, equal, has, refused, until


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
          ["active", "not yet active"])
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
    equal((keys(b, "GMK"), keys(server, "CSK")), ({}, {}))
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
    start = "[bearer 000001]\ndevice = x\ncontrol = 239.0.0.1:4\narea = 1\n"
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
