/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Keys, their identifiers, and what TS 33.180 annex F derives from them. */
#ifndef PROTO_KDF_H
#define PROTO_KDF_H

#include "proto/span.h"

#define KEY_LEN 16
#define UID_LEN 32
#define SRTP_SALT_LEN 12
/* Seconds from 1900, where NTP starts, to 1970 */
#define NTP_EPOCH 2208988800LL

/* The top four bits of a key ID */
enum key_type {
	KEY_GMK,
	KEY_PCK,
	KEY_CSK,
	KEY_SPK,
	KEY_MKFC,
	KEY_MSCCK,
	KEY_MUSIK,
	KEY_TYPES
};

struct key {
	uint32_t id;
	uint8_t secret[KEY_LEN];
};

struct srtp_master {
	uint8_t key[KEY_LEN];
	uint8_t salt[SRTP_SALT_LEN];
};

static inline enum key_type key_type_of(uint32_t id)
{
	return id >> 28;
}

/* As the specification spells it, such as "MuSiK"; or "unknown key". */
const char *key_type_name(enum key_type type);
/* As JSON and commands spell it, such as "musik"; or "unknown". */
const char *key_type_word(enum key_type type);
/* Reads such a name in any case. KEY_TYPES if it is none. */
enum key_type key_type_parse(struct span name);
/* A random secret, and a random ID of this type. */
void key_generate(struct key *key, enum key_type type);

/* The identifier that SAKKE and ECCSI use for @uri in one key period. */
void kdf_uid(uint8_t uid[UID_LEN], struct span uri, struct span kms_uri,
	     uint64_t period, uint64_t offset, uint64_t number);
/* XOR with this turns a GMK-ID into the GUK-ID of @uri, and back. */
uint32_t kdf_guk_salt(const uint8_t gmk[KEY_LEN], struct span uri);
/* The cipher key for payloads that are protected under @dppk. */
void kdf_dpck(uint8_t dpck[KEY_LEN], const struct key *dppk);
/* RFC 3830, section 4.1.3. The ID of @tgk is the CSB ID. */
void kdf_srtp(struct srtp_master *master, const struct key *tgk, uint8_t cs_id,
	      struct span rand);

#endif
