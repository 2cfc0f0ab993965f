// SPDX-License-Identifier: GPL-2.0-or-later
#include <openssl/hmac.h>
#include <openssl/sha.h>
#include <stdlib.h>

#include "proto/kdf.h"
#include "proto/secret.h"
#include "proto/take.h"
#include "proto/text.h"

#define KEY_ID_RANDOM 0x0fffffff
#define FC_GUK_SALT 0x50
#define FC_DPCK 0x53
#define LABEL_KEY 0x2ad01c64
#define LABEL_SALT 0x39a2c14b

static const char *const type_names[KEY_TYPES] = {
	"GMK", "PCK", "CSK", "SPK", "MKFC", "MSCCK", "MuSiK",
};

const char *key_type_name(enum key_type type)
{
	return type < KEY_TYPES ? type_names[type] : "unknown key";
}

const char *key_type_word(enum key_type type)
{
	static const char *const words[KEY_TYPES] = {
		"gmk", "pck", "csk", "spk", "mkfc", "mscck", "musik",
	};

	return type < KEY_TYPES ? words[type] : "unknown";
}

enum key_type key_type_parse(struct span name)
{
	enum key_type type = KEY_GMK;

	while (type < KEY_TYPES && !span_is(name, type_names[type]))
		type++;
	return type;
}

void key_generate(struct key *key, enum key_type type)
{
	random_bytes(key, sizeof(*key));
	key->id = (uint32_t)type << 28 | (key->id & KEY_ID_RANDOM);
}

/* A parameter of the KDF is followed by its length. */
static void put_parameter(struct buf *in, struct span value)
{
	buf_span(in, value);
	buf_be(in, value.n, 2);
}

static void put_number(struct buf *in, uint64_t value)
{
	unsigned int octets = 1;

	while (octets < 8 && value >> (8 * octets))
		octets++;
	buf_be(in, value, octets);
	buf_be(in, octets, 2);
}

static void hmac(uint8_t out[SHA256_DIGEST_LENGTH], const uint8_t key[KEY_LEN],
		 struct span in)
{
	if (!HMAC(EVP_sha256(), key, KEY_LEN, (const void *)in.p, in.n, out,
		  NULL))
		abort();
}

void kdf_uid(uint8_t uid[UID_LEN], struct span uri, struct span kms_uri,
	     uint64_t period, uint64_t offset, uint64_t number)
{
	struct buf in = {};

	buf_byte(&in, 0);
	put_parameter(&in, span_of("MIKEY-SAKKE-UID"));
	put_parameter(&in, uri);
	put_parameter(&in, kms_uri);
	put_number(&in, period);
	put_number(&in, offset);
	put_number(&in, number);
	must(SHA256((const void *)in.p, in.n, uid));
	buf_free(&in);
}

uint32_t kdf_guk_salt(const uint8_t gmk[KEY_LEN], struct span uri)
{
	uint8_t out[SHA256_DIGEST_LENGTH];
	struct span last = span_at(out + sizeof(out) - 4, 4);
	struct buf in = {};

	buf_byte(&in, FC_GUK_SALT);
	put_parameter(&in, uri);
	hmac(out, gmk, buf_view(&in));
	buf_free(&in);
	return take_be(&last, 4) & KEY_ID_RANDOM;
}

void kdf_dpck(uint8_t dpck[KEY_LEN], const struct key *dppk)
{
	const uint8_t in[] = {
		FC_DPCK,
		dppk->id >> 24,
		dppk->id >> 16,
		dppk->id >> 8,
		dppk->id,
		0,
		4,
	};
	uint8_t out[SHA256_DIGEST_LENGTH];

	hmac(out, dppk->secret, span_at(in, sizeof(in)));
	memcpy(dpck, out + sizeof(out) - KEY_LEN, KEY_LEN);
	wipe(&out);
}

/* One block of the PRF is enough for a key and for a salt. */
static void prf(uint8_t *to, size_t len, uint32_t constant,
		const struct key *tgk, uint8_t cs_id, struct span rand)
{
	uint8_t out[SHA256_DIGEST_LENGTH];
	struct buf in = {};

	secret_reserve(&in, sizeof(out) + 9 + rand.n);
	in.n = sizeof(out);
	buf_be(&in, constant, 4);
	buf_byte(&in, cs_id);
	buf_be(&in, tgk->id, 4);
	buf_span(&in, rand);
	hmac((uint8_t *)in.p, tgk->secret,
	     span_from(buf_view(&in), sizeof(out)));
	hmac(out, tgk->secret, buf_view(&in));
	memcpy(to, out, len);
	wipe(&out);
	secret_buf_free(&in);
}

void kdf_srtp(struct srtp_master *master, const struct key *tgk, uint8_t cs_id,
	      struct span rand)
{
	prf(master->key, KEY_LEN, LABEL_KEY, tgk, cs_id, rand);
	prf(master->salt, SRTP_SALT_LEN, LABEL_SALT, tgk, cs_id, rand);
}
