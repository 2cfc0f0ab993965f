// SPDX-License-Identifier: GPL-2.0-or-later
#include <openssl/evp.h>
#include <stdlib.h>

#include "proto/protect.h"
#include "proto/take.h"
#include "proto/text.h"

#define IV_LEN 16
#define IV_OFFSET 12
#define AAD_LEN 32
#define TAG_LEN 16

/* The elements of an Authenticated Payload, counted from the first IEI */
enum {
	IE_ORIGINAL,
	IE_SIGNER,
	IE_UID,
	IE_KMS,
	IE_SIGNATURE
};

struct segment {
	uint8_t type, sequence, algorithm, signed_algorithm;
	int64_t time;
	uint32_t payload_id, key_id;
	struct span header, sealed;
	/* Absent unless it is authenticated */
	struct span covered, uid, kms_uri, signature;
};

/* The nonce is all 16 octets of the IV. */
static bool gcm(bool encrypt, const uint8_t *key, const char *header,
		struct span in, char *out, char *tag)
{
	EVP_CIPHER_CTX *ctx = must(EVP_CIPHER_CTX_new());
	const uint8_t *aad = (const uint8_t *)header;
	bool good;
	int n;

	if (!EVP_CipherInit_ex(ctx, EVP_aes_128_gcm(), NULL, NULL, NULL,
			       encrypt) ||
	    !EVP_CIPHER_CTX_ctrl(ctx, EVP_CTRL_GCM_SET_IVLEN, IV_LEN, NULL) ||
	    !EVP_CipherInit_ex(ctx, NULL, NULL, key, aad + IV_OFFSET, -1) ||
	    !EVP_CipherUpdate(ctx, NULL, &n, aad, AAD_LEN) ||
	    (in.n && !EVP_CipherUpdate(ctx, (uint8_t *)out, &n,
				       (const uint8_t *)in.p, in.n)))
		abort();
	good = (encrypt ||
		EVP_CIPHER_CTX_ctrl(ctx, EVP_CTRL_GCM_SET_TAG, TAG_LEN, tag)) &&
	       EVP_CipherFinal_ex(ctx, (uint8_t *)out + in.n, &n) &&
	       (!encrypt ||
		EVP_CIPHER_CTX_ctrl(ctx, EVP_CTRL_GCM_GET_TAG, TAG_LEN, tag));
	EVP_CIPHER_CTX_free(ctx);
	return good;
}

void series_init(struct series *s, const struct key *key)
{
	*s = (struct series){ .key_id = key->id,
			      .codes = PROTECT_CODES_DEFAULT };
	kdf_dpck(s->dpck, key);
}

void series_begin(struct series *s, uint8_t type, int64_t now)
{
	s->type = type & PROTECT_TYPE;
	s->time = now;
	random_bytes(&s->payload_id, sizeof(s->payload_id));
}

static void advance(struct series *s, size_t len)
{
	s->ended = len < PROTECT_SEGMENT;
	if (!++s->sequence) {
		s->sequence = 1;
		s->payload_id++;
	}
}

static void put_protected(struct series *s, struct span plain, struct buf *out)
{
	char *header = buf_room(out, PROTECT_OVERHEAD + plain.n), *sealed;

	buf_byte(out, s->type | PROTECT_PROTECTED);
	buf_be(out, s->time, 5);
	buf_be(out, s->payload_id, 4);
	buf_byte(out, s->sequence);
	buf_byte(out, s->codes.algorithm);
	random_bytes(header + IV_OFFSET, IV_LEN);
	out->n += IV_LEN;
	buf_be(out, s->key_id, 4);
	buf_byte(out, s->codes.iei);
	buf_be(out, plain.n + TAG_LEN, 2);
	sealed = out->p + out->n;
	if (!gcm(true, s->dpck, header, plain, sealed, sealed + plain.n))
		abort();
	out->n += plain.n + TAG_LEN;
	advance(s, plain.n);
}

static void put_element(struct series *s, struct buf *out, int element,
			size_t len, unsigned int len_octets)
{
	buf_byte(out, s->codes.signed_iei + element);
	buf_be(out, len, len_octets);
}

bool series_put(struct series *s, struct span plain, struct buf *out,
		struct fault *fault)
{
	const struct kms_identity *signer = s->signer;
	uint8_t signature[ECCSI_SIGNATURE_LEN];
	size_t start = out->n;
	struct span kms_uri;
	const char *error;

	if (!signer) {
		put_protected(s, plain, out);
		return true;
	}
	kms_uri = span_of(signer->certificate->uri);
	buf_byte(out, s->type | PROTECT_PROTECTED | PROTECT_AUTHENTICATED);
	put_element(s, out, IE_ORIGINAL, PROTECT_OVERHEAD + plain.n, 2);
	put_protected(s, plain, out);
	buf_byte(out, s->codes.signed_algorithm);
	put_element(s, out, IE_SIGNER, 2 + UID_LEN + 2 + kms_uri.n, 2);
	put_element(s, out, IE_UID, UID_LEN, 1);
	buf_span(out, kms_uid(signer));
	put_element(s, out, IE_KMS, kms_uri.n, 1);
	buf_span(out, kms_uri);
	put_element(s, out, IE_SIGNATURE, sizeof(signature), 2);
	error = eccsi_sign(&signer->certificate->keys, kms_uid(signer),
			   &signer->set->keys, span_from(buf_view(out), start),
			   signature);
	if (error)
		return reject(fault, "cannot sign: %s", error);
	buf_add(out, signature, sizeof(signature));
	return true;
}

bool series_put_all(struct series *s, struct span plain, struct buf *out,
		    struct fault *fault)
{
	while (!s->ended) {
		size_t n = plain.n < PROTECT_SEGMENT ? plain.n :
						       PROTECT_SEGMENT;

		if (!series_put(s, take(&plain, n), out, fault))
			return false;
	}
	return true;
}

static struct span take_element(struct span *in, size_t len_octets)
{
	take(in, 1);
	return take_counted(in, len_octets);
}

static bool take_protected(struct span *in, struct segment *seg,
			   struct fault *fault)
{
	struct span header;

	if (in->n && (uint8_t)(in->p[0] & ~PROTECT_TYPE) != PROTECT_PROTECTED)
		return reject(fault, "the content is not protected");
	header = take(in, AAD_LEN);
	seg->header = header;
	seg->sealed = take_element(in, 2);
	if (seg->sealed.n < TAG_LEN)
		return reject(fault, "the protected content is cut off");
	seg->type = take_be(&header, 1) & PROTECT_TYPE;
	seg->time = take_be(&header, 5);
	seg->payload_id = take_be(&header, 4);
	seg->sequence = take_be(&header, 1);
	seg->algorithm = take_be(&header, 1);
	take(&header, IV_LEN);
	seg->key_id = take_be(&header, 4);
	return true;
}

static bool take_segment(struct span *in, struct segment *seg,
			 struct fault *fault)
{
	const char *start = in->p;
	struct span original, signer;

	*seg = (struct segment){};
	if (!in->n || !(in->p[0] & PROTECT_AUTHENTICATED))
		return take_protected(in, seg, fault);
	take(in, 1);
	original = take_element(in, 2);
	seg->signed_algorithm = take_be(in, 1);
	signer = take_element(in, 2);
	seg->uid = take_element(&signer, 1);
	seg->kms_uri = take_element(&signer, 1);
	seg->signature = take_element(in, 2);
	if (!in->p || !signer.p)
		return reject(fault, "the signed content is cut off");
	seg->covered = span_at(start, seg->signature.p - start);
	if (!take_protected(&original, seg, fault))
		return false;
	return !original.n ||
	       reject(fault, "octets follow the content that is signed");
}

bool protect_key_id(struct span in, uint32_t *id, struct fault *fault)
{
	struct segment seg;

	if (!take_segment(&in, &seg, fault))
		return false;
	*id = seg.key_id;
	return true;
}

static bool check_signature(const struct series *s, const struct segment *seg,
			    struct fault *fault)
{
	struct kms_identity signer;
	const char *error;

	if (!seg->signature.p)
		return !s->needs_signature ||
		       reject(fault, "the content is not signed");
	if (seg->signed_algorithm != s->codes.signed_algorithm)
		return reject(fault, "signature algorithm %u is not ECCSI",
			      seg->signed_algorithm);
	if (!s->ring || !s->sender.n)
		return reject(fault,
			      "the content is signed, but by nobody known");
	if (!kms_find_peer(s->ring, seg->kms_uri, s->sender, seg->time, &signer,
			   fault))
		return false;
	if (!span_eq(seg->uid, kms_uid(&signer)))
		return reject(fault, "the content is not signed by %.*s",
			      (int)s->sender.n, s->sender.p);
	error = eccsi_verify(&signer.certificate->keys, seg->uid, seg->covered,
			     seg->signature);
	return !error || reject(fault, "bad signature: %s", error);
}

static void adopt(struct series *s, const struct segment *seg)
{
	s->type = seg->type;
	s->time = seg->time;
	s->payload_id = seg->payload_id;
	s->is_signed = seg->signature.p;
}

static bool check_place(struct series *s, const struct segment *seg,
			struct fault *fault)
{
	if (s->ended)
		return reject(fault, "octets follow the protected content");
	if (!s->sequence)
		adopt(s, seg);
	if (seg->key_id != s->key_id)
		return reject(fault, "the content is under key %08x, not %08x",
			      seg->key_id, s->key_id);
	if (seg->sequence != s->sequence || seg->payload_id != s->payload_id ||
	    seg->type != s->type || seg->time != s->time ||
	    !!seg->signature.p != s->is_signed)
		return reject(fault,
			      "a protected segment is missing or out of place");
	return true;
}

bool series_take(struct series *s, struct span *in, struct buf *out,
		 struct fault *fault)
{
	struct segment seg;
	struct span cipher;
	char tag[TAG_LEN];
	char *plain;

	if (!take_segment(in, &seg, fault) || !check_place(s, &seg, fault))
		return false;
	if (seg.algorithm != s->codes.algorithm)
		return reject(fault,
			      "protection algorithm %u is not DP_AES_128_GCM",
			      seg.algorithm);
	cipher = span_at(seg.sealed.p, seg.sealed.n - TAG_LEN);
	memcpy(tag, cipher.p + cipher.n, TAG_LEN);
	plain = buf_room(out, cipher.n);
	if (!gcm(false, s->dpck, seg.header.p, cipher, plain, tag))
		return reject(fault, "the protected content was altered");
	if (!check_signature(s, &seg, fault))
		return false;
	out->n += cipher.n;
	advance(s, cipher.n);
	return true;
}

bool series_take_all(struct series *s, struct span in, struct buf *out,
		     struct fault *fault)
{
	size_t start = out->n;

	while (in.n || !s->ended) {
		if (!series_take(s, &in, out, fault)) {
			out->n = start;
			return false;
		}
	}
	return true;
}

bool series_take_alone(struct series *s, struct span in, struct buf *out,
		       struct fault *fault)
{
	struct span first = in;
	struct segment seg;

	if (!take_segment(&first, &seg, fault))
		return false;
	adopt(s, &seg);
	s->sequence = seg.sequence;
	return series_take_all(s, in, out, fault);
}
