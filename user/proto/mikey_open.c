// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Opening an I_MESSAGE. The known ways in which senders stray from the
 * specification are recognised so that a refusal can name them, never to let a
 * message in.
 */
#include <inttypes.h>

#include "proto/hex.h"
#include "proto/mikey.h"
#include "proto/secret.h"

#define SIGN_HEADER_LEN 2

/* The key set that the responder field stands for, if it is hidden. */
static const struct kms_key_set *set_with_uid(const struct keyring *ring,
					      struct span uid)
{
	for (size_t i = 0; i < ring->set_count; i++) {
		if (span_eq(uid, span_at(ring->sets[i].uid, UID_LEN)))
			return &ring->sets[i];
	}
	return NULL;
}

static bool find_responder(const struct mikey *m, const struct keyring *ring,
			   struct span to, struct kms_identity *own,
			   struct fault *fault)
{
	const struct mikey_party *party = &m->responder;
	const struct kms_key_set *set = NULL;
	struct span uri = party->id;

	if (party->hidden) {
		set = set_with_uid(ring, party->id);
		if (!set)
			return reject(
				fault,
				"no key set has the hidden identity of the responder: the message is for another user or key period");
		uri = span_of(set->user);
	}
	if (to.p && !span_eq(uri, to))
		return reject(fault, "the message is for %.*s, not for %.*s",
			      (int)uri.n, uri.p, (int)to.n, to.p);
	if (!kms_find_peer(ring, party->kms_uri, uri, mikey_time(m), own,
			   fault))
		return false;
	if (set && set->number != own->number)
		return reject(
			fault,
			"quirk period-mismatch: the timestamp lies in key period %" PRIu64
			", but the keys are those of period %" PRIu64,
			own->number, set->number);
	if (set && !span_eq(party->id, kms_uid(own)))
		return reject(fault, "the responder's keys are of another KMS");
	return kms_find_own(ring, party->kms_uri, uri, mikey_time(m), own,
			    fault);
}

static bool find_initiator(const struct mikey *m, const struct keyring *ring,
			   struct span from, struct kms_identity *signer,
			   struct fault *fault)
{
	const struct mikey_party *party = &m->initiator;

	if (!party->hidden && !span_eq(party->id, from))
		return reject(fault, "the message is from %.*s, not from %.*s",
			      (int)party->id.n, party->id.p, (int)from.n,
			      from.p);
	if (!kms_find_peer(ring, party->kms_uri, from, mikey_time(m), signer,
			   fault))
		return false;
	if (party->hidden && !span_eq(party->id, kms_uid(signer)))
		return reject(
			fault,
			"the hidden identity of the initiator is not that of %.*s in key period %" PRIu64,
			(int)from.n, from.p, signer->number);
	return true;
}

static const char *signature_quirk(const struct mikey *m,
				   const struct kms_identity *signer)
{
	const struct ibc_public *keys = &signer->certificate->keys;
	struct span bare = span_at(m->covered.p,
				   m->covered.n - SIGN_HEADER_LEN);
	const char *quirk = NULL;
	struct buf hex = {};

	hex_put(&hex, signer->uid, UID_LEN);
	if (!eccsi_verify(keys, kms_uid(signer), bare, m->signature))
		quirk = "short-signature: the signature leaves out the two octets of the SIGN header";
	else if (!eccsi_verify(keys, buf_view(&hex), m->covered, m->signature))
		quirk = "hex-uid: the signer's UID was taken as hex text";
	else if (!eccsi_verify(keys, buf_view(&hex), bare, m->signature))
		quirk = "hex-uid and short-signature: the signer's UID was taken as hex text, and the signature leaves out the two octets of the SIGN header";
	buf_free(&hex);
	return quirk;
}

static bool check_signature(const struct mikey *m,
			    const struct kms_identity *signer,
			    struct fault *fault)
{
	const char *error = eccsi_verify(&signer->certificate->keys,
					 kms_uid(signer), m->covered,
					 m->signature);
	const char *quirk = error ? signature_quirk(m, signer) : NULL;

	if (quirk)
		return reject(fault, "bad signature: quirk %s", quirk);
	return !error || reject(fault, "bad signature: %s", error);
}

static bool check_form(const struct mikey *m, struct fault *fault)
{
	enum key_type type = key_type_of(m->csb_id);

	if (!(m->stamp >> 32) && m->stamp >> 31)
		return reject(
			fault,
			"quirk swapped-timestamp: the seconds are in the low half of the timestamp");
	if (m->parameters.p && !protect_is_applied(m->parameters))
		return reject(
			fault,
			"quirk legacy-extension: the key parameters are in an obsolete, unencrypted form");
	if (type >= KEY_TYPES || type == KEY_SPK)
		return reject(
			fault,
			"purpose tag %u of key %08x is not one that MIKEY carries",
			type, m->csb_id);
	return true;
}

/* They are protected under the CSB ID, which the key's ID still is. */
static bool open_parameters(const struct mikey *m, struct mikey_opened *opened,
			    struct fault *fault)
{
	struct mikey_key *content = &opened->content;
	struct series series;
	bool good;

	series_init(&series, &content->key);
	good = series_take_alone(&series, m->parameters, &opened->plain, fault);
	wipe(&series);
	if (!good)
		return reject(fault, "key parameters: %s", fault->text);
	return key_parameters_parse(buf_view(&opened->plain),
				    key_type_of(m->csb_id),
				    &content->parameters, fault);
}

bool mikey_open(const struct mikey *m, const struct keyring *ring,
		struct span from, struct span to, struct mikey_opened *opened,
		struct fault *fault)
{
	struct mikey_key *content = &opened->content;
	struct kms_identity signer, own;
	const char *error;

	*opened = (struct mikey_opened){
		.content = {
			.key.id = m->csb_id,
			.rand = m->rand,
			.time = mikey_time(m),
			.fraction = (uint32_t)m->stamp,
			.srtp = m->srtp,
		},
	};
	if (!check_form(m, fault) ||
	    !find_responder(m, ring, to, &own, fault) ||
	    !find_initiator(m, ring, from, &signer, fault) ||
	    !check_signature(m, &signer, fault))
		return false;
	error = sakke_decapsulate(&own.certificate->keys, kms_uid(&own),
				  &own.set->keys, m->sakke,
				  content->key.secret);
	if (error)
		return reject(fault, "bad SAKKE payload: %s", error);
	if (m->parameters.p && !open_parameters(m, opened, fault))
		return false;
	if (key_type_of(m->csb_id) == KEY_GMK)
		content->key.id ^= kdf_guk_salt(content->key.secret,
						span_of(own.set->user));
	opened->to = own.set->user;
	opened->period = own.number;
	return true;
}

void mikey_close(struct mikey_opened *opened)
{
	secret_buf_free(&opened->plain);
	wipe(opened);
}
