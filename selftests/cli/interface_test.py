# SPDX-License-Identifier: GPL-2.0-or-later
"""JSON, metrics and settings keep their released names, and are documented."""

import re
import subprocess
from pathlib import Path

from clilab import holds_json, holds_metrics
from keylab import TMGI, Kms, bearer
from lab import A, B, GROUP, MEMBERS, equal, invite, until


def test_sessions_and_the_inbox(lab):
    a, b = lab.client(A), lab.client(B)
    server = lab.server()
    session = invite(a, (server, b), group=GROUP)
    holds_json("sds send", a.cli(
        "sds", "send", session, "text", "hi", "hyperlinks", "http://h/",
        "binary", "-", "location", "1.5,2.5", "status", "7", "report", "read",
        "reply-to", "1814d1d9-0c3f-4368-afde-f70578786215", "--json",
        stdin=b"\0")[0])
    holds_json("session show", server.cli("session", "--json")[0])
    holds_json("session offer",
               a.cli("session", "offer", "sds", "to", B, "--json")[0])
    b.cli("inbox", "read", "1")
    path = lab.file(10)
    holds_json("fd send", a.cli(
        "fd", "send", invite(a, b, "fd", file=str(path)), path, "--json")[0])
    until(lambda: a.inbox("notification"))
    holds_json("inbox", *(end.cli("inbox", "--json")[0] for end in (a, b)))
    holds_metrics("daemon metrics", a.cli("metrics")[0])
    holds_json("doctor", subprocess.run(a.command_line("doctor", "--json"),
                                        capture_output=True).stdout)


def test_keys_and_bearers(lab):
    kms = Kms(lab)
    a = kms.client(A)
    server = kms.server(MEMBERS + "[mbms]\ndev = absent0\n" + bearer())
    kms.issue(B)
    terms = "gmk", "to", B, "group", GROUP
    holds_json("key make", a.cli("key", "make", *terms, "--json")[0])
    message, _ = a.cli("key", "make", *terms, "activation", "2090-01-01",
                       "expiry", "2091-01-01")
    holds_json("key show", a.cli("key", "--json")[0])
    documents = kms.certificate, kms.home / f"{B}.xml"
    holds_json("key inspect", *(a.cli(
        "key", "inspect", "--kms-file", documents[0], "--kms-file",
        documents[1], "--from", sender, "--show-secret", "--json", "-",
        stdin=message.encode(), status=sender != A)[0] for sender in (A, B)))
    holds_json("kms show", a.cli("kms", "show", *documents, "--json")[0])
    server("bearer-join", user=A, group=GROUP)
    holds_json("bearer show", server.cli("bearer", "--json")[0])


def test_the_manual_has_every_verb(lab):
    def help_on(*words):
        return subprocess.run([lab.programs / "mcdata", "help", *words],
                              text=True, capture_output=True).stdout

    manual = Path("Documentation/man/mcdata.8.rst").read_text()
    forms = re.findall(r"^  mcdata .*(?:\n   .*)*", manual, re.M)
    forms = [set(re.findall(r"[a-z-]+", form)) for form in forms]
    verbs = [re.match(r"[a-z]+( [a-z]+\b(?!\|))*", usage)[0]
             for command in re.findall(r"^  ([a-z]+) ", help_on(), re.M)
             for usage in help_on(command).split("\n  mcdata ")[1:]]
    assert len(verbs) > 50
    equal([verb for verb in verbs
           if not any(set(verb.split()) <= form for form in forms)], [])


def released_settings():
    text = Path(__file__).with_name("released-settings.txt").read_text()
    found = [(section, name) for section, names in
             re.findall(r"^(\[.*\])\n([^[]*)", text, re.M)
             for name in names.split()]
    assert len(found) > 100
    return found


def test_settings(lab):
    """A name is looked up before its value is missed."""
    path = lab.home / "conf"
    for section, name in released_settings():
        owner = TMGI if "bearer" in section else A
        path.write_text(f"{section.replace('NAME', owner)}\n{name} =\n")
        done = subprocess.run([lab.programs / "mcdatad", "--check", "--config",
                               path], text=True, capture_output=True)
        assert f"line 2: {name} has no value" in done.stderr, done


def test_the_manual_has_every_setting(lab):
    manual = "".join(map(Path.read_text, Path("Documentation").glob("*.rst")))
    equal([name for _, name in released_settings()
           if not re.search(f"``{name}(``| =)", manual)], [])
