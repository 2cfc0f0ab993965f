# SPDX-License-Identifier: GPL-2.0-or-later
#
# A new command is a file in this directory and an entry in commands.c. What
# it links with goes in these two lists; an archive before those that it uses.

CLI_PKGS := jansson libmnl
CLI_ARCHIVES := $(LIBMCDATA) $(LIBCOMMON)

CLI_PKGS += $(KEY_PKGS)
CLI_ARCHIVES := $(PROTO_LIB) $(CLI_ARCHIVES)

# All but main(), so that the tests can link it too.
LIBCLI := $(O)/lib/libcli.a
cli-sources := $(filter-out %/main.c,$(wildcard tools/cli/*.c))

$(eval $(call archive,$(LIBCLI),$(cli-sources),$(CLI_PKGS)))
$(eval $(call program,$(O)/bin/mcdata,tools/cli/main.c,$(CLI_PKGS),\
	$(LIBCLI) $(CLI_ARCHIVES)))
PROGRAMS += $(O)/bin/mcdata
