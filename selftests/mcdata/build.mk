# SPDX-License-Identifier: GPL-2.0-or-later

# $(eval $(call kselftest-helper,FILE,SOURCES,PKG-CONFIG MODULES,LINK FLAGS))
define kselftest-helper
KSELFTEST_PROGRAMS += $(O)/selftests/$(1)
$(call program,$(O)/selftests/$(1),$(2:%=selftests/mcdata/%),$(3),,$(4))
endef

$(eval $(call kselftest-helper,aes.so,aes.c,libcrypto,-shared))
$(eval $(call kselftest-helper,libsrtp_peer.so,libsrtp_peer.c,libsrtp2,-shared))
$(eval $(call kselftest-helper,flood,flood.c corpus.c))
$(eval $(call kselftest-helper,mutate,mutate.c mutation.c corpus.c))
