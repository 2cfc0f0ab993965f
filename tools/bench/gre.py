# SPDX-License-Identifier: GPL-2.0-or-later
"""Relays and tunnels, beside what stock Linux can do."""

from functools import partial
from typing import Callable

from frames import ETH_P_IP, PORT, gre, gre_in_udp, inner
from meter import Cost, Meter, Receivers
from report import Report
from testbed import IPV4, IPV6, Addresses, Testbed, ip, mcdata, run

INNER_MTU = 1472


def add_stock_device(name: str, local: str, remote: str, options: str) -> None:
    kind = "ip6gre encaplimit none" if ":" in local else "gre"
    ip(f"link add {name} up type {kind} local {local} remote {remote} "
       f"{options}")


def add_our_device(local: str, remote: str, options: str, allow: str) -> None:
    ip("link add t0 up type mcdata")
    mcdata(f"tunnel add t dev t0 local {local} remote {remote} {options} "
           f"allow {allow}")


def set_gro(gro: str) -> None:
    run("ethtool", "-K", "t0", "gro", gro)


def best_gro(report: Report, label: str,
             case: Callable[[str, Meter, Testbed], Cost]) -> float:
    """GRO on a tunnel device helps some traffic and costs the rest."""
    return min(report.measure(f"{label}, GRO {gro}", partial(case, gro))
               for gro in ("on", "off"))


def redirect(source: str, destination: str) -> None:
    run("tc", "-batch", "-", stdin=f"qdisc add dev {source} ingress\n"
        f"filter add dev {source} ingress matchall skip_hw "
        f"action mirred egress redirect dev {destination}\n")


def forwarding(ends: Addresses, meter: Meter, bed: Testbed) -> Cost:
    packet = gre(ends.source, ends.sink, 1, 0, inner())
    return meter.through(bed, [packet], packet)


def relayed(ends: Addresses, meter: Meter, bed: Testbed, kind: int) -> Cost:
    return meter.through(bed, [gre(ends.source, ends.near, 1, kind, inner())],
                         gre(ends.far, ends.sink, 2, kind, inner()))


def our_relay(ends: Addresses, meter: Meter, bed: Testbed) -> Cost:
    mcdata(f"relay add r leg local {ends.near} remote {ends.source} key 1 "
           f"leg local {ends.far} remote {ends.sink} key 2")
    return relayed(ends, meter, bed, 0)


def mirred_relay(ends: Addresses, gro: str, meter: Meter,
                 bed: Testbed) -> Cost:
    add_stock_device("t0", ends.near, ends.source, "key 1")
    add_stock_device("t1", ends.far, ends.sink, "key 2")
    set_gro(gro)
    redirect("t0", "t1")
    return relayed(ends, meter, bed, ETH_P_IP)


def relay(report: Report) -> None:
    report.heading("Relay, IPv4")
    ours = report.measure("mcdata", partial(our_relay, IPV4))
    plain = report.measure("IP forwarding", partial(forwarding, IPV4))
    stock = best_gro(report, "ip_gre, tc mirred", partial(mirred_relay, IPV4))
    report.at_most(1.3, ours, plain, "IP forwarding")
    report.cheaper(2.2, ours, stock, "ip_gre")


def relay6(report: Report) -> None:
    report.heading("Relay, IPv6")
    report.measure("mcdata", partial(our_relay, IPV6))
    report.measure("IP forwarding", partial(forwarding, IPV6))
    best_gro(report, "ip6_gre, tc mirred", partial(mirred_relay, IPV6))


def udp_relayed(meter: Meter, bed: Testbed,
                receivers: Receivers | None = None) -> Cost:
    return meter.through(bed, [gre_in_udp(IPV4.source, IPV4.near, inner())],
                         gre_in_udp(IPV4.far, IPV4.sink, inner()), receivers)


def our_udp_relay(meter: Meter, bed: Testbed) -> Cost:
    mcdata("relay add r "
           f"leg encap udp local {IPV4.near}:{PORT} "
           f"remote {IPV4.source}:{PORT} "
           f"leg encap udp local {IPV4.far}:{PORT} remote {IPV4.sink}:{PORT}")
    return udp_relayed(meter, bed)


def fou_relay(gro: str, meter: Meter, bed: Testbed) -> Cost:
    run("modprobe", "fou")
    ip(f"fou add port {PORT} ipproto 47")
    encap = f"encap fou encap-sport {PORT} encap-dport {PORT} encap-csum"
    add_stock_device("t0", IPV4.near, IPV4.source, encap)
    add_stock_device("t1", IPV4.far, IPV4.sink, encap)
    set_gro(gro)
    redirect("t0", "t1")
    return udp_relayed(meter, bed)


def socket_relay(meter: Meter, bed: Testbed) -> Cost:
    return udp_relayed(meter, bed, Receivers("relay", 1, IPV4.near, 1))


def udp_relay(report: Report) -> None:
    report.heading("Relay, GRE in UDP")
    ours = report.measure("mcdata", our_udp_relay)
    best = min(best_gro(report, "fou, tc mirred", fou_relay),
               report.measure("recvmmsg and sendmmsg", socket_relay))
    report.cheaper(2, ours, best, "the best of them")


def add_device(ours: bool, local: str, remote: str, allow: str,
               options: str = "") -> int:
    """Make the tunnel t0, and return the protocol type that it sends."""
    if ours:
        add_our_device(local, remote, f"key 1 {options}", allow)
    else:
        add_stock_device("t0", local, remote, "key 1")
    return 0 if ours else ETH_P_IP


def tunnel_out(ours: bool, meter: Meter, bed: Testbed) -> Cost:
    kind = add_device(ours, IPV4.far, IPV4.sink, "10.2.0.0/16")
    ip("route add 10.2.0.0/16 dev t0")
    return meter.through(bed, [inner()],
                         gre(IPV4.far, IPV4.sink, 1, kind, inner()))


def tunnel_in(ours: bool, gro: str, meter: Meter, bed: Testbed) -> Cost:
    kind = add_device(ours, IPV4.near, IPV4.source, "10.1.0.0/16")
    set_gro(gro)
    ip(f"route add 10.2.0.0/16 via {IPV4.sink}")
    return meter.through(bed, [gre(IPV4.source, IPV4.near, 1, kind, inner())],
                         inner())


def tunnel(report: Report) -> None:
    report.heading("Tunnel, out")
    ours = report.measure("mcdata", partial(tunnel_out, True))
    stock = report.measure("ip_gre", partial(tunnel_out, False))
    report.at_most(1.0, ours, stock, "ip_gre")

    for gro in "on", "off":
        report.heading(f"Tunnel, in, GRO {gro}")
        ours = report.measure("mcdata", partial(tunnel_in, True, gro))
        stock = report.measure("ip_gre", partial(tunnel_in, False, gro))
        report.at_most(1.0, ours, stock, "ip_gre")


def bulk(ours: bool, offload: bool, options: str, gro: str, meter: Meter,
         bed: Testbed) -> Cost:
    def set_up_end(link: str, local: str, remote: str, host: int) -> None:
        add_device(ours, local, remote, "10.0.0.0/24", options)
        ip(f"link set t0 mtu {INNER_MTU}",
           f"address add 10.0.0.{host}/24 dev t0")
        set_gro(gro)
        if not offload:
            run("ethtool", "-K", link, *"tso off tx-gre-segmentation off "
                "tx-gre-csum-segmentation off gro on".split())

    set_up_end("in0", IPV4.near, IPV4.source, 1)
    with bed.at_edge():
        ip(f"address add {IPV4.source}/24 dev source0")
        set_up_end("source0", IPV4.source, IPV4.near, 2)
    return meter.stream(bed, "10.0.0.1")


def tcp(report: Report) -> None:
    for offload, link in (True, "with"), (False, "without"):
        report.heading(f"Bulk TCP, link {link} segmentation offload", "KiB")
        ours = best_gro(report, "mcdata", partial(bulk, True, offload, ""))
        if not offload:
            best_gro(report, "mcdata, proto-type ethertype",
                     partial(bulk, True, False, "proto-type ethertype"))
        stock = best_gro(report, "ip_gre", partial(bulk, False, offload, ""))
        report.at_most(1.0, ours, stock, "ip_gre")
