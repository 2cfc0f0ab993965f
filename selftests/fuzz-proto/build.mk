# SPDX-License-Identifier: GPL-2.0-or-later
#
# "make fuzz-proto" is short and repeatable. For a long run, add
# FUZZ_OPTIONS=-max_total_time=600, and perhaps ONLY=msrp.

PROTO_FUZZERS := $(addprefix $(O)/fuzz-proto/,msrp sdp mime sds digest)

$(foreach f,$(PROTO_FUZZERS),$(eval $(call program,$(f), \
	selftests/fuzz-proto/$(notdir $(f)).c,$(PROTO_PKGS),$(PROTO_LIB), \
	-lm -fsanitize=fuzzer)))

$(eval $(call program,$(O)/fuzz-proto/config,selftests/fuzz-proto/config.c, \
	$(DAEMON_PKGS),$(DAEMON_ARCHIVES),-fsanitize=fuzzer))

SIP_FUZZERS := $(addprefix $(O)/fuzz-proto/,sip context json)

$(foreach f,$(SIP_FUZZERS),$(eval $(call program,$(f), \
	selftests/fuzz-proto/$(notdir $(f)).c,$(SIP_PKGS),$(SIP_ARCHIVES), \
	-fsanitize=fuzzer)))

fuzz-wraps := $(foreach f,connect getaddrinfo mcdata_open \
	control_is_privileged,-Xlinker --wrap=$(f))
$(eval $(call program,$(O)/fuzz-proto/control,selftests/fuzz-proto/control.c, \
	$(DAEMON_PKGS),$(DAEMON_ARCHIVES),-lm -fsanitize=fuzzer $(fuzz-wraps)))

SUITES += fuzz-proto

.PHONY: proto-fuzzers
proto-fuzzers: $(SIP_FUZZERS) $(PROTO_FUZZERS) $(O)/fuzz-proto/config \
	$(O)/fuzz-proto/control

fuzz-proto:
	@$(SUBMAKE) -s -j$(JOBS) VARIANT=fuzz proto-fuzzers
	@$(run-suite) $@ selftests/fuzz-proto/run build/fuzz/fuzz-proto \
		$(FUZZ_OPTIONS)
