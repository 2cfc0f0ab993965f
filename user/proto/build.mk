# SPDX-License-Identifier: GPL-2.0-or-later
#
# Wire formats and state machines. Nothing here does I/O.

PROTO_LIB := $(O)/lib/libproto.a
PROTO_PKGS := libcrypto
# For programs that handle keys or MBMS bodies
KEY_PKGS := $(PROTO_PKGS) libxml-2.0 wolfssl

$(eval $(call archive,$(PROTO_LIB),$(wildcard user/proto/*.c),$(KEY_PKGS)))
