#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""Usage: harness_test.py KERNEL

Check that the harness fails when it should.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import tap

KERNEL = sys.argv[1]
BUILD = Path(f"build/faults-{KERNEL}").resolve()

# Name, output with | for newline, exit status, passed, failed, skipped.
STREAMS = [
    ("plain", "1..2|ok 1 a|not ok 2 b", 1, 1, 1, 0),
    ("plan last", "ok 1 a|1..1", 0, 1, 0, 0),
    ("two plans", "1..1|ok 1 a|# ok - group|1..1|ok 1 b", 0, 2, 0, 0),
    ("skip", "1..1|ok 1 a # SKIP why", 0, 0, 0, 1),
    ("no plan", "ok 1 a", 0, 1, 1, 0),
    ("unmet plan", "1..2|ok 1 a", 0, 1, 1, 0),
    ("no tests", "1..0", 0, 0, 1, 0),
    ("no output", "", 0, 0, 1, 0),
    ("bad status", "1..1|ok 1 a", 3, 1, 1, 0),
    ("killed", "1..1|ok 1 a", None, 1, 1, 0),
    ("nested", "1..1|# 1..2|# ok 1 a|# ok 2 b|ok 1 p", 0, 2, 0, 0),
    ("nested failure", "1..1|# 1..1|# not ok 1 a|not ok 1 p", 0, 0, 1, 0),
    ("nested crash", "1..1|# 1..1|# ok 1 a|not ok 1 p", 0, 1, 1, 0),
    ("nested unmet plan", "1..1|# 1..2|# ok 1 a|ok 1 p", 0, 1, 1, 0),
]

# Name, series, packages less "linux-", the image to be picked or None.
OLD, NEW = "6.12.9+deb12-amd64", "6.12.10+deb12-amd64"
ARCHIVES = [
    ("newest kernel", "6.12",
     f"image-{NEW} headers-{NEW} image-{OLD} headers-{OLD}", NEW),
    ("kernel not yet signed", "6.12",
     f"image-{OLD} image-{NEW}-unsigned headers-{NEW}", f"{NEW}-unsigned"),
    ("signed kernel first", "6.12",
     f"image-{OLD} headers-{OLD} image-{NEW}-unsigned headers-{NEW}", OLD),
    ("kernel of the series and flavour", "6.1",
     f"image-{NEW} headers-{NEW} image-6.1.0-9-amd64 headers-6.1.0-9-amd64 "
     "image-6.1.0-10-rt-amd64 headers-6.1.0-10-rt-amd64", "6.1.0-9-amd64"),
    ("kernel without headers", "6.12", f"image-{OLD}", None),
]

# Name, shell command, exit status, what the harness must print.
INSMOD = f"insmod {BUILD}/faults.ko fault="
STOCK = [
    ("status and output", "echo out; echo err >&2; exit 3", 3, "out\n"),
    ("warning", INSMOD + "warning", 125, "WARNING:"),
    ("oops", INSMOD + "oops", 125, "NULL pointer"),
    ("silence", "/run/vm/busybox reboot -f", 125, "without a verdict"),
    ("hang", "sleep 1000", 124, "out of time"),
]
DEBUG = [
    ("kasan", INSMOD + "kasan", 125, "KASAN: slab-out-of-bounds"),
    ("ubsan", INSMOD + "ubsan", 125, "UBSAN: shift-out-of-bounds"),
    ("lockdep", INSMOD + "lockdep", 125, "circular locking"),
    ("leak", INSMOD + "leak", 125, "unreferenced object"),
]


def build_faults():
    shutil.copytree(Path(__file__).parent / "faults", BUILD,
                    dirs_exist_ok=True)
    (BUILD / "Kbuild").write_text("obj-m := faults.o\n")
    kernel = subprocess.check_output(["tools/vm/kernel", KERNEL], text=True)
    subprocess.run(["make", "-s", "-C", f"{kernel.strip()}/headers",
                    f"M={BUILD}", "CONFIG_DEBUG_INFO_BTF_MODULES=", "modules"],
                   check=True, env={"PATH": os.environ["PATH"]})


def check_stream(text, status, *expected):
    tally = tap.count(text.split("|"), status)
    found = (tally.passed, len(tally.failed), len(tally.skipped))
    return found == expected, str(tally)


def check_archive(series, packages, image):
    run = subprocess.run(
        ["tools/vm/pick-image", series, "amd64"], text=True,
        input="".join(f"linux-{name}\n" for name in packages.split()),
        capture_output=True)
    if image is None:
        return run.returncode == 1 and "headers" in run.stderr, str(run)
    return (not run.returncode and run.stdout == f"linux-image-{image}\n",
            str(run))


def check_guest(command, status, text):
    run = subprocess.run(
        ["tools/vm/run", "--kernel", KERNEL, "--no-module", "--timeout",
         "10" if status == 124 else "600", "--", "sh", "-c", command],
        text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    return (run.returncode == status and text in run.stdout,
            f"status {run.returncode}\n{run.stdout}")


def main():
    if KERNEL == "debug":
        cases = [(check_guest, case) for case in DEBUG]
    else:
        cases = [(check_stream, case) for case in STREAMS]
        cases += [(check_archive, case) for case in ARCHIVES]
        cases += [(check_guest, case) for case in STOCK]
    print(f"1..{len(cases)}", flush=True)
    build_faults()
    for number, (check, (name, *arguments)) in enumerate(cases, 1):
        good, detail = check(*arguments)
        if not good:
            print("\n".join(f"#  {line}" for line in detail.splitlines()))
        print(f"{'ok' if good else 'not ok'} {number} {name}", flush=True)


main()
