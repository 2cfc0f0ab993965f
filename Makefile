# SPDX-License-Identifier: GPL-2.0-or-later
#
# Each directory describes what it builds in a build.mk of its own; the
# vocabulary for those files is in tools/build/rules.mk.

.DEFAULT_GOAL := all

include tools/build/rules.mk
include $(sort $(wildcard kernel/build.mk user/*/build.mk))
include $(sort $(wildcard tools/*/build.mk Documentation/build.mk))
include $(sort $(wildcard selftests/*/build.mk))
include tools/build/goals.mk
