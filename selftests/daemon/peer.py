# SPDX-License-Identifier: GPL-2.0-or-later
"""An MSRP peer written from RFC 4975 alone, which does just as it is told."""

import hashlib
import re
import secrets
import socket
import ssl
import subprocess
import uuid

from lab import A, PATIENCE, equal

SIGNALLING = "application/vnd.3gpp.mcdata-signalling"
PAYLOAD = "application/vnd.3gpp.mcdata-payload"
FILE = "application/vnd.3gpp.mcdata-file"
MULTIPART = 'multipart/mixed; boundary="cut"'
PLAIN = "[daemon]\nallow-plaintext = yes\ntransport = tcp\n"


def signalling(sender=A, more=b"", message=None):
    """An SDS SIGNALLING PAYLOAD, TS 24.282 15.1.2."""
    name = sender.encode()
    return (b"\x01" + (1700000000).to_bytes(5, "big") + bytes(16) +
            (message or uuid.uuid4().bytes) + more +
            b"\x51" + len(name).to_bytes(2, "big") + name)


def payload(data, kind=1):
    return (b"\x03\x01\x78" + (len(data) + 1).to_bytes(2, "big") +
            bytes([kind]) + data)


def sds(data, kind=1, **header):
    parts = ((SIGNALLING, signalling(**header)),
             (PAYLOAD, payload(data, kind)))
    return b"".join(b"--cut\r\nContent-Type: %s\r\n\r\n%s\r\n" %
                    (name.encode(), body) for name, body in parts) + b"--cut--"


def selector(data, name="f.bin", algorithm="sha-256"):
    digest = hashlib.new(algorithm.replace("-", ""), data).digest().hex(":")
    return (f'a=sendonly\r\na=file-selector:name:"{name}" size:{len(data)} '
            f"hash:{algorithm}:{digest.upper()}\r\n")


class Certificate:
    def __init__(self, lab, name, issuer=None):
        self.path = lab.home / f"{secrets.token_hex(4)}.pem"
        self.key = self.path.with_suffix(".key")
        subprocess.run(
            ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
             "ec_paramgen_curve:P-256", "-nodes", "-subj",
             f"/CN={self.path.stem}", "-addext", f"subjectAltName={name}",
             "-out", self.path, "-keyout", self.key,
             *(["-CA", issuer.path, "-CAkey", issuer.key] if issuer else [])],
            check=True, capture_output=True)
        digest = hashlib.sha256(
            ssl.PEM_cert_to_DER_cert(self.path.read_text())).digest()
        self.fingerprint = f"a=fingerprint:sha-256 {digest.hex(':')}\r\n"
        self.settings = (f"certificate = {self.path}\n"
                         f"private-key = {self.key}\n")


class Frame(dict):
    """Its header fields, and tid, word, body, flag and raw."""

    @property
    def status(self):
        return int(self.word[:3])


class Wire:
    """One connection."""

    def __init__(self, lab, sock):
        lab.cleanups.append(sock.close)
        sock.settimeout(PATIENCE)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket, self.data, self.frames, self.seen = sock, b"", [], []

    def write(self, data):
        self.socket.sendall(data)

    def read(self):
        while not (found := re.match(
                rb"MSRP (\S+) ([^\r]*)\r\n((?:[^-\r][^\r]*\r\n)*)"
                rb"(?:\r\n(.*?)\r\n)?-------\1([$+#])\r\n", self.data, re.S)):
            more = self.socket.recv(1 << 16)
            if not more:
                raise EOFError(self.data)
            self.data += more
        self.data = self.data[found.end():]
        frame = Frame(line.split(": ", 1)
                      for line in found[3].decode().splitlines())
        frame.tid, frame.word = found[1].decode(), found[2].decode()
        frame.body, frame.flag = found[4], found[5].decode()
        self.seen.append(found[0])
        return frame

    def take(self, wanted):
        while True:
            for index, frame in enumerate(self.frames):
                if wanted(frame):
                    return self.frames.pop(index)
            self.frames.append(self.read())

    def response(self, tid):
        return self.take(lambda frame: frame.tid == tid)

    def request(self, method="SEND"):
        return self.take(lambda frame: frame.word == method)

    def reply(self, frame, status=200):
        self.write(f"MSRP {frame.tid} {status} Said\r\n"
                   f"To-Path: {frame['From-Path'].split()[0]}\r\n"
                   f"From-Path: {frame['To-Path']}\r\n"
                   f"-------{frame.tid}$\r\n".encode())

    def await_close(self):
        try:
            while self.socket.recv(1 << 16):
                pass
        except (ConnectionError, ssl.SSLError):
            pass


def context(side, certificate):
    tls = ssl.SSLContext(side)
    tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
    if certificate:
        tls.load_cert_chain(certificate.path, certificate.key)
    return tls


class Peer:
    """One session. Keywords such as Byte_Range are header fields."""

    def __init__(self, lab, tls=False, certificate=None, host="127.0.0.1"):
        self.lab, self.tls, self.certificate = lab, tls, certificate
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.listener.settimeout(PATIENCE)
        lab.cleanups.append(self.listener.close)
        self.port = self.listener.getsockname()[1]
        self.uri = (f"msrp{'s' * tls}://{host}:{self.port}/"
                    f"{secrets.token_hex(8)};tcp")
        self.to = self.wire = self.session = None

    def sdp(self, more="", setup="active"):
        return ("v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\n"
                "c=IN IP4 127.0.0.1\r\nt=0 0\r\n"
                f"m=message {self.port} TCP/{'TLS/' * self.tls}MSRP *\r\n"
                f"a=accept-types:{SIGNALLING} {PAYLOAD}\r\n"
                f"a=path:{self.uri}\r\na=setup:{setup}\r\n{more}")

    def learn(self, reply):
        self.session, self.their_sdp = reply["session"], reply["sdp"]
        self.to = re.search(r"a=path:(.*)\r", reply["sdp"])[1]
        return self

    def connect(self, port):
        sock = socket.create_connection(("127.0.0.1", port))
        if self.tls:
            sock = context(ssl.PROTOCOL_TLS_CLIENT,
                           self.certificate).wrap_socket(sock)
        self.wire = Wire(self.lab, sock)
        return self

    def accept(self):
        sock = self.listener.accept()[0]
        if self.tls:
            sock = context(ssl.PROTOCOL_TLS_SERVER, self.certificate
                           ).wrap_socket(sock, server_side=True)
        self.wire = Wire(self.lab, sock)
        return self

    def call(self, daemon, more="", user=A, **terms):
        """Offer a session, and connect."""
        self.learn(daemon("answer", sdp=self.sdp(more), from_=user, **terms))
        return self.connect(daemon.port)

    def be_called(self, daemon, more="", **terms):
        """Answer an offer, connect and bind."""
        self.learn(daemon("offer", **terms))
        daemon("accept", session=self.session, sdp=self.sdp(more))
        equal(self.connect(daemon.port).send(), 200)
        return self

    def frame(self, body=None, flag="$", method="SEND", tid=None, **fields):
        self.tid = tid or secrets.token_hex(6)
        head = {"To_Path": self.to, "From_Path": self.uri,
                "Message_ID": secrets.token_hex(6), **fields}
        if body is not None:
            head["Content_Type"] = head.pop("Content_Type", MULTIPART)
        lines = "".join(f"{name.replace('_', '-')}: {value}\r\n"
                        for name, value in head.items() if value is not None)
        return (f"MSRP {self.tid} {method}\r\n{lines}".encode() +
                (b"" if body is None else b"\r\n" + body + b"\r\n") +
                f"-------{self.tid}{flag}\r\n".encode())

    def post(self, *arguments, **fields):
        self.wire.write(self.frame(*arguments, **fields))
        return self.tid

    def ask(self, *arguments, **fields):
        return self.wire.response(self.post(*arguments, **fields))

    def send(self, *arguments, **fields):
        return self.ask(*arguments, **fields).status

    def part(self, body, start, end, name="m001", total=None, **fields):
        fields.setdefault("flag", "$" if end == len(body) else "+")
        return self.send(body[start:end], Message_ID=name, **fields,
                         Byte_Range=f"{start + 1}-{end}/{total or len(body)}")

    def report(self, frame, span, status="200 OK"):
        self.post(method="REPORT", Message_ID=frame["Message-ID"],
                  Byte_Range=span, Status=f"000 {status}")
