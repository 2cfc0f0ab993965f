# SPDX-License-Identifier: GPL-2.0-or-later

SUITES += harness-6.12

.PHONY: harness-debug
harness-6.12 harness-debug: harness-%:
	@$(run-suite) $@ selftests/harness/harness_test.py $*
