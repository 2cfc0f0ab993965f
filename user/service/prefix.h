/* SPDX-License-Identifier: GPL-2.0-or-later */
/* IP prefixes, in the form that the module takes. */
#ifndef SERVICE_PREFIX_H
#define SERVICE_PREFIX_H

#include <libmcdata.h>

#include "service/address.h"

struct mcdata_addr kernel_address(const union address *address);
/* False if @text is no address with an optional length. Zeroes all padding. */
bool prefix_parse(const char *text, struct mcdata_prefix *prefix);
bool prefix_has_host_bits(const struct mcdata_prefix *prefix);
bool prefix_contains(const struct mcdata_prefix *prefix,
		     const struct mcdata_addr *addr);
int addr_compare(const struct mcdata_addr *a, const struct mcdata_addr *b);

#endif
