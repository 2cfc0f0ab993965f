# SPDX-License-Identifier: GPL-2.0-or-later

$(eval $(call program,$(O)/bench/key-messages, \
	tools/bench-keys/messages.c selftests/keys/lab.c,$(KEY_PKGS),$(PROTO_LIB)))

BENCHES += bench-key-messages bench-rekey bench-downlink

bench-key-messages: $(O)/bench/key-messages
	@$<

bench-rekey: $(O)/bin/mcdata $(O)/bin/mcdatad
	@PYTHONPATH=selftests/daemon:selftests/keys tools/bench-keys/rekey $(O)/bin

bench-downlink: $(O)/bin/mcdata $(O)/bin/mcdatad
	@$(provision) 21
	@selftests/keys/in-guest tools/bench-keys/downlink build/bin
