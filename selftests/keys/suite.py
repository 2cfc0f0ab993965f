# SPDX-License-Identifier: GPL-2.0-or-later
"""Run the test_ functions of a module, each in a new directory, as TAP."""

import os
import tempfile
import traceback
from pathlib import Path


class Skip(Exception):
    pass


def shared(name):
    path = Path(os.environ.get("MCDATA_SHARED", "/nonexistent"), name)
    if not path.exists():
        raise Skip(f"no {name} in $MCDATA_SHARED")
    return path


def main(names):
    only = os.environ.get("TESTS", "").split()
    tests = [(name[5:], test) for name, test in names.items()
             if name.startswith("test_") and (not only or name[5:] in only)]
    print(f"1..{len(tests)}")
    for number, (name, test) in enumerate(tests, 1):
        with tempfile.TemporaryDirectory() as directory:
            os.chdir(directory)
            try:
                test()
                print(f"ok {number} {name}", flush=True)
            except Skip as reason:
                print(f"ok {number} {name} # SKIP {reason}")
            except Exception:
                for line in traceback.format_exc().splitlines():
                    print("#", line)
                print(f"not ok {number} {name}", flush=True)
            os.chdir("/")
