# SPDX-License-Identifier: GPL-2.0-or-later

# All but main(), so that the tests can link it too.
LIBCLI := $(O)/lib/libcli.a
CLI_PKGS := jansson libmnl
cli-sources := $(filter-out %/main.c,$(wildcard tools/cli/*.c))

$(eval $(call archive,$(LIBCLI),$(cli-sources),$(CLI_PKGS)))
$(eval $(call program,$(O)/bin/mcdata,tools/cli/main.c,$(CLI_PKGS),\
	$(LIBCLI) $(LIBMCDATA) $(LIBCOMMON)))
PROGRAMS += $(O)/bin/mcdata
