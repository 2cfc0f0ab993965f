# SPDX-License-Identifier: GPL-2.0-or-later
#
# What mcdatad and mcdata-sipd share: the configuration, the policy, the log
# and the lines of the control socket.

LIBSERVICE := $(O)/lib/libservice.a
SERVICE_PKGS := $(KEY_PKGS) inih jansson

$(eval $(call archive,$(LIBSERVICE),$(wildcard user/service/*.c),\
	$(SERVICE_PKGS)))
