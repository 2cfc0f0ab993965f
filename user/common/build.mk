# SPDX-License-Identifier: GPL-2.0-or-later

LIBCOMMON := $(O)/lib/libcommon.a
$(eval $(call archive,$(LIBCOMMON),$(wildcard user/common/*.c)))
