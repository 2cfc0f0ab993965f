/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a key management server hands out (TS 33.180, annex D). */
#ifndef PROTO_KMS_H
#define PROTO_KMS_H

#include "proto/buf.h"
#include "proto/fault.h"
#include "proto/ibc.h"
#include "proto/kdf.h"

#define KMS_DOCUMENT_MAX (2 << 20)
#define KMS_CERTIFICATES_MAX 64
#define KMS_KEY_SETS_MAX 1024
#define KMS_URI_MAX 255
#define KMS_DOMAINS_MAX 1023
#define KMS_PERIOD_MAX UINT32_MAX

/* Times are seconds since 1970, and 0 where the document gives none. */
struct kms_validity {
	int64_t from, to;
	bool revoked;
};

struct kms_certificate {
	char uri[KMS_URI_MAX + 1];
	char domains[KMS_DOMAINS_MAX + 1]; /* that it serves; empty for any */
	uint64_t period, offset;
	struct kms_validity validity;
	struct ibc_public keys;
};

struct kms_key_set {
	char kms_uri[KMS_URI_MAX + 1];
	char user[KMS_URI_MAX + 1];
	uint64_t number; /* of its key period */
	uint8_t uid[UID_LEN];
	struct kms_validity validity;
	struct ibc_user keys;
};

/* All zeroes is an empty one. Threads may share one that does not change. */
struct keyring {
	struct kms_certificate *certificates;
	struct kms_key_set *sets;
	size_t certificate_count, set_count;
};

/* One identity in one key period, as SAKKE and ECCSI need it. */
struct kms_identity {
	const struct kms_certificate *certificate;
	const struct kms_key_set *set; /* only of an identity of our own */
	uint64_t number;
	uint8_t uid[UID_LEN];
};

static inline struct span kms_uid(const struct kms_identity *identity)
{
	return span_at(identity->uid, UID_LEN);
}

/*
 * These replace an entry for the same keys or period, but never lift its
 * revocation.
 */
bool keyring_add_certificate(struct keyring *ring,
			     const struct kms_certificate *certificate,
			     struct fault *fault);
bool keyring_add_set(struct keyring *ring, const struct kms_key_set *set,
		     struct fault *fault);
/* After a failure @ring holds a part of @from. */
bool keyring_merge(struct keyring *ring, const struct keyring *from,
		   struct fault *fault);
void keyring_free(struct keyring *ring);

/* Adds all that the XML @document holds, or nothing. */
bool kms_read(struct keyring *ring, struct span document, struct fault *fault);
/*
 * The certificate that @set was issued under, after checking its keys against
 * it, which takes about as long as opening a message; or NULL.
 */
const struct kms_certificate *kms_check_set(const struct keyring *ring,
					    const struct kms_key_set *set,
					    struct fault *fault);

uint64_t kms_period_number(const struct kms_certificate *certificate,
			   int64_t time);
int64_t kms_period_start(const struct kms_certificate *certificate,
			 uint64_t number);

/* Somebody else, at @time, under the KMS that they name. */
bool kms_find_peer(const struct keyring *ring, struct span kms_uri,
		   struct span uri, int64_t time, struct kms_identity *identity,
		   struct fault *fault);
/* Ourselves at @time, with a key set. @kms_uri may be absent. */
bool kms_find_own(const struct keyring *ring, struct span kms_uri,
		  struct span uri, int64_t time, struct kms_identity *identity,
		  struct fault *fault);
/* The KMS that lists the domain of @uri, or else @home. */
const char *kms_serving(const struct keyring *ring, struct span uri,
			const char *home);

/* The part of a KMS, for a laboratory. @out of the last holds secrets. */
bool kms_issue(struct kms_key_set *set, const struct ibc_master *master,
	       const struct kms_certificate *certificate, const char *user,
	       uint64_t number, struct fault *fault);
void kms_put_certificate(struct buf *out,
			 const struct kms_certificate *certificate,
			 int64_t now);
void kms_put_sets(struct buf *out, const struct kms_key_set *sets, size_t count,
		  int64_t now);

/* Could it name a user or a KMS? Some have no scheme. */
bool kms_is_uri(struct span text);

#endif
