// SPDX-License-Identifier: GPL-2.0-or-later
#include "proto/msrp_uri.h"
#include "service/address.h"

bool address_parse(struct span host, uint16_t port, union address *address)
{
	char text[ADDRESS_SIZE] = "";

	memset(address, 0, sizeof(*address));
	if (!host.n || host.n >= sizeof(text))
		return false;
	memcpy(text, host.p, host.n);
	address->v4.sin_port = htons(port);
	address->any.sa_family = strchr(text, ':') ? AF_INET6 : AF_INET;
	if (address->any.sa_family == AF_INET6)
		return inet_pton(AF_INET6, text, &address->v6.sin6_addr) == 1;
	return inet_pton(AF_INET, text, &address->v4.sin_addr) == 1;
}

bool address_parse_with_port(const char *text, union address *address)
{
	const char *colon = strrchr(text, ':');
	struct span host;
	uint16_t port;

	if (!host_port_parse(span_of(text), &host, &port))
		return false;
	if (!colon || strchr(colon, ']'))
		port = MSRP_PORT;
	return address_parse(host, port, address);
}

const char *address_text(const union address *address, char text[ADDRESS_SIZE])
{
	const struct in6_addr *v6 = &address->v6.sin6_addr;

	if (address->any.sa_family == AF_INET)
		return inet_ntop(AF_INET, &address->v4.sin_addr, text,
				 ADDRESS_SIZE);
	if (IN6_IS_ADDR_V4MAPPED(v6))
		return inet_ntop(AF_INET, v6->s6_addr + 12, text, ADDRESS_SIZE);
	return inet_ntop(AF_INET6, v6, text, ADDRESS_SIZE);
}

uint16_t address_port(const union address *address)
{
	return ntohs(address->v4.sin_port);
}

socklen_t address_len(const union address *address)
{
	return address->any.sa_family == AF_INET ? sizeof(address->v4) :
						   sizeof(address->v6);
}

bool host_valid(const char *host)
{
	struct span text = span_of(host);
	union address address;

	return address_parse(text, 0, &address) ||
	       (text.n && text.n <= 253 && span_made_of(text, ".-_"));
}

void authority_put(struct buf *out, struct span host, uint16_t port)
{
	bool ipv6 = memchr(host.p, ':', host.n);

	buf_printf(out, "%s%.*s%s:%u", ipv6 ? "[" : "", (int)host.n, host.p,
		   ipv6 ? "]" : "", port);
}
