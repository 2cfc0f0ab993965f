# SPDX-License-Identifier: GPL-2.0-or-later
#
# PREFIX, LIBDIR and the goal install-lib are from user/lib/build.mk.

# systemd, DKMS and the dynamic linker look under these prefixes alone.
system-prefix := $(filter /usr /usr/local,$(PREFIX:/=))
SYSCONFDIR ?= $(if $(system-prefix),,$(PREFIX))/etc
UNITDIR ?= $(PREFIX)/lib/systemd/system

layout = DESTDIR='$(DESTDIR)' PREFIX='$(PREFIX)' LIBDIR='$(LIBDIR)' \
	SYSCONFDIR='$(SYSCONFDIR)' UNITDIR='$(UNITDIR)' VERSION=$(VERSION) \
	LIVE=$(if $(DESTDIR),,$(if $(system-prefix),yes))
build-lists := $(addprefix tools/build/packages/,base.txt build.txt)

.PHONY: install uninstall deb installable install-files

# Elsewhere than on Debian, the libraries are the user's to provide.
install:
	@! command -v apt-get >/dev/null || \
		tools/build/install-packages $(build-lists)
	@$(SUBMAKE) -j$(JOBS) WERROR= installable
	@$(layout) MAKE='$(MAKE)' tools/packaging/install

uninstall:
	@$(layout) tools/packaging/install --undo

deb:
	@tools/build/install-packages $(build-lists) \
		tools/build/packages/optional/deb.txt
	@JOBS=$(JOBS) tools/packaging/deb $(VERSION) $(build-lists)

installable: all $(patsubst Documentation/%.rst,build/doc/%, \
	$(wildcard Documentation/man/*.rst))

install-files: installable install-lib
	@$(layout) tools/packaging/files $(O)/bin
