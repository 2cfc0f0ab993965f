# SPDX-License-Identifier: GPL-2.0-or-later
#
# A guest records the product's traffic in build/captures, and tshark reads it
# out here, where that is quick.

SUITES += wireshark

wireshark: setup
	@$(SUBMAKE) -s -j$(JOBS) all
	@$(run-suite) $@ selftests/wireshark/run
