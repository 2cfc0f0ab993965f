# SPDX-License-Identifier: GPL-2.0-or-later

KERNEL ?= 6.12
KSELFTESTS := kselftest-6.1 kselftest-6.12 kselftest-rt kselftest-debug

ifneq ($(wildcard selftests/mcdata/*_test.*),)
SUITES += kselftest-6.1 kselftest-6.12
endif

.PHONY: $(KSELFTESTS) kselftest-programs test-debug shell

# selftests/mcdata/build.mk fills the list later than this file is read.
kselftest-programs: setup
	@$(SUBMAKE) -s -j$(JOBS) all $(KSELFTEST_PROGRAMS)

$(KSELFTESTS): kselftest-%: kselftest-programs
	@$(run-suite) $@ tools/vm/kselftest $* $(TESTS)

.PHONY: arm64 kselftest-arm64
arm64:
	@tools/build/install-packages \
		$(addprefix tools/build/packages/,base.txt vm.txt optional/arm64.txt)
	@root=$$(tools/vm/root arm64) && \
	PKG_CONFIG_LIBDIR=$$root/usr/lib/aarch64-linux-gnu/pkgconfig \
	$(SUBMAKE) -s -j$(JOBS) VARIANT=arm64 AR=aarch64-linux-gnu-ar \
		CC="aarch64-linux-gnu-gcc --sysroot=$$root" \
		all $(KSELFTEST_PROGRAMS:build/%=build/arm64/%)
	@kernel=$$(tools/vm/kernel arm64) && tools/build/module \
		$$kernel/headers -s ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu-

kselftest-arm64: arm64
	@$(run-suite) $@ tools/vm/kselftest arm64 $(TESTS)

test-debug: kselftest-debug

shell: kselftest-programs
	@tools/vm/run --kernel $(KERNEL) --terminal --timeout 0 -- \
		sh -c 'modprobe mcdata && exec bash --norc'
