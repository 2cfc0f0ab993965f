#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""What needs the module: the doctor, the overview and files as they are saved.

Each fault is really caused. This sets the clock, and ends with a kernel that
refuses the module for good, so it needs a guest of its own.
"""

import ctypes
import json
import os
import socket
import struct
import subprocess
import time
from pathlib import Path

from clilab import Diagnosis, holds_json, holds_metrics, reads_as_saved
from lab import A, B, Lab
from lib import ksft, packet
from lib.ksft import eq
from lib.netns import Namespace

ENDS = "local 192.0.2.1 remote 192.0.2.2"
TUNNEL = f"tunnel add t dev mcd0 {ENDS} key 1 allow 10.2.0.0/16"
LISTENER = "mbms add s group 239.1.1.1:5004 dev eth0"
KEY_FILE = Path("/tmp/key")
KEY = f"mbms key add s mki 00000001 key-file {KEY_FILE}"
LOADER = "/proc/sys/kernel/modprobe"
ADJ_MAXERROR, ADJ_STATUS, STA_UNSYNC = 0x4, 0x10, 0x40


class Host(Namespace):
    def __init__(self, *lines):
        super().__init__()
        self.eth0 = self.wire("eth0", "192.0.2.1/24", "2001:db8::1/64")
        self.eth1 = self.wire("eth1", "198.51.100.1/24", "2001:db8:1::1/64")
        if lines:
            self.mcd0 = self.add_link("mcd0", "mcdata")
            self.address(self.mcd0, "10.1.0.1/24")
            self.batch(*lines)

    def batch(self, *lines):
        KEY_FILE.write_text(bytes(range(28)).hex())
        return self.run("mcdata", "batch", "-", stdin="\n".join(lines))

    def doctor(self, *words, prefix=()):
        with self:
            done = subprocess.run(
                [*prefix, "mcdata", "doctor", "--json", *words],
                capture_output=True)
        return Diagnosis(done.stdout, done.returncode)

    def mend(self, check, result, *words):
        """The doctor finds the fault, and its own remedy cures it."""
        self.run(*self.doctor().says(check, result, *words).command(check))
        self.doctor().says(check, "ok")

    def daemon(self):
        lab = Lab(Path(ksft.TOP, "build/bin"))
        ksft.defer(lab.destroy)
        with self:
            return lab.client(A, "[ipcon]\naddress = 192.0.2.1")


def set_synchronised(good):
    timex = ctypes.create_string_buffer(struct.pack(
        "I3q8xi", ADJ_MAXERROR | ADJ_STATUS, 0, 0, 0,
        0 if good else STA_UNSYNC), 256)
    assert ctypes.CDLL(None).adjtimex(timex) >= 0


def set_loader(path):
    ksft.defer(ksft.write, LOADER, ksft.read(LOADER))
    ksft.write(LOADER, f"{path}\n")


def unload():
    ksft.until(lambda: not subprocess.call(["rmmod", "mcdata"]), "rmmod")


def test_a_healthy_host():
    host = Host(TUNNEL, LISTENER, KEY, f"relay add r leg {ENDS} key 2 "
                "leg local 2001:db8::1 remote 2001:db8::2 key 3 seq")
    host.sysctl({"ipv4/conf/all/rp_filter": 1})
    host.route(host.eth0.index, "0.0.0.0/0")
    host.route(host.mcd0, "10.2.0.0/16")
    set_synchronised(True)
    found = host.doctor().says("daemon", "warning", "not running", "systemctl")
    for check in set(found.checks) - {"daemon", "stack"}:
        found.says(check, "ok")
    host.doctor(prefix=["setpriv", "--bounding-set=-net_admin"]).says(
        "module", "warning", "CAP_NET_ADMIN", "sudo").says("mtu", "skipped")


def test_rp_filter():
    host = Host(TUNNEL)
    host.sysctl({"ipv4/conf/mcd0/rp_filter": 2})
    host.mend("rp-filter", "warning", "tunnel t", "10.2.0.0/16")

    host.batch(f"{LISTENER} plain source 198.51.100.7")
    host.sysctl({"ipv4/conf/all/rp_filter": 1})
    datagram = packet.udp("198.51.100.7", "239.1.1.1", 5004, 5004,
                          b"\x80\x60" + bytes(10) + b"hello")
    host.eth0.send(datagram)
    eq(host.mc.mbms_get(name="s")["stats"]["rx_packets"], 0)
    host.mend("rp-filter", "error", "subchannel s", "198.51.100.7")
    host.eth0.send(datagram)
    eq(host.mc.mbms_get(name="s")["stats"]["rx_packets"], 1)

    host.batch("mbms del s", LISTENER)
    host.doctor().says("rp-filter", "warning", "has received nothing")


def test_multicast_routes():
    host = Host(LISTENER)
    join = (socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
            socket.inet_aton("239.1.1.1") + bytes(4))
    try:
        host.socket(socket.AF_INET).setsockopt(*join)
    except OSError:
        host.mend("multicast", "warning", "no multicast route", "239.1.1.1")
    else:
        raise AssertionError("a socket could join without a route")
    host.socket(socket.AF_INET).setsockopt(*join)

    host.batch("mbms add six group [ff3e::1]:5004 dev eth1")
    host.mend("multicast", "warning", "subchannel six")
    host.batch("mbms add out group 239.1.1.2:5004 dev eth0 send "
               "source 192.0.2.9")
    host.doctor().says("multicast", "error", "subchannel out", "192.0.2.9")


def test_routes_and_devices():
    host = Host(TUNNEL)
    host.set_link(host.mcd0, up=False)
    host.mend("route", "error", "mcd0 is down")
    host.batch(*(f"relay add r{n} persist leg local 192.0.2.1 "
                 f"remote 203.0.113.1 key {n}" for n in range(8)))
    found = host.doctor().says("route", "error", "leg 1", "to 203.0.113.1")
    eq((len(found.checks["route"]["findings"]),
        found.checks["route"]["omitted"]), (5, 3))


def test_mtu():
    host = Host(f"{TUNNEL} seq")
    host.set_link(host.eth0.index, mtu=1400)
    host.mend("mtu", "warning", "tunnel t", "MTU of 1400", "mcd0 mtu 1368")
    host.ip("route add 198.51.100.2 dev eth1 mtu 1300")
    host.batch("relay add r persist leg local 198.51.100.1 "
               "remote 198.51.100.2 key 1")
    host.doctor().says("mtu", "warning", "relay r leg 1", "MTU of 1272")


def test_subchannels_without_a_key():
    host = Host(f"{LISTENER} send")
    host.doctor().says("keys", "error", "mcdata mbms key add s")
    host.batch(f"{KEY} standby")
    host.doctor().says("keys", "error", "mcdata mbms key use s")


def test_clock():
    host, now = Host(), time.time()
    set_synchronised(False)
    host.doctor().says("clock", "warning", "not synchronised", "NTP")
    ksft.defer(time.clock_settime, time.CLOCK_REALTIME, now)
    time.clock_settime(time.CLOCK_REALTIME, 1e9)
    host.doctor().says("clock", "error", "2001-09-09", "NTP")


def test_overview_and_released_names():
    host = Host()
    host.add_link("mcd1", "mcdata")
    daemon = host.daemon()
    offer = daemon("offer", service="ipcon", to=B, encap="gre",
                   inner=["10.0.0.1"], allow=["10.0.0.2"])
    daemon("accept", session=offer["session"],
           sdp=offer["sdp"].replace("192.0.2.1", "192.0.2.2"))
    host.batch(
        f"{LISTENER} send source 192.0.2.1", KEY,
        "mbms add in group 239.1.1.2:5004 dev eth0 deliver mcd1 member 1",
        f"relay add r feed s owner x leg {ENDS} key 2 link eth0 leg encap udp "
        "local 192.0.2.1:4754 remote 192.0.2.2:4754")
    host.eth0.send(packet.udp("192.0.2.2", "192.0.2.1", 4754, 4754, b"x"))

    def mcdata(*words):
        return host.run("mcdata", "--socket", daemon.path, *words)

    shown = mcdata()
    for part in ("drops truncated 1", "key mki 00000001", " age ",
                 f"session {offer['session']} ipcon open peer {B}"):
        assert part in shown, shown
    holds_json("module", mcdata("--json"))
    holds_metrics("module metrics", mcdata("metrics"))
    host.batch(*(f"relay add r{n} persist" for n in range(16)))
    assert 'see "mcdata relay"' in host.run("mcdata")
    eq(len(json.loads(host.run("mcdata", "--json"))["relays"]), 17)


def test_files_as_people_save_them():
    host, path = Host(TUNNEL), Path("/tmp/saved")

    def run(octets, status, *words):
        path.write_bytes(octets)
        with host:
            done = subprocess.run(["mcdata", *words], capture_output=True)
        assert done.returncode == status, done
        return (done.stderr if status else done.stdout).decode()

    reads_as_saved(
        Path(ksft.TOP, "selftests/cli/version-1.conf").read_text().replace(
            "add gre", "add t"),
        lambda octets, status: run(octets, status, "apply", path, "dry-run"))

    # Only the right key opens what the sender protects.
    host.batch(f"{LISTENER} send", KEY)
    host.mc.mbms_send(name="s", payload=b"hello")
    datagram = host.eth0.recv()
    listener = Host()

    def opens(octets, status):
        path.write_bytes(octets)
        lines = f"{LISTENER}\nmbms key add s mki 00000001 key-file {path}"
        with listener:
            done = subprocess.run(["mcdata", "batch", "-"], text=True,
                                  input=lines, capture_output=True)
        assert done.returncode == status, done
        listener.eth0.send(packet.udp("192.0.2.2", "239.1.1.1", 5004, 5004,
                                      datagram[28:]))
        taken = listener.mc.mbms_get(name="s")["stats"]["rx_packets"]
        listener.mc.mbms_del(name="s")
        return done.stderr if status else taken

    reads_as_saved(f"# key\n{bytes(range(16)).hex(':')}\n# salt\n"
                   f"0x{bytes(range(16, 28)).hex().upper()}\n", opens)


def test_slow_cipher():
    ksft.until(lambda: not subprocess.call(["rmmod", "aesni_intel"]), "rmmod")
    ksft.modprobe("gcm", "ctr", "ghash_generic")
    set_loader("")
    host = Host(LISTENER, KEY)
    found = host.doctor().says("cipher", "warning", "subchannel s", "generic")
    host.run(*found.command("cipher"))
    host.batch("mbms key del s mki 00000001", KEY)
    host.doctor().says("cipher", "ok", "aesni")


def test_module_not_loaded():
    unload()
    set_loader("")
    host = Host()
    found = host.doctor().says("module", "error", "not loaded")
    daemon = host.daemon()
    host.doctor("--socket", daemon.path).says("module", "warning")
    shown = host.run("mcdata", "--socket", daemon.path)
    assert "No module" in shown and f"user {A}" in shown, shown
    shown = json.loads(host.run("mcdata", "--socket", daemon.path, "--json"))
    eq(list(shown), ["status", "sessions", "bearers", "keys"])
    host.run(*found.command("module"))
    host.doctor().says("module", "ok")


def test_module_not_installed():
    unload()
    loader = Path("/tmp/modprobe")
    loader.write_text('#!/bin/sh\nexec /sbin/modprobe -d /tmp "$@"\n')
    loader.chmod(0o755)
    set_loader(loader)
    Host().doctor().says("module", "error", "not installed", "dkms",
                         f"linux-headers-{os.uname().release}")


def test_module_refused():
    """These are the two switches that Secure Boot throws."""
    ksft.run("mount", "-t", "securityfs", "none", "/sys/kernel/security")
    for switch, value in (("kernel/security/lockdown", "integrity"),
                          ("module/module/parameters/sig_enforce", "Y")):
        ksft.write(f"/sys/{switch}", value)
        Host().doctor().says("module", "error", "Secure Boot", "mokutil")


if __name__ == "__main__":
    assert "MCDATA_KERNEL" in os.environ, "this is only for a guest"
    ksft.main()
