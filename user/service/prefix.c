// SPDX-License-Identifier: GPL-2.0-or-later
#include "service/prefix.h"

static unsigned int octets_of(const struct mcdata_addr *addr)
{
	return addr->family == AF_INET ? 4 : 16;
}

struct mcdata_addr kernel_address(const union address *address)
{
	struct mcdata_addr addr;

	memset(&addr, 0, sizeof(addr));
	addr.family = address->any.sa_family;
	if (addr.family == AF_INET)
		addr.v4 = address->v4.sin_addr;
	else
		addr.v6 = address->v6.sin6_addr;
	return addr;
}

bool prefix_parse(const char *text, struct mcdata_prefix *prefix)
{
	struct span length = span_of(text);
	union address address;
	uint64_t bits;

	memset(prefix, 0, sizeof(*prefix));
	if (!address_parse(span_cut(&length, '/'), 0, &address))
		return false;
	bits = address.any.sa_family == AF_INET ? 32 : 128;
	if (length.p && !span_u64(length, bits, &bits))
		return false;
	prefix->addr = kernel_address(&address);
	prefix->len = bits;
	return true;
}

static struct mcdata_addr network_of(struct mcdata_addr addr, unsigned int len)
{
	for (unsigned int i = len / 8; i < octets_of(&addr); i++)
		addr.octets[i] &= i == len / 8 ? 0xff00 >> len % 8 : 0;
	return addr;
}

int addr_compare(const struct mcdata_addr *a, const struct mcdata_addr *b)
{
	if (a->family != b->family)
		return a->family - b->family;
	return memcmp(a->octets, b->octets, octets_of(a));
}

bool prefix_contains(const struct mcdata_prefix *prefix,
		     const struct mcdata_addr *addr)
{
	struct mcdata_addr network = network_of(*addr, prefix->len);

	return !addr_compare(&network, &prefix->addr);
}

bool prefix_has_host_bits(const struct mcdata_prefix *prefix)
{
	return !prefix_contains(prefix, &prefix->addr);
}
