// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads session descriptions. */
#include <arpa/inet.h>
#include <stdio.h>

#include "common/digits.h"
#include "proto/msrp.h"
#include "proto/msrp_uri.h"
#include "proto/sdp.h"
#include "proto/text.h"

static const struct {
	const char *name;
	size_t len;
} hashes[] = {
	[HASH_NONE] = { "none", 0 },	   [HASH_SHA1] = { "sha-1", 20 },
	[HASH_SHA256] = { "sha-256", 32 }, [HASH_SHA384] = { "sha-384", 48 },
	[HASH_SHA512] = { "sha-512", 64 },
};

const char *hash_name(enum hash_kind kind)
{
	return hashes[kind].name;
}

/* Reads "sha-256 AB:CD:...". An unknown algorithm gives HASH_NONE. */
static bool hash_parse(struct span text, char separator, struct hash *hash)
{
	struct span name = span_cut(&text, separator);

	*hash = (struct hash){};
	for (size_t i = HASH_SHA1; i < ARRAY_SIZE(hashes); i++)
		if (span_is(name, hashes[i].name))
			hash->kind = i;
	if (!hash->kind)
		return text.n;
	text = span_trim(text);
	for (; hash->len < hashes[hash->kind].len; hash->len++) {
		int octet;

		if (hash->len)
			span_skip(&text, ":");
		octet = text.n >= 2 ? hex_octet(text.p) : -1;
		if (octet < 0)
			return false;
		hash->value[hash->len] = octet;
		text = span_from(text, 2);
	}
	return !text.n;
}

void sdp_file_name(struct buf *out, const struct sdp_file *file)
{
	for (struct span s = file->name; s.n;) {
		int octet = s.n >= 3 && s.p[0] == '%' ? hex_octet(s.p + 1) : -1;

		buf_byte(out, octet < 0 ? s.p[0] : octet);
		s = span_from(s, octet < 0 ? 1 : 3);
	}
}

static const char *parse_file_selector(struct span text, struct sdp_file *file)
{
	if (file->present)
		return "the SDP has more than one a=file-selector";
	file->present = true;
	while (text.n) {
		struct span item = span_cut_quoted(&text, ' ');
		struct hash hash;

		if (span_skip(&item, "name:")) {
			file->name = span_unquote(item);
		} else if (span_skip(&item, "type:")) {
			file->type = item;
		} else if (span_skip(&item, "size:")) {
			if (file->has_size ||
			    !span_u64(item, MSRP_POSITION_MAX, &file->size))
				return "a=file-selector has a bad size";
			file->has_size = true;
		} else if (span_skip(&item, "hash:")) {
			if (!hash_parse(item, ':', &hash))
				return "a=file-selector has a bad hash";
			if (hash.kind > file->hash.kind)
				file->hash = hash;
		}
	}
	return NULL;
}

static const char *parse_fingerprint(struct span text, struct sdp *sdp)
{
	struct hash hash;

	if (!hash_parse(text, ' ', &hash))
		return "a=fingerprint is malformed";
	/* Those of the stream replace those of the session. */
	if (sdp->kind && !sdp->stream_has_fingerprint)
		sdp->fingerprint_count = 0;
	sdp->stream_has_fingerprint = sdp->kind;
	sdp->has_fingerprint = true;
	if (hash.kind >= HASH_SHA256 &&
	    sdp->fingerprint_count < SDP_FINGERPRINTS_MAX)
		sdp->fingerprints[sdp->fingerprint_count++] = hash;
	return NULL;
}

/* The specification spells the one parameter in three ways. */
static const char *parse_fmtp(struct span text, struct sdp *sdp)
{
	uint64_t port;

	span_word(&text);
	while (text.n) {
		struct span value = span_cut(&text, ';');
		struct span name = span_trim(span_cut(&value, '='));

		if (!value.p || (!span_is(name, "mcdata-ipconn-s-port") &&
				 !span_is(name, "mcdata-ipconn-sport") &&
				 !span_is(name, "mcdata-ipconn")))
			continue;
		if (!span_u64(span_trim(value), UINT16_MAX, &port) || !port)
			return "a=fmtp has a bad source port";
		sdp->source_port = port;
	}
	return NULL;
}

static int pick(struct span word, const char *const *names, int count)
{
	for (int i = 0; i < count; i++)
		if (names[i] && span_is(word, names[i]))
			return i;
	return -1;
}

static const char *pass_on(struct span attribute, struct sdp *sdp)
{
	if (sdp->passed_count == SDP_PASSED_MAX)
		return "the SDP has more than 32 unknown attributes";
	sdp->passed[sdp->passed_count++] = attribute;
	return NULL;
}

static const char *parse_attribute(struct span text, struct sdp *sdp)
{
	static const char *const directions[] = { "sendrecv", "sendonly",
						  "recvonly", "inactive" };
	static const char *const setups[] = { NULL, "active", "passive",
					      "actpass", "holdconn" };
	struct span value = text;
	struct span name = span_cut(&value, ':');
	int choice = pick(name, directions, ARRAY_SIZE(directions));
	uint64_t key;

	value = span_trim(value);
	if (choice >= 0) {
		sdp->direction = choice;
	} else if (span_is(name, "path")) {
		if (sdp->path.p || !msrp_path_valid(value))
			return "a=path is malformed or repeated";
		sdp->path = value;
	} else if (span_is(name, "accept-types")) {
		sdp->accept_types = value;
	} else if (span_is(name, "max-size")) {
		if (!span_u64(value, UINT64_MAX, &sdp->max_size))
			return "a=max-size is not a number";
	} else if (span_is(name, "setup")) {
		choice = pick(value, setups, ARRAY_SIZE(setups));
		if (choice < 0)
			return "a=setup has an unknown value";
		sdp->setup = choice;
	} else if (span_is(name, "msrp-cema")) {
		sdp->cema = true;
	} else if (span_is(name, "fingerprint")) {
		return parse_fingerprint(value, sdp);
	} else if (span_is(name, "fmtp")) {
		return parse_fmtp(value, sdp);
	} else if (span_is(name, "x-mcdata-gre-key")) {
		if (!span_u64(value, UINT32_MAX, &key))
			return "a=x-mcdata-gre-key is not a 32-bit number";
		sdp->gre_key = key;
		sdp->has_gre_key = true;
	} else if (span_is(name, "file-selector")) {
		const char *error = parse_file_selector(value, &sdp->file);

		return error ? error : pass_on(text, sdp);
	} else if (!span_is(name, "connection")) {
		return pass_on(text, sdp);
	}
	return NULL;
}

/* A host name passes. */
static bool is_unicast(struct span address, bool ipv6)
{
	char text[INET6_ADDRSTRLEN];
	uint8_t octets[16];

	snprintf(text, sizeof(text), "%.*s", (int)address.n, address.p);
	if (memchr(address.p, ':', address.n))
		return ipv6 && address.n < sizeof(text) &&
		       inet_pton(AF_INET6, text, octets) == 1 &&
		       octets[0] != 0xff;
	return inet_pton(AF_INET, text, octets) != 1 ||
	       (!ipv6 && octets[0] < 224);
}

static const char *parse_connection(struct span text, struct sdp *sdp)
{
	struct span net = span_word(&text), family = span_word(&text);

	sdp->address = span_word(&text);
	if (!span_is(net, "IN") ||
	    (!span_is(family, "IP4") && !span_is(family, "IP6")) ||
	    !sdp->address.n || sdp->address.n > 253 ||
	    !span_made_of(sdp->address, ".:-_") ||
	    !is_unicast(sdp->address, span_is(family, "IP6")))
		return "the c= line is not one unicast address";
	return NULL;
}

/* Takes the stream as ours if it is the first that we can use. */
static const char *parse_media(struct span text, struct sdp *sdp, bool *ours)
{
	struct span rest = text;
	struct span media = span_word(&rest), port = span_word(&rest);
	struct span proto = span_word(&rest), format = span_word(&rest);
	enum sdp_kind kind = 0;
	uint64_t number;

	*ours = false;
	if (!proto.n || !span_u64(span_cut(&port, '/'), UINT16_MAX, &number))
		return "an m= line is malformed";
	if (sdp->media_count == SDP_MEDIA_MAX)
		return "the SDP has more than 8 m= lines";
	sdp->media[sdp->media_count++] = text;
	if (span_is(media, "message")) {
		if (span_is(proto, "TCP/MSRP") ||
		    span_is(proto, "TCP/TLS/MSRP"))
			kind = SDP_MSRP;
	} else if (span_is(media, "application") && span_is(format, "MCDATA")) {
		if (span_is(proto, "udp"))
			kind = SDP_IPCON_UDP;
		else if (span_is(proto, "gre"))
			kind = SDP_IPCON_GRE;
	}
	if (sdp->kind || !kind || !number)
		return NULL;
	*ours = true;
	sdp->kind = kind;
	sdp->port = number;
	sdp->tls = span_is(proto, "TCP/TLS/MSRP");
	sdp->media_index = sdp->media_count - 1;
	return NULL;
}

static const char *check(struct sdp *sdp)
{
	if (!sdp->kind)
		return "the SDP has no MSRP or IPcon stream, or declines it";
	if (!sdp->address.p)
		return "the SDP has no c= line";
	if (sdp->kind == SDP_MSRP && !sdp->path.p)
		return "the SDP has no a=path";
	if (sdp->kind == SDP_IPCON_GRE && !sdp->has_gre_key)
		return "the SDP has no a=x-mcdata-gre-key";
	if (sdp->kind == SDP_IPCON_UDP && !sdp->source_port)
		sdp->source_port = sdp->port;
	return NULL;
}

const char *sdp_parse(struct span text, struct sdp *sdp)
{
	bool applies = true;

	*sdp = (struct sdp){};
	if (text.n > SDP_SIZE_MAX)
		return "the SDP is longer than 32768 octets";
	text = span_trim(text);
	if (!span_is(span_trim(span_cut(&text, '\n')), "v=0"))
		return "the SDP does not start with v=0";
	while (text.n) {
		struct span line = span_trim(span_cut(&text, '\n'));
		const char *error = NULL;

		if (!line.n)
			continue;
		if (!text_printable(line))
			return "the SDP is not UTF-8, or has a control character";
		if (line.n < 2 || line.p[1] != '=')
			return "the SDP has a line that is not TYPE=VALUE";
		if (span_skip(&line, "m="))
			error = parse_media(line, sdp, &applies);
		else if (applies && span_skip(&line, "c="))
			error = parse_connection(line, sdp);
		else if (applies && span_skip(&line, "a="))
			error = parse_attribute(line, sdp);
		if (error)
			return error;
	}
	return check(sdp);
}
