# SPDX-License-Identifier: GPL-2.0-or-later
#
# ONLY="user/lib tools/cli" narrows "make lint" and "make format" to the
# files under those paths.

narrow = $(if $(ONLY),$(filter $(addsuffix %,$(ONLY)),$(1)),$(1))
lint-files = $(call narrow,$(shell tools/lint/files $(1)))
# $(call with-files,COMMAND,FILES): nothing, if there are no files.
with-files = $(if $(strip $(2)),$(1) $(2))

KERNEL_SPACE := kernel/% selftests/harness/faults/%
TEST_PYTHON := selftests/% %_test.py
# Generated files keep their generator's layout.
formatted = $(shell grep -L YNL-GEN /dev/null $(call lint-files,c) | sed 1d)
tidied = $(filter-out $(KERNEL_SPACE) %.h,$(call lint-files,c))
typed = $(filter-out $(TEST_PYTHON),$(call lint-files,python)) \
	$(filter-out %_test.py, \
		$(filter selftests/harness/%,$(call lint-files,python)))

LINTS += lint-format lint-shell lint-flake8 lint-mypy lint-rst \
	lint-checkpatch lint-tidy
ifneq ($(call narrow,$(wildcard kernel/*.c)),)
LINTS += lint-module-6.1 lint-module-6.12
endif

.PHONY: format
format:
	$(Q)$(call with-files,clang-format -i,$(formatted))

lint-format:
	$(call say,LINT,clang-format)
	$(Q)$(call with-files,clang-format --dry-run -Werror,$(formatted))

lint-shell:
	$(call say,LINT,shellcheck)
	$(Q)$(call with-files,shellcheck -x -P SCRIPTDIR,$(call lint-files,shell))

lint-flake8:
	$(call say,LINT,flake8)
	$(Q)$(call with-files,$(PYTHON) -m flake8,$(call lint-files,python))

lint-mypy:
	$(call say,LINT,mypy)
	$(Q)tools/lint/mypy $(typed)

lint-rst:
	$(call say,LINT,docutils)
	$(Q)tools/lint/rst $(call lint-files,rst)

lint-checkpatch:
	$(call say,LINT,checkpatch)
	+$(Q)$(call with-files,$(SUBMAKE) -s, \
		$(patsubst %,build/lint/%.checked,$(call lint-files,c)))

build/lint/%.checked: % tools/lint/checkpatch
	@tools/lint/checkpatch $<
	@mkdir -p $(@D) && touch $@

lint-tidy:
	$(call say,LINT,clang-tidy)
	+$(Q)$(call with-files,$(SUBMAKE) -s VARIANT=tidy say=, \
		$(patsubst %.c,build/tidy/obj/%.o,$(tidied)))

ifeq ($(VARIANT),tidy)
override CC := tools/lint/tidy-cc
override CFLAGS = $(patsubst -I/%,-isystem /%, \
	$(call pkg-flags,--cflags,$(sort $(ALL_PKGS))))
$(call objects,$(tidied)): .clang-tidy
endif

lint-module-6.1 lint-module-6.12: lint-module-%:
	$(call say,LINT,"sparse and W=1 on $*")
	$(Q)tools/lint/module $*
