# SPDX-License-Identifier: GPL-2.0-or-later
#
# make bench-msrp [ROWS="messages file idle group"]

$(eval $(call program,$(O)/bench/msrp-load,tools/bench-msrp/load.c, \
	$(PROTO_PKGS),$(PROTO_LIB),-lm))

BENCHES += bench-msrp

bench-msrp: setup
	@$(SUBMAKE) -s -j$(JOBS) $(O)/bin/mcdatad $(O)/bench/msrp-load
	@PYTHONPATH=selftests/daemon tools/bench-msrp/bench $(O) $(ROWS)
