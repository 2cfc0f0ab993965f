#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Usage: hello.py SOCKET-A SOCKET-B TEXT

Play the SIP stack between two clients: carry the SDP across, send TEXT from
one to the other, and wait for the read receipt.
"""

import json
import socket
import sys
from typing import Any

Json = dict[str, Any]


class Daemon:
    def __init__(self, path: str) -> None:
        connection = socket.socket(socket.AF_UNIX)
        connection.connect(path)
        self.stream = connection.makefile("rw", encoding="utf-8")
        self.events: list[Json] = []
        self.user = self.ask({"command": "status"})["user"]
        self.ask({"command": "subscribe",
                  "events": ["message", "notification"]})

    def ask(self, request: Json) -> Json:
        print(json.dumps(request), file=self.stream, flush=True)
        while "event" in (reply := json.loads(self.stream.readline())):
            self.events.append(reply)
        if not reply["ok"]:
            sys.exit(reply["reason"])
        return dict(reply)

    def event(self) -> Json:
        if self.events:
            return self.events.pop(0)
        return dict(json.loads(self.stream.readline()))


if len(sys.argv) != 4:
    sys.exit(__doc__)
a, b = Daemon(sys.argv[1]), Daemon(sys.argv[2])

offer = a.ask({"command": "offer", "service": "sds-session", "to": b.user})
answer = b.ask({"command": "answer", "sdp": offer["sdp"], "from": a.user})
a.ask({"command": "accept", "session": offer["session"], "sdp": answer["sdp"]})

a.ask({"command": "send", "session": offer["session"], "report": "read",
       "payloads": [{"type": "text", "text": sys.argv[3]}]})
message = b.event()
print(b.user, "got:", message["payloads"][0]["text"])
b.ask({"command": "read", "entry": message["entry"]})
print(a.user, "heard:", a.event()["disposition"])

a.ask({"command": "close", "session": offer["session"]})
