# SPDX-License-Identifier: GPL-2.0-or-later

# The module's demonstration comes first, whatever the order of the files.
DEMOS := demo-kernel $(DEMOS)

demo-kernel: setup
	@$(SUBMAKE) -s -j$(JOBS) all
	@echo "Booting Linux $(KERNEL) in QEMU; the module is loaded only there."
	@tools/vm/run --kernel $(KERNEL) --timeout 900 -- \
		tools/demo/demo build/demo.pcap
