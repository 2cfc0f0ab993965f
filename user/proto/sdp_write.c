// SPDX-License-Identifier: GPL-2.0-or-later
/* Writes session descriptions. */
#include <inttypes.h>

#include "proto/sdp.h"

void hash_put(struct buf *out, const struct hash *hash, char separator)
{
	buf_str(out, hash_name(hash->kind));
	for (size_t i = 0; i < hash->len; i++) {
		static const char digits[] = "0123456789ABCDEF";
		char octet[] = { ':', digits[hash->value[i] >> 4],
				 digits[hash->value[i] & 15] };

		if (!i)
			octet[0] = separator;
		buf_add(out, octet, sizeof(octet));
	}
}

void sdp_put_file_selector(struct buf *out, struct span name, struct span type,
			   uint64_t size, const struct hash *hash)
{
	buf_str(out, "file-selector:name:\"");
	for (size_t i = 0; i < name.n; i++) {
		unsigned char c = name.p[i];

		if (c < ' ' || c > '~' || strchr("\"%/\\", c))
			buf_printf(out, "%%%02X", c);
		else
			buf_byte(out, c);
	}
	buf_str(out, "\" type:");
	buf_span(out, type);
	buf_printf(out, " size:%" PRIu64 " hash:", size);
	hash_put(out, hash, ':');
}

static void put_line(struct buf *out, const char *start, struct span value)
{
	if (!value.p)
		return;
	buf_str(out, start);
	buf_span(out, value);
	buf_str(out, "\r\n");
}

static void put_msrp(struct buf *out, const struct sdp *sdp)
{
	static const char *const directions[] = { "sendrecv", "sendonly",
						  "recvonly", "inactive" };
	static const char *const setups[] = { NULL, "active", "passive",
					      "actpass", "holdconn" };

	buf_printf(out, "m=message %u TCP/%sMSRP *\r\n", sdp->port,
		   sdp->tls ? "TLS/" : "");
	put_line(out, "a=", span_of(directions[sdp->direction]));
	put_line(out, "a=path:", sdp->path);
	put_line(out, "a=accept-types:", sdp->accept_types);
	if (sdp->max_size)
		buf_printf(out, "a=max-size:%" PRIu64 "\r\n", sdp->max_size);
	put_line(out, "a=setup:", span_of(setups[sdp->setup]));
	if (sdp->cema)
		buf_str(out, "a=msrp-cema\r\n");
	for (size_t i = 0; i < sdp->fingerprint_count; i++) {
		buf_str(out, "a=fingerprint:");
		hash_put(out, &sdp->fingerprints[i], ' ');
		buf_str(out, "\r\n");
	}
}

static void put_stream(struct buf *out, const struct sdp *sdp)
{
	if (sdp->kind == SDP_MSRP) {
		put_msrp(out, sdp);
	} else if (sdp->kind == SDP_IPCON_UDP) {
		buf_printf(out, "m=application %u udp MCDATA\r\n", sdp->port);
		buf_printf(out, "a=fmtp:MCDATA mcdata-ipconn-s-port=%u\r\n",
			   sdp->source_port);
	} else {
		buf_str(out, "m=application 9 gre MCDATA\r\n");
		buf_printf(out, "a=x-mcdata-gre-key:%" PRIu32 "\r\n",
			   sdp->gre_key);
	}
	for (size_t i = 0; i < sdp->passed_count; i++)
		put_line(out, "a=", sdp->passed[i]);
}

static void put_refusal(struct buf *out, struct span line)
{
	buf_str(out, "m=");
	buf_span(out, span_word(&line));
	span_word(&line);
	put_line(out, " 0 ", span_trim(line));
}

void sdp_put(struct buf *out, const struct sdp *sdp, uint64_t session_id)
{
	bool ipv6 = memchr(sdp->address.p, ':', sdp->address.n);

	buf_printf(out, "v=0\r\no=- %" PRIu64 " 1 ", session_id);
	put_line(out, ipv6 ? "IN IP6 " : "IN IP4 ", sdp->address);
	buf_str(out, "s=-\r\n");
	put_line(out, ipv6 ? "c=IN IP6 " : "c=IN IP4 ", sdp->address);
	buf_str(out, "t=0 0\r\n");
	for (size_t i = 0; i < sdp->media_index; i++)
		put_refusal(out, sdp->media[i]);
	put_stream(out, sdp);
	for (size_t i = sdp->media_index + 1; i < sdp->media_count; i++)
		put_refusal(out, sdp->media[i]);
}
