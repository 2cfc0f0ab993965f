# SPDX-License-Identifier: GPL-2.0-or-later

bench-sources = $(patsubst %,tools/bench/%.c,common $(1))
BENCH_PKGS := libsrtp2 libcrypto
BENCH_PROGRAMS := $(addprefix $(O)/bench/,launch protect replay stream)

$(eval $(call program,$(O)/bench/launch,$(call bench-sources,launch rounds)))
$(eval $(call program,$(O)/bench/protect, \
	$(call bench-sources,protect cipher),$(BENCH_PKGS)))
$(eval $(call program,$(O)/bench/replay, \
	$(call bench-sources,replay rounds receiver cipher),$(BENCH_PKGS)))
$(eval $(call program,$(O)/bench/stream,$(call bench-sources,stream rounds)))

BENCHES += bench-kernel
bench-command = tools/bench/bench $(if $(PROFILE),--profile) $(ROWS)

.PHONY: bench-programs bench-host
bench-programs: setup
	@$(SUBMAKE) -s -j$(JOBS) all $(BENCH_PROGRAMS)

bench-kernel: bench-programs
	@tools/vm/run --kernel $(KERNEL) --icount --timeout 3600 -- \
		sh -c 'modprobe mcdata && exec $(bench-command) --icount'

bench-host: bench-programs
	@PATH="$(CURDIR)/build/bin:$$PATH:/usr/sbin" $(bench-command)
