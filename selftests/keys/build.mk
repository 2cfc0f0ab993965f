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

SUITES += unit-keys fuzz-keys keys mbms-6.12

unit-keys:
	@$(SUBMAKE) -s -j$(JOBS) VARIANT=asan build/asan/unit-keys
	@$(run-suite) $@ build/asan/unit-keys

fuzz-keys:
	@$(SUBMAKE) -s -j$(JOBS) VARIANT=fuzz build/fuzz/fuzz-keys
	@$(run-suite) $@ selftests/keys/fuzz build/fuzz/fuzz-keys $(FUZZ_OPTIONS)

keys:
	@$(SUBMAKE) -s -j$(JOBS) VARIANT=asan build/asan/bin/mcdata \
		build/asan/bin/mcdatad
	@$(run-suite) $@ selftests/daemon/run build/asan/bin \
		$(wildcard selftests/keys/*_test.py)

# $(provision) COUNT: keys for a guest are issued out here, where that is quick.
provision := PYTHONPATH=selftests/daemon selftests/keys/provision build/bin \
	build/mbms-lab

# For twenty members and 1,000 messages: make mbms-6.12 FULL=1
mbms-6.12: setup
	@$(SUBMAKE) -s -j$(JOBS) all
	@$(provision) $(if $(FULL),20,5)
	@$(run-suite) $@ selftests/keys/in-guest selftests/daemon/run build/bin \
		selftests/keys/guest/bearer_test.py
