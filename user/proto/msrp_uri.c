// SPDX-License-Identifier: GPL-2.0-or-later
#include <arpa/inet.h>

#include "proto/msrp_uri.h"

#define HOST_MAX 253

static bool parse_ipv6(struct span text, struct in6_addr *addr)
{
	char copy[INET6_ADDRSTRLEN];

	if (!text.n || text.n >= sizeof(copy) || !span_made_of(text, ":."))
		return false;
	memcpy(copy, text.p, text.n);
	copy[text.n] = '\0';
	return inet_pton(AF_INET6, copy, addr) == 1;
}

bool host_port_parse(struct span text, struct span *host, uint16_t *port)
{
	struct in6_addr addr;
	uint64_t number = 0;

	if (span_skip(&text, "[")) {
		*host = span_cut(&text, ']');
		if (!text.p || !parse_ipv6(*host, &addr))
			return false;
		if (!text.n)
			text = NO_SPAN;
		else if (!span_skip(&text, ":"))
			return false;
	} else {
		*host = span_cut(&text, ':');
		if (!host->n || host->n > HOST_MAX ||
		    !span_made_of(*host, ".-_"))
			return false;
	}
	if (text.p && !span_u64(text, UINT16_MAX, &number))
		return false;
	*port = number;
	return true;
}

bool msrp_uri_parse(struct span text, struct msrp_uri *uri)
{
	struct span authority;
	const char *at;

	uri->tls = span_skip(&text, "msrps://");
	if (!uri->tls && !span_skip(&text, "msrp://"))
		return false;
	uri->session = span_cut(&text, ';');
	authority = span_cut(&uri->session, '/');
	at = authority.n ? memrchr(authority.p, '@', authority.n) : NULL;
	if (at) {
		struct span user = span_at(authority.p, at - authority.p);

		if (!span_made_of(user, "-._~%!$&'()*+,=:"))
			return false;
		authority = span_from(authority, user.n + 1);
	}
	uri->transport = span_cut(&text, ';');
	return host_port_parse(authority, &uri->host, &uri->port) &&
	       span_made_of(uri->session, "-._~+=/%") && uri->transport.n &&
	       span_made_of(uri->transport, "") &&
	       span_made_of(text, ";=-.!%*_+`'~");
}

static bool host_equal(struct span a, struct span b)
{
	struct in6_addr x, y;

	return span_caseeq(a, b) || (parse_ipv6(a, &x) && parse_ipv6(b, &y) &&
				     !memcmp(&x, &y, sizeof(x)));
}

bool msrp_uri_equal(struct span a, struct span b)
{
	struct msrp_uri x, y;

	if (span_eq(a, b))
		return true;
	return msrp_uri_parse(a, &x) && msrp_uri_parse(b, &y) &&
	       x.tls == y.tls && x.port == y.port &&
	       host_equal(x.host, y.host) && span_eq(x.session, y.session) &&
	       span_caseeq(x.transport, y.transport);
}

bool msrp_path_valid(struct span path)
{
	unsigned int count = 0;
	struct msrp_uri uri;

	do {
		if (++count > MSRP_PATH_MAX ||
		    !msrp_uri_parse(span_word(&path), &uri))
			return false;
	} while (path.n);
	return true;
}

bool msrp_path_equal(struct span a, struct span b)
{
	if (span_eq(a, b))
		return true;
	while (a.n || b.n)
		if (!msrp_uri_equal(span_word(&a), span_word(&b)))
			return false;
	return true;
}

struct span msrp_path_first(struct span path)
{
	return span_word(&path);
}

struct span msrp_path_last(struct span path)
{
	const char *blank = path.n ? memrchr(path.p, ' ', path.n) : NULL;

	return blank ? span_from(path, blank + 1 - path.p) : path;
}

struct span msrp_path_rest(struct span path)
{
	span_word(&path);
	return span_trim(path);
}

void msrp_path_put_reversed(struct buf *out, struct span path)
{
	while ((path = span_trim(path)).n) {
		struct span last = msrp_path_last(path);

		buf_span(out, last);
		buf_byte(out, ' ');
		path.n -= last.n;
	}
}
