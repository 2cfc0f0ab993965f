# SPDX-License-Identifier: GPL-2.0-or-later
"""Count the results in a TAP stream.

The kselftest runner prints each program's own TAP behind "# " and then one
result for the program. The inner results are counted in place of that one.
"""

import re
from dataclasses import dataclass, field
from typing import Iterable

PLAN = re.compile(r"1\.\.(\d+)\s*(#.*)?$")
RESULT = re.compile(r"(not )?ok(?:\s+(\d+))?(?:\s+(?:- )?(.*))?$")
SKIP = re.compile(r"#\s*(SKIP|TODO|XFAIL)", re.IGNORECASE)


@dataclass
class Tally:
    """How many tests passed, and the names of those that did not."""

    passed: int = 0
    failed: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    def add(self, other: "Tally", prefix: str) -> None:
        self.passed += other.passed
        self.failed += [f"{prefix}: {name}" for name in other.failed]
        self.skipped += [f"{prefix}: {name}" for name in other.skipped]

    def __str__(self) -> str:
        return (f"{self.passed} passed, {len(self.failed)} failed, "
                f"{len(self.skipped)} skipped")


class Stream:
    """One level of TAP. Several plans in a row add up."""

    def __init__(self, nested: bool = False) -> None:
        self.nested = nested
        self.tally = Tally()
        self.planned: int | None = None
        self.seen = 0
        self.inner: Stream | None = None

    def feed(self, line: str) -> None:
        plan = PLAN.match(line)
        result = RESULT.match(line)
        if plan:
            self.planned = (self.planned or 0) + int(plan[1])
            if int(plan[1]) == 0 and SKIP.search(line):
                self.tally.skipped.append(plan[2])
        elif result and (result[2] or not self.nested):
            # Among comments, only a numbered line is a result.
            self.result(not result[1], result[3] or "unnamed")
        elif line.startswith("Bail out!"):
            self.tally.failed.append(line)
        elif line.startswith("# ") and not self.nested:
            self.inner = self.inner or Stream(nested=True)
            self.inner.feed(line[2:])

    def result(self, good: bool, name: str) -> None:
        self.seen += 1
        inner, self.inner = self.inner, None
        if inner and (inner.seen or inner.planned):
            tally = inner.finish()
            self.tally.add(tally, name)
            if not good and not tally.failed:
                self.tally.failed.append(name)
        elif SKIP.search(name):
            self.tally.skipped.append(name)
        elif good:
            self.tally.passed += 1
        else:
            self.tally.failed.append(name)

    def finish(self) -> Tally:
        if self.planned is None:
            self.tally.failed.append("no plan")
        elif self.planned != self.seen:
            self.tally.failed.append(
                f"planned {self.planned} tests, ran {self.seen}")
        elif not self.seen and not self.tally.skipped:
            self.tally.failed.append("no tests")
        return self.tally


def count(lines: Iterable[str], status: int | None) -> Tally:
    """Judge a suite by its output and its exit status, if it got that far."""
    stream = Stream()
    for line in lines:
        stream.feed(line.rstrip())
    tally = stream.finish()
    if status is None:
        tally.failed.append("did not finish")
    elif status and not tally.failed:
        tally.failed.append(f"exit status {status}")
    return tally
