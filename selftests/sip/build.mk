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
