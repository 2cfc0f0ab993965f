# SPDX-License-Identifier: GPL-2.0-only

obj-m := mcdata.o

mcdata-y := $(addprefix kernel/, \
	main.o net.o object.o stats.o outer.o inner.o hook.o \
	leg.o path.o limit.o udp.o receive.o gro.o send.o icmp.o \
	device.o prefix.o tunnel.o miss.o relay.o \
	mbms.o mbms_receive.o mbms_send.o srtp.o replay.o \
	netlink.o netlink_report.o netlink_leg.o netlink_tunnel.o \
	netlink_relay.o netlink_mbms.o netlink_key.o)

ccflags-y := -I$(src)/include/uapi -I$(obj)
# Not for DKMS, where a later compiler's warning would leave a host without it.
ccflags-$(MCDATA_WERROR) += -Werror

# Distributions backport freely, so ask the headers and not the version.
quiet_cmd_probe = PROBE   $@
      cmd_probe = $(CONFIG_SHELL) $< $(CC) $(NOSTDINC_FLAGS) $(LINUXINCLUDE) \
		  -include $(srctree)/include/linux/compiler_types.h \
		  $(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS) > $@

$(obj)/probes.h: $(src)/kernel/probe.sh FORCE
	$(call if_changed,probe)

$(addprefix $(obj)/,$(mcdata-y)): $(obj)/probes.h
targets += probes.h
