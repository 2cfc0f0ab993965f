# SPDX-License-Identifier: GPL-2.0-or-later

MINUTES ?= 30

# Emulated CPUs take turns, so a second one would only add waiting.
.PHONY: soak
soak: setup
	@$(SUBMAKE) -s -j$(JOBS) all
	@$(provision) 3
	@tools/vm/run --cpus 1 --timeout $$(($(MINUTES) * 60 + 1800)) -- sh -c \
		'modprobe -a mcdata veth bridge && exec env "$$@"' sh PATIENCE=240 \
		PYTHONPATH=selftests/daemon:selftests/keys:selftests/sip \
		tools/soak/soak build/bin $(MINUTES) $(SEED)
