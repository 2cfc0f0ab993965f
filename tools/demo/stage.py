# SPDX-License-Identifier: GPL-2.0-or-later
"""Narrate, run commands on the nodes of a network, and check the outcome."""

import shlex
import subprocess
import textwrap
import time
from typing import Callable

PATIENCE = 120


class Failure(Exception):
    """A step that did not do what the narration says."""


def heading(text: str) -> None:
    print(f"\n== {text} ==")


def say(text: str) -> None:
    print(f"\n{textwrap.fill(text, 79)}\n")


def confirm(holds: bool, claim: str) -> None:
    if not holds:
        raise Failure(f"it is not true that {claim}")
    print(f"  ok: {claim}")


def wait_until(condition: Callable[[], bool], claim: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise Failure(f"after {PATIENCE} s, it is not true that {claim}")
        time.sleep(0.1)


def eventually(condition: Callable[[], bool], claim: str) -> None:
    wait_until(condition, claim)
    print(f"  ok: {claim}")


def finish(process: "subprocess.Popen[str]", stdin: str = "") -> str:
    try:
        output = process.communicate(stdin or None, timeout=PATIENCE)[0]
    except subprocess.TimeoutExpired as error:
        raise Failure(str(error)) from None
    if process.returncode:
        raise Failure(f"{process.args!r} ended with status "
                      f"{process.returncode}:\n{output}")
    return output


def spawn(words: list[str]) -> "subprocess.Popen[str]":
    return subprocess.Popen(words, text=True, stdin=subprocess.PIPE,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def shell(script: str) -> str:
    return finish(spawn(["sh", "-ec", script]))


class Node:
    """A network namespace that stands for a machine."""

    def __init__(self, name: str) -> None:
        self.name = name

    def spawn(self, command: str) -> "subprocess.Popen[str]":
        return spawn(["nsenter", f"--net=/run/netns/{self.name}",
                      *shlex.split(command)])

    def quietly(self, command: str, stdin: str = "") -> str:
        return finish(self.spawn(command), stdin)

    def start(self, command: str) -> "subprocess.Popen[str]":
        """Show a command, and leave it running."""
        lines = textwrap.wrap(f"  {self.name}# {command}", 77,
                              subsequent_indent=" " * 8,
                              break_on_hyphens=False, break_long_words=False)
        print(" \\\n".join(lines))
        return self.spawn(command)

    def run(self, command: str, stdin: str = "") -> str:
        """Show a command and its output."""
        output = finish(self.start(command), stdin)
        print(textwrap.indent(output, " " * 4), end="")
        return output

    def await_socket(self, protocol: str, port: int) -> None:
        wait_until(lambda: bool(self.quietly(
            f"ss -Hln --{protocol} sport = {port}")),
            f"{self.name} listens on {protocol} port {port}")
