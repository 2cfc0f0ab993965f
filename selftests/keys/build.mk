# SPDX-License-Identifier: GPL-2.0-or-later
#
# Key management and MBMS control. For a long run of the fuzz targets:
# make fuzz-keys FUZZ_OPTIONS=-max_total_time=600

KEYS_LAB := $(O)/lib/libkeyslab.a

$(eval $(call archive,$(KEYS_LAB),selftests/keys/lab.c))
$(eval $(call program,$(O)/unit-keys,$(wildcard selftests/keys/unit*.c), \
	$(KEY_PKGS) jansson cmocka,$(KEYS_LAB) $(PROTO_LIB)))
$(eval $(call program,$(O)/fuzz-keys,selftests/keys/fuzz.c,$(KEY_PKGS), \
	$(KEYS_LAB) $(PROTO_LIB),-fsanitize=fuzzer))

SUITES += unit-keys fuzz-keys cli-keys

unit-keys:
	@$(SUBMAKE) -s -j$(JOBS) VARIANT=asan build/asan/unit-keys
	@$(run-suite) $@ build/asan/unit-keys

fuzz-keys:
	@$(SUBMAKE) -s -j$(JOBS) VARIANT=fuzz build/fuzz/fuzz-keys
	@$(run-suite) $@ selftests/keys/fuzz build/fuzz/fuzz-keys $(FUZZ_OPTIONS)

cli-keys:
	@$(SUBMAKE) -s -j$(JOBS) VARIANT=asan build/asan/bin/mcdata
	@$(run-suite) $@ selftests/keys/cli_test.py build/asan/bin
