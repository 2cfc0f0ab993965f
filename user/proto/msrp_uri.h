/* SPDX-License-Identifier: GPL-2.0-or-later */
/* MSRP URIs and paths (RFC 4975, sections 6 and 9). */
#ifndef PROTO_MSRP_URI_H
#define PROTO_MSRP_URI_H

#include "proto/buf.h"

#define MSRP_PORT 2855
#define MSRP_PATH_MAX 8 /* URIs in a path */

struct msrp_uri {
	bool tls;
	struct span host; /* an IPv6 address without its brackets */
	uint16_t port; /* 0 if not given */
	struct span session; /* absent in the URI of a relay itself */
	struct span transport;
};

/* Splits "host", "host:port" or "[address]:port". The port is 0 if absent. */
bool host_port_parse(struct span text, struct span *host, uint16_t *port);

bool msrp_uri_parse(struct span text, struct msrp_uri *uri);
/* The comparison of section 6.1. */
bool msrp_uri_equal(struct span a, struct span b);

bool msrp_path_valid(struct span path);
bool msrp_path_equal(struct span a, struct span b);
struct span msrp_path_first(struct span path);
struct span msrp_path_last(struct span path);
/* All but the first URI. */
struct span msrp_path_rest(struct span path);
/* Appends the URIs last to first, each with a blank after it. */
void msrp_path_put_reversed(struct buf *out, struct span path);

#endif
