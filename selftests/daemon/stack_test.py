# SPDX-License-Identifier: GPL-2.0-or-later
"""Sessions and messages by name, with the test as the SIP stack."""

import json
import subprocess

from lab import (A, B, C, GROUP, PATIENCE, Control, equal, has, refused, text,
                 until)

ALIAS = "sip:train-7@example.org"


def put_through(stack, callee, offer=None, **terms):
    """Answer an invitation as the callee would, with no server between."""
    offer = offer or stack.event("invite")
    answer = callee("answer", sdp=offer["sdp"], from_=A,
                    group=offer.get("group"),
                    signalling=offer.get("signalling"), **terms)
    stack("accept", session=offer["session"], sdp=answer["sdp"])
    return offer


def run_cli(daemon, *words):
    process = subprocess.Popen(daemon.command_line(*words), text=True,
                               stdout=subprocess.PIPE,
                               stderr=subprocess.STDOUT)
    daemon.lab.cleanups.append(process.kill)
    return lambda: (process.communicate(timeout=PATIENCE)[0],
                    process.returncode)


def test_one_stack_and_its_state(lab):
    a = lab.client(A)
    assert "stack" not in a("status")
    assert "no SIP stack" in a.cli("status")[0]
    with refused("no-session", "mcdata-sipd"):
        a("connect", service="sds-session", to=B)
    stack = a.stack(False, reason="the registrar is silent")
    with refused("in-use", "stand-in"):
        a("stack", name="other", ready=True)
    has(json.loads(a.cli("status", "--json")[0])["stack"], name="stand-in",
        ready=False)
    assert "not ready: the registrar is silent" in a.cli("status")[0]
    with refused("unavailable", "the registrar is silent"):
        a.say(B, "too early")

    waiting = a.control.begin("send", to=B, payloads=text("soon"))
    a("status")
    stack("stack", name="stand-in", ready=True)
    stack("signal-result", token=stack.event("signal")["token"], status=200)
    a.control.result(waiting)
    a.cli("reload")
    a.event("reloaded")


def test_commands_fail_when_the_stack_goes(lab):
    a = lab.client(A)
    stack = a.stack()
    waiting = [a.control.begin("send", to=B, payloads=text("x"), plane=plane)
               for plane in ("signalling", "media")]
    stack.event("invite")
    stack("stack", name="stand-in", ready=False)
    waiting.append(a.control.begin("connect", service="sds-session", to=B))
    a("status")
    stack.close()
    for number in waiting:
        with refused("unavailable", "has gone"):
            a.control.result(number)
    equal(a.metric("sessions"), 0)
    assert not [e for e in a.control.events if e["event"] == "invite"]

    # And the daemon stops cleanly with each kind waiting.
    stack = a.stack()
    for plane in "signalling", "media":
        a.control.begin("send", to=B, payloads=text("x"), plane=plane)
    stack.event("invite")


def test_connect_and_disconnect(lab):
    a, b = lab.client(A, f"[group {GROUP}]"), lab.client(B)
    stack = a.stack()
    for target, member in (B, "peer"), (GROUP, "group"):
        first, second = (a.control.begin("connect", service="sds-session",
                                         to=target) for _ in range(2))
        offer = put_through(stack, b)
        equal(offer[member], target)
        for number in first, second:
            has(a.control.result(number), session=offer["session"],
                state="open")
        assert a.cli("session", "connect", target)[0].startswith(
            offer["session"])
        has(a.say(target, "in the session"), session=offer["session"])
        a.cli("session", "disconnect", target)
        stack.event("closed", session=offer["session"])
        a.cli("session", "disconnect", target, status=1)
    equal(stack.events, [])
    with refused("bad-request", "colour"):
        a("connect", service="sds-session", to=B, colour="red")


def test_a_refusal_reaches_the_user(lab):
    a = lab.client(A)
    stack = a.stack()
    result = run_cli(a, "sds", "send", B, "hello", "plane", "media")
    stack("close", session=stack.event("invite")["session"], status=403,
          warning=200, reason="not allowed")
    stack.event("closed", reason="not allowed")
    output, status = result()
    assert status == 1 and "not allowed (SIP 403, warning 200)" in output
    waiting = a.control.begin("send", to=B, payloads=text("x"))
    stack("signal-result", token=stack.event("signal")["token"], status=404,
          reason="Not Found")
    with refused("refused", "Not Found", status=404):
        a.control.result(waiting)
    with refused("not-found"):
        stack("signal-result", token=1, status=200)


def test_a_silent_stack_times_out(lab):
    a = lab.client(A, "[limits]\nsetup-timeout = 200ms")
    a.stack()
    with refused("unavailable", "setup-timeout"):
        a.say(B, "x")
    with refused("failed", "setup-timeout"):
        a.say(B, "x", plane="media")


def test_size_chooses_the_plane(lab):
    a, b = lab.client(A, "[sip]\nmax-message-size = 5"), lab.client(B)
    stack = a.stack()
    waiting = a.control.begin("send", to=B, payloads=text("12345"))
    signal = stack.event("signal", to=B, kind="message", service="sds")
    b("deliver", from_=A, signalling=signal["signalling"],
      payload=signal["payload"])
    stack("signal-result", token=signal["token"], status=200)
    has(a.control.result(waiting), plane="signalling",
        message=b.event("message")["message"])
    with refused("forbidden", warning=203):
        a.say(B, "123456", plane="signalling")

    # Each larger one has a session of its own.
    waiting = [a.control.begin("send", to=B, payloads=text(words))
               for words in ("123456", "1234567")]
    for number in waiting:
        offer = put_through(stack, b)
        has(offer, service="sds")
        a.control.result(number)
        stack.event("closed", reason="transmission succeeded")
    equal(b.texts(), ["12345", "123456", "1234567"])


def test_alias(lab):
    a, b = lab.client(A), lab.client(B)
    stack = a.stack()
    waiting = a.control.begin("send", to=ALIAS, payloads=text("x"))
    first = stack.event("signal", to=ALIAS)
    stack("signal-result", token=first["token"], status=300, to=B)
    second = stack.event("signal", to=B, alias=ALIAS,
                         signalling=first["signalling"])
    stack("signal-result", token=second["token"], status=202)
    a.control.result(waiting)

    waiting = a.control.begin("connect", service="sds-session", to=ALIAS)
    again = stack("redial", session=stack.event("invite")["session"], to=B)
    has(put_through(stack, b), session=again["session"], peer=B, alias=ALIAS)
    has(a.control.result(waiting), session=again["session"])
    for name in ALIAS, B:
        has(a.say(name, "x"), session=again["session"])
    with refused("bad-state"):
        stack("redial", session=again["session"], to=C)

    a.control.begin("connect", service="sds-session", to=C)
    with refused("limit", "redirected"):
        for _ in range(5):
            stack("redial", session=stack.event("invite")["session"], to=C)


def test_file_by_name(lab):
    a, b = lab.client(A), lab.client(B)
    stack, path = a.stack(False), lab.file(300000)
    result = run_cli(a, "fd", "send", ALIAS, path, "report", "delivery")
    stack("stack", name="stand-in", ready=True)
    stack("redial", session=stack.event("invite", service="fd")["session"],
          to=B)
    put_through(stack, b)
    equal(result(), ("sent 300000 octets\n", 0))
    equal((b.files / path.name).read_bytes(), path.read_bytes())
    has(b.inbox("file")[0], report="delivery")

    waiting = a.control.begin("send", to=B, file=str(path))
    a("cancel", session=a.event("sending")["session"])
    with refused("cancelled"):
        a.control.result(waiting)
    stack.event("invite")
    waiting = a.control.begin("send", to=B, file=str(path))
    offer = stack.event("invite")
    path.write_bytes(b"other")
    put_through(stack, b, offer)
    with refused("bad-state", "changed"):
        a.control.result(waiting)
    stack.event("closed", reason="transmission failed")


def test_notification_is_tried_until_it_is_answered(lab):
    a, b = lab.client(A), lab.client(B)
    stack, far = a.stack(), b.stack(False)
    for outcomes in (480, 503, 202), (403,), (200,):
        a.control.begin("send", to=B, payloads=text("x"), report="delivery")
        signal = stack.event("signal")
        b("deliver", from_=A, signalling=signal["signalling"],
          payload=signal["payload"])
        far("stack", name="stand-in", ready=True)
        for status in outcomes:
            notice = far.event("signal", kind="notification", to=A)
            far("signal-result", token=notice["token"], status=status)
        far("stack", name="stand-in", ready=True)
        far("status")
        equal(far.events, [])


def test_context_and_paging(lab):
    a, server = lab.client(A), lab.server()
    sdp = a("offer", service="sds-session", to=B)["sdp"]
    first = server("answer", sdp=sdp, from_=A, context="one")["session"]
    assert "context" not in server("sessions")["sessions"][0]
    has(server("sessions", context=True)["sessions"][0], context="one")
    server("annotate", session=first, context="two")
    with refused("limit", "8192"):
        server("annotate", session=first, context="x" * 8193)
    has(server("sessions", session=first, context=True)["sessions"][0],
        context="two")

    other = Control(server.path)
    made = [first] + [other("answer", sdp=sdp, from_=A)["session"]
                      for _ in range(2100)]
    page = other("sessions")
    seen = [item["session"] for item in page["sessions"]]
    other("sessions", after=2050)
    for gone in made[999:1001]:
        other("close", session=gone)
    while "next" in page:
        page = other("sessions", after=page["next"])
        seen += [item["session"] for item in page["sessions"]]
    equal(seen, made[:1000] + made[1001:])
    other.close()
    until(lambda: server.metric("sessions") == 2099)


def test_a_caller_cannot_take_another_name(lab):
    a = lab.client(A, f"[group {GROUP}]\n[alias {ALIAS}]\nuser = {B}")
    b = lab.client(B)

    def call(**terms):
        offer = b("offer", service="sds-session", to=A)
        answer = a("answer", sdp=offer["sdp"], **terms)
        b("accept", session=offer["session"], sdp=answer["sdp"])
        return answer["session"]

    with refused("forbidden", "is a group"):
        call(from_=GROUP)
    with refused("forbidden", "is an alias"):
        call(from_=ALIAS)
    for name in B, GROUP, ALIAS:
        call(from_=C, alias=name)
        with refused("no-session"):
            a.say(name, "not for C")
    session = call(from_=B, alias=ALIAS)
    has(a.say(ALIAS, "for B"), session=session)
    a.config.write_text(a.config.read_text().replace(f"user = {B}",
                                                     f"user = {C}"))
    a("reload")
    a.event("closed", session=session)
    with refused("no-session"):
        a.say(ALIAS, "no longer for B")
