# SPDX-License-Identifier: GPL-2.0-or-later
"""What the kernel selftests share.

ksft     cases, assertions and TAP
netlink  netlink messages, and the mcdata family as its YAML describes it
netns    namespaces, links and routes
packet   IP, UDP, ICMP and GRE as octets
gateway  the usual namespace under test, and the peers of its legs
srtp     RTP and SRTP as octets, and libsrtp2
traffic  packets and TCP in bulk
scene    one of everything, with packets and requests to match

A process is slow to start in an emulated guest, so all this works in-process.
"""
