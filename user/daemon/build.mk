# SPDX-License-Identifier: GPL-2.0-or-later
#
# This file is read before those of the libraries, hence their paths, and the
# late expansion of DAEMON_PKGS.

# All but main(), so that the fuzz targets can link it too.
LIBDAEMON := $(O)/lib/libdaemon.a
DAEMON_PKGS = $(KEY_PKGS) inih jansson libevent_core libmnl libnl-route-3.0 \
	libssl sqlite3 uuid
DAEMON_ARCHIVES := $(patsubst %,$(O)/lib/lib%.a,\
	daemon service proto mcdata common)
daemon-sources := $(filter-out %/main.c,$(wildcard user/daemon/*.c))

$(eval $(call archive,$(LIBDAEMON),$(daemon-sources),$$(DAEMON_PKGS)))
$(eval $(call program,$(O)/bin/mcdatad,user/daemon/main.c,$$(DAEMON_PKGS),\
	$(DAEMON_ARCHIVES),-lm -pthread))
PROGRAMS += $(O)/bin/mcdatad
