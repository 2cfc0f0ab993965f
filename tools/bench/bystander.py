# SPDX-License-Identifier: GPL-2.0-or-later
"""What the module costs traffic that is not its own."""

from functools import partial

import gre
import srtp
from frames import FILL, udp
from meter import Cost, Meter, Receivers
from report import Case, Report
from testbed import IPV4, Testbed, mcdata


def unicast(meter: Meter, bed: Testbed) -> Cost:
    return meter.into(bed, [udp(IPV4.source, IPV4.near, FILL * 36)],
                      Receivers("plain", 1, IPV4.near, 36))


def beside_module(case: Case, meter: Meter, bed: Testbed) -> Cost:
    """The same addresses and port, but other keys and another group."""
    mcdata(f"relay add r leg local {IPV4.near} remote {IPV4.source} key 8 "
           f"leg local {IPV4.far} remote {IPV4.sink} key 9")
    mcdata(f"relay add u leg encap udp local {IPV4.near}:4754 "
           f"remote {IPV4.source}:4754 leg local {IPV4.far} "
           f"remote {IPV4.sink} key 10")
    srtp.add_subchannel("239.9.9.9")
    return case(meter, bed)


def row(report: Report) -> None:
    cases: dict[str, Case] = {
        "forwarded": partial(gre.forwarding, IPV4),
        "UDP to a socket": unicast,
        "multicast to a socket": partial(srtp.unprotected, 1, 36),
        "GRE for ip_gre": partial(gre.tunnel_in, False, "off"),
    }
    report.heading("Traffic that is not ours")
    for name, case in cases.items():
        alone = report.measure(name, case)
        beside = report.measure(f"{name}, module in use",
                                partial(beside_module, case))
        report.at_most(1.03, beside, alone, "as much")
