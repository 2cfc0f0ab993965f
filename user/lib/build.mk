# SPDX-License-Identifier: GPL-2.0-or-later

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib

lib-sources := $(wildcard user/lib/*.c)
lib-soname := libmcdata.so.1
lib-map := user/lib/libmcdata.map
lib-flags := -shared -Wl,-soname,$(lib-soname) -Wl,--version-script=$(lib-map)
lib-pc = sed -e '/^\#/d' -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' \
	-e 's|@VERSION@|$(VERSION)|' user/lib/libmcdata.pc.in

LIBMCDATA := $(O)/lib/libmcdata.a
$(eval $(call archive,$(LIBMCDATA),$(lib-sources),libmnl))
$(eval $(call program,$(O)/lib/$(lib-soname),$(lib-sources),libmnl,,$$(lib-flags)))
$(O)/lib/$(lib-soname): private .EXTRA_PREREQS := $(lib-map)

$(O)/lib/libmcdata.so: $(O)/lib/$(lib-soname)
	$(Q)ln -sf $(lib-soname) $@

PROGRAMS += $(LIBMCDATA) $(O)/lib/libmcdata.so

.PHONY: install-lib
install-lib: $(LIBMCDATA) $(O)/lib/$(lib-soname)
	install -D -m 644 -t $(DESTDIR)$(LIBDIR) $^
	ln -sf $(lib-soname) $(DESTDIR)$(LIBDIR)/libmcdata.so
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include \
		user/lib/include/libmcdata.h
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include/linux \
		include/uapi/linux/mcdata.h
	install -d $(DESTDIR)$(LIBDIR)/pkgconfig
	$(lib-pc) > $(DESTDIR)$(LIBDIR)/pkgconfig/libmcdata.pc
