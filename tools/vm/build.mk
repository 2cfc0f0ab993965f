# SPDX-License-Identifier: GPL-2.0-or-later

KERNEL ?= 6.12
KSELFTESTS := kselftest-6.1 kselftest-6.12 kselftest-debug

ifneq ($(wildcard selftests/mcdata/*_test.*),)
SUITES += kselftest-6.1 kselftest-6.12
endif

.PHONY: $(KSELFTESTS) kselftest-programs test-debug shell

# selftests/mcdata/build.mk fills the list later than this file is read.
kselftest-programs: setup
	@$(SUBMAKE) -s -j$(JOBS) all $(KSELFTEST_PROGRAMS)

$(KSELFTESTS): kselftest-%: kselftest-programs
	@$(run-suite) $@ tools/vm/kselftest $* $(TESTS)

test-debug: kselftest-debug

shell: kselftest-programs
	@tools/vm/run --kernel $(KERNEL) --terminal --timeout 0 -- \
		sh -c 'modprobe mcdata && exec bash --norc'
