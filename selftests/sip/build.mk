# SPDX-License-Identifier: GPL-2.0-or-later
#
# mcdata-sipd against sipp and through Kamailio.
# ONLY="client cancel" picks the files or the cases that have such a word.

SUITES += sip

sip: setup
	@$(SUBMAKE) -s -j$(JOBS) VARIANT=asan build/asan/bin/mcdata \
		build/asan/bin/mcdatad build/asan/bin/mcdata-sipd
	@PYTHONPATH=selftests/keys $(run-suite) $@ selftests/daemon/run \
		build/asan/bin $(wildcard selftests/sip/*_test.py)

SUITES += sip-6.12

sip-6.12: setup
	@$(SUBMAKE) -s -j$(JOBS) all
	@$(provision) 3
	@$(run-suite) $@ selftests/sip/in-guest selftests/daemon/run build/bin \
		$(wildcard selftests/sip/guest/*_test.py)
