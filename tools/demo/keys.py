# SPDX-License-Identifier: GPL-2.0-or-later
"""Fill a key store for each machine, in the current directory."""

import json

from network import CHIEF, CLIENTS, GROUP, SERVER
from stage import heading, run, say, spawn, wait_until


def hand_out() -> None:
    heading("Keys (TS 33.180)")
    nodes = SERVER, *CLIENTS
    daemons = [spawn(f"exec mcdatad --role client --id {node.uri} --listen "
                     f"127.0.0.1:0 --socket {node.socket} --state-dir "
                     f"{node.name}") for node in nodes]
    try:
        wait_until(lambda: all(node.socket.exists() for node in nodes),
                   "the daemons listen")
        say("A laboratory KMS gives the server and three users their key "
            "sets.")
        run("mcdata kms init lab kms.example.org", "kms")
        for node in nodes:
            run(f"mcdata kms issue lab {node.uri} {node.name}.xml", "kms")
            node.run(f"mcdata key import lab/certificate.xml {node.name}.xml")
        say("The chief makes the group's key. The server never gets it.")
        again = ""
        for node in CLIENTS[1:]:
            CHIEF.run(f"mcdata key make gmk to {node.uri} group {GROUP}"
                      f"{again} > gmk")
            node.run(f"mcdata key import gmk from {CHIEF.uri}")
            shown = json.loads(node.quietly("mcdata key show --json"))
            again = f" key-id {shown['keys'][0]['key-id']}"
    finally:
        for daemon in daemons:
            daemon.terminate()
            daemon.wait()
