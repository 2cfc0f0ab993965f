# SPDX-License-Identifier: GPL-2.0-or-later
"""Receiving SRTP multicast, beside decrypting it in each listener."""

import subprocess
from functools import cache, partial

from frames import FILL, PORT, udp
from meter import PROGRAMS, Cost, Meter, Receivers
from report import Report
from testbed import IPV4, Testbed, mcdata, run

GROUP = "239.1.1.1"
# As in cipher.c
MASTER = b"benchmark masterkey and salt"
MKI = "00000001"


@cache
def protected(count: int, size: int) -> list[bytes]:
    """Datagrams from libsrtp2, all different, as a replay would be dropped."""
    data = subprocess.check_output([PROGRAMS / "protect", str(count),
                                    str(size)])
    step = len(data) // count
    return [udp(IPV4.source, GROUP, data[start:start + step])
            for start in range(0, len(data), step)]


def add_subchannel(group: str) -> None:
    mcdata(f"mbms add m group {group}:{PORT} dev in0")
    # libsrtp2 cannot carry the ROC in band.
    run("mcdata", *f"mbms key add m mki {MKI} key-file - roc implicit".split(),
        stdin=MASTER.hex())


def listeners(kind: str, sockets: int, size: int, meter: Meter,
              bed: Testbed) -> Cost:
    packets = protected(meter.packets_sent(meter.fresh_round), size)
    return meter.into(bed, packets, Receivers(kind, sockets, GROUP, size))


def module(sockets: int, size: int, meter: Meter, bed: Testbed) -> Cost:
    add_subchannel(GROUP)
    return listeners("plain", sockets, size, meter, bed)


def unprotected(sockets: int, size: int, meter: Meter, bed: Testbed) -> Cost:
    return meter.into(bed, [udp(IPV4.source, GROUP, FILL * size)],
                      Receivers("plain", sockets, GROUP, size))


def compare(sockets: int, size: int, factor: float, report: Report) -> None:
    report.heading(f"SRTP, {size:,} octets to {sockets} "
                   f"socket{'s' if sockets > 1 else ''}")
    ours = report.measure("mcdata", partial(module, sockets, size))
    stock = report.measure("recvmmsg and libsrtp2",
                           partial(listeners, "libsrtp", sockets, size))
    report.measure("recvmmsg and bare OpenSSL",
                   partial(listeners, "openssl", sockets, size))
    report.measure("recvmmsg, unprotected",
                   partial(unprotected, sockets, size))
    report.cheaper(factor, ours, stock, "libsrtp2")
