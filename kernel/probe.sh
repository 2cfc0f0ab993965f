#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
#
# Usage: probe.sh COMPILER [FLAG...]
#
# Print a #define for each feature that the kernel's headers have.

set -eu

compiles() {
	source=$1
	shift
	printf '#include <%s>\nvoid probe(void);\nvoid probe(void) { %s; }\n' \
		"${source%% *}" "${source#* }" |
		"$@" -DKBUILD_MODNAME='"probe"' -fsyntax-only -x c - 2>/dev/null
}

if ! compiles 'linux/netdevice.h ' "$@"; then
	echo "probe.sh: the kernel's headers do not compile" >&2
	exit 1
fi

# Each line has a name, a header, and a statement that needs the feature.
while read -r name test; do
	if compiles "$test" "$@"; then
		echo "#define HAVE_$name 1"
	fi
done <<'END'
LINUX_UNALIGNED_H linux/unaligned.h ;
NET_GSO_H net/gso.h ;
LLTX_FIELD linux/netdevice.h struct net_device *d = NULL; d->lltx = true
GENL_INFO_DUMP net/genetlink.h (void)genl_info_dump
CRYPTO_DATA linux/crypto.h _Static_assert(__same_type(crypto_completion_t, void (*)(void *, int)), "")
END
