# SPDX-License-Identifier: GPL-2.0-or-later
"""Prepare the files that a guest boots from."""

import fcntl
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent
TOP = HERE.parent.parent
SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"
BOOT_MODULES = ["virtio_pci", "virtio_console", "9pnet_virtio", "9p"]
KVM_PATIENCE = 10
CROSS = ["ARCH=arm64", "CROSS_COMPILE=aarch64-linux-gnu-"]


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, text=True,
                          stdout=subprocess.PIPE).stdout.strip()


class Kernel:
    """A kernel in the cache."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.path = Path(output(HERE / "kernel", name)).resolve()
        self.release = (self.path / "release").read_text().strip()
        self.arm64 = name == "arm64"
        # Where the guest's programs come from.
        self.root = Path(output(HERE / "root", name) if self.arm64 else "/")

    def boot_modules(self) -> list[Path]:
        """What the guest must load to reach the host's files, in order."""
        steps = output("/sbin/modprobe", "-C", "/dev/null", "-d", self.path,
                       "-S", self.release, "--show-depends", "-a",
                       *BOOT_MODULES).splitlines()
        return list(dict.fromkeys(Path(step.removeprefix("insmod ").strip())
                                  for step in steps
                                  if step.startswith("insmod ")))

    def boots_with_kvm(self) -> bool:
        """A nested machine can have a /dev/kvm under which Linux hangs.

        So try, once for each boot of this machine, to get as far as the panic
        for want of a root file system.
        """
        if not os.access("/dev/kvm", os.R_OK | os.W_OK):
            return False
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()
        note = self.path.parent / "kvm"
        if not note.exists() or not note.read_text().endswith(boot):
            console = subprocess.run(
                ["timeout", str(KVM_PATIENCE), "qemu-system-x86_64", "-accel",
                 "kvm", "-cpu", "host", "-m", "1024", "-nodefaults",
                 "-display", "none", "-no-reboot", "-serial", "stdio",
                 "-kernel", self.path / "vmlinuz",
                 "-append", "console=ttyS0 quiet panic=-1"],
                stdin=subprocess.DEVNULL, capture_output=True).stdout
            works = re.search(rb"Unable to mount|No working init", console)
            note.write_text(f"{'works' if works else 'fails'} {boot}")
        return note.read_text().startswith("works")

    def with_mcdata(self) -> Path:
        """Build mcdata.ko; return a root for modprobe that includes it."""
        subprocess.run([TOP / "tools/build/module", self.path / "headers",
                        "-s", *(CROSS if self.arm64 else [])],
                       check=True, stdout=2)
        build = TOP / "build" / self.release
        root = build / self.path.name
        stock = self.path / "lib/modules" / self.release
        ours = root / "lib/modules" / self.release
        index = ours / "modules.dep.bin"
        module = build / "mcdata.ko"

        with (build / ".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if index.exists() and \
                    index.stat().st_mtime > module.stat().st_mtime:
                return root
            ours.mkdir(parents=True, exist_ok=True)
            links = [stock / "kernel", stock / "modules.order",
                     stock / "modules.builtin",
                     stock / "modules.builtin.modinfo", module]
            for target in links:
                (ours / target.name).unlink(missing_ok=True)
                (ours / target.name).symlink_to(target)
            output("/sbin/depmod", "-b", root, self.release)
        return root


def job(kernel: Kernel, modules: Path, command: list[str],
        terminal: bool) -> str:
    """The shell fragment that tells "init" and "supervise" what to do."""
    shared = Path(os.environ.get("MCDATA_SHARED", TOP.parent / "shared"))
    size = shutil.get_terminal_size()
    settings = {
        "top": TOP,
        "cache": kernel.path.parent,
        "shared": shared.resolve(),
        "modules": modules,
        "foreign": kernel.root if kernel.arm64 else "",
        "boot_modules": " ".join(m.name for m in kernel.boot_modules()),
        "terminal": "yes" if terminal else "",
        "rows": size.lines,
        "columns": size.columns,
    }
    environment = {name: value for name, value in os.environ.items()
                   if name.startswith("MCDATA_")}
    environment.update(
        PATH=f"{TOP}/build/bin:/run/vm/bin:{SYSTEM_PATH}",
        HOME="/run/home",
        LANG="C.UTF-8",
        TERM=os.environ.get("TERM", "dumb") if terminal else "dumb",
        PYTHONDONTWRITEBYTECODE="1",
        PYTHONUNBUFFERED="1",
        MCDATA_KERNEL=kernel.name,
        MCDATA_SHARED=str(shared.resolve()))

    lines = [f"{name}={shlex.quote(str(value))}"
             for name, value in settings.items()]
    lines += [f"export {name}={shlex.quote(value)}"
              for name, value in environment.items()]
    lines.append(f"set -- {shlex.join(command)}")
    return "\n".join(lines) + "\n"


def initramfs(kernel: Kernel, script: str, scratch: Path) -> Path:
    tree = scratch / "initramfs"
    tree.mkdir()
    for file in [kernel.root / "bin/busybox", HERE / "init",
                 HERE / "supervise", *kernel.boot_modules()]:
        shutil.copy(file, tree)
    (tree / "job").write_text(script)

    image = scratch / "initramfs.cpio"
    subprocess.run(["cpio", "--quiet", "-o", "-H", "newc", "-R", "0:0",
                    "-O", image], cwd=tree, check=True, text=True,
                   input="\n".join(os.listdir(tree)))
    return image
