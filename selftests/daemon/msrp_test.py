# SPDX-License-Identifier: GPL-2.0-or-later
"""RFC 4975, 6135 and 6714, against a peer that is not ours."""

import base64
import os
import re
import signal
import socket
import subprocess
import uuid
from pathlib import Path

from lab import A, B, C, equal, has, refused, text, until
from peer import (FILE, PAYLOAD, PLAIN, SIGNALLING, Peer, payload, sds,
                  selector, signalling)

QUICK = "[limits]\ntimeout = 1s\nreport-timeout = 1s\n"


def called(lab, config=""):
    b = lab.client(B, PLAIN + config)
    return b, Peer(lab).call(b)


def calling(lab, config="", **terms):
    a = lab.client(A, PLAIN + config)
    terms.setdefault("service", "sds-session")
    return a, Peer(lab).be_called(a, to=B, **terms)


def test_split_at_every_octet(lab):
    b, peer = called(lab)
    data = b"\r\n-------t1$\r\n\r\n-------t1234x\r\n-------t1234$x\0\r"
    size = len(peer.frame(sds(data, 2), tid="t1234"))
    body = sds(data, 2)
    for cut in range(1, size):
        frame = peer.frame(body, tid="t1234")
        before = b.metric("rx_bytes_total")
        peer.wire.write(frame[:cut])
        until(lambda: b.metric("rx_bytes_total") == before + cut)
        peer.wire.write(frame[cut:])
        equal(peer.wire.response("t1234").status, 200)
    equal([base64.b64decode(e["payloads"][0]["data"]) for e in b.inbox()],
          [data])


def test_chunks_in_any_order(lab):
    b, peer = called(lab)
    one, two = sds(bytes(range(256)), 2), sds(b"second")
    for body, name, start, end in (
            (one, "m001", 300, len(one)), (two, "m002", 100, len(two)),
            (one, "m001", 0, 150), (one, "m001", 0, 10), (two, "m002", 0, 100),
            (one, "m001", 100, 310)):
        equal(peer.part(body, start, end, name, Success_Report="yes"), 200)
    for body in two, one:
        report = peer.wire.request("REPORT")
        equal((report["Byte-Range"], report["Status"], report["To-Path"]),
              (f"1-{len(body)}/{len(body)}", "000 200 OK", peer.uri))
    equal(base64.b64decode(b.inbox()[1]["payloads"][0]["data"]),
          bytes(range(256)))


def test_ranges_that_peers_send(lab):
    b, peer = called(lab)
    for span in None, "1-*/*":
        equal(peer.send(sds(b"whole"), Byte_Range=span), 200)
    equal(peer.send(Byte_Range="1-0/0"), 200)
    body = sds(b"interrupted")
    equal(peer.send(body[:50], "+", Message_ID="m001", Byte_Range="1-200/*"),
          200)
    equal(peer.send(body[50:], Message_ID="m001", Byte_Range="51-*/*",
                    Success_Report="yes"), 200)
    equal(peer.wire.request("REPORT")["Byte-Range"],
          f"1-{len(body)}/{len(body)}")
    equal(peer.send(signalling(), Content_Type=SIGNALLING), 200)
    equal(peer.send(payload(b"in two"), Content_Type=PAYLOAD), 200)
    equal(b.texts(), ["whole", "whole", "interrupted", "in two"])


def test_abort(lab):
    b, peer = called(lab)
    body = sds(b"withdrawn")
    equal(peer.part(body, 0, 50), 200)
    equal(peer.part(body, 50, 60, flag="#"), 200)
    equal(peer.part(body, 50, len(body)), 200)
    equal(b.inbox(), [])


def test_status_codes(lab):
    b, peer = called(lab)
    good = sds(b"good")
    for status, body, fields in (
            (400, good, {"Byte_Range": "0-1/2"}),
            (400, good, {"Byte_Range": "1-5/5"}),
            (400, good, {"Byte_Range": "1-*/5"}),
            (400, good, {"Byte_Range": "1-*/99999999999999999999"}),
            (400, good, {"Message_ID": None}),
            (400, good, {"Content_Type": None}),
            (400, good, {"Success_Report": "maybe"}),
            (400, good[:-9], {}),
            (400, b"\1\2\3", {"Content_Type": SIGNALLING}),
            (400, payload(b"alone"), {"Content_Type": PAYLOAD}),
            (403, sds(b"forged", sender="sip:chief@example.org"), {}),
            (413, good, {"Byte_Range": "1-*/5000000", "flag": "+"}),
            (413, b"x", {"Byte_Range": "1000000000000-*/*", "flag": "+"}),
            (415, b"hello", {"Content_Type": "text/plain"}),
            (481, good, {"To_Path": peer.to.replace(";", "x;")}),
            (481, good, {"From_Path": "msrp://127.0.0.1:9/other;tcp"}),
            (501, None, {"method": "NICKNAME"})):
        equal((peer.send(body, **fields), fields), (status, fields))
    first = peer.wire
    equal(peer.connect(b.port).send(), 506)
    peer.wire = first
    equal(peer.send(good, To_Path=peer.to.replace("tcp", "TCP")), 200)
    equal(b.texts(), ["good"])


def test_failure_report_choices(lab):
    b, peer = called(lab)
    peer.post(sds(b"1"), Failure_Report="no")
    peer.post(b"x", Failure_Report="no", Content_Type="a/b")
    peer.post(sds(b"2"), Failure_Report="partial")
    peer.post(method="REPORT", Status="000 200 OK")
    equal(peer.send(b"x", Failure_Report="partial", Content_Type="a/b"), 415)
    equal((peer.wire.frames, b.texts()), ([], ["1", "2"]))


def test_what_we_send(lab):
    a, peer = calling(lab, "[limits]\nchunk-size = 4K")
    ids = uuid.uuid4(), uuid.uuid4()
    pending = a.control.begin(
        "send", to=B, payloads=text("x" * 9000), application=9, report="read",
        conversation=str(ids[0]), message=str(ids[1]))
    frames = [peer.wire.request() for _ in range(3)]
    body = b"".join(frame.body for frame in frames)
    size = len(body)
    equal([(frame["Byte-Range"], frame.flag) for frame in frames],
          [(f"1-*/{size}", "+"), (f"4097-*/{size}", "+"),
           (f"8193-{size}/{size}", "$")])
    equal(list(frames[0])[:2] + list(frames[0])[-1:],
          ["To-Path", "From-Path", "Content-Type"])
    boundary = frames[0]["Content-Type"].split("boundary=")[1].encode()
    parts = [part.split(b"\r\n\r\n", 1)[1][:-2]
             for part in body.split(b"--" + boundary)[1:3]]
    equal(parts[0][:1] + parts[0][6:], b"\1" + ids[0].bytes + ids[1].bytes +
          b"\x22\x09\x82\x51\0\x11" + A.encode())
    equal(parts[1], payload(b"x" * 9000))
    for frame in reversed(frames):
        peer.wire.reply(frame)
    peer.report(frames[0], f"101-{size}/{size}")
    equal(peer.send(), 200)
    a("status")
    assert pending not in a.control.replies
    peer.report(frames[0], f"1-100/{size}")
    a.control.result(pending)


def test_sender_learns_every_failure(lab):
    a, peer = calling(lab, QUICK)
    for status, words, act in (
            (408, "no response", lambda frame: None),
            (408, "no report", peer.wire.reply),
            (415, "Said", lambda frame: peer.wire.reply(frame, 415)),
            (599, "Said", lambda frame: peer.wire.reply(frame, 599)),
            (413, "Full", lambda f: peer.report(f, "1-1/*", "413 Full")),
            (481, "", lambda frame: peer.wire.socket.close())):
        pending = a.control.begin("send", to=B, payloads=text("x"))
        act(peer.wire.request())
        with refused("undelivered", words, status=status):
            a.control.result(pending)


def test_refusal_stops_the_chunks(lab):
    a, peer = calling(lab, "[limits]\nwindow = 1K", service="fd",
                      file=str(lab.file(1 << 20)))
    pending = a.control.begin("send", session=peer.session)
    peer.wire.reply(peer.wire.request(), 413)
    with refused("undelivered", status=413):
        a.control.result(pending)
    equal(peer.wire.request().flag, "#")
    peer.wire.await_close()


def test_both_ends_active(lab):
    b, peer = lab.client(B, PLAIN), Peer(lab)
    peer.learn(b("answer", sdp=peer.sdp(setup="passive"), from_=A))
    assert "a=setup:active" in peer.their_sdp
    binding = peer.accept().wire.request()
    equal((binding.body, binding["Byte-Range"]), (None, "1-0/0"))
    equal(peer.send(), 200)
    peer.wire.reply(binding)
    equal(peer.send(sds(b"after")), 200)
    equal(b.texts(), ["after"])


def test_data_before_the_answer(lab):
    a, peer = lab.client(A, PLAIN), Peer(lab)
    peer.learn(a("offer", service="sds-session", to=B)).connect(a.port)
    tid = peer.post(sds(b"early", sender=B))
    until(lambda: a.metric("chunks_received_total"))
    equal(a.inbox(), [])
    a("accept", session=peer.session, sdp=peer.sdp())
    equal((peer.wire.response(tid).status, a.texts()), (200, ["early"]))


def test_cema(lab):
    b, box, peer = lab.client(B, PLAIN), Peer(lab), Peer(lab)
    box.uri = peer.uri
    answer = b("answer", from_=A, sdp=box.sdp("a=msrp-cema\r\n", "passive"))
    assert "a=msrp-cema" in answer["sdp"]
    equal(box.accept().wire.request()["To-Path"], peer.uri)
    answer = b("answer", from_=A, sdp=box.sdp("", "passive"))
    assert "a=msrp-cema" not in answer["sdp"]
    equal(peer.accept().wire.request()["To-Path"], peer.uri)


def test_file_out_of_order_and_in_one_huge_chunk(lab):
    b, server = lab.client(B, PLAIN), lab.server(PLAIN)
    data = os.urandom(3 << 20)
    for pieces in ([(2 << 20, len(data)), (0, 1000), (500, 2 << 20)],
                   [(0, len(data))]):
        peer = Peer(lab).call(server, selector(data, algorithm="sha-1"))
        offer = server("offer", join=peer.session, to=B)
        server("accept", session=offer["session"],
               sdp=b("answer", sdp=offer["sdp"], from_=A)["sdp"])
        for start, end in pieces:
            equal(peer.part(data, start, end, Content_Type=FILE,
                            Success_Report="yes"), 200)
        equal(peer.wire.request("REPORT")["Status"], "000 200 OK")
        assert Path(b.event("file")["path"]).read_bytes() == data


def test_broken_input_harms_no_other_session(lab):
    b, good = called(lab, QUICK)
    equal(good.send(), 200)
    for junk in (b"GET / HTTP/1.0\r\n\r\n", b"MSRP " + b"x" * 9000,
                 b"MSRP abcd SEND\nTo-Path: x\n", b"\x16\3\1\0\5hello", b"",
                 b"MSRP abcd SEND\r\n-------dcba$\r\n", b"MSRP ab"):
        wire = Peer(lab).connect(b.port).wire
        wire.write(junk)
        wire.await_close()
    stalled = Peer(lab).call(b)
    equal(stalled.send(), 200)
    stalled.wire.write(stalled.frame(sds(b"cut"))[:-30])
    assert "stalled" in b.event("closed", session=stalled.session)["reason"]
    equal(good.send(sds(b"still here")), 200)
    until(lambda: b.metric("connections") == 1)


def test_unfinished_input_is_bounded(lab):
    b, peer = called(lab)
    body = sds(b"x" * 5000)
    equal([peer.part(body, 0, 9, f"m{n:03}") for n in range(66)],
          [200] * 64 + [413] * 2)
    peer = Peer(lab).call(b)
    equal([peer.part(body, at, at + 1) for at in range(1, 2051, 2)][-2:],
          [200, 413])
    equal([peer.send(b"x", "+", Byte_Range="4000000-*/*") for _ in range(3)],
          [200, 200, 413])


def test_unfinished_input_times_out(lab):
    b, peer = called(lab, QUICK + "setup-timeout = 3s")
    equal(peer.part(sds(b"x"), 0, 9), 200)
    assert peer.wire.request("REPORT")["Status"].startswith("000 408")
    peer = Peer(lab).call(b, selector(b"abc"))
    equal(peer.part(b"abc", 0, 1, Content_Type=FILE), 200)
    has(b.event("file-failed"), reason="the rest of the file did not come")
    equal(Peer(lab).call(b, selector(b"never sent")).send(), 200)
    b.event("file-failed")
    unanswered = b("offer", service="sds", to=A)["session"]
    assert "setup-timeout" in b.event("closed", session=unanswered)["reason"]


def test_peer_that_never_reads(lab):
    b, peer = called(lab, QUICK + "window = 4K\nqueue-size = 16K")
    peer.wire.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    try:
        while True:
            peer.wire.write(peer.frame() * 1000)
    except ConnectionError:
        assert "does not read" in b.event("closed")["reason"]


def test_tshark_reads_our_frames(lab):
    a, peer = calling(lab)
    a.control.begin("send", to=B, payloads=text("bridge closed"))
    sent = peer.wire.request()
    peer.send(sds(b"x", sender=B), Success_Report="yes", Message_ID="m001")
    peer.wire.request("REPORT")
    dump = "".join(f"0 {raw.hex(' ')}\n" for raw in peer.wire.seen)
    capture = lab.home / "capture"
    subprocess.run(["text2pcap", "-q", "-T", "2855,50000", "-", capture],
                   input=dump.encode(), capture_output=True, check=True)
    fields = ("msrp.method", "msrp.status.code", "msrp.messageid",
              "msrp.to.path", "mime_multipart.header.content-type",
              "msrp.status", "msrp.cnt.flg", "_ws.malformed")
    rows = subprocess.run(
        ["tshark", "-n", "-r", capture, "-d", "tcp.port==2855,msrp", "-T",
         "fields", *(f"-e{name}" for name in fields)],
        capture_output=True, text=True, check=True).stdout.splitlines()
    equal([re.split("\t", row) for row in rows], [
        ["", "200", "", peer.uri, "", "", "$", ""],
        ["SEND", "", sent["Message-ID"], peer.uri, f"{SIGNALLING},{PAYLOAD}",
         "", "$", ""],
        ["", "200", "", peer.uri, "", "", "$", ""],
        ["REPORT", "", "m001", peer.uri, "", "000 200 OK", "$", ""]])


def test_signalling_is_not_given_another_payload(lab):
    b, peer = called(lab)
    equal([peer.send(signalling(), Content_Type=SIGNALLING) for _ in "12"] +
          [peer.send(payload(b"whose?"), Content_Type=PAYLOAD)],
          [200, 400, 400])


def test_detach_drops_what_waits(lab):
    a, peer = calling(lab, "[limits]\nwindow = 1K", service="pre-established")
    a("attach", session=peer.session, peer=B)
    pending = [a.control.begin("send", to=B, payloads=text("for b"))
               for _ in "12"]
    first = peer.wire.request()
    a("detach", session=peer.session)
    a("attach", session=peer.session, peer=C)
    peer.wire.reply(first)
    for number in pending:
        with refused("undelivered", status=481):
            a.control.result(number)
    a.control.begin("send", to=C, payloads=text("for c"))
    assert b"for c" in peer.wire.request().body


def test_signalling_whose_payload_never_comes(lab):
    b = lab.client(B, PLAIN + "[limits]\nreport-timeout = 100ms\n"
                   "timeout = 8s")
    peer = Peer(lab).call(b)
    equal(peer.send(signalling(), Content_Type=SIGNALLING,
                    Message_ID="alone"), 200)
    report = peer.wire.request("REPORT")
    equal((report["Message-ID"], report["Status"][:7]), ("alone", "000 408"))
    equal(peer.send(payload(b"late"), Content_Type=PAYLOAD), 400)
    equal(b.inbox(), [])


def test_hasty_file_holds_up_no_new_session(lab):
    data, step = os.urandom(1 << 20), 8000
    b = lab.client(B, PLAIN)
    server = lab.server(PLAIN + "[limits]\nwindow = 16K\nqueue-size = 64K")
    peer = Peer(lab).call(server, selector(data))
    onward = server("offer", join=peer.session, to=B)
    server("accept", session=onward["session"],
           sdp=b("answer", sdp=onward["sdp"], from_=A)["sdp"])
    b.event("opened")
    b.process.send_signal(signal.SIGSTOP)
    for at in range(0, len(data), step):
        end = min(at + step, len(data))
        peer.post(data[at:end], "$" if end == len(data) else "+",
                  Message_ID="file", Success_Report="yes", Content_Type=FILE,
                  Byte_Range=f"{at + 1}-{end}/{len(data)}")
    second = Peer(lab)
    second.learn(server("answer", sdp=second.sdp(), from_=A))
    second.wire = peer.wire
    equal(second.send(), 200)
    assert server("sessions", session=onward["session"]
                  )["sessions"][0]["queued"] < 64 << 10
    b.process.send_signal(signal.SIGCONT)
    equal(peer.wire.request("REPORT")["Status"][:7], "000 200")
    equal(Path(b.event("file")["path"]).read_bytes(), data)
