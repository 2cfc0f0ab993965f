# SPDX-License-Identifier: GPL-2.0-or-later

KDIR ?= /lib/modules/$(shell uname -r)/build

.PHONY: module
module:
	@tools/build/module $(KDIR) $(if $(V),V=$(V)) $(if $(W),W=$(W)) \
		$(if $(WERROR),,MCDATA_WERROR=)
