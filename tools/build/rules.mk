# SPDX-License-Identifier: GPL-2.0-or-later
#
# The vocabulary of the build.mk files.
#
# VARIANT picks the compiler flags and the output directory $(O):
#   (empty)  build/       what users run
#   asan     build/asan/  AddressSanitizer and UBSan
#   fuzz     build/fuzz/  the same, with libFuzzer coverage
#   arm64    build/arm64/ cross-built; "make arm64" gives the compiler
#
# A build.mk appends to these lists:
#   PROGRAMS  files that "make" builds
#   SUITES    phony targets that "make test" runs, each through $(run-suite)
#   BENCHES   phony targets that "make bench" runs
#   DEMOS     phony targets that "make demo" runs
#   LINTS     phony targets that "make lint" runs

VERSION := 0.1.0
VARIANT ?=
O := build$(if $(VARIANT),/$(VARIANT))
PYTHON ?= /usr/bin/python3
PKG_CONFIG ?= pkg-config
SHARED ?= $(abspath ../shared)
export MCDATA_SHARED := $(SHARED)
export PYTHONDONTWRITEBYTECODE := 1

CFLAGS ?= -O2 -g -D_FORTIFY_SOURCE=2 -fstack-protector-strong
WERROR ?= -Werror
WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wmissing-prototypes \
	-Wstrict-prototypes -Wvla -Wno-unused-parameter $(WERROR)
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all \
	-fno-omit-frame-pointer

ifeq ($(VARIANT),asan)
override CFLAGS := -O1 -g $(SANITIZE)
else ifeq ($(VARIANT),fuzz)
override CC := clang
override CFLAGS := -O1 -g $(SANITIZE) -fsanitize=fuzzer-no-link
endif

BASE_CFLAGS := -std=gnu11 -D_GNU_SOURCE -DMCDATA_VERSION='"$(VERSION)"' \
	-fPIC -Iinclude/uapi -Iuser -Iuser/lib/include

PROGRAMS :=
SUITES :=
BENCHES :=
DEMOS :=
LINTS :=
# Every pkg-config module in use, for the linters.
ALL_PKGS :=

ifneq ($(V),1)
Q := @
say = @printf '  %-6s %s\n' $(1) $(2)
endif

objects = $(patsubst %.c,$(O)/obj/%.o,$(1))
pkg-flags = $(if $(2),$(shell $(PKG_CONFIG) $(1) $(2)))

$(O)/obj/%.o: %.c
	$(call say,CC,$<)
	@mkdir -p $(@D)
	$(Q)$(CC) $(BASE_CFLAGS) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) \
		$(EXTRA_CFLAGS) $(call pkg-flags,--cflags,$(sort $(PKGS))) \
		-MMD -MP -c -o $@ $<

define compile
ALL_PKGS += $(2)
$(call objects,$(1)): PKGS += $(2)
-include $(patsubst %.o,%.d,$(call objects,$(1)))
endef

# $(eval $(call archive,FILE,SOURCES,PKG-CONFIG MODULES))
define archive
$(call compile,$(2),$(3))
$(1): $(call objects,$(2))
	$$(call say,AR,$$@)
	@mkdir -p $$(@D) && rm -f $$@
	$$(Q)$$(AR) rcs $$@ $$^
endef

# $(eval $(call program,FILE,SOURCES,PKG-CONFIG MODULES,ARCHIVES,LINK FLAGS))
define program
$(call compile,$(2),$(3))
$(1): $(call objects,$(2)) $(4)
	$$(call say,LD,$$@)
	@mkdir -p $$(@D)
	$$(Q)$$(CC) $$(CFLAGS) $$(LDFLAGS) -o $$@ $$^ \
		$$(call pkg-flags,--libs,$(3)) $(5)
endef

# $(run-suite) NAME COMMAND...: COMMAND prints TAP, which is shown and counted.
run-suite := selftests/harness/run-suite build/results
