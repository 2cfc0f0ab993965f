# SPDX-License-Identifier: GPL-2.0-or-later
"""Start QEMU, pass on what the guest says, and judge how it ended."""

import re
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Callable, NoReturn

import guest

TIMED_OUT = 124
FAULT = 125
# How long a guest may go on after a fault, to finish its report.
GRACE = 20

REPORT = re.compile(
    rb"^(\[[ \d.]+\] )?(BUG:|WARNING:|Oops|UBSAN:|Kernel panic|kernel BUG"
    rb"|general protection|unreferenced object|INFO: task |INFO: trying to"
    rb"|rcu: INFO:|watchdog: BUG|unregister_netdevice: waiting)", re.M)
# Bad page, oops, warning and soft lock-up.
BAD_TAINTS = 1 << 5 | 1 << 7 | 1 << 9 | 1 << 14

# The watchdogs are patient, as an emulated CPU on a busy host stalls.
COMMAND_LINE = (
    "loglevel=5 printk.time=1 panic=-1 oops=panic "
    "panic_on_warn=1 mitigations=off nokaslr no_timer_check tsc=reliable "
    "cryptomgr.notests=1 watchdog_thresh=60 "
    "rcupdate.rcu_cpu_stall_timeout=120")


def complain(text: str) -> None:
    print(f"{Path(sys.argv[0]).name}: {text}", file=sys.stderr)


def x86(kernel: guest.Kernel, cpus: int) -> str:
    if kernel.boots_with_kvm():
        return f"qemu-system-x86_64 -accel kvm -cpu host -smp {cpus}"
    # With a thread for each CPU, QEMU 7.2 now and then runs stale code after
    # a kernel has patched itself, and the guest dies on an int3.
    threads = "multi" if kernel.name == "debug" else "single"
    return (f"qemu-system-x86_64 -accel tcg,thread={threads} "
            f"-cpu max,-erms,-fsrm,-la57 -smp {cpus}")


def machine(cpu: str, memory: int) -> list[str]:
    return (f"{cpu} -m {memory} -nodefaults -no-user-config -display none "
            "-no-reboot -device virtio-serial-pci").split()


def escaped(path: Path) -> str:
    return str(path).replace(",", ",,")


def share(tag: str, path: Path, writable: bool = False) -> list[str]:
    return ["-virtfs", f"local,path={escaped(path)},mount_tag={tag},"
            "security_model=none,multidevs=remap" +
            ("" if writable else ",readonly=on")]


class Session:
    """A running QEMU and what has come out of its serial ports.

    The ports end in files. A full pipe would hold output back in the guest,
    and let the verdict overtake it.
    """

    def __init__(self, command: list[str], scratch: Path,
                 terminal: bool) -> None:
        self.console = b""
        self.verdict = b""
        self.ports = {}
        for name in ("console", "verdict", "stdout", "stderr"):
            self.ports[name] = (scratch / name).open("w+b", buffering=0)
            command += ["-chardev", f"file,id={name},path={scratch / name}"]
            if name == "console":
                command += ["-serial", "chardev:console"]
            else:
                command += ["-device",
                            f"virtserialport,chardev={name},name={name}"]
        self.errors = scratch / "qemu"
        # The guest must not outlive us, however we end.
        with self.errors.open("wb") as errors:
            self.qemu = subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", *command], stderr=errors,
                stdin=None if terminal else subprocess.DEVNULL)

    def receive(self) -> None:
        self.verdict += self.ports["verdict"].read()
        self.console += self.ports["console"].read().replace(b"\r", b"")
        for name, stream in (("stdout", sys.stdout), ("stderr", sys.stderr)):
            stream.buffer.write(self.ports[name].read())
            stream.buffer.flush()

    def follow(self, timeout: float) -> bool:
        """Pass output on to the end. False if time ran out first."""
        deadline = time.monotonic() + (timeout or float("inf"))
        try:
            while time.monotonic() < deadline:
                ended = self.qemu.poll() is not None
                checked = self.console.rfind(b"\n") + 1
                self.receive()
                if ended or self.verdict.endswith(b"\n"):
                    return True
                if REPORT.search(self.console, checked):
                    deadline = min(deadline, time.monotonic() + GRACE)
                time.sleep(0.05)
            return False
        finally:
            self.stop()

    def stop(self) -> None:
        """Ask first, so that QEMU can restore the terminal."""
        sys.stderr.write(self.errors.read_text(errors="replace"))
        self.qemu.terminate()
        try:
            self.qemu.wait(GRACE)
        except subprocess.TimeoutExpired:
            self.qemu.kill()
            self.qemu.wait()


def judge(session: Session, in_time: bool, log: Path) -> int:
    console = session.console
    verdict = [int(word) for word in session.verdict.split()]
    log.write_bytes(console)

    report = REPORT.search(console)
    shown = console.splitlines()[-40:]
    if report:
        status, reason = FAULT, "the kernel reported a fault"
        shown = (console[:report.start()].splitlines()[-5:] +
                 console[report.start():].splitlines()[:200])
    elif not in_time:
        status, reason = TIMED_OUT, "the guest ran out of time"
    elif len(verdict) != 2:
        status, reason = FAULT, "the guest ended without a verdict"
    elif verdict[1] & BAD_TAINTS:
        status, reason = FAULT, f"the kernel is tainted ({verdict[1]:#x})"
    else:
        return verdict[0]
    for line in shown:
        print("console:", line.decode(errors="replace"), file=sys.stderr)
    complain(f"{reason}; its console is in {log}")
    return status


def run(main: Callable[[], int]) -> NoReturn:
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    (guest.TOP / "build").mkdir(exist_ok=True)
    try:
        sys.exit(main())
    except subprocess.CalledProcessError as failure:
        complain(f"{failure.cmd[0]} failed")
        sys.exit(FAULT)
    except FileNotFoundError as missing:
        complain(f'{missing.filename} is missing; try "make setup"')
        sys.exit(FAULT)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
