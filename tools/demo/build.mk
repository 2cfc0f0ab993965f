# SPDX-License-Identifier: GPL-2.0-or-later

# The module's demonstration comes first, whatever the order of the files.
DEMOS := demo-kernel $(DEMOS)

demo-kernel: setup
	@$(SUBMAKE) -s -j$(JOBS) all
	@echo "Booting Linux $(KERNEL) in QEMU; the module is loaded only there."
	@tools/vm/run --kernel $(KERNEL) --timeout 900 -- \
		tools/demo/demo build/demo.pcap

DEMOS += demo-bearer

demo-bearer: setup
	@$(SUBMAKE) -s -j$(JOBS) all
	@PYTHONPATH=selftests/daemon:selftests/keys \
		PATH="$(CURDIR)/build/bin:$$PATH" tools/demo/bearer keys
	@selftests/keys/in-guest tools/demo/bearer delivery
