# SPDX-License-Identifier: GPL-2.0-or-later

UAPI := include/uapi/linux/mcdata.h
gen-uapi := $(PYTHON) tools/netlink/gen_uapi.py \
	Documentation/netlink/mcdata.yaml

.PHONY: uapi
uapi:
	$(gen-uapi) > $(UAPI)

LINTS += lint-uapi
lint-uapi:
	$(Q)$(gen-uapi) | diff -u $(UAPI) -
