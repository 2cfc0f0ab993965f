# SPDX-License-Identifier: GPL-2.0-or-later
"""What the doctor and the overview say about mcdatad and its keys."""

import signal
import subprocess
import time

from clilab import Diagnosis
from keylab import SERVER, TMGI, Kms, bearer, give, until
from lab import A, B, GROUP, MEMBERS, Control


def doctor(daemon):
    done = subprocess.run(daemon.command_line("doctor", "--json"),
                          capture_output=True)
    return Diagnosis(done.stdout, done.returncode)


def test_a_daemon_that_is_dead_or_stopped(lab):
    a = lab.client(A)
    doctor(a).says("daemon", "ok")
    a.process.send_signal(signal.SIGSTOP)
    doctor(a).says("daemon", "error", "does not answer", "restart")
    a.kill()
    doctor(a).says("daemon", "error", "not running", str(a.path))
    a.path.unlink()
    out, _ = a.cli("doctor", status=1)
    assert "\nerror    daemon     mcdatad is not running" in out, out
    assert "\n                    Run \"systemctl start" in out, out


def test_a_relay_that_is_not_there(lab):
    gone = lab.client(B)
    gone.stop()
    a = lab.client(A, f"[relay]\nuri = msrps://127.0.0.1:{gone.port};tcp\n"
                   "user = a\npassword = b")
    doctor(a).says("daemon", "error", "MSRP relay", "[relay]")


def test_the_sip_stack(lab):
    a = lab.client(A)
    doctor(a).says("stack", "warning", "no SIP stack", "mcdata-sipd")
    stack = Control(a.path)
    lab.cleanups.append(stack.close)
    stack("stack", name="ours", ready=False, reason="not registered: 403")
    doctor(a).says("stack", "error", "not registered: 403", "[sip]")
    assert "stack ours not ready: not registered: 403" in a.cli()[0]
    stack("stack", name="ours", ready=True)
    doctor(a).says("stack", "ok", "ours is ready")


def test_key_sets_that_run_out(lab):
    kms, a = Kms(lab, "weekly", "7d"), lab.client(A)
    old = lab.home / "old.xml"
    kms.run("issue", kms.home, A, old, "periods", "1", "start", "2024-01-01")
    a.cli("key", "import", kms.certificate, old)
    doctor(a).says("keys", "error", "no key set", "mcdata key import")
    a.cli("key", "import", kms.issue(A))
    doctor(a).says("keys", "warning", "the last key set expires")
    a.cli("key", "import", kms.issue(A, 2))
    doctor(a).says("keys", "ok")


def test_group_keys_that_expire(lab):
    kms = Kms(lab, "long")
    a, b = kms.client(A, periods=2), kms.client(B, periods=2)
    now = int(time.time())
    made = give(a, b, expiry=now + 3600)
    doctor(b).says("keys", "warning", f"GMK {made['key-id']}", "expires at")
    give(a, b, activation=now + 1800)
    doctor(b).says("keys", "ok")
    other = "sip:other@example.org"
    give(a, b, group=other, expiry=int(time.time()) + 2)
    until(lambda: "expired" in str(b("key-show")))
    doctor(b).says("keys", "error", f"{other} is expired", "key make gmk")
    give(a, b, group=other)
    doctor(b).says("keys", "ok")


def test_the_overview(lab):
    kms = Kms(lab)
    a = kms.client(A)
    server = kms.server(MEMBERS + "[mbms]\ndev = absent0\n" + bearer())
    made = give(a, server, "csk")
    server("bearer-join", user=A, group=GROUP)
    first = server("offer", service="sds-session", to=B)["session"]
    shown = server.cli()[0]
    for part in (f"user {SERVER}", f"session {first} sds-session offered",
                 f"bearer {TMGI} down groups 1\n", "multicast 0 unicast 1",
                 f"key CSK {made['key-id']} for {A} status active age "):
        assert part in shown, shown
    for _ in range(20):
        server("offer", service="sds-session", to=B)
    shown = server.cli()[0]
    assert shown.count("\nsession ") == 16 and '"mcdata session"' in shown
