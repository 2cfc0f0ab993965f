/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Protected and Authenticated Payloads (TS 33.180, clause 8.5).
 *
 * Content of any size is a series of segments, each a Protected Payload, which
 * an Authenticated Payload may wrap. The specification marks neither end of a
 * series, so these rules are our own. The last segment, which may be empty, is
 * the only one that holds fewer than PROTECT_SEGMENT octets. Only the first has
 * sequence number 0: after 255 comes 1, with the next Payload ID.
 */
#ifndef PROTO_PROTECT_H
#define PROTO_PROTECT_H

#include "proto/kms.h"

/* In the first octet of a message */
#define PROTECT_AUTHENTICATED 0x80
#define PROTECT_PROTECTED 0x40
#define PROTECT_TYPE 0x3f

#define PROTECT_OVERHEAD 51
/* The most with which a segment still fits an Authenticated Payload */
#define PROTECT_SEGMENT (65535 - PROTECT_OVERHEAD)
/* Enough to hold any segment that can be read */
#define PROTECT_WIRE_MAX (3 * 65536 + 1024)

/* Code points that the specification leaves open. Any IEI is taken on receipt. */
struct protect_codes {
	uint8_t iei; /* of the ciphertext */
	uint8_t signed_iei; /* the first of five in an Authenticated Payload */
	uint8_t algorithm; /* the number of DP_AES_128_GCM */
	uint8_t signed_algorithm; /* that of ECCSI */
};

#define PROTECT_CODES_DEFAULT \
	{                     \
		0, 0x71, 1, 1 \
	}

/* One series, being written or read. Wipe it afterwards. */
struct series {
	uint8_t dpck[KEY_LEN];
	uint32_t key_id;
	uint8_t type; /* of the inner message */
	int64_t time;
	uint32_t payload_id;
	uint8_t sequence;
	bool ended;
	struct protect_codes codes;

	/* For writing */
	const struct kms_identity *signer; /* or NULL */

	/* For reading. Without @ring and @sender no signature is good. */
	const struct keyring *ring;
	struct span sender;
	bool needs_signature;
	bool is_signed;
};

static inline bool protect_is_applied(struct span message)
{
	return message.p && message.n &&
	       (message.p[0] & (PROTECT_PROTECTED | PROTECT_AUTHENTICATED));
}

void series_init(struct series *s, const struct key *key);
void series_begin(struct series *s, uint8_t type, int64_t now);
/* Appends one segment. It is the last unless it has PROTECT_SEGMENT octets. */
bool series_put(struct series *s, struct span plain, struct buf *out,
		struct fault *fault);
/* Appends all the segments for @plain. */
bool series_put_all(struct series *s, struct span plain, struct buf *out,
		    struct fault *fault);

/* The key that the first segment of @in names. */
bool protect_key_id(struct span in, uint32_t *id, struct fault *fault);
/* Takes the next segment off @in, and appends its content. */
bool series_take(struct series *s, struct span *in, struct buf *out,
		 struct fault *fault);
/* Appends the content of a whole series, or nothing. */
bool series_take_all(struct series *s, struct span in, struct buf *out,
		     struct fault *fault);
/* The same for a lone segment, whose sequence number means nothing. */
bool series_take_alone(struct series *s, struct span in, struct buf *out,
		       struct fault *fault);

#endif
