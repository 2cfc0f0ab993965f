# SPDX-License-Identifier: GPL-2.0-or-later

DEMOS += demo-msrp

demo-msrp: setup
	@$(SUBMAKE) -s -j$(JOBS) $(O)/bin/mcdatad $(O)/bin/mcdata
	@PATH="$(CURDIR)/$(O)/bin:$$PATH" tools/demo-msrp/demo
