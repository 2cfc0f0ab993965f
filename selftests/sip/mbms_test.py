# SPDX-License-Identifier: GPL-2.0-or-later
"""TS 24.282 clause 19, and keys in SIP. No bearer's device exists here."""

import base64
import re

from keylab import (SERVER, TMGI, Kms, bearer, bodies, group_of, keys,
                    obstacles)
from lab import A, B, GROUP, equal, has, until
from messages import (INFO, MIKEY, SDP, USAGE, info, originating, terminating,
                      usage)
from rig import STRANGER, client, participating, public
from siplab import HUB

MBMS = "[mbms]\ndev = absent0\n"
KEYED = "the group is not mapped"
DOWNLOAD = "anyExt/mbms-explicitMuSiK-download/group"


def report(inner, user=A, identity=public(A)):
    return originating("MESSAGE", SERVER, identity, "", {
        USAGE: usage(inner), INFO: info(request_uri=user)})


def listening(status):
    return (f"<mbms-listening-status><mbms-listening-status>{status}"
            "</mbms-listening-status><general-purpose>"
            f"{str(status == 'listening').lower()}</general-purpose>"
            f"<TMGI>{TMGI}</TMGI></mbms-listening-status>")


def suspension(status):
    return (f"<mbms-suspension-status><mbms-suspension-status>{status}"
            "</mbms-suspension-status><number-of-reported-bearers>1"
            f"</number-of-reported-bearers><suspended-TMGI>{TMGI}"
            "</suspended-TMGI></mbms-suspension-status>")


def announcement(areas=True):
    return (f"<announcement><TMGI>{TMGI}</TMGI>" + areas * (
        "<QCI>70</QCI><mbms-service-areas><mbms-service-area-id>0001"
        "</mbms-service-area-id></mbms-service-areas><GPMS>2</GPMS>") +
        "</announcement>")


def bulletins(rig, action, count=2, status=200):
    """What the action makes the server send: first any announcement."""
    takers = [rig.taker(status, public(A)) for _ in range(count)]
    action()
    seen = [taker.finish().got("MESSAGE") for taker in takers]
    for one in seen:
        one.check_service("", "P-Asserted-Service")
        equal(one.address("P-Asserted-Identity"), SERVER)
        equal(one.usage("version"), ["1"])
    return sorted(seen, key=lambda one: not one.usage("announcement"))


def join(rig, **more):
    return bulletins(
        rig, lambda: rig.node("bearer-join", user=A, group=GROUP), **more)


def test_announcement_update_and_cancellation(lab):
    rig = participating(lab, MBMS + bearer(more="qci = 70"), keys=True)
    announced, download = join(rig)
    has(announced.info, request_uri=A)
    equal([tmgi.lower() for tmgi in announced.usage("announcement/TMGI")],
          [TMGI])
    assert re.search(b"(?i)content-disposition: *render", announced.body)
    assert re.search("m=application 5000 .*a=key-mgmt:mikey ", announced.sdp,
                     re.S)
    equal(download.usage(DOWNLOAD), [GROUP])
    until(lambda: obstacles(rig.node) == {A: KEYED})
    user = Kms(lab).client(A, MBMS + f"server = {SERVER}\n")
    user("mbms-receive", from_=SERVER, usage=download.parts[USAGE].decode(),
         mikey=base64.b64encode(download.parts[MIKEY]).decode())
    equal(keys(user, "musik"), {GROUP: group_of(rig.node)["musik"]})

    rig.strays.clear()
    later = [rig.taker(uri=public(A)) for _ in range(8)]

    def announcements():
        return [seen for call in later for seen in call.all("MESSAGE")
                if seen.usage("announcement")]

    rig.node.edit("qci = 70", "qci = 65")
    until(lambda: any(seen.usage("announcement/QCI") == ["65"]
                      for seen in announcements()))
    rig.node.edit(bearer(more="qci = 65"), "")
    cancelled = until(lambda: [
        seen for seen in announcements()[-1:]
        if not seen.usage("announcement/mbms-service-areas")])[0]
    assert SDP not in cancelled.parts
    equal(cancelled.usage("announcement/GPMS"), [])


def test_a_refused_download_means_unicast(lab):
    rig = participating(lab, MBMS + bearer(), keys=True)
    join(rig, status=488)
    assert "has not taken" in obstacles(rig.node)[A]


def test_reports_at_a_server(lab):
    rig = participating(lab, MBMS + bearer(), keys=True)
    join(rig)
    for inner in (listening("listening"), suspension("suspending"),
                  suspension("not-suspending"), listening("not-listening")):
        rig.ask(report(inner), 200)
    # 19.2.3 step 1, and 19.2.4
    rig.ask(report(listening("listening"), B), 403)
    rig.ask(report(listening("listening"), STRANGER, public(STRANGER)), 403)
    rig.ask(report(announcement()), 403)
    rig.ask(report("<mbms-listening-status>"), 400)
    rig.settle()


def from_server(event, psi=SERVER):
    found = bodies(event)
    return terminating("MESSAGE", public(A), psi, "", {
        USAGE: found["usage"], SDP: found.get("sdp"),
        INFO: info(request_uri=A),
        MIKEY: "mikey" in found and base64.b64decode(found["mikey"]) or None})


def made_by(lab, psi):
    """An announcement and a download, with real keys in them."""
    maker = Kms(lab).start(psi, "participating", MBMS + bearer(
        more="report-suspension = yes"))
    maker("bearer-join", user=A, group=GROUP)
    events = [maker.event("mbms-message") for _ in range(2)]
    return [from_server(event) for event in
            sorted(events, key=lambda event: "mikey" in event)]


def test_a_client_takes_keys_only_from_its_server(lab):
    rig = client(lab, MBMS, keys=True)
    for request in made_by(lab, HUB):
        rig.ask(request, 488, 136)
    announced, download = made_by(lab, SERVER)
    altered = bytearray(download.parts[MIKEY])
    altered[-1] ^= 1
    rig.ask(download.but({MIKEY: bytes(altered)}), 488, 136)
    rig.ask(announced.but(P_Asserted_Identity=f"<{public(B)}>"), 488, 136)
    equal((keys(rig.node, "musik"), rig.node("bearer-show")["bearers"]),
          ({}, []))

    rig.ask(announced, 200)
    rig.ask(download, 200)
    equal(list(keys(rig.node, "musik")), [GROUP])
    for state in "suspending", "not-suspending":
        server = rig.taker()
        rig.node("bearer-radio", tmgi=TMGI, state=state)
        seen = server.finish().got("MESSAGE")
        seen.check_service("", "P-Preferred-Service")
        equal((seen.uri, seen.info["request-uri"], seen.usage(
            "mbms-suspension-status/mbms-suspension-status")),
            (SERVER, A, [state]))
    rig.ask(announced.but({USAGE: usage(announcement(False)), SDP: None}), 200)
    equal(rig.node("bearer-show")["bearers"], [])


def publish(mikey):
    return originating("PUBLISH", SERVER, public(A), "", {
        INFO: info(request_uri=A), MIKEY: mikey}).but(Event="poc-settings")


def test_a_server_takes_a_csk(lab):
    rig = participating(lab, keys=True)
    made = {user: Kms(lab).client(user)("key-make", type="csk", to=SERVER)
            for user in (A, B)}
    rig.ask(publish(base64.b64decode(made[B]["mikey"])), 488, 136)
    equal(keys(rig.node, "csk"), {})
    rig.ask(publish(base64.b64decode(made[A]["mikey"])), 200)
    equal(keys(rig.node, "csk"), {A: made[A]["key-id"]})


def test_a_client_sends_its_csk_up(lab):
    rig = client(lab, "upload-csk = yes\n", keys=True, wait=False)
    core = rig.play(rig.expect("PUBLISH").pause().reply(200))
    server = Kms(lab).server("")
    server("key-import", from_=A, mikey=base64.b64encode(
        core.got("PUBLISH").parts[MIKEY]).decode())
    assert not rig.node.stack_state().get("ready")
    core.resume().finish()
    equal(keys(server, "csk"), keys(rig.node.ready(), "csk"))
