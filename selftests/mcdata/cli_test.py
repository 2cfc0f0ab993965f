#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""The mcdata command and libmcdata, against the module.

What a command did is read back over netlink, without libmcdata.
"""

import json
import os
import select
import signal
import socket
import subprocess
import tty

from lib import ksft, packet
from lib.ksft import cases, eq, has
from lib.netns import Namespace

MCDATA = f"{ksft.TOP}/build/bin/mcdata"
# The number of poll(), or of ppoll() where the generic table has only that.
POLL = "7" if os.uname().machine == "x86_64" else "73"
SAVED = f"{ksft.TOP}/selftests/cli/version-1.conf"
SECRET = bytes(range(100, 128)).hex()
ENDS = "local 192.0.2.1 remote 192.0.2.2"


def tunnel(number, key=None, net=None):
    return (f"tunnel add t{number} dev mcd0 {ENDS} key {key or number} "
            f"allow 10.{net or number}.0.0/16")


def legs(*keys):
    return "".join(f" leg {ENDS} key {key}" for key in keys)


def text(*lines):
    return "".join(f"{line}\n" for line in lines)


def file_with(content):
    path = f"/tmp/cli test {os.getpid()}"
    with open(path, "wb") as file:
        file.write(content)
    return path


class Host(Namespace):
    def __init__(self):
        super().__init__()
        self.eth0 = self.wire("eth0", "192.0.2.1/24", "2001:db8::1/64")
        self.eth1 = self.wire("eth1", "198.51.100.1/24")
        self.mcd0 = self.add_link("mcd0", "mcdata")

    def start(self, line, *words, prefix=(), stdout=subprocess.PIPE):
        with self:
            child = subprocess.Popen(
                [*prefix, MCDATA, *line.split(), *words],
                stdin=subprocess.PIPE, stdout=stdout, stderr=subprocess.PIPE)
        ksft.defer(child.wait)
        ksft.defer(child.kill)
        return child

    def do(self, line, *words, stdin="", status=0, **options):
        """The output of a command or, if it is to fail, its message."""
        child = self.start(line, *words, **options)
        out, err = map(bytes.decode, child.communicate(stdin.encode()))
        eq(child.returncode, status, f"{line}: {err}")
        assert SECRET[:16] not in out + err
        return err if status else out

    def batch(self, *lines, status=0):
        return self.do("batch -", stdin=text(*lines), status=status)

    def apply(self, *lines, status=0):
        return self.do("apply -", stdin=text(*lines), status=status)

    def add_key(self, name, words="mki 00000001"):
        self.do(f"mbms key add {name} key-file - {words}", stdin=SECRET)

    def monitor(self, words):
        """Start a monitor, and wait until it has joined the groups."""
        child = self.start(f"monitor {words}")

        def waits():
            assert child.poll() is None, child.stderr.read()
            return ksft.read(f"/proc/{child.pid}/syscall").split()[0] == POLL
        ksft.until(waits, "the monitor to call poll()")
        return child

    def listen(self, words, **options):
        def sockets():
            return (self.proc("udp") + self.proc("udp6")).count(":138C ")
        before = sockets()
        child = self.start(f"mbms listen {words}", **options)
        ksft.until(lambda: sockets() > before, "the listener")
        return child


def output_of(child, status=0):
    out, err = child.communicate(timeout=ksft.PATIENCE)
    eq(child.returncode, status, err)
    return out


def says(message, *parts):
    for part in parts:
        assert part in message, f"{part!r} is not in {message!r}"


def test_tunnel_words():
    host = Host()
    host.batch(
        f"tunnel add t dev mcd0 {ENDS} ikey 1 okey 0.0.1.0 seq link eth0 "
        "proto-type ethertype mark 0x10 priority 1:10 dscp af41 df never "
        "mtu 1400 rx-limit 10MB tx-limit 1k time-limit 1h idle-timeout 15m "
        "allow 10.1.0.0/16,2001:db8:1::/48 owner me")
    want = dict(ikey=1, okey=256, seq=1, proto_type="ethertype", mark=16,
                priority=0x10010, dscp=34, df="never", mtu=1400,
                rx_limit=10**7, tx_limit=1024, time_limit=3600,
                idle_timeout=900)
    got = host.mc.tunnel_get(name="t")
    has(got, ifindex=host.mcd0, owner="me")
    has(got["leg"], link=host.eth0.index, **want)

    shown, = json.loads(host.do("tunnel show t --json"))
    has(shown, name="t", dev="mcd0", owner="me",
        allow=["10.1.0.0/16", "2001:db8:1::/48"])
    has(shown["leg"], link="eth0", local="192.0.2.1", remote="192.0.2.2",
        **{word.replace("_", "-"): value for word, value in want.items()})

    out = host.batch(
        "tunnel set t remote 192.0.2.3 key 9 noseq proto-type zero link none "
        "mark none priority none dscp inherit df inherit mtu none rx-limit 0 "
        "tx-limit none time-limit none idle-timeout 0 allow ::/0",
        "tunnel show", "tunnel del t", "tunnel show --json").splitlines()
    eq(out[0], "tunnel t dev mcd0 local 192.0.2.1 remote 192.0.2.3 key 9 "
               "dscp inherit allow ::/0 owner me")
    eq(out[2:], ["[]"])


def test_relay_words_and_counters():
    host = Host()
    eq(host.batch(
        "mbms add s group 239.1.1.1:5004 dev eth0 send",
        f"relay add r feed s persist {legs(1)} id 5 downlink mbms",
        f"relay join r {legs(2)}",
        "relay join r --json leg encap udp local [2001:db8::1]:4754 "
        "remote [2001:db8::2]:4755 remote-sport any",
        "relay set r leg 6 okey 3"), '6\n{"leg-id":7}\n')
    got = host.mc.relay_get(name="r")
    has(got, feed="s", persist=1)
    has(got["leg"][0], id=5, downlink="mbms")
    has(got["leg"][1], id=6, ikey=2, okey=3)
    has(got["leg"][2], id=7, encap="udp", local_port=4754, remote_port=4755,
        remote_sport=0)

    host.batch("relay leave r leg 7", "mbms show s",
               "relay set r feed none nopersist leg 5 downlink unicast")
    inner = packet.udp("10.0.0.1", "10.0.0.2", 9, 9, bytes(72))
    host.eth0.send(*(packet.ip("192.0.2.2", "192.0.2.1", 47,
                               packet.gre(key) + payload)
                     for key, payload in [(1, bytes(40)), (1, inner)]))
    eq(host.eth0.recv()[20:], packet.gre(3) + inner)
    state = json.loads(host.do("--json"))
    has(state["summary"], tunnels=0, relays=1, subchannels=1)
    relay, = state["relays"]
    has(relay, feed=None, persist=False)
    has(relay["legs"][0]["stats"], drops={"bad-inner": 1},
        **{"rx-packets": 1, "rx-bytes": 100})
    says(host.do(""), "relays 1 ", "relay r\n", "tx 1 packets 100 bytes",
         "drops bad-inner 1", "no key: nothing passes")
    says(host.batch("relay del r", "mbms del s", "show", "summary -j"),
         "Nothing is set up", '"relays":0')


def test_mbms_words():
    host = Host()
    key = file_with(SECRET.encode("utf-16"))
    host.batch(
        "mbms add out group [ff3e::1]:5004 dev eth0 source 2001:db8::1 send "
        "ttl 3 dscp ef payload-type 100 mark 5",
        "mbms add in group 239.1.1.1:5004 dev eth1 keep-rtp",
        "mbms add c group 239.1.1.1:5005 dev eth1 control plain owner me",
        f'mbms key add out mki 00000001 key-file "{key}" roc-interval 4',
        f'mbms key add out mki 00000002 key-file "{key}" standby start-roc 7')
    host.do("mbms key add in mki 0102030405060708 roc implicit key-file", key)
    got = host.mc.mbms_get(name="out")
    has(got, ttl=3, dscp=46, payload_type=100, mark=5, port=5004, send=True)
    first, second = sorted(got["key"], key=lambda key: key["mki"])
    has(first, roc_interval=4, active=1, bits=128)
    has(second, roc_interval=1, start_roc=7, active=0)
    has(host.mc.mbms_get(name="in"), keep_rtp=1)
    has(host.mc.mbms_get(name="c"), control=True, plain=True, owner="me")

    shown = {mbms["name"]: mbms for mbms in json.loads(host.batch(
        "mbms key use out mki 00000002", "mbms key del out mki 00000001",
        "mbms set out ttl 9 dscp 0 payload-type 97 mark 6",
        "mbms set in nokeep-rtp mark 7 deliver mcd0 member 3",
        "mbms show -j"))}
    has(shown["out"], group="ff3e::1", source="2001:db8::1", ttl=9, dscp=0,
        mark=6, ssrc=got["ssrc"], **{"payload-type": 97})
    eq([(key["mki"], key["active"]) for key in shown["out"]["keys"]],
       [("00000002", True)])
    has(shown["in"], mark=7, deliver="mcd0", member=3, **{"keep-rtp": False})
    has(shown["in"]["keys"][0], mki="0102030405060708", **{"roc-interval": 0})
    says(host.do("mbms listen in", status=1), "delivers to a device")
    says(host.batch("mbms set in deliver none", "mbms set in mark 0", "mbms"),
         "mbms in group 239.1.1.1:5004 dev eth1 mark 0\n")
    says(host.do("mbms listen in", status=1), "mark is 0")


def bearer(group, words=""):
    """A sender and a receiver of the subchannel s."""
    sender, receiver = Host(), Host()
    sender.batch(f"mbms add s group {group} dev eth0 send {words}")
    receiver.batch(f"mbms add s group {group} dev eth1 {words}")
    if "plain" not in words:
        for host in sender, receiver:
            host.mc.mbms_key_add(name="s", key=dict(
                mki=bytes(4), secret=bytes.fromhex(SECRET)))
    # The sender's address is not the receiver's own.
    receiver.del_link(receiver.eth0.index)
    return sender, receiver


@cases(["239.1.1.1:5004,", "239.1.1.1:5004,plain",
        "[ff3e::1]:5004,source 2001:db8::1"])
def test_send_and_listen(words):
    sender, receiver = bearer(*words.split(","))
    listener = receiver.listen("s count 2 timeout 1m")
    sender.do("mbms send s", stdin="first")
    sender.do("mbms send s file", file_with(bytes(range(256))))
    receiver.eth1.send(sender.eth0.recv(), sender.eth0.recv())
    eq(output_of(listener), b"first" + bytes(range(256)))


def test_listen_outlives_its_subchannel():
    group = "239.1.1.1"
    sender, receiver = bearer(f"{group}:5004")
    ordinary = receiver.udp(group, 5004)
    ordinary.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                        socket.inet_aton(group)
                        + socket.inet_aton("198.51.100.1"))
    screen, terminal = os.openpty()
    for fd in screen, terminal:
        ksft.defer(os.close, fd)
    tty.setraw(terminal)
    listener = receiver.listen("s count 1", stdout=terminal)

    receiver.mc.mbms_del(name="s")
    receiver.eth1.send(packet.udp("192.0.2.1", group, 9, 5004, b"forged"))
    eq(ordinary.recv(99), b"forged")
    receiver.do(f"mbms add s group {group}:5004 dev eth1")
    receiver.add_key("s", "mki 00000000")
    sender.mc.mbms_send(name="s", payload=b"real\x1b[2J")
    sent = sender.eth0.recv()
    receiver.eth1.send(sent)
    output_of(listener)
    assert select.select([screen], [], [], ksft.PATIENCE)[0]
    eq(os.read(screen, 99), b"real\\x1b[2J\n")

    eq(receiver.mc.mbms_get(name="s")["ssrc_count"], 1)
    receiver.do(f"mbms forget s ssrc 0x{sent[36:40].hex()}")
    eq(receiver.mc.mbms_get(name="s")["ssrc_count"], 0)
    says(receiver.do("mbms listen s count 1 timeout 10ms", status=1),
         "timeout after 0 of 1")
    says(sender.do("mbms send s", stdin="x" * 65001, status=1), "65000")


def test_monitor():
    host = Host()
    host.address(host.mcd0, "10.0.0.1/8")
    as_json = host.monitor("--json count 12")
    as_text = host.monitor("nomiss count 11")
    host.udp("10.0.0.1", 9).sendto(b"x", ("10.9.9.9", 9))
    host.batch(tunnel(1), "tunnel set t1 seq",
               f"relay add r {legs(2, 3)}", f"relay join r {legs(4)}",
               "relay set r persist", "relay leave r leg 1", "relay del r",
               "mbms add s group 239.1.1.1:5004 dev eth0",
               "mbms set s keep-rtp", "mbms del s")
    host.del_link(host.mcd0)
    events = [json.loads(line) for line in output_of(as_json).splitlines()]
    names = ("miss tunnel-add tunnel-set relay-add relay-join relay-set "
             "relay-leave relay-del mbms-add mbms-set mbms-del tunnel-del")
    eq([event["event"] for event in events], names.split())
    has(events[0], dev="mcd0", source="10.0.0.1", destination="10.9.9.9")
    has(events[6], name="r", reason="request")
    has(events[-1], name="t1", dev="mcd0", reason="device")
    lines = output_of(as_text).decode().splitlines()
    eq([line.split()[0] for line in lines if line[0] != " "],
       names.split()[1:])
    says(lines[-2], "tunnel-del (device) t1 dev mcd0")


def test_monitor_overrun():
    host = Host()
    monitor = host.monitor("count 1")
    monitor.send_signal(signal.SIGSTOP)
    host.mc.mbms_add(name="stale", group="239.1.1.1", port=9,
                     ifindex=host.eth0.index)
    request = host.mc.request("mbms_set", 0, name="stale", keep_rtp=1)

    def overflows():
        host.mc.sock.send(request * 1000)
        return any(int(line.split()[8])
                   for line in host.proc("netlink").splitlines()[1:])
    ksft.until(overflows, "a full queue", ksft.CASE_LIMIT)
    monitor.send_signal(signal.SIGCONT)
    says(monitor.stdout.readline().decode(), "overrun")
    host.mc.mbms_del(name="stale")
    says(output_of(monitor).decode(), "mbms-del (request) stale")


def test_failures():
    host = Host()
    says(host.batch(tunnel(1), "", tunnel(1), tunnel(2), status=1),
         "line 3: tunnel t1: ")
    says(host.batch(tunnel(2), "tunnel shwo", status=2), "line 2", '"show"')
    eq(host.mc.summary_get()["tunnels"], 1)
    says(host.do("relay show t1", status=1), "relay t1: no such relay")
    says(host.do(tunnel(2).replace("mcd0", "eth0"), status=1), "type mcdata")
    for line in "tunnel del t1", "monitor":
        says(host.do(line, status=1,
                     prefix=["setpriv", "--bounding-set=-net_admin"]),
             "CAP_NET_ADMIN", "sudo")


def test_unloaded_module():
    host = Host()
    monitor = host.monitor("")
    ksft.run("rmmod", "mcdata")
    ksft.defer(ksft.modprobe, "mcdata")
    says(monitor.communicate(timeout=ksft.PATIENCE)[1].decode(), "unloaded")
    eq(monitor.returncode, 1)

    # Otherwise asking for the family loads the module again.
    loader = "/proc/sys/kernel/modprobe"
    ksft.defer(ksft.write, loader, ksft.read(loader))
    ksft.write(loader, "\n")
    says(host.do(tunnel(1), status=1), "modprobe mcdata", "Secure Boot")


def test_save_and_apply():
    host = Host()
    host.do("apply", SAVED)
    host.add_key("down")
    host.batch(tunnel(9) + " owner me")
    eq(host.do("save"), ksft.read(SAVED))
    eq(host.do("apply", SAVED, "dry-run"), "")

    events = host.events()
    host.apply(ksft.read(SAVED).replace("ttl 8", "ttl 9"))
    has(events.next("mbms_set"), name="down", ttl=9)
    assert not events.pending()
    eq(len(host.mc.mbms_get(name="down")["key"]), 1)

    changed = (ksft.read(SAVED)
               .replace("239.1.1.1:5004", "239.1.1.9:5004")
               .replace("239.1.1.2:5004 dev eth1 deliver mcd0 member 3",
                        "239.1.1.2:5004 dev eth1")
               .replace("plain keep-rtp", "deliver mcd0 member none")
               .replace(" priority 6 dscp inherit", " dscp 1")
               .replace("dscp 34", "dscp inherit")
               .replace("4:4754 remote-sport 50000", "4:50000"))
    for wanted in changed, ksft.read(SAVED):
        host.apply(wanted)
        eq(host.do("save"), wanted)
    host.apply("version 1")
    has(host.mc.summary_get(), tunnels=1, relays=0, subchannels=0)


def test_apply_swaps_and_rolls_back():
    host = Host()
    start = [tunnel(1), tunnel(2), f"relay add r {legs(3, 4)}",
             f"relay add vrf {legs(3)} link eth0 {legs(3)} link eth1"]
    swapped = [tunnel(1, 2, 2), tunnel(2, 3, 1), f"relay add r {legs(1, 4)}"]
    host.apply(*start)
    before = host.do("save")

    # Only the module can know that the port is taken.
    host.udp("192.0.2.1", 4754)
    says(host.apply(*swapped, "relay add z persist leg encap udp "
                    "local 192.0.2.1:4754 remote 192.0.2.2:4754", status=1),
         "line 4: relay z: ")
    eq(host.do("save"), before)
    host.apply(*swapped)
    says(host.do("save"), text(*swapped[:2]))


def test_largest_objects():
    host = Host()
    allow = ",".join(f"2001:db8:{n:x}::/48" for n in range(1, 256))
    lines = [f"{tunnel(1, 5000)},{allow}",
             *(f"relay add r{n} {legs(2000 + n, 3000 + n)}"
               for n in range(300))]
    host.batch(*lines, f"relay add big {legs(*range(1000))}")
    host.apply(*lines, f"relay add big {legs(*range(10, 1010))}")
    saved = host.do("save")
    eq((saved.count("leg id"), saved.count("/48")), (1600, 255))
    says(saved, f"leg id 11 {ENDS} key 10 ", " key 1009\n")
    eq(host.do("apply - dry-run", stdin=saved), "")


def test_program_on_the_shared_library():
    eq(Namespace().run("env", f"LD_LIBRARY_PATH={ksft.HELPERS}/prefix/lib",
                       f"{ksft.HELPERS}/client"),
       text("id 1000", "dump r 1000 999", "relay-add r 999 998",
            "relay-join r 1 999", "relay-del r 1000 999"))


if __name__ == "__main__":
    ksft.main()
