# SPDX-License-Identifier: GPL-2.0-or-later
"""What the tests on the host and those in a guest share."""

import json
import re
from pathlib import Path

NAME = re.compile(r"[a-z][a-z0-9]*(-[a-z0-9]+)*")
TYPES = {bool: "boolean", int: "integer", float: "number", str: "string"}


class Diagnosis:
    """The output of "mcdata doctor --json"."""

    def __init__(self, output, status):
        self.checks = {item["check"]: item for item in json.loads(output)}
        results = [item["result"] for item in self.checks.values()]
        assert status == ("error" in results), (status, output)

    def says(self, check, result, *words):
        """The check has this result, and a finding has all these words."""
        item = self.checks[check]
        assert item["result"] == result, item
        if result in ("ok", "skipped"):
            assert not item["findings"], item
            texts = [item["reason"]]
        else:
            texts = [f"{finding['reason']} {finding['remedy']}"
                     for finding in item["findings"]]
        assert any(all(word in text for word in words) for text in texts), item
        return self

    def command(self, check):
        """The first command in the remedy, as words."""
        remedy = self.checks[check]["findings"][0]["remedy"]
        return remedy.split('"')[1].split()


def members(value, path=""):
    """Each leaf as "path.to.it:type". An array counts as its items."""
    if isinstance(value, dict):
        for name, inner in value.items():
            assert NAME.fullmatch(name), f"{name!r} breaks the naming rules"
            yield from members(inner, f"{path}.{name}".lstrip("."))
    elif isinstance(value, list):
        for inner in value:
            yield from members(inner, f"{path}[]")
    elif value is not None:
        yield f"{path}:{TYPES[type(value)]}"


def released(section):
    """The words under a [section] of released-names.txt."""
    text = Path(__file__).with_name("released-names.txt").read_text()
    return set(text.split(f"\n[{section}]\n")[1].split("\n\n")[0].split())


def holds(section, names):
    lost = released(section) - set(names)
    assert not lost, f"[{section}] has lost {sorted(lost)}"


def holds_json(section, *outputs):
    holds(section, [name for output in outputs
                    for name in members(json.loads(output))])


def holds_metrics(section, output):
    holds(section, [re.sub(r'="[^"]*"', "", line.rsplit(" ", 1)[0])
                    for line in output.splitlines() if line[0] != "#"])


def as_saved(text):
    """By name, the octets of a text as various editors and shells save it."""
    lines = text.splitlines()
    unix, dos = "\n".join(lines) + "\n", "\r\n".join(lines) + "\r\n"
    return {
        "lf": unix.encode(),
        "crlf": dos.encode(),
        "cr": unix.replace("\n", "\r").encode(),
        "mixed": unix.replace("\n", "\r\n", len(lines) // 2).encode(),
        "bom": dos.encode("utf-8-sig"),
        "utf-16": dos.encode("utf-16"),
        "utf-16-be": unix.encode("utf-16-be"),
        "no last line end": unix[:-1].encode(),
        "blank lines": f"\n{unix}\n \n".encode(),
        "trailing spaces": unix.replace("\n", " \t\n").encode(),
        "ctrl-z": dos.encode() + b"\x1a",
    }


def damaged(text):
    """Files that cannot be read, each with what the message must say."""
    return [(text.encode() + "# für\n".encode("cp1252"), "UTF-8"),
            (text.encode("utf-32"), "UTF-32")]


def reads_as_saved(text, read):
    """read(octets, status) gives the result or, for status 1, the message."""
    wanted = read(text.encode(), 0)
    assert wanted
    for name, octets in as_saved(text).items():
        try:
            assert read(octets, 0) == wanted, "another result"
        except AssertionError as error:
            raise AssertionError(f"{name}: {error}") from None
    for octets, cause in damaged(text):
        message = read(octets, 1)
        assert cause in message, message
