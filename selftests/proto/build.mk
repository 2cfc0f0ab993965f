# SPDX-License-Identifier: GPL-2.0-or-later

$(eval $(call program,$(O)/unit-proto,$(wildcard selftests/proto/*.c), \
	$(PROTO_PKGS) cmocka,$(PROTO_LIB),-lm))

SUITES += unit-proto

unit-proto:
	@$(SUBMAKE) -s -j$(JOBS) VARIANT=asan build/asan/unit-proto
	@$(run-suite) $@ build/asan/unit-proto
