/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Session descriptions with one MCData stream: MSRP (RFC 4975, 5547, 6135,
 * 6714 and 8122) or IPcon.
 */
#ifndef PROTO_SDP_H
#define PROTO_SDP_H

#include "proto/buf.h"

#define SDP_SIZE_MAX 32768
#define SDP_MEDIA_MAX 8
#define SDP_PASSED_MAX 32
#define SDP_FINGERPRINTS_MAX 4

enum sdp_kind {
	SDP_MSRP = 1,
	SDP_IPCON_UDP, /* GRE in UDP, from Release 17 on */
	SDP_IPCON_GRE, /* keyed GRE in IP, Release 16 */
};

enum sdp_direction {
	SDP_SENDRECV,
	SDP_SENDONLY,
	SDP_RECVONLY,
	SDP_INACTIVE
};

enum sdp_setup {
	SDP_SETUP_NONE,
	SDP_ACTIVE,
	SDP_PASSIVE,
	SDP_ACTPASS,
	SDP_HOLDCONN,
};

/* In order of strength. */
enum hash_kind {
	HASH_NONE,
	HASH_SHA1,
	HASH_SHA256,
	HASH_SHA384,
	HASH_SHA512
};

struct hash {
	enum hash_kind kind;
	size_t len;
	uint8_t value[64];
};

struct sdp_file {
	bool present, has_size;
	struct span name; /* still percent-encoded */
	struct span type;
	uint64_t size;
	struct hash hash;
};

/* Spans point into the text that was parsed. */
struct sdp {
	enum sdp_kind kind;
	struct span address;
	uint16_t port;
	enum sdp_direction direction;

	bool tls, cema;
	struct span path;
	struct span accept_types;
	uint64_t max_size; /* 0 if not given */
	enum sdp_setup setup;
	struct hash fingerprints[SDP_FINGERPRINTS_MAX];
	size_t fingerprint_count;
	bool has_fingerprint; /* even one too weak to use */
	bool stream_has_fingerprint;
	struct sdp_file file;

	uint16_t source_port;
	uint32_t gre_key; /* that the writer expects to receive */
	bool has_gre_key;

	/* Attributes for the far end, without "a=", which servers pass on. */
	struct span passed[SDP_PASSED_MAX];
	size_t passed_count;
	/* Every m= line, without "m=". An answer must refuse all but ours. */
	struct span media[SDP_MEDIA_MAX];
	size_t media_count, media_index;
};

/* Returns NULL, or what is wrong. */
const char *sdp_parse(struct span text, struct sdp *sdp);
/* The file selector is written only if it is among sdp->passed. */
void sdp_put(struct buf *out, const struct sdp *sdp, uint64_t session_id);

/* The name that both SDP and OpenSSL know, such as "sha-256". */
const char *hash_name(enum hash_kind kind);
void hash_put(struct buf *out, const struct hash *hash, char separator);

/* The attribute "file-selector:...". */
void sdp_put_file_selector(struct buf *out, struct span name, struct span type,
			   uint64_t size, const struct hash *hash);
/* The name of the file, as its sender gave it. */
void sdp_file_name(struct buf *out, const struct sdp_file *file);

#endif
