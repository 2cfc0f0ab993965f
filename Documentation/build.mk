# SPDX-License-Identifier: GPL-2.0-or-later

doc-sources := $(wildcard Documentation/*.rst Documentation/*/*.rst)
doc-pages := $(doc-sources:Documentation/%.rst=build/doc/%.html)
man-pages := $(patsubst Documentation/%.rst,build/doc/%, \
	$(wildcard Documentation/man/*.rst))

.PHONY: doc doc-pages
doc: setup
	@$(SUBMAKE) -s doc-pages

doc-pages: $(doc-pages) $(man-pages) build/doc/netlink/mcdata.yaml

# The pages link to one another's sources, so that those can be read too.
build/doc/%.html: Documentation/%.rst
	$(call say,DOC,$<)
	@mkdir -p $(@D)
	$(Q)$(PYTHON) /usr/bin/rst2html5 --strict --syntax-highlight=none $< $@
	$(Q)sed -Ei 's/(href="[^":]*)\.rst([#"])/\1.html\2/g' $@

$(man-pages): build/doc/%: Documentation/%.rst
	$(call say,MAN,$<)
	@mkdir -p $(@D)
	$(Q)$(PYTHON) /usr/bin/rst2man --strict --syntax-highlight=none $< $@

build/doc/%.yaml: Documentation/%.yaml
	$(Q)install -D -m 644 $< $@
