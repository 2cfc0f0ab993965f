# SPDX-License-Identifier: GPL-2.0-or-later
"""Print the figures, and judge them against their targets."""

import math
from typing import Callable

import profiler
from meter import Cost, Meter
from testbed import Failure, Testbed

Case = Callable[[Meter, Testbed], Cost]


class Report:
    def __init__(self, meter: Meter, unit: str) -> None:
        self.meter = meter
        self.unit = unit
        self.met = self.missed = self.failed = 0

    def heading(self, title: str, per: str = "packet") -> None:
        print(f"\n{title}; {self.unit} per {per}")

    def figure(self, label: str, value: float) -> float:
        print(f"  {label:<50}{value:>10,.0f}")
        return value

    def cost(self, label: str, cost: Cost) -> float:
        self.figure(label, cost.total)
        for line in profiler.lines(cost.profile):
            print(f"    {line}")
        return cost.total

    def failure(self, label: str, reason: Failure) -> float:
        print(f"  {label:<50}    FAILED  {reason}")
        self.failed += 1
        return math.nan

    def measure(self, label: str, case: Case) -> float:
        """Run a case in namespaces of its own."""
        try:
            with Testbed() as bed:
                return self.cost(label, case(self.meter, bed))
        except Failure as reason:
            return self.failure(label, reason)

    def target(self, text: str, value: str, met: bool) -> None:
        print(f"  target: {text:<42}{value:>10}  {'met' if met else 'MISSED'}")
        self.met += met
        self.missed += not met

    def at_most(self, limit: float, ours: float, peer: float,
                name: str) -> None:
        self.target(f"at most {limit} x {name}", f"{ours / peer:.3f} x",
                    ours <= limit * peer)

    def cheaper(self, factor: float, ours: float, peer: float,
                name: str) -> None:
        self.target(f"{factor} x cheaper than {name}", f"{peer / ours:.3f} x",
                    ours * factor <= peer)
