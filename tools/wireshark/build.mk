# SPDX-License-Identifier: GPL-2.0-or-later

LINTS += lint-lua

lint-lua:
	$(call say,LINT,luacheck)
	$(Q)$(call with-files,luacheck --no-color --formatter plain --config tools/wireshark/luacheckrc, \
		$(call narrow,$(wildcard tools/wireshark/*.lua)))
