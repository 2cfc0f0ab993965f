# SPDX-License-Identifier: GPL-2.0-or-later
#
# make bench-sip [ROWS="cost memory"] [PROFILE=1]

BENCHES += bench-sip

bench-sip: setup
	@$(SUBMAKE) -s -j$(JOBS) $(O)/bin/mcdatad $(O)/bin/mcdata-sipd
	@PYTHONPATH=selftests/daemon:selftests/keys:selftests/sip \
		tools/bench-sip/bench $(O) $(ROWS)
