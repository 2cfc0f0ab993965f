# SPDX-License-Identifier: GPL-2.0-or-later
#
# End-to-end tests of mcdatad, under AddressSanitizer and UBSan.
# ONLY="sds relay" picks the files or the cases that have such a word.

SUITES += daemon

daemon:
	@$(SUBMAKE) -s -j$(JOBS) VARIANT=asan build/asan/bin/mcdatad \
		build/asan/bin/mcdata
	@$(run-suite) $@ selftests/daemon/run build/asan/bin
