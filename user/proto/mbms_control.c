// SPDX-License-Identifier: GPL-2.0-or-later
#include <arpa/inet.h>
#include <stdio.h>

#include "proto/hex.h"
#include "proto/mbms_control.h"
#include "proto/take.h"
#include "proto/text.h"

#define RTCP_VERSION 2
#define RTCP_PADDING 0x20
#define RTCP_SUBTYPE 0x1f
#define RTCP_APP 204
#define NAME "MCDM"
/* From this field ID on, a length has two octets. */
#define FIELD_LONG 192

enum {
	FIELD_SUBCHANNEL,
	FIELD_TMGI,
	FIELD_GROUP,
	FIELD_MONITORING
};

static bool is_tmgi_len(size_t len)
{
	return len == 3 || len == TMGI_MAX;
}

bool tmgi_parse(struct span hex, struct tmgi *tmgi)
{
	*tmgi = (struct tmgi){ .len = hex.n / 2 };
	return is_tmgi_len(hex.n / 2) &&
	       hex_parse(hex, tmgi->octets, tmgi->len);
}

struct tmgi_text tmgi_format(const struct tmgi *tmgi)
{
	struct tmgi_text out = {};

	for (size_t i = 0; i < tmgi->len; i++)
		snprintf(out.text + 2 * i, 3, "%02x", tmgi->octets[i]);
	return out;
}

bool tmgi_equal(const struct tmgi *a, const struct tmgi *b)
{
	return a->len == b->len && !memcmp(a->octets, b->octets, a->len);
}

static bool is_multicast(const struct mbms_address *a)
{
	return a->port &&
	       (a->ipv6 ? a->octets[0] == 0xff : a->octets[0] >> 4 == 0xe);
}

bool mbms_address_set(struct mbms_address *address, struct span host,
		      uint16_t port)
{
	char text[INET6_ADDRSTRLEN] = "";

	if (!host.n || host.n >= sizeof(text) || !span_made_of(host, ".:"))
		return false;
	memcpy(text, host.p, host.n);
	*address = (struct mbms_address){ strchr(text, ':'), {}, port };
	return inet_pton(address->ipv6 ? AF_INET6 : AF_INET, text,
			 address->octets) == 1 &&
	       is_multicast(address);
}

bool mbms_address_equal(const struct mbms_address *a,
			const struct mbms_address *b)
{
	return a->ipv6 == b->ipv6 && a->port == b->port &&
	       !memcmp(a->octets, b->octets, sizeof(a->octets));
}

void mbms_address_put(struct buf *out, const struct mbms_address *address)
{
	char text[INET6_ADDRSTRLEN];

	buf_str(out, inet_ntop(address->ipv6 ? AF_INET6 : AF_INET,
			       address->octets, text, sizeof(text)));
}

static void read_subchannel(struct span value, struct mbms_control *m)
{
	unsigned int line = take_be(&value, 1) >> 4;
	unsigned int version = take_be(&value, 1) >> 4;
	uint32_t port = take_be(&value, 4);
	struct span octets = take(&value, version ? 16 : 4);
	struct mbms_address address = { version, {}, port };

	if (!octets.p || version > 1 || port > UINT16_MAX)
		return;
	memcpy(address.octets, octets.p, octets.n);
	if (!is_multicast(&address))
		return;
	m->has_subchannel = true;
	m->line = line;
	m->address = address;
}

/* A field that is wrong is left out. Of two good ones the first counts. */
static void read_field(unsigned int id, struct span value,
		       struct mbms_control *m)
{
	size_t tmgis = m->subtype == MBMS_ANNOUNCEMENT ? MBMS_TMGIS_MAX : 1;

	if (id == FIELD_SUBCHANNEL && !m->has_subchannel) {
		read_subchannel(value, m);
	} else if (id == FIELD_GROUP && !m->group.p && text_is_uri(value)) {
		m->group = value;
	} else if (id == FIELD_MONITORING && !m->monitoring && value.n == 1 &&
		   (uint8_t)value.p[0] <= 1) {
		m->monitoring = value.p[0] ? MONITORING_ON : MONITORING_OFF;
	} else if (id == FIELD_TMGI && m->tmgi_count < tmgis &&
		   is_tmgi_len(value.n)) {
		m->tmgis[m->tmgi_count].len = value.n;
		memcpy(m->tmgis[m->tmgi_count++].octets, value.p, value.n);
	}
}

static bool read_fields(struct span in, struct mbms_control *m)
{
	while (in.n) {
		unsigned int id = take_be(&in, 1);
		size_t len_octets = id < FIELD_LONG ? 1 : 2;
		struct span value = take_counted(&in, len_octets);

		if (!value.p)
			break;
		take(&in, -(1 + len_octets + value.n) & 3);
		/* An alternative must not move up in place of a bad TMGI. */
		if (m->subtype == MBMS_ANNOUNCEMENT && id == FIELD_TMGI &&
		    !m->tmgi_count && !is_tmgi_len(value.n))
			return false;
		read_field(id, value, m);
	}
	/* The TMGI and the subchannel of a mapping come together or not at all. */
	if (m->subtype == MBMS_PAGING ||
	    (m->subtype == MBMS_UNMAP &&
	     !(m->tmgi_count && m->has_subchannel))) {
		m->tmgi_count = 0;
		m->has_subchannel = false;
	}
	if (m->subtype == MBMS_ANNOUNCEMENT)
		return m->tmgi_count;
	return m->group.p &&
	       (m->subtype != MBMS_MAP || (m->tmgi_count && m->has_subchannel));
}

static bool take_name(struct span *in)
{
	return span_eq(take(in, 4), span_of(NAME));
}

static bool read_message(unsigned int first, struct span body,
			 struct mbms_control *m)
{
	struct span rest;

	if ((first & RTCP_SUBTYPE) > MBMS_ANNOUNCEMENT)
		return false;
	if (first & RTCP_PADDING) {
		if (!body.n || (uint8_t)body.p[body.n - 1] > body.n)
			return false;
		body.n -= (uint8_t)body.p[body.n - 1];
	}
	rest = body;
	*m = (struct mbms_control){ .subtype = first & RTCP_SUBTYPE };
	m->ssrc = take_be(&rest, 4);
	m->has_ssrc = take_name(&rest);
	if (m->has_ssrc)
		return read_fields(rest, m);
	m->ssrc = 0;
	return m->subtype == MBMS_ANNOUNCEMENT && take_name(&body) &&
	       read_fields(body, m);
}

bool mbms_control_next(struct span *datagram, struct mbms_control *message)
{
	while (datagram->n) {
		unsigned int first = take_be(datagram, 1);
		unsigned int type = take_be(datagram, 1);
		struct span body = take(datagram, 4 * take_be(datagram, 2));

		if (!body.p || first >> 6 != RTCP_VERSION)
			break;
		if (type == RTCP_APP && read_message(first, body, message))
			return true;
	}
	*datagram = NO_SPAN;
	return false;
}

static void put_field(struct buf *out, uint8_t id, const void *value,
		      size_t len)
{
	buf_byte(out, id);
	buf_byte(out, len);
	buf_add(out, value, len);
	buf_be(out, 0, -(2 + len) & 3);
}

static void put_subchannel(struct buf *out, const struct mbms_control *m)
{
	const struct mbms_address *a = &m->address;
	uint8_t value[6 + sizeof(a->octets)] = {
		m->line << 4, a->ipv6 << 4, 0, 0, a->port >> 8, a->port,
	};

	memcpy(value + 6, a->octets, sizeof(a->octets));
	put_field(out, FIELD_SUBCHANNEL, value, 6 + (a->ipv6 ? 16 : 4));
}

void mbms_control_put(struct buf *out, const struct mbms_control *m)
{
	uint8_t monitoring = m->monitoring == MONITORING_ON;
	struct buf body = {};

	if (m->has_ssrc)
		buf_be(&body, m->ssrc, 4);
	buf_str(&body, NAME);
	if (m->group.p)
		put_field(&body, FIELD_GROUP, m->group.p, m->group.n);
	for (size_t i = 0; i < m->tmgi_count; i++)
		put_field(&body, FIELD_TMGI, m->tmgis[i].octets,
			  m->tmgis[i].len);
	if (m->has_subchannel)
		put_subchannel(&body, m);
	if (m->monitoring)
		put_field(&body, FIELD_MONITORING, &monitoring, 1);

	buf_byte(out, RTCP_VERSION << 6 | m->subtype);
	buf_byte(out, RTCP_APP);
	buf_be(out, body.n / 4, 2);
	buf_span(out, buf_view(&body));
	buf_free(&body);
}
