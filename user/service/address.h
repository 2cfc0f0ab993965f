/* SPDX-License-Identifier: GPL-2.0-or-later */
/* IP addresses with ports, and their text. */
#ifndef SERVICE_ADDRESS_H
#define SERVICE_ADDRESS_H

#include <arpa/inet.h>

#include "proto/buf.h"

#define ADDRESS_SIZE INET6_ADDRSTRLEN

union address {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

bool address_parse(struct span host, uint16_t port, union address *address);
/* "192.0.2.1:2855" or "[::1]:2855". Without a port it is MSRP's. */
bool address_parse_with_port(const char *text, union address *address);
/* Without the port. A mapped IPv4 address is shown as IPv4. */
const char *address_text(const union address *address, char text[ADDRESS_SIZE]);
uint16_t address_port(const union address *address);
socklen_t address_len(const union address *address);

/* Is it an IP address or a host name? */
bool host_valid(const char *host);
/* Appends "host:port", with brackets around an IPv6 address. */
void authority_put(struct buf *out, struct span host, uint16_t port);

#endif
