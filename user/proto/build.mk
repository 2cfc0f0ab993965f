# SPDX-License-Identifier: GPL-2.0-or-later
#
# Wire formats and state machines. Nothing here does I/O.

PROTO_LIB := $(O)/lib/libproto.a
PROTO_PKGS := libcrypto

$(eval $(call archive,$(PROTO_LIB),$(wildcard user/proto/*.c),$(PROTO_PKGS)))
