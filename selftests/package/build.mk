# SPDX-License-Identifier: GPL-2.0-or-later

SUITES += package

package: setup
	@$(SUBMAKE) -s -j$(JOBS) installable
	@$(run-suite) $@ selftests/package/layout

.PHONY: test-deb test-install
test-deb test-install: test-%:
	@tools/build/install-packages $(build-lists) \
		$(addprefix tools/build/packages/,vm.txt optional/system.txt)
	@$(run-suite) $@ selftests/package/system $*

test-deb: deb
