# SPDX-License-Identifier: GPL-2.0-or-later
"""One role under test, with sipp as everybody else."""

from keylab import SERVER, Kms
from lab import A, B, C, D, GROUP, MEMBERS, equal
from messages import (INFO, SDP, media, origin, originating, session,
                      short_data, tags, target, terminating)
from siplab import BOTH, HUB, Node, await_idle
from sipp import Wire

PLAIN = "allow-plaintext = yes\ntransport = tcp\n"
MSRP = "sds", "sds-session", "fd"
ALIAS, STRANGER = "sip:driver-7@example.org", "sip:x@example.org"
SUCCEEDED = 'SIP;cause=200;text="transmission succeeded"'
FAILED = 'SIP;cause=480;text="transmission failed"'
TIMER = {"Supported": "timer", "Session_Expires": 1800}


def public(user):
    """No user's SIP identity is its MCData ID here."""
    return user.replace("@", "@ims.")


def users(*uris, **more):
    """A keyword adds settings to the user of that name."""
    return "".join(f"[user {uri}]\npublic-id = {public(uri)}\n"
                   f"{more.get(uri[4], '')}\n" for uri in uris)


def key_store(lab, user):
    """A store with the user's key sets in it."""
    kms = Kms(lab)
    if (kms.home, user) not in kms.stores:
        kms.client(user).stop()
    return kms.stores[kms.home, user]


def reason(message):
    return message["Reason"].replace(" ;", ";").replace("; ", ";")


class Rig(Wire):
    def __init__(self, lab, user, role, settings, keys=False, wait=True):
        super().__init__(lab)
        self.node = Node(
            lab, user, role, "listen = udp:%s:%d\n" % self.peer +
            "listen = tcp:%s:%d\n" % self.peer +
            f"proxy = sip:{self.address}\ntrust = {self.address}\n{settings}",
            keys and key_store(lab, user), PLAIN)
        if wait:
            self.node.ready()

    def callee(self, service, focus=False, sdp=None, **headers):
        """A scenario that takes a call."""
        return self.expect("INVITE").reply(
            200, {SDP: sdp or media(service, True)},
            features=tags(service) + ["isfocus"] * focus, **headers)

    def caller(self, request, **checks):
        """A scenario that makes one."""
        return self.begin(request).expect(200, **checks).ack()

    def taker(self, status=200, uri=None):
        return self.play(self.expect("MESSAGE").reply(status), uri)

    def settle(self, *calls):
        """The scenarios end, nothing else was sent, and no session is left."""
        for call in calls:
            call.finish()
        await_idle(self.node)
        equal(self.strays, [])


def server(lab, settings="", people=users(A, B, C, D) + MEMBERS, **more):
    return Rig(lab, SERVER, BOTH, settings + people, **more)


def participating(lab, settings="", **more):
    return Rig(lab, SERVER, "participating", f"controlling = {HUB}\n{settings}"
               f"[server {HUB}]\n" + users(A, B), **more)


def controlling(lab, settings=""):
    return Rig(lab, HUB, "controlling", f"{settings}[server {SERVER}]\n" +
               MEMBERS + "".join(f"[user {user}]\nparticipating = {SERVER}\n"
                                 for user in (A, B, C, D)))


def client(lab, settings="", registers=False, **more):
    return Rig(lab, A, "client", f"server = {SERVER}\npublic-id = {public(A)}"
               f"\nregister = {'yes' if registers else 'no'}\n{settings}"
               f"[group {GROUP}]\n[alias {ALIAS}]\n", **more)


def invite(service, to=B, group=None, caller=A, sdp=None, **more):
    """From a client to its participating function."""
    return originating("INVITE", SERVER, public(caller), service, {
        **session(service, caller, sdp),
        **target(service, None if group else to, group, **more)}).but(**TIMER)


def message(to=B, group=None, caller=A, data=b"hello", **more):
    return originating("MESSAGE", SERVER, public(caller), "sds", {
        **target("sds", None if group else to, group),
        **short_data(caller, data, **more)})


def passed_on(request, service, to=B, group=None, caller=A):
    """A client's request, as its participating function sends it on."""
    onward = terminating(request.method, HUB, SERVER, service, request.parts)
    onward.features = tags(service)
    return onward.but({INFO: target(service, to, group,
                                    calling_user_id=caller)[INFO]}, **TIMER)


def offered(service, group=None, caller=B, to=A, sdp=None, uri=public(A),
            psi=SERVER):
    """From a controlling function towards a client."""
    return terminating("INVITE", uri, psi, service, {
        **session(service, caller, sdp), **origin(service, caller, to, group)
    }).but(Referred_By=f"<{public(caller)}>", **TIMER)


def delivery(group=None, caller=B, to=A, data=b"hello", uri=public(A),
             psi=SERVER, **more):
    return terminating("MESSAGE", uri, psi, "sds", {
        **origin("sds", caller, to, group),
        **short_data(caller, data, **more)})
