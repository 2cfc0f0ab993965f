// SPDX-License-Identifier: GPL-2.0-or-later
/* The key ring, and finding the keys for an identity and a time. */
#include <inttypes.h>
#include <stdio.h>

#include "proto/kms.h"
#include "proto/secret.h"
#include "proto/text.h"
#include "proto/utc.h"

bool kms_is_uri(struct span text)
{
	for (size_t i = 0; i < text.n; i++) {
		if ((uint8_t)text.p[i] <= ' ' || text.p[i] == 0x7f)
			return false;
	}
	return text.n && text.n <= KMS_URI_MAX && text_valid(text);
}

/* Room for one more, in an array that doubles. */
static void *grow(void *array, size_t count, size_t size)
{
	if (count & (count - 1))
		return array;
	return secret_realloc(array, (count ? 2 * count : 1) * size);
}

bool keyring_add_certificate(struct keyring *ring,
			     const struct kms_certificate *certificate,
			     struct fault *fault)
{
	size_t count = ring->certificate_count;

	for (size_t i = 0; i < count; i++) {
		struct kms_certificate *old = &ring->certificates[i];

		if (strcmp(old->uri, certificate->uri) ||
		    memcmp(&old->keys, &certificate->keys, sizeof(old->keys)))
			continue;
		if (!old->validity.revoked)
			*old = *certificate;
		return true;
	}
	if (count == KMS_CERTIFICATES_MAX)
		return reject(fault, "more than %d KMS certificates",
			      KMS_CERTIFICATES_MAX);
	ring->certificates = grow(ring->certificates, count,
				  sizeof(*certificate));
	ring->certificates[ring->certificate_count++] = *certificate;
	return true;
}

bool keyring_add_set(struct keyring *ring, const struct kms_key_set *set,
		     struct fault *fault)
{
	for (size_t i = 0; i < ring->set_count; i++) {
		struct kms_key_set *old = &ring->sets[i];

		/* Other keys for the same period come from another certificate. */
		if (memcmp(old->uid, set->uid, UID_LEN) ||
		    memcmp(old->keys.rsk, set->keys.rsk, SAKKE_POINT_LEN))
			continue;
		if (!old->validity.revoked)
			*old = *set;
		return true;
	}
	if (ring->set_count == KMS_KEY_SETS_MAX)
		return reject(fault, "more than %d key sets", KMS_KEY_SETS_MAX);
	ring->sets = grow(ring->sets, ring->set_count, sizeof(*set));
	ring->sets[ring->set_count++] = *set;
	return true;
}

bool keyring_merge(struct keyring *ring, const struct keyring *from,
		   struct fault *fault)
{
	for (size_t i = 0; i < from->certificate_count; i++) {
		if (!keyring_add_certificate(ring, &from->certificates[i],
					     fault))
			return false;
	}
	for (size_t i = 0; i < from->set_count; i++) {
		if (!keyring_add_set(ring, &from->sets[i], fault))
			return false;
	}
	return true;
}

void keyring_free(struct keyring *ring)
{
	secret_free(ring->certificates);
	secret_free(ring->sets);
	*ring = (struct keyring){};
}

uint64_t kms_period_number(const struct kms_certificate *certificate,
			   int64_t time)
{
	int64_t since = time + NTP_EPOCH - (int64_t)certificate->offset;

	return since < 0 ? 0 : since / certificate->period;
}

int64_t kms_period_start(const struct kms_certificate *certificate,
			 uint64_t number)
{
	return (int64_t)(number * certificate->period + certificate->offset -
			 NTP_EPOCH);
}

static void kms_identity_in(struct kms_identity *identity,
			    const struct kms_certificate *certificate,
			    struct span uri, uint64_t number)
{
	identity->certificate = certificate;
	identity->set = NULL;
	identity->number = number;
	kdf_uid(identity->uid, uri, span_of(certificate->uri),
		certificate->period, certificate->offset, number);
}

/* NULL if it is good at @time. */
static const char *invalidity(const struct kms_validity *validity, int64_t time)
{
	if (validity->revoked)
		return "is revoked";
	if (validity->from && time < validity->from)
		return "is not yet valid";
	return validity->to && time > validity->to ? "has expired" : NULL;
}

static struct span domain_of(struct span uri)
{
	const char *at = memrchr(uri.p, '@', uri.n);

	if (at)
		uri = span_from(uri, at + 1 - uri.p);
	else if (!span_skip(&uri, "sip:"))
		span_skip(&uri, "sips:");
	uri = span_cut(&uri, ';');
	return span_cut(&uri, ':');
}

static bool lists_domain(const struct kms_certificate *certificate,
			 struct span uri)
{
	struct span list = span_of(certificate->domains), host = domain_of(uri);

	for (struct span d = span_word(&list); d.n; d = span_word(&list)) {
		d = domain_of(d);
		if (d.n && host.n >= d.n &&
		    span_caseeq(span_from(host, host.n - d.n), d) &&
		    (host.n == d.n || host.p[host.n - d.n - 1] == '.'))
			return true;
	}
	return false;
}

const char *kms_serving(const struct keyring *ring, struct span uri,
			const char *home)
{
	const char *other = NULL;

	for (size_t i = 0; i < ring->certificate_count; i++) {
		const struct kms_certificate *c = &ring->certificates[i];

		if (!lists_domain(c, uri))
			continue;
		if (span_eq(span_of(c->uri), span_of(home)))
			return home;
		other = c->uri;
	}
	return other ? other : home;
}

bool kms_find_peer(const struct keyring *ring, struct span kms_uri,
		   struct span uri, int64_t time, struct kms_identity *identity,
		   struct fault *fault)
{
	const struct kms_certificate *found = NULL;
	const char *why = "is not known";

	/* Of several that are valid, the one that came last counts. */
	for (size_t i = ring->certificate_count; i-- && !found;) {
		const struct kms_certificate *c = &ring->certificates[i];

		if (!span_eq(kms_uri, span_of(c->uri)))
			continue;
		why = invalidity(&c->validity, time);
		if (!why)
			found = c;
	}
	if (!found)
		return reject(fault, "the certificate of the KMS %.*s %s",
			      (int)kms_uri.n, kms_uri.p, why);
	if (*found->domains && !lists_domain(found, uri))
		return reject(fault,
			      "the KMS %s does not serve the domain of %.*s",
			      found->uri, (int)uri.n, uri.p);
	kms_identity_in(identity, found, uri, kms_period_number(found, time));
	return true;
}

/* A KMS that has changed its keys gives the same UID other keys. */
static bool is_issued_for(const struct keyring *ring,
			  const struct kms_key_set *set,
			  const struct kms_identity *identity)
{
	const struct kms_certificate *c = identity->certificate;
	size_t rivals = 0;

	if (memcmp(set->uid, identity->uid, UID_LEN))
		return false;
	for (size_t i = 0; i < ring->certificate_count; i++)
		rivals += span_eq(span_of(ring->certificates[i].uri),
				  span_of(c->uri));
	return rivals == 1 ||
	       !ibc_check_signer(&c->keys, kms_uid(identity), &set->keys);
}

bool kms_find_own(const struct keyring *ring, struct span kms_uri,
		  struct span uri, int64_t time, struct kms_identity *identity,
		  struct fault *fault)
{
	struct span tried = NO_SPAN;

	fault_set(fault, "there is no key set for %.*s", (int)uri.n, uri.p);
	for (size_t i = 0; i < ring->set_count; i++) {
		const struct kms_key_set *set = &ring->sets[i];
		struct span issuer = span_at(set->kms_uri,
					     strlen(set->kms_uri));
		const char *why;

		if (!span_eq(uri, span_of(set->user)) ||
		    (kms_uri.p && !span_eq(kms_uri, issuer)))
			continue;
		if (!tried.p || !span_eq(tried, issuer)) {
			if (!kms_find_peer(ring, issuer, uri, time, identity,
					   fault))
				continue;
			tried = issuer;
			fault_set(fault,
				  "%s has no key set for period %" PRIu64
				  ", which holds %s",
				  set->user, identity->number,
				  utc_format(time).text);
		}
		if (!is_issued_for(ring, set, identity))
			continue;
		why = invalidity(&set->validity, time);
		if (why)
			return reject(fault, "the key set of %s %s", set->user,
				      why);
		identity->set = set;
		return true;
	}
	return false;
}

const struct kms_certificate *kms_check_set(const struct keyring *ring,
					    const struct kms_key_set *set,
					    struct fault *fault)
{
	const char *why = "its KMS's certificate is missing";

	for (size_t i = ring->certificate_count; i--;) {
		const struct kms_certificate *c = &ring->certificates[i];
		struct kms_identity own;

		if (strcmp(c->uri, set->kms_uri))
			continue;
		kms_identity_in(&own, c, span_of(set->user), set->number);
		if (memcmp(own.uid, set->uid, UID_LEN))
			why = "UserID does not follow from UserUri, KeyPeriodNo and the certificate";
		else
			why = ibc_check_user(&c->keys, kms_uid(&own),
					     &set->keys);
		if (!why)
			return c;
	}
	fault_set(fault, "key set %" PRIu64 " of %s from %s: %s", set->number,
		  set->user, set->kms_uri, why);
	return NULL;
}

bool kms_issue(struct kms_key_set *set, const struct ibc_master *master,
	       const struct kms_certificate *certificate, const char *user,
	       uint64_t number, struct fault *fault)
{
	struct kms_identity identity;
	const char *error;

	if (!kms_is_uri(span_of(user)))
		return reject(fault, "the user's identity is not a URI");
	*set = (struct kms_key_set){
		.number = number,
		.validity.from = kms_period_start(certificate, number),
		.validity.to = kms_period_start(certificate, number + 1) - 1,
	};
	memcpy(set->kms_uri, certificate->uri, sizeof(set->kms_uri));
	snprintf(set->user, sizeof(set->user), "%s", user);
	kms_identity_in(&identity, certificate, span_of(user), number);
	memcpy(set->uid, identity.uid, UID_LEN);
	error = ibc_issue(master, &certificate->keys, kms_uid(&identity),
			  &set->keys);
	return !error || reject(fault, "%s", error);
}
