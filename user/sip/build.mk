# SPDX-License-Identifier: GPL-2.0-or-later

# All but main(), so that the tests can link it too.
LIBSIP := $(O)/lib/libsip.a
SIP_PKGS := $(PROTO_PKGS) inih jansson libssl libxml-2.0 sofia-sip-ua uuid
SIP_ARCHIVES := $(LIBSIP) $(LIBSERVICE) $(PROTO_LIB) $(LIBCOMMON)
sip-sources := $(filter-out %/main.c,$(wildcard user/sip/*.c))

$(eval $(call archive,$(LIBSIP),$(sip-sources),$(SIP_PKGS)))
$(eval $(call program,$(O)/bin/mcdata-sipd,user/sip/main.c,$(SIP_PKGS),\
	$(SIP_ARCHIVES)))
PROGRAMS += $(O)/bin/mcdata-sipd
