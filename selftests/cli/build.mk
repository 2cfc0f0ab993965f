# SPDX-License-Identifier: GPL-2.0-or-later
#
# Tests of libmcdata, the text file reader and the mcdata command.
# For a long run: make fuzz-cli FUZZ_OPTIONS=-max_total_time=600

cli-mock := $(addprefix selftests/cli/,mock.c model.c run.c)
cli-fuzzers := $(patsubst selftests/cli/fuzz_%.c,$(O)/fuzz-cli/%, \
	$(wildcard selftests/cli/fuzz_*.c))

$(eval $(call program,$(O)/unit-cli,$(wildcard selftests/cli/unit*.c) \
	$(cli-mock),$(CLI_PKGS) cmocka,$(LIBCLI) $(CLI_ARCHIVES)))
$(foreach f,$(cli-fuzzers),$(eval $(call program,$(f), \
	selftests/cli/fuzz_$(notdir $(f)).c $(cli-mock),$(CLI_PKGS), \
	$(LIBCLI) $(CLI_ARCHIVES),-fsanitize=fuzzer)))

# For selftests/mcdata/cli_test.py
cli-prefix := $(abspath $(O)/selftests/prefix)
KSELFTEST_PROGRAMS += $(O)/selftests/client
$(O)/selftests/client: selftests/cli/client.c $(LIBMCDATA) $(O)/lib/libmcdata.so
	$(call say,CC,$<)
	+$(Q)$(SUBMAKE) -s install-lib DESTDIR= PREFIX=$(cli-prefix) \
		LIBDIR=$(cli-prefix)/lib
	$(Q)$(CC) -std=c11 -pedantic $(WARNINGS) $(CFLAGS) -o $@ $< \
		$$(PKG_CONFIG_PATH=$(cli-prefix)/lib/pkgconfig \
		   $(PKG_CONFIG) --cflags --libs libmcdata)

SUITES += unit-cli fuzz-cli libmcdata-exports cli cli-6.12

libmcdata-exports: $(O)/lib/libmcdata.so
	@$(run-suite) $@ selftests/harness/as-test $@ selftests/cli/exports $<

.PHONY: cli-fuzzers
cli-fuzzers: $(cli-fuzzers)

unit-cli:
	@$(SUBMAKE) -s -j$(JOBS) VARIANT=asan build/asan/unit-cli
	@$(run-suite) $@ build/asan/unit-cli

fuzz-cli:
	@$(SUBMAKE) -s -j$(JOBS) VARIANT=fuzz cli-fuzzers
	@$(run-suite) $@ selftests/cli/fuzz build/fuzz/fuzz-cli $(FUZZ_OPTIONS)

cli:
	@$(SUBMAKE) -s -j$(JOBS) VARIANT=asan build/asan/bin/mcdata \
		build/asan/bin/mcdatad
	@PYTHONPATH=selftests/keys $(run-suite) $@ selftests/daemon/run \
		build/asan/bin $(wildcard selftests/cli/*_test.py)

cli-6.12: setup
	@$(SUBMAKE) -s -j$(JOBS) all
	@$(run-suite) $@ tools/vm/run --kernel 6.12 -- env \
		PYTHONPATH=selftests/cli:selftests/daemon:selftests/mcdata \
		selftests/cli/guest/module_test.py
