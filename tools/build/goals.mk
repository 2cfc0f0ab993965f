# SPDX-License-Identifier: GPL-2.0-or-later
#
# The goals that users type. They come last, when the lists are complete.

JOBS ?= $(shell nproc)
SUBMAKE = $(MAKE) --no-print-directory

.PHONY: all setup test suites bench demo lint clean help
.PHONY: $(SUITES) $(BENCHES) $(DEMOS) $(LINTS)

all: $(PROGRAMS)

setup:
	@tools/build/install-packages tools/build/packages/*.txt

test: setup
	@rm -rf build/results
	@$(SUBMAKE) -j$(JOBS) all
	@$(SUBMAKE) suites; selftests/harness/summary build/results $$?

suites:
	@$(SUBMAKE) -j1 -k $(SUITES)

bench: setup
	@$(SUBMAKE) -j$(JOBS) all
	@$(SUBMAKE) -j1 $(BENCHES)

demo: setup
	@$(SUBMAKE) -j$(JOBS) all
	@$(SUBMAKE) -j1 $(DEMOS)

lint: setup
	@$(SUBMAKE) -j$(JOBS) -k -Otarget $(LINTS)

clean:
	rm -rf build

help:
	@cat tools/build/help.txt
