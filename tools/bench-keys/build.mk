# SPDX-License-Identifier: GPL-2.0-or-later

$(eval $(call program,$(O)/bench/key-messages, \
	tools/bench-keys/messages.c selftests/keys/lab.c,$(KEY_PKGS),$(PROTO_LIB)))

BENCHES += bench-key-messages

bench-key-messages: $(O)/bench/key-messages
	@$<
