# SPDX-License-Identifier: GPL-2.0-or-later
"""Announcements and MuSiK downloads. No bearer's device exists here."""

import base64
import re
import subprocess

from keylab import (SERVER, TMGI, Courier, Kms, bearer, bodies, dissect,
                    group_of, keys, obstacles, shared, until)
from lab import A, B, C, GROUP, MEMBERS, equal, invite, refused

OTHER, THIRD = "sip:rail@example.org", "sip:road@example.org"
MBMS = "[mbms]\ndev = absent0\n"
CLIENT = MBMS + f"server = {SERVER}\n"
KEYED = "the group is not mapped"


def usage(inner):
    return ('<mcdata-mbms-usage-info xmlns="urn:3gpp:ns:mcdataMbmsUsage:1.0">'
            f"{inner}<version>1</version></mcdata-mbms-usage-info>")


def download(kind, *groups):
    name = f"mbms-{kind}MuSiK-download"
    inner = "".join(f"<group>{group}</group>" for group in groups)
    return usage(f"<anyExt><{name}>{inner}</{name}></anyExt>")


def scene(lab, *users, groups=(), more=""):
    kms = Kms(lab)
    server = kms.server(MBMS + more + bearer(*groups), role="participating")
    return server, *(kms.client(user, CLIENT) for user in users)


def messages(server, user, group=GROUP):
    """Join, and return the announcement and the download."""
    server("bearer-join", user=user, group=group)
    events = {}
    while len(events) < 2:
        event = server.event("mbms-message", to=user)
        events["sdp" in event] = event
    return [events[True], events[False]]


def settled(server, *clients, group=GROUP):
    until(lambda: obstacles(server, group) == {
        client.user: KEYED for client in clients})
    return group_of(server, group)["musik"]


def mscck(daemon):
    return [shown["mscck"] for shown in daemon("bearer-show")["bearers"]]


def test_a_leaver_causes_new_keys(lab):
    kms = Kms(lab)
    server = kms.server(MEMBERS + MBMS + bearer())
    a, b, c = (kms.client(user, CLIENT) for user in (A, B, C))
    Courier(server, a, b, c)
    invite(a, (server, b, c), group=GROUP)
    old = settled(server, a, b, c), mscck(server)
    equal((keys(c, "musik"), mscck(c)), ({GROUP: old[0]}, old[1]))
    with refused("forbidden", "not a member"):
        server("bearer-join", user="sip:x@example.org", group=GROUP)

    server.cli("bearer", "leave", C, GROUP)
    new = settled(server, a, b), mscck(server)
    assert new[0] != old[0] and new[1] != old[1]
    equal((keys(b, "musik"), mscck(b)), ({GROUP: new[0]}, new[1]))
    until(lambda: (keys(c, "musik"), mscck(c)) == ({}, []))

    server.config.write_text(MEMBERS.replace(f"member = {B}", "") + MBMS +
                             bearer())
    server("reload")
    assert settled(server, a) not in (old[0], new[0])
    assert f"member {A} delivery unicast: {KEYED}" in server.cli("bearer")[0]
    server.config.write_text(MEMBERS + MBMS + bearer(more="qci = 65"))
    server("reload")
    equal({GROUP: settled(server, a)}, keys(a, "musik"))
    server.config.write_text(MEMBERS)
    server("reload")
    until(lambda: (keys(a, "musik"), mscck(a)) == ({}, []))


def test_a_lost_download_is_repeated_and_keys_grow_old(lab):
    server, a = scene(lab, A, more="retry = 200ms\nmap-interval = 100ms\n")
    courier = Courier(server, a)
    courier.lose = lambda event: "mikey" in event
    server("bearer-join", user=A, group=GROUP)
    until(lambda: obstacles(server) == {A: "has not taken the MuSiK"})
    courier.lose = lambda event: False
    first = settled(server, a)
    server.config.write_text(MBMS + "key-lifetime = 1s\n" + bearer())
    server("reload")
    until(lambda: keys(a, "musik")[GROUP] != first)


def test_an_answer_counts_however_late(lab):
    server, _ = scene(lab, A, more="retry = 100ms\n")
    first = messages(server, A)
    server.event("mbms-message", message=first[1]["message"])
    for event in first:
        server("mbms-result", message=event["message"], status=200)
    equal(obstacles(server), {A: KEYED})


def test_old_downloads_undo_nothing(lab):
    server, a, _ = scene(lab, A, B)
    server("bearer-join", user=B, group=GROUP)
    first = messages(server, A)
    server("bearer-leave", user=B, group=GROUP)
    second = [server.event("mbms-message", to=A) for _ in range(2)]

    def take(*events):
        for event in events:
            a("mbms-receive", from_=SERVER, **bodies(event))

    def refuses(events, words):
        for event in events:
            with refused("bad-key", words, status=488, warning=136):
                take(event)

    take(*first, *second, *second)
    refuses(first, "later")
    server("bearer-leave", user=A, group=GROUP)
    take(*(server.event("mbms-message", to=A) for _ in range(2)))
    downloads = [event for event in second if "mikey" in event]
    refuses(downloads, "is revoked")
    a.kill()
    a.start()
    refuses(downloads, "is revoked")
    refuses(first, "before the last restart")
    equal((keys(a, "musik"), mscck(a)), ({}, []))


def test_a_repeat_does_not_clear_the_next_mscck(lab):
    server, a, _ = scene(lab, A, B)
    server("bearer-join", user=B, group=GROUP)
    old = messages(server, A)[0]
    a("mbms-receive", from_=SERVER, **bodies(old))
    server("bearer-leave", user=B, group=GROUP)
    new = next(event for _ in range(2)
               if "sdp" in (event := server.event("mbms-message", to=A)))
    first, second = (a.control.begin("mbms-receive", from_=SERVER,
                                     **bodies(event)) for event in (new, old))
    a.control.result(first)
    with refused("bad-key", "later", status=488):
        a.control.result(second)
    equal(mscck(a), mscck(server))


def test_default_and_explicit_musiks(lab):
    server, a, b = scene(lab, A, B, groups=(
        GROUP, OTHER + " default-musik", THIRD + " default-musik"))
    courier = Courier(server, a, b)
    for user in A, B:
        for group in GROUP, OTHER, THIRD:
            server("bearer-join", user=user, group=group)
    own, default = settled(server, a, b), settled(server, a, b, group=OTHER)
    equal(keys(a, "musik"), {GROUP: own, "default": default})
    # B keeps the default key for the third group, so this one needs its own.
    server("bearer-leave", user=B, group=OTHER)
    moved = settled(server, a, group=OTHER)
    equal(keys(a, "musik"), {GROUP: own, OTHER: moved, "default": default})
    equal(keys(b, "musik"), {GROUP: own, "default": default})
    server("bearer-leave", user=B, group=THIRD)
    renewed = settled(server, a, group=THIRD)
    assert renewed != default and keys(a, "musik")["default"] == renewed

    def take(body, **more):
        a("mbms-receive", from_=SERVER, usage=body, **more)
        return keys(a, "musik")

    sent = {"default" in event["usage"]: event["mikey"]
            for event in courier.carried
            if event["to"] == A and "mikey" in event}
    equal(take(download("default", OTHER), mikey=sent[True]),
          {GROUP: own, "default": renewed})
    for body in download("default"), download("explicit", GROUP):
        with refused("bad-key", "the MuSiK is", status=488):
            take(body, mikey=sent[False])
    equal(take(download("explicit", GROUP)), {"default": renewed})
    equal(take(download("default")), {})


def test_refusals_have_their_sip_status(lab):
    server, a, b = scene(lab, A, B)
    announcement, musik = map(bodies, messages(server, A))
    plain = {**announcement,
             "sdp": re.sub("a=key-mgmt.*\n", "", announcement["sdp"])}
    swapped = {**musik, "mikey": announcement["sdp"].split()[-1]}
    report = usage("<mbms-suspension-status><mbms-suspension-status>suspending"
                   "</mbms-suspension-status></mbms-suspension-status>")
    for taker, sender, body, error, words, status in [
            (a, B, musik, "bad-key", "not the server", 488),
            (b, SERVER, musik, "bad-key", f"for {A}", 488),
            (b, SERVER, announcement, "bad-key", f"for {A}", 488),
            (a, SERVER, swapped, "bad-key", "MSCCK does not belong", 488),
            (a, SERVER, plain, "bad-sdp", "allow-plain", 488),
            (a, SERVER, {"usage": "<!DOCTYPE a><a/>"}, "bad-request",
             "DOCTYPE", 400),
            (server, A, announcement, "forbidden", "cannot announce", 403),
            (server, B, {"usage": report}, "forbidden", "no bearer", 403),
            (lab.client(A), SERVER, musik, "unavailable", "", 488)]:
        with refused(error, words, status=status):
            taker("mbms-receive", from_=sender, **body)
    equal((keys(a, "musik"), mscck(a), mscck(b)), ({}, [], []))


def test_bodies_are_valid_by_the_schema(lab):
    text = shared("spec/ts-24.282-mbms-change-request.txt").read_text()
    schema = lab.home / "usage.xsd"
    schema.write_text(text[text.index("<xs:schema"):
                           text.index("</xs:schema>")] + "</xs:schema>")
    server, a = scene(lab, A)
    events = messages(server, A)
    a("mbms-receive", from_=SERVER, **bodies(events[0]))
    a.cli("bearer", "radio", TMGI, "suspending")
    server("bearer-leave", user=A, group=GROUP)
    events += [a.event("mbms-message"), server.event("mbms-message"),
               server.event("mbms-message")]
    for event in events:
        done = subprocess.run(["xmllint", "--nonet", "--noout", "--schema",
                               schema, "-"], input=event["usage"], text=True,
                              capture_output=True)
        assert not done.returncode, done


def test_tshark_reads_our_key_messages(lab):
    """A CSK's, as tshark 4.0 stops at the CS ID map of a MuSiK's."""
    made = Kms(lab).client(A)("key-make", type="csk", to=SERVER)
    equal(dissect(lab, base64.b64decode(made["mikey"]), "mikey",
                  "mikey.csb_id", "mikey.id.data", "mikey.sakke.len",
                  "mikey.sign.len"),
          ["0x" + made["key-id"],
           f"{A},{SERVER},kms.example.org,kms.example.org", "273", "129"])


def test_tshark_reads_the_control_fields(lab):
    """This is the Map that unit_mbms.c writes, under the name of MCPTT."""
    packet = (bytes.fromhex("80cc0009 11223344") + b"MCCP" + bytes.fromhex(
        "0205 7369703a67 00  0106 000001 62f210  000a 1000 00001388 ef010203"))
    fields = "tmgi", "audio_m_line_no", "media_port_no", "ipv4"
    equal(dissect(lab, packet, "rtcp", *(f"rtcp.app_data.mccp.{field}"
                                         for field in fields)),
          [TMGI, "1", "5000", "239.1.2.3"])
