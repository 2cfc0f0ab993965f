# SPDX-License-Identifier: GPL-2.0-or-later
"""Divide a cost among the kernel's functions.

When the clock counts instructions, so does sampling by the clock. Code that
runs with interrupts off is charged to the function that turns them on again.
"""

from bisect import bisect_right
from collections import Counter
from functools import cache
from pathlib import Path

# Shares smaller than this part of the whole are added up.
SMALLEST = 0.003

Profile = dict[str, float]


@cache
def symbols(_modules: str) -> list[str]:
    """The lines of kallsyms, whose addresses sort as text."""
    return sorted(Path("/proc/kallsyms").read_text().splitlines())


def divide(cost: float, addresses: list[int]) -> Profile:
    if not addresses:
        return {}
    modules = Path("/proc/modules").read_text().splitlines()
    table = symbols(" ".join(line.split()[0] for line in modules))
    shares: Profile = {}
    for address, samples in Counter(addresses).items():
        name = "(user space)"
        if address >> 63:
            line = table[bisect_right(table, f"{address:016x}~") - 1]
            name = " ".join(line.split()[2:])
        shares[name] = shares.get(name, 0) + cost * samples / len(addresses)
    return shares


def less(whole: Profile, part: Profile) -> Profile:
    return {name: whole.get(name, 0) - part.get(name, 0)
            for name in whole | part} if whole else {}


def lines(profile: Profile) -> list[str]:
    if not profile:
        return []
    total = sum(profile.values())
    rows = sorted(((cost, name) for name, cost in profile.items()
                   if cost >= SMALLEST * total), reverse=True)
    rows.append((total - sum(cost for cost, _ in rows), "(the rest)"))
    ours = sum(cost for name, cost in profile.items() if "[mcdata]" in name)
    if ours:
        rows.append((ours, "(of all this, inside mcdata.ko)"))
    return [f"{cost:8.0f}  {name}" for cost, name in rows]
