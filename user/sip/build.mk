# SPDX-License-Identifier: GPL-2.0-or-later

# All but main(), so that the tests can link it too.
LIBSIP := $(O)/lib/libsip.a
SIP_PKGS := $(PROTO_PKGS) inih jansson libssl libxml-2.0 sofia-sip-ua uuid
SIP_ARCHIVES := $(LIBSIP) $(LIBSERVICE) $(PROTO_LIB) $(LIBCOMMON)
# sofia-sip keeps many small blocks for half a minute, which slows glibc's
# allocator. Set this to nothing to do without.
SIP_MALLOC ?= -Wl,--no-as-needed -lmimalloc
sip-sources := $(filter-out %/main.c,$(wildcard user/sip/*.c))

$(eval $(call archive,$(LIBSIP),$(sip-sources),$(SIP_PKGS)))
$(eval $(call program,$(O)/bin/mcdata-sipd,user/sip/main.c,$(SIP_PKGS),\
	$(SIP_ARCHIVES),$(if $(VARIANT),,$(SIP_MALLOC))))
PROGRAMS += $(O)/bin/mcdata-sipd
