# SPDX-License-Identifier: GPL-2.0-or-later
"""The SIP requests and bodies of TS 24.282, written and read without mcdata.

A request is a Request: what is left to do is for a scenario to number it.
"""

import functools
import hashlib
import re
import socket
import uuid
from dataclasses import dataclass, field, replace
from xml.etree import ElementTree

from lab import equal, has
from peer import PAYLOAD, SIGNALLING, payload, selector, signalling

SDP, MIKEY = "application/sdp", "application/mikey"
INFO = "application/vnd.3gpp.mcdata-info+xml"
LIST = "application/resource-lists+xml"
USAGE = "application/vnd.3gpp.mcdata-mbms-usage-info+xml"
INFO_SPACE = "urn:3gpp:ns:mcdataInfo:1.0"
LIST_SPACE = "urn:ietf:params:xml:ns:resource-lists"
USAGE_SPACE = "urn:3gpp:ns:mcdataMbmsUsage:1.0"
# The children of mcdata-Params, in the order of annex D.1
PARAMS = ["mcdata-access-token", "request-type", "mcdata-request-uri",
          "mcdata-calling-user-id", "mcdata-called-party-id",
          "mcdata-calling-group-id", "alert-ind", "originated-by",
          "mcdata-client-id", "mcdata-controller-psi", "anyExt"]
EVERY_OCTET = bytes(range(256)) + b"\r\n--\r\n\r\n\0"
CONTENT = b"the plan"


def feature(service):
    """The suffix of a service's feature tag and ICSI."""
    return {"": "", "sds-session": ".sds"}.get(service, f".{service}")


def icsi(service):
    return f"urn:urn-7:3gpp-service.ims.icsi.mcdata{feature(service)}"


def tags(service):
    return [f"+g.3gpp.mcdata{feature(service)}",
            f'+g.3gpp.icsi-ref="{icsi(service).replace(":", "%3A")}"']


def accept_contact(service):
    """Clause 19, which has no service of its own, asks for the ICSI alone."""
    return [f"*;{tag};require;explicit" for tag in tags(service)[not service:]]


def request_type(service, group):
    return f"{'group' if group else 'one-to-one'}-{service}"


def info(kind=None, extension="", **uris):
    """Keywords are the wrapped elements, such as calling_user_id."""
    found = {"request-type": kind and f"<request-type>{kind}</request-type>",
             "anyExt": extension and f"<anyExt>{extension}</anyExt>"}
    for name, value in uris.items():
        name = "mcdata-" + name.replace("_", "-")
        inner = "mcdataString" if name == "mcdata-client-id" else "mcdataURI"
        found[name] = value and (
            f'<{name} type="Normal"><{inner}>{value}</{inner}></{name}>')
    return (f'<?xml version="1.0" encoding="UTF-8"?>\r\n'
            f'<mcdatainfo xmlns="{INFO_SPACE}"><mcdata-Params>' +
            "".join(found.get(name) or "" for name in PARAMS) +
            "</mcdata-Params></mcdatainfo>")


def resource_list(*uris):
    return (f'<resource-lists xmlns="{LIST_SPACE}"><list>' +
            "".join(f'<entry uri="{uri}"/>' for uri in uris) +
            "</list></resource-lists>")


def usage(inner, extension=""):
    return (f'<mcdata-mbms-usage-info xmlns="{USAGE_SPACE}">{inner}'
            f"<version>1</version>{extension}</mcdata-mbms-usage-info>")


@functools.cache
def sink():
    """A socket that lets connections in, and never reads."""
    return socket.create_server(("127.0.0.1", 0), backlog=4096)


def media(service, answer=False, port=None, size=None):
    """SDP for a peer that sends no media."""
    port = port or sink().getsockname()[1]
    head = ("v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\n"
            "c=IN IP4 127.0.0.1\r\nt=0 0\r\n")
    if service == "ipconn":
        return (f"{head}m=application {port} udp MCDATA\r\n"
                f"a=fmtp:MCDATA mcdata-ipconn-s-port={port}\r\n")
    return (f"{head}m=message {port} TCP/MSRP *\r\n"
            f"a=path:msrp://127.0.0.1:{port}/{uuid.uuid4().hex};tcp\r\n"
            f"a=accept-types:{SIGNALLING}{f' {PAYLOAD}' * (service != 'fd')}"
            f"\r\na=setup:{'active' if answer else 'actpass'}\r\n" +
            direction(service, answer, size))


def direction(service, answer=False, size=None):
    if service == "fd" and not answer:
        return selector(bytes(size) if size else CONTENT)
    return "a={}\r\n".format("sendrecv" if service == "sds-session" else
                             "recvonly" if answer else "sendonly")


def fd_signalling(sender, **more):
    return b"\x02" + signalling(sender, **more)[1:]


def notification(about, sender, disposition=2):
    """What answers an SDS or FD SIGNALLING PAYLOAD (15.1.5, 15.1.6)."""
    return (bytes([about[0] + 4, disposition]) + about[1:38] +
            signalling(sender)[38:])


def digest(user, realm, secret, method, uri, nonce, count, cnonce):
    """RFC 2617 with qop=auth."""
    def md5(*words):
        return hashlib.md5(":".join(words).encode()).hexdigest()

    return md5(md5(user, realm, secret), nonce, count, cnonce, "auth",
               md5(method, uri))


def encode(parts):
    """Returns the Content-Type and the body."""
    parts = {kind: body.encode() if isinstance(body, str) else body
             for kind, body in parts.items() if body is not None}
    if list(parts) in ([SDP], [INFO]):
        return parts.popitem()
    return "multipart/mixed;boundary=cut", b"".join(
        b"--cut\r\nContent-Type: %s\r\n\r\n%s\r\n" % (kind.encode(), body)
        for kind, body in parts.items()) + b"--cut--\r\n"


@dataclass
class Request:
    method: str
    uri: str
    sender: str
    headers: dict = field(default_factory=dict)
    parts: dict = field(default_factory=dict)
    # The parameters of Contact
    features: list = field(default_factory=list)

    def but(self, parts=(), **headers):
        """A copy with other parts and header fields; None takes one out."""
        return replace(self, headers={**self.headers, **headers},
                       parts={**self.parts, **dict(parts)})


def originating(method, psi, identity, service, parts):
    """From a client, as the SIP core passes it on."""
    return Request(method, psi, identity, {
        "Accept_Contact": accept_contact(service),
        "P_Preferred_Service": icsi(service),
        "P_Asserted_Identity": f"<{identity}>"}, parts, tags(service))


def terminating(method, uri, psi, service, parts):
    """From a server."""
    return Request(method, uri, psi, {
        "Accept_Contact": accept_contact(service),
        "P_Asserted_Service": icsi(service),
        "P_Asserted_Identity": f"<{psi}>"}, parts, [*tags(service), "isfocus"])


def target(service, to, group, **more):
    """The parts with which a client says whom it calls."""
    return {INFO: info(request_type(service, group), request_uri=group,
                       client_id=group and uuid.uuid4().urn, **more),
            LIST: to and resource_list(to)}


def origin(service, caller, to, group):
    """The part with which a controlling function says who calls."""
    return {INFO: info(request_type(service, group), request_uri=to,
                       calling_user_id=caller, calling_group_id=group)}


def session(service, caller, sdp=None):
    return {SDP: sdp or media(service),
            SIGNALLING: fd_signalling(caller) if service == "fd" else None}


def short_data(caller, data=b"hello", kind=1, **more):
    return {SIGNALLING: signalling(caller, **more),
            PAYLOAD: payload(data, kind)}


def fields_of(block):
    found = {}
    for line in re.sub(r"\r\n[ \t]+", " ", block).split("\r\n"):
        name, _, value = line.partition(":")
        found.setdefault(name.strip().lower(), []).append(value.strip())
    return found


class Message:
    """One that was seen. message["Name"] is a header field, or ""."""

    def __init__(self, raw):
        self.raw = raw
        head, _, self.body = raw.partition(b"\r\n\r\n")
        self.line, _, block = head.decode(errors="replace").partition("\r\n")
        self.fields = fields_of(block)
        first, self.uri = self.line.split()[:2]
        self.status = int(self.uri) if first == "SIP/2.0" else None
        self.kind = self.status or first

    def __repr__(self):
        return f"{self.line} ({self['CSeq']}) {self['Warning']}"

    def __getitem__(self, name):
        return ", ".join(self.fields.get(name.lower(), []))

    def address(self, name):
        return re.search(r"sips?:[^>;]*", self[name])[0]

    @property
    def parts(self):
        equal(int(self["Content-Length"]), len(self.body))
        kind = self["Content-Type"]
        if not kind.startswith("multipart/mixed"):
            return {kind: self.body} if kind else {}
        cut = re.search(r'boundary="?([^";]+)', kind)[1].encode()
        _, *pieces, end = (b"\r\n" + self.body).split(b"\r\n--" + cut)
        assert end.startswith(b"--"), end
        return {fields_of(head.decode())["content-type"][0]: body
                for head, body in (piece.split(b"\r\n\r\n", 1)
                                   for piece in pieces)}

    @property
    def sdp(self):
        return self.parts[SDP].decode()

    @property
    def info(self):
        """The elements of mcdata-info, without "mcdata-", checked for form."""
        root = ElementTree.fromstring(self.parts[INFO])
        equal(root.tag, f"{{{INFO_SPACE}}}mcdatainfo")
        params = root.find(f"{{{INFO_SPACE}}}mcdata-Params")
        names = [child.tag.replace(f"{{{INFO_SPACE}}}", "")
                 for child in params]
        equal(names, sorted(names, key=PARAMS.index))
        found = {}
        for child in (*params, *params.findall(f"{{{INFO_SPACE}}}anyExt/*")):
            name = child.tag.split("}")[1]
            if name.startswith("mcdata-") or name.endswith("-URI"):
                inner = "String" if name == "mcdata-client-id" else "URI"
                child = child.find(f"{{{INFO_SPACE}}}mcdata{inner}")
            found[name.removeprefix("mcdata-")] = child.text
        return found

    @property
    def targets(self):
        return [entry.get("uri") for entry in ElementTree.fromstring(
            self.parts[LIST]).iterfind("list/entry", {"": LIST_SPACE})]

    def usage(self, path):
        """The texts at a path in the MBMS usage information."""
        return [element.text for element in ElementTree.fromstring(
            self.parts[USAGE]).iterfind(path, {"": USAGE_SPACE})]

    def check_service(self, service, header):
        equal(sorted(re.split(r",\s*", self["Accept-Contact"])),
              sorted(accept_contact(service)))
        equal(self[header], icsi(service))

    def check_contact(self, service, focus):
        found = self["Contact"].rpartition(">")[2].split(";")
        assert set(tags(service)) <= set(found), found
        equal("isfocus" in found, focus)

    def check_origin(self, service, caller, to, group, psi):
        """What every request from a controlling function has."""
        self.check_service(service, "P-Asserted-Service")
        equal(self.address("P-Asserted-Identity"), psi)
        has(self.info, request_type=request_type(service, group),
            request_uri=to, calling_user_id=caller, calling_group_id=group)
        if self.kind == "INVITE":
            self.check_contact(service, True)
            assert self["Referred-By"] and "timer" in self["Supported"]
            assert self["Session-Expires"].isdigit(), self["Session-Expires"]

    def check_media(self, service, answer):
        """TS 24.282 9.2.3.2.1 and its like."""
        wanted = (["m=application \\d+ udp MCDATA", "a=fmtp:MCDATA "
                   "mcdata-ipconn-s-port=\\d+"] if service == "ipconn" else
                  ["m=message \\d+ TCP/MSRP \\*", "a=path:msrp://.*",
                   f"a=accept-types:.*{SIGNALLING}.*",
                   "a=setup:" + ("(active|passive)" if answer else "actpass"),
                   direction(service, answer).split()[0]])
        for line in wanted:
            assert re.search(f"^{line}\r$", self.sdp, re.M), (line, self.sdp)
