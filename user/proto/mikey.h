/* SPDX-License-Identifier: GPL-2.0-or-later */
/* MIKEY-SAKKE I_MESSAGEs (RFC 3830, 6043 and 6509; TS 33.180, annex E). */
#ifndef PROTO_MIKEY_H
#define PROTO_MIKEY_H

#include "proto/protect.h"

#define MIKEY_TYPE "application/mikey"
#define MIKEY_SIZE_MAX 16384
#define MIKEY_PAYLOADS_MAX 32
#define MIKEY_RAND_MIN 16
#define MIKEY_RAND_MAX 255
#define MIKEY_GROUPS_MAX 255

enum mikey_payload {
	MIKEY_SIGN = 4,
	MIKEY_T = 5,
	MIKEY_ID = 6,
	MIKEY_SP = 10,
	MIKEY_RAND = 11,
	MIKEY_TR = 13,
	MIKEY_IDR = 14,
	MIKEY_RANDR = 15,
	MIKEY_EXT = 21,
	MIKEY_SAKKE = 26,
};

/* The key parameters of annex E.6. Times are 0 for "at once" and "never". */
struct key_parameters {
	bool present;
	bool revoked;
	bool shared; /* with a security gateway */
	int64_t activation, expiry;
	struct span text;
	size_t group_count;
	struct span groups[MIKEY_GROUPS_MAX];
};

/* What a message says about SRTP. */
struct mikey_srtp {
	bool has_cs_id, has_policy;
	uint8_t cs_id;
	uint16_t roc_interval; /* 0 if packets carry no ROC */
	const char *unusable; /* why, if the policy is not that of TS 33.180 */
};

struct mikey_party {
	struct span id; /* a URI, or a UID if it is hidden */
	struct span kms_uri;
	bool hidden;
};

/* A message taken apart. Nothing is checked but its form. */
struct mikey {
	uint32_t csb_id;
	uint64_t stamp; /* NTP: 32 bits of seconds, and 32 of fraction */
	struct span rand;
	struct mikey_party initiator, responder;
	struct mikey_srtp srtp;
	struct span sakke;
	struct span parameters; /* still protected */
	struct span covered, signature;
	uint8_t order[MIKEY_PAYLOADS_MAX];
	size_t payload_count;
};

/* What a message carries. */
struct mikey_key {
	struct key key;
	struct span rand;
	int64_t time; /* seconds since 1970 */
	uint32_t fraction;
	struct mikey_srtp srtp;
	struct key_parameters parameters;
};

/* An opened message. Its spans point into the message and into @plain. */
struct mikey_opened {
	struct mikey_key content;
	const char *to; /* in the key ring */
	uint64_t period;
	struct buf plain;
};

/* How to write what the specification leaves open. */
struct mikey_style {
	bool hide_identities;
	uint8_t parameters_type; /* the first octet of the key parameters */
	uint8_t parameters_iei; /* if not 0, they go in an element */
	uint8_t payload_iei;
};

#define MIKEY_STYLE_DEFAULT             \
	{                               \
		.parameters_type = 0x43 \
	}

/* Appends the octets of a message that is binary, base64 or an SDP line. */
bool mikey_decode(struct buf *out, struct span in, struct fault *fault);
/* After a failure @m holds what came before the fault. */
bool mikey_parse(struct span in, struct mikey *m, struct fault *fault);
const char *mikey_payload_name(enum mikey_payload type);
/* Seconds since 1970. The 32 bits of NTP are read as 1968 to 2104. */
int64_t mikey_time(const struct mikey *m);

/*
 * Checks that @from signed @m, and takes out the key with the key set of @to,
 * or with any if @to is absent. How old it may be is the caller's to judge.
 * Call mikey_close() whatever the result.
 */
bool mikey_open(const struct mikey *m, const struct keyring *ring,
		struct span from, struct span to, struct mikey_opened *opened,
		struct fault *fault);
void mikey_close(struct mikey_opened *opened);

/* Appends a message. Every receiver of one key must get the same RAND. */
bool mikey_make(struct buf *out, const struct keyring *ring, struct span from,
		struct span to, const struct mikey_key *content,
		const struct mikey_style *style, struct fault *fault);

void key_parameters_put(struct buf *out, enum key_type type,
			const struct key_parameters *parameters, uint8_t iei);
bool key_parameters_parse(struct span in, enum key_type type,
			  struct key_parameters *parameters,
			  struct fault *fault);

#endif
