// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a MuSiK message costs to make and to open, beside the wolfCrypt calls
 * alone. Those get key objects that are loaded once, and check nothing. Each
 * message goes to another member, as in a re-key; all come to one member.
 */
#include <wolfssl/options.h>

#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <wolfssl/wolfcrypt/eccsi.h>
#include <wolfssl/wolfcrypt/sakke.h>

#include "../../selftests/keys/lab.h"

#define ROUNDS 201
#define TARGET 1.2
#define HASH WC_HASH_TYPE_SHA256

static const struct mikey_style style = MIKEY_STYLE_DEFAULT;
static struct mikey_key content = {
	.rand = { "0123456789abcdef", 16 },
	.time = LAB_NOW,
	.srtp = { true, true, 7, 1, NULL },
	.parameters.present = true,
};

static const struct keyring *ring;
static struct kms_identity server, bob;
static struct buf message;
static struct mikey parsed;
static struct fault fault;

static SakkeKey sender, receiver;
static EccsiKey signer, verifier;
static ecc_point *point;
static WC_RNG rng;

static void check(bool good)
{
	if (good)
		return;
	fprintf(stderr, "a call failed: %s\n", fault.text);
	exit(1);
}

static void hash_server(EccsiKey *key)
{
	byte hash[WC_MAX_DIGEST_SIZE], len = sizeof(hash);

	check(!wc_HashEccsiId(key, HASH, server.uid, UID_LEN, point, hash,
			      &len) &&
	      !wc_SetEccsiHash(key, hash, len));
}

static void load_keys(void)
{
	const struct ibc_public *pub = &ring->certificates->keys;
	const struct ibc_user *own = &server.set->keys;
	SakkeKey *sakke[] = { &sender, &receiver };
	EccsiKey *eccsi[] = { &signer, &verifier };
	mp_int ssk;

	point = must(wc_ecc_new_point());
	for (int i = 0; i < 2; i++)
		check(!wc_InitSakkeKey(sakke[i], NULL, INVALID_DEVID) &&
		      !wc_ImportSakkePublicKey(sakke[i], pub->z, sizeof(pub->z),
					       1) &&
		      !wc_InitEccsiKey(eccsi[i], NULL, INVALID_DEVID) &&
		      !wc_ImportEccsiPublicKey(eccsi[i], pub->kpak,
					       sizeof(pub->kpak), 1));
	check(!wc_InitRng(&rng) && !mp_init(&ssk) &&
	      !wc_DecodeSakkeRsk(&receiver, bob.set->keys.rsk, SAKKE_POINT_LEN,
				 point) &&
	      !wc_SetSakkeRsk(&receiver, point, NULL, 0) &&
	      !wc_SetSakkeIdentity(&receiver, bob.uid, UID_LEN) &&
	      !wc_DecodeEccsiSsk(&signer, own->ssk, sizeof(own->ssk), &ssk) &&
	      !wc_DecodeEccsiPvt(&signer, own->pvt, sizeof(own->pvt), point) &&
	      !wc_SetEccsiPair(&signer, &ssk, point));
	hash_server(&signer);
}

static void make_bare(int round)
{
	byte uid[UID_LEN], ssv[SAKKE_SSV_LEN], r[SAKKE_POINT_LEN];
	byte signature[ECCSI_SIGNATURE_LEN];
	word32 signature_len = sizeof(signature);
	word16 r_len = sizeof(r);

	memcpy(uid, bob.uid, UID_LEN);
	uid[1] ^= 1 + round;
	memcpy(ssv, content.key.secret, sizeof(ssv));
	check(!wc_SetSakkeIdentity(&sender, uid, UID_LEN) &&
	      !wc_MakeSakkeEncapsulatedSSV(&sender, HASH, ssv, sizeof(ssv), r,
					   &r_len) &&
	      !wc_SignEccsiHash(&signer, &rng, HASH, (byte *)parsed.covered.p,
				parsed.covered.n, signature, &signature_len));
}

static void make_ours(int round)
{
	char *to = xprintf("sip:member-%d@example.org", round);
	struct buf out = {};

	check(mikey_make(&out, ring, span_of(SERVER), span_of(to), &content,
			 &style, &fault));
	buf_free(&out);
	free(to);
}

static void open_bare(int round)
{
	const byte *signature = (byte *)parsed.signature.p;
	byte ssv[SAKKE_SSV_LEN];
	int good = 0;

	memcpy(ssv, parsed.sakke.p + SAKKE_POINT_LEN, sizeof(ssv));
	check(!wc_DecodeEccsiPvtFromSig(&verifier, signature,
					ECCSI_SIGNATURE_LEN, point));
	hash_server(&verifier);
	check(!wc_VerifyEccsiHash(&verifier, HASH, (byte *)parsed.covered.p,
				  parsed.covered.n, signature,
				  ECCSI_SIGNATURE_LEN, &good) &&
	      good &&
	      !wc_DeriveSakkeSSV(&receiver, HASH, ssv, sizeof(ssv),
				 (byte *)parsed.sakke.p, SAKKE_POINT_LEN));
}

static void open_ours(int round)
{
	struct mikey_opened opened;
	struct mikey m;

	check(mikey_parse(buf_view(&message), &m, &fault) &&
	      mikey_open(&m, ring, span_of(SERVER), span_of(BOB), &opened,
			 &fault));
	mikey_close(&opened);
}

static double cpu_us(void)
{
	struct timespec t;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
	return t.tv_sec * 1e6 + t.tv_nsec / 1e3;
}

static int by_value(const void *a, const void *b)
{
	double x = *(const double *)a, y = *(const double *)b;

	return (x > y) - (x < y);
}

/* The two take turns, so that both meet the same machine. */
static void compare(const char *title, void (*bare)(int), void (*ours)(int))
{
	static const char *const labels[] = { "wolfCrypt calls alone",
					      "mcdata" };
	double cost[2][ROUNDS], ratio;

	for (int i = 0; i < 2 * ROUNDS; i++) {
		double start = cpu_us();

		(i % 2 ? ours : bare)(i / 2);
		cost[i % 2][i / 2] = cpu_us() - start;
	}
	printf("\n%s; median CPU microseconds\n", title);
	for (int i = 0; i < 2; i++) {
		qsort(cost[i], ROUNDS, sizeof(double), by_value);
		printf("  %-50s%10.0f\n", labels[i], cost[i][ROUNDS / 2]);
	}
	ratio = cost[1][ROUNDS / 2] / cost[0][ROUNDS / 2];
	printf("  target: %-42s%8.3f x  %s\n", "at most 1.2 x wolfCrypt", ratio,
	       ratio <= TARGET ? "met" : "MISSED");
}

int main(void)
{
	ring = lab_ring();
	key_generate(&content.key, KEY_MUSIK);
	check(kms_find_own(ring, NO_SPAN, span_of(SERVER), LAB_NOW, &server,
			   &fault) &&
	      kms_find_own(ring, NO_SPAN, span_of(BOB), LAB_NOW, &bob,
			   &fault) &&
	      mikey_make(&message, ring, span_of(SERVER), span_of(BOB),
			 &content, &style, &fault) &&
	      mikey_parse(buf_view(&message), &parsed, &fault));
	load_keys();
	compare("Making a key message", make_bare, make_ours);
	compare("Opening a key message", open_bare, open_ours);
	return 0;
}
