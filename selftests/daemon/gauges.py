# SPDX-License-Identifier: GPL-2.0-or-later
"""What the benchmarks of the daemons read from a process, and a verdict."""

import re
import time
from pathlib import Path


def cpu(*pids: int) -> float:
    """Seconds in user space and kernel, from each process's own clock."""
    return sum(time.clock_gettime(~pid << 3 | 2) for pid in pids)


def memory(pid: int, field: str = "VmRSS") -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.findall(rf"{field}:\s*(\d+)", status)[0]) * 1024


def verdict(what: str, figure: str, met: bool) -> None:
    print(f"  => {what}: {figure}: {'met' if met else 'MISSED'}", flush=True)
