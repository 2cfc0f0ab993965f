// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The only user of wolfCrypt. Its version 5.5 trusts its input: it checks no
 * point against its curve and no signature for range (CVE-2026-5466), and it
 * overflows a buffer for some SSV sizes. All of that is checked here first.
 *
 * Every call has key objects of its own, because one that has both signed and
 * verified gives wrong results.
 */
#include <wolfssl/options.h>

#include <pthread.h>
#include <wolfssl/wolfcrypt/eccsi.h>
#include <wolfssl/wolfcrypt/memory.h>
#include <wolfssl/wolfcrypt/sakke.h>

#include "proto/ibc.h"
#include "proto/secret.h"

#define ID_MAX 128
/* More than the deepest call uses */
#define STACK_WIPED (64 * 1024)

static const char failed[] = "wolfCrypt failed";
static const char bad_id[] = "the identifier is empty or too long";

static pthread_key_t thread_end;

/* wolfCrypt keeps tables of multiples for each thread. */
static void free_tables(void *unused)
{
	wc_ecc_fp_free();
}

static void set_up(void)
{
	if (wolfSSL_SetAllocators(xmalloc, secret_free, secret_realloc) ||
	    pthread_key_create(&thread_end, free_tables))
		abort();
}

static void start(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, set_up);
	pthread_setspecific(thread_end, &once);
}

static __attribute__((noinline)) void wipe_stack(void)
{
	char area[STACK_WIPED];

	wipe(&area);
}

static bool id_fits(struct span id)
{
	return id.n && id.n <= ID_MAX;
}

/* Is the big-endian number at @octets from @least up to, but not, @limit? */
static bool in_range(const uint8_t *octets, size_t len, bool least,
		     const char *limit)
{
	mp_int value, top;
	bool good;

	if (mp_init_multi(&value, &top, NULL, NULL, NULL, NULL))
		return false;
	good = !mp_read_unsigned_bin(&value, octets, len) &&
	       !mp_read_radix(&top, limit, MP_RADIX_HEX) &&
	       mp_cmp(&value, &top) == MP_LT && !(least && mp_iszero(&value));
	mp_forcezero(&value);
	return good;
}

static bool is_eccsi_scalar(const uint8_t *octets)
{
	int curve = wc_ecc_get_curve_idx(ECC_SECP256R1);

	return in_range(octets, ECCSI_SCALAR_LEN, true,
			wc_ecc_get_curve_params(curve)->order);
}

/* This form cannot express the point at infinity. */
static bool read_point(const uint8_t *octets, int curve_id, ecc_point *point)
{
	int curve = wc_ecc_get_curve_idx(curve_id);
	const ecc_set_type *params = wc_ecc_get_curve_params(curve);
	size_t size = params->size;

	return octets[0] == 4 &&
	       in_range(octets + 1, size, false, params->prime) &&
	       in_range(octets + 1 + size, size, false, params->prime) &&
	       !wc_ecc_import_point_der(octets, 1 + 2 * size, curve, point) &&
	       !wc_ecc_point_is_on_curve(point, curve);
}

struct sakke {
	SakkeKey key;
	ecc_point *point;
};

static struct sakke *sakke_new(void)
{
	struct sakke *s = xzalloc(sizeof(*s));

	start();
	if (wc_InitSakkeKey_ex(&s->key, SAKKE_SCALAR_LEN, ECC_SAKKE_1, NULL,
			       INVALID_DEVID))
		abort();
	s->point = must(wc_ecc_new_point());
	return s;
}

static const char *sakke_end(struct sakke *s, const char *error)
{
	wc_ecc_del_point(s->point);
	wc_FreeSakkeKey(&s->key);
	secret_free(s);
	wipe_stack();
	return error;
}

static const char *sakke_load(struct sakke *s, const struct ibc_public *pub)
{
	if (!read_point(pub->z, ECC_SAKKE_1, s->point))
		return "the KMS's public encryption key is not on the curve";
	if (wc_ImportSakkePublicKey(&s->key, pub->z, SAKKE_POINT_LEN, 1))
		return failed;
	return NULL;
}

/* Leaves the RSK in s->point. */
static const char *sakke_load_user(struct sakke *s,
				   const struct ibc_public *pub, struct span id,
				   const struct ibc_user *user)
{
	const char *error = id_fits(id) ? sakke_load(s, pub) : bad_id;

	if (error)
		return error;
	if (!read_point(user->rsk, ECC_SAKKE_1, s->point))
		return "the decryption key is not on the curve";
	/* Importing an RSK alone does not mark it as set. */
	if (wc_DecodeSakkeRsk(&s->key, user->rsk, SAKKE_POINT_LEN, s->point) ||
	    wc_SetSakkeRsk(&s->key, s->point, NULL, 0))
		return failed;
	return NULL;
}

struct eccsi {
	EccsiKey key;
	ecc_point *pvt;
	mp_int ssk;
};

static struct eccsi *eccsi_new(void)
{
	struct eccsi *e = xzalloc(sizeof(*e));

	start();
	if (wc_InitEccsiKey(&e->key, NULL, INVALID_DEVID) || mp_init(&e->ssk))
		abort();
	e->pvt = must(wc_ecc_new_point());
	return e;
}

static const char *eccsi_end(struct eccsi *e, const char *error)
{
	wc_ecc_del_point(e->pvt);
	wc_FreeEccsiKey(&e->key);
	secret_free(e);
	wipe_stack();
	return error;
}

static const char *eccsi_load(struct eccsi *e, const struct ibc_public *pub)
{
	if (!read_point(pub->kpak, ECC_SECP256R1, e->pvt))
		return "the KMS's public authentication key is not on the curve";
	if (wc_ImportEccsiPublicKey(&e->key, pub->kpak, ECCSI_POINT_LEN, 1))
		return failed;
	return NULL;
}

static const char *eccsi_load_signer(struct eccsi *e,
				     const struct ibc_public *pub,
				     struct span id, const uint8_t *pvt)
{
	const char *error = id_fits(id) ? eccsi_load(e, pub) : bad_id;
	byte hash[WC_MAX_DIGEST_SIZE], len = sizeof(hash);

	if (error)
		return error;
	if (!read_point(pvt, ECC_SECP256R1, e->pvt))
		return "the signer's public token is not on the curve";
	if (wc_HashEccsiId(&e->key, WC_HASH_TYPE_SHA256, (const byte *)id.p,
			   id.n, e->pvt, hash, &len) ||
	    wc_SetEccsiHash(&e->key, hash, len))
		return failed;
	return NULL;
}

static const char *eccsi_load_user(struct eccsi *e,
				   const struct ibc_public *pub, struct span id,
				   const struct ibc_user *user)
{
	const char *error = eccsi_load_signer(e, pub, id, user->pvt);

	if (error)
		return error;
	if (!is_eccsi_scalar(user->ssk))
		return "the signing key is out of range";
	if (wc_DecodeEccsiSsk(&e->key, user->ssk, ECCSI_SCALAR_LEN, &e->ssk) ||
	    wc_SetEccsiPair(&e->key, &e->ssk, e->pvt))
		return failed;
	return NULL;
}

static void rng_start(WC_RNG *rng)
{
	if (wc_InitRng(rng))
		abort();
}

const char *ibc_make_master(struct ibc_master *master, struct ibc_public *pub)
{
	word32 z = sizeof(master->z), ksak = sizeof(master->ksak);
	word32 z_pub = sizeof(pub->z), kpak = sizeof(pub->kpak);
	struct sakke *s = sakke_new();
	struct eccsi *e = eccsi_new();
	WC_RNG rng;
	bool bad;

	rng_start(&rng);
	bad = wc_MakeSakkeKey(&s->key, &rng) ||
	      wc_ExportSakkePrivateKey(&s->key, master->z, &z) ||
	      wc_ExportSakkePublicKey(&s->key, pub->z, &z_pub, 0) ||
	      wc_MakeEccsiKey(&e->key, &rng) ||
	      wc_ExportEccsiPrivateKey(&e->key, master->ksak, &ksak) ||
	      wc_ExportEccsiPublicKey(&e->key, pub->kpak, &kpak, 0);
	wc_FreeRng(&rng);
	return sakke_end(s, eccsi_end(e, bad ? failed : NULL));
}

static const char *issue_rsk(const struct ibc_master *master,
			     const struct ibc_public *pub, struct span id,
			     struct ibc_user *user)
{
	byte pair[SAKKE_SCALAR_LEN + SAKKE_POINT_LEN - 1];
	word32 len = sizeof(user->rsk);
	struct sakke *s = sakke_new();
	bool bad;

	memcpy(mempcpy(pair, master->z, SAKKE_SCALAR_LEN), pub->z + 1,
	       SAKKE_POINT_LEN - 1);
	bad = wc_ImportSakkeKey(&s->key, pair, sizeof(pair)) ||
	      wc_MakeSakkeRsk(&s->key, (const byte *)id.p, id.n, s->point) ||
	      wc_EncodeSakkeRsk(&s->key, s->point, user->rsk, &len, 0);
	wipe(&pair);
	return sakke_end(s, bad ? failed : NULL);
}

static const char *issue_pair(const struct ibc_master *master,
			      const struct ibc_public *pub, struct span id,
			      struct ibc_user *user)
{
	word32 ssk = sizeof(user->ssk), pvt = sizeof(user->pvt);
	byte pair[ECCSI_SCALAR_LEN + ECCSI_POINT_LEN - 1];
	struct eccsi *e = eccsi_new();
	WC_RNG rng;
	bool bad;

	memcpy(mempcpy(pair, master->ksak, ECCSI_SCALAR_LEN), pub->kpak + 1,
	       ECCSI_POINT_LEN - 1);
	rng_start(&rng);
	bad = wc_ImportEccsiKey(&e->key, pair, sizeof(pair)) ||
	      wc_MakeEccsiPair(&e->key, &rng, WC_HASH_TYPE_SHA256,
			       (const byte *)id.p, id.n, &e->ssk, e->pvt) ||
	      wc_EncodeEccsiSsk(&e->key, &e->ssk, user->ssk, &ssk) ||
	      wc_EncodeEccsiPvt(&e->key, e->pvt, user->pvt, &pvt, 0);
	wc_FreeRng(&rng);
	wipe(&pair);
	return eccsi_end(e, bad ? failed : NULL);
}

const char *ibc_issue(const struct ibc_master *master,
		      const struct ibc_public *pub, struct span id,
		      struct ibc_user *user)
{
	const char *error = id_fits(id) ? ibc_check_public(pub) : bad_id;

	if (!error)
		error = issue_rsk(master, pub, id, user);
	return error ? error : issue_pair(master, pub, id, user);
}

const char *ibc_check_public(const struct ibc_public *pub)
{
	struct sakke *s = sakke_new();
	struct eccsi *e = eccsi_new();
	const char *error = sakke_load(s, pub);

	return sakke_end(s, eccsi_end(e, error ? error : eccsi_load(e, pub)));
}

const char *ibc_check_signer(const struct ibc_public *pub, struct span id,
			     const struct ibc_user *user)
{
	struct eccsi *e = eccsi_new();
	const char *error = eccsi_load_user(e, pub, id, user);
	int valid = 0;

	if (!error && (wc_ValidateEccsiPair(&e->key, WC_HASH_TYPE_SHA256,
					    (const byte *)id.p, id.n, &e->ssk,
					    e->pvt, &valid) ||
		       !valid))
		error = "the signing key is not this identity's from this KMS";
	return eccsi_end(e, error);
}

const char *ibc_check_user(const struct ibc_public *pub, struct span id,
			   const struct ibc_user *user)
{
	const char *error = ibc_check_signer(pub, id, user);
	struct sakke *s = sakke_new();
	int valid = 0;

	if (!error)
		error = sakke_load_user(s, pub, id, user);
	if (!error && (wc_ValidateSakkeRsk(&s->key, (const byte *)id.p, id.n,
					   s->point, &valid) ||
		       !valid))
		error = "the decryption key is not this identity's from this KMS";
	return sakke_end(s, error);
}

const char *sakke_encapsulate(const struct ibc_public *pub, struct span id,
			      const uint8_t ssv[SAKKE_SSV_LEN],
			      uint8_t data[SAKKE_DATA_LEN])
{
	struct sakke *s = sakke_new();
	const char *error = id_fits(id) ? sakke_load(s, pub) : bad_id;
	uint8_t *hint = data + SAKKE_POINT_LEN;
	word16 len = SAKKE_POINT_LEN;

	/* The SSV turns into the hint in place. */
	memcpy(hint, ssv, SAKKE_SSV_LEN);
	if (!error &&
	    (wc_SetSakkeIdentity(&s->key, (const byte *)id.p, id.n) ||
	     wc_MakeSakkeEncapsulatedSSV(&s->key, WC_HASH_TYPE_SHA256, hint,
					 SAKKE_SSV_LEN, data, &len)))
		error = failed;
	if (error)
		explicit_bzero(data, SAKKE_DATA_LEN);
	return sakke_end(s, error);
}

static const char *decapsulate(struct sakke *s, struct span id,
			       const uint8_t *data, uint8_t ssv[SAKKE_SSV_LEN])
{
	if (!read_point(data, ECC_SAKKE_1, s->point))
		return "its point R is not on the curve";
	memcpy(ssv, data + SAKKE_POINT_LEN, SAKKE_SSV_LEN);
	if (wc_SetSakkeIdentity(&s->key, (const byte *)id.p, id.n) ||
	    wc_DeriveSakkeSSV(&s->key, WC_HASH_TYPE_SHA256, ssv, SAKKE_SSV_LEN,
			      data, SAKKE_POINT_LEN))
		return "it was altered, or made for another identity or KMS";
	return NULL;
}

const char *sakke_decapsulate(const struct ibc_public *pub, struct span id,
			      const struct ibc_user *user, struct span data,
			      uint8_t ssv[SAKKE_SSV_LEN])
{
	struct sakke *s = sakke_new();
	const char *error = data.n == SAKKE_DATA_LEN ?
				    sakke_load_user(s, pub, id, user) :
				    "it does not have 273 octets";

	if (!error)
		error = decapsulate(s, id, (const uint8_t *)data.p, ssv);
	if (error)
		explicit_bzero(ssv, SAKKE_SSV_LEN);
	return sakke_end(s, error);
}

const char *eccsi_sign(const struct ibc_public *pub, struct span id,
		       const struct ibc_user *user, struct span message,
		       uint8_t signature[ECCSI_SIGNATURE_LEN])
{
	struct eccsi *e = eccsi_new();
	const char *error = eccsi_load_user(e, pub, id, user);
	word32 len = ECCSI_SIGNATURE_LEN;
	WC_RNG rng;

	rng_start(&rng);
	if (!error && wc_SignEccsiHash(&e->key, &rng, WC_HASH_TYPE_SHA256,
				       (const byte *)message.p, message.n,
				       signature, &len))
		error = failed;
	wc_FreeRng(&rng);
	return eccsi_end(e, error);
}

const char *eccsi_verify(const struct ibc_public *pub, struct span id,
			 struct span message, struct span signature)
{
	const uint8_t *r = (const uint8_t *)signature.p;
	const char *error;
	struct eccsi *e;
	int good = 0;

	if (signature.n != ECCSI_SIGNATURE_LEN)
		return "it does not have 129 octets";
	/*
	 * With r = s = 0 any message would verify for any signer. A J at
	 * infinity has 0 for its x, so this refuses that too.
	 */
	if (!is_eccsi_scalar(r) || !is_eccsi_scalar(r + ECCSI_SCALAR_LEN))
		return "r or s is zero or out of range";

	e = eccsi_new();
	error = eccsi_load_signer(e, pub, id, r + 2 * ECCSI_SCALAR_LEN);
	if (!error && (wc_VerifyEccsiHash(&e->key, WC_HASH_TYPE_SHA256,
					  (const byte *)message.p, message.n, r,
					  ECCSI_SIGNATURE_LEN, &good) ||
		       !good))
		error = "the content was altered, or another identity signed it";
	return eccsi_end(e, error);
}
