# SPDX-License-Identifier: GPL-2.0-or-later
"""Narrate, run commands on the nodes of a network, and check the outcome."""

import os
import re
import subprocess
import textwrap
import time
from pathlib import Path
from typing import Callable

TOP = Path(__file__).resolve().parents[2]
PATIENCE = 120


class Failure(Exception):
    """A step that did not do what the narration says."""


def heading(text: str) -> None:
    print(f"\n== {text} ==")


def say(text: str) -> None:
    print(f"\n{textwrap.fill(text, 79)}\n", flush=True)


def confirm(holds: bool, claim: str) -> None:
    if not holds:
        raise Failure(f"it is not true that {claim}")
    print(f"  ok: {claim}", flush=True)


def wait_until(condition: Callable[[], bool], claim: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise Failure(f"after {PATIENCE} s, it is not true that {claim}")
        time.sleep(0.1)


def eventually(condition: Callable[[], bool], claim: str) -> None:
    wait_until(condition, claim)
    print(f"  ok: {claim}", flush=True)


def finish(process: "subprocess.Popen[str]", stdin: str = "") -> str:
    try:
        output = process.communicate(stdin or None, timeout=PATIENCE)[0]
    except subprocess.TimeoutExpired as error:
        raise Failure(str(error)) from None
    if process.returncode:
        raise Failure(f"{process.args!r} ended with status "
                      f"{process.returncode}:\n{output}")
    return output


def spawn(script: str, *prefix: str) -> "subprocess.Popen[str]":
    return subprocess.Popen([*prefix, "sh", "-ec", script], text=True,
                            stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT)


def shell(script: str) -> str:
    return finish(spawn(script))


def show(prompt: str, command: str) -> None:
    """Lines are broken only outside quotes, where a shell would join them."""
    lines = [f"  {prompt}$"]
    for word in re.findall(r"'[^']*'|\S+", command):
        if len(lines[-1]) + len(word) > 76:
            lines.append(" " * 7)
        lines[-1] += f" {word}"
    print(" \\\n".join(lines), flush=True)


def run(command: str, prompt: str = "",
        how: Callable[[str], str] = shell) -> str:
    """Show a command and its output."""
    show(prompt, command)
    output = how(command)
    print(textwrap.indent(output, " " * 4), end="", flush=True)
    return output


class Node:
    """A machine: in the guest, a network namespace."""

    def __init__(self, name: str) -> None:
        self.name, self.uri = name, f"sip:{name}@example.org"
        self.socket = Path(f"{name}.sock")

    def spawn(self, command: str) -> "subprocess.Popen[str]":
        if command.startswith("mcdata "):
            command = f"exec mcdata --socket {self.socket} {command[7:]}"
        if "MCDATA_KERNEL" not in os.environ:
            return spawn(command)
        return spawn(command, "nsenter", f"--net=/run/netns/{self.name}")

    def quietly(self, command: str, stdin: str = "") -> str:
        return finish(self.spawn(command), stdin)

    def run(self, command: str) -> str:
        return run(command, self.name, self.quietly)

    def serve(self, command: str, ready: str) -> None:
        """Leave a daemon running, once it has logged those words."""
        log = Path(f"{self.name}-{command.split()[0]}.log")
        log.touch()
        show(self.name, f"{command} &")
        daemon = self.spawn(f"exec {command} >{log} 2>&1")
        wait_until(lambda: daemon.poll() is not None or
                   ready in log.read_text(), f"{log} says {ready}")
        if daemon.returncode is not None:
            raise Failure(f"{command} has ended")
