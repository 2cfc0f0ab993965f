# SPDX-License-Identifier: GPL-2.0-or-later

SUITES += guides

guides: setup
	@rm -rf build/guides
	@$(SUBMAKE) -s -j$(JOBS) install-files PREFIX=/usr/local \
		DESTDIR=$(abspath build/guides)
	@$(run-suite) $@ tools/vm/run -- selftests/guides/run build/guides \
		Documentation/guide-gateway.rst Documentation/guide-ue.rst
