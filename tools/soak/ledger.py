# SPDX-License-Identifier: GPL-2.0-or-later
"""What was sent, what was acknowledged, and what each receiver got."""

import threading
from collections import Counter
from dataclasses import dataclass
from typing import Any


@dataclass
class Item:
    """A message, file or packet."""

    kind: str
    content: str
    receivers: list[Any]
    acknowledged: bool = False


class Ledger:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.items: dict[str, Item] = {}
        self.copies: Counter[tuple[str, Any]] = Counter()
        self.receipts: set[tuple[str, Any]] = set()
        self.counts: Counter[str] = Counter()
        self.recoveries: dict[str, list[float]] = {}
        self.findings: list[str] = []

    def count(self, what: str, number: int = 1) -> None:
        with self.lock:
            self.counts[what] += number

    def find(self, finding: str) -> None:
        print(f"FAILED: {finding}", flush=True)
        self.findings.append(finding)

    def arrived(self, name: str, receiver: Any, content: str) -> None:
        item = self.items.get(name)
        with self.lock:
            self.copies[name, receiver] += 1
        if not item or receiver not in item.receivers:
            self.find(f"{receiver.name} got {name}, which was not for it")
        elif content != item.content:
            self.find(f"{receiver.name} got {item.kind} {name} altered")
        elif self.copies[name, receiver] > 1:
            self.find(f"{receiver.name} got {item.kind} {name} twice")

    def audit(self) -> None:
        """Success says that one receiver has it, and a receipt says who."""
        for name, item in self.items.items():
            if item.acknowledged and not any(
                    self.copies[name, one] for one in item.receivers):
                self.find(f"{item.kind} {name} was acknowledged, and is lost")
        for name, receiver in self.receipts:
            if not self.copies[name, receiver]:
                self.find(f"{receiver.name} gave a receipt for {name}, "
                          "and lacks it")

    def report(self) -> None:
        sent = Counter(item.kind for item in self.items.values())
        acknowledged = Counter(item.kind for item in self.items.values()
                               if item.acknowledged)
        print(f"\n{'Traffic':34}{'Sent':>8}{'Acknowledged':>14}")
        for kind in sorted(sent):
            print(f"{kind:34}{sent[kind]:8}{acknowledged[kind]:14}")
        print(f"\n{'Fault':34}{'Count':>8}{'Median s':>10}{'Longest s':>11}"
              "  from its end until every service has worked")
        for fault, times in sorted(self.recoveries.items()):
            print(f"{fault:34}{len(times):8}"
                  f"{sorted(times)[len(times) // 2]:10.0f}{max(times):11.0f}")
        print(f"\n{'Receipts from members':34}{len(self.receipts):8}")
        for what, number in sorted(self.counts.items()):
            print(f"{what:34}{number:8}")
