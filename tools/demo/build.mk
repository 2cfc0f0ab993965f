# SPDX-License-Identifier: GPL-2.0-or-later

DEMOS += demo-story

demo-story: setup
	@$(SUBMAKE) -s -j$(JOBS) all
	@tools/demo/demo $(KERNEL)
