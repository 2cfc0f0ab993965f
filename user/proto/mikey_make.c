// SPDX-License-Identifier: GPL-2.0-or-later
/* Writing an I_MESSAGE. */
#include "proto/mikey.h"
#include "proto/mikey_wire.h"
#include "proto/secret.h"

struct writer {
	struct buf out;
	size_t next_at; /* the field that names the next payload */
};

static void begin_payload(struct writer *w, enum mikey_payload type)
{
	w->out.p[w->next_at] = type;
	w->next_at = w->out.n;
	if (type != MIKEY_SIGN)
		buf_byte(&w->out, 0);
}

static void put_header(struct writer *w, const struct mikey_key *content,
		       uint32_t csb_id)
{
	const struct mikey_srtp *srtp = &content->srtp;
	struct buf *out = &w->out;

	buf_byte(out, MIKEY_VERSION);
	buf_byte(out, DATA_SAKKE);
	w->next_at = out->n;
	buf_byte(out, 0);
	buf_byte(out, PRF_HMAC_SHA256);
	buf_be(out, csb_id, 4);
	buf_byte(out, srtp->has_cs_id);
	buf_byte(out, srtp->has_cs_id ? MAP_GENERIC_ID : MAP_EMPTY);
	if (!srtp->has_cs_id)
		return;
	buf_byte(out, srtp->cs_id);
	buf_byte(out, PROTOCOL_SRTP);
	buf_byte(out, srtp->has_policy);
	if (srtp->has_policy)
		buf_byte(out, 0);
	buf_be(out, 0, 2); /* no session data */
	buf_byte(out, 4); /* the SPI is the MKI */
	buf_be(out, csb_id, 4);
}

static void put_identity(struct writer *w, uint8_t role, struct span value)
{
	begin_payload(w, MIKEY_IDR);
	buf_byte(&w->out, role);
	buf_byte(&w->out, ID_TYPE_URI);
	buf_be(&w->out, value.n, 2);
	buf_span(&w->out, value);
}

static void put_setting(struct buf *list, uint8_t type, uint16_t value)
{
	unsigned int octets = value > UINT8_MAX ? 2 : 1;

	buf_byte(list, type);
	buf_byte(list, octets);
	buf_be(list, value, octets);
}

static void put_policy(struct writer *w, uint16_t roc_interval)
{
	struct buf list = {};

	put_setting(&list, SP_CIPHER, CIPHER_AES_GCM);
	put_setting(&list, SP_KEY_LEN, KEY_LEN);
	if (roc_interval)
		put_setting(&list, SP_AUTH, AUTH_RCC_MODE_3);
	put_setting(&list, SP_SALT_LEN, SRTP_SALT_LEN);
	put_setting(&list, SP_PRF, 0);
	put_setting(&list, SP_DERIVATION_RATE, 0);
	if (roc_interval) {
		put_setting(&list, SP_ROC_INTERVAL, roc_interval);
		put_setting(&list, SP_SRTP_TAG_LEN, ROC_LEN);
		put_setting(&list, SP_SRTCP_TAG_LEN, 0);
	}
	put_setting(&list, SP_AEAD_TAG_LEN, AEAD_TAG_LEN);

	begin_payload(w, MIKEY_SP);
	buf_byte(&w->out, 0);
	buf_byte(&w->out, PROTOCOL_SRTP);
	buf_be(&w->out, list.n, 2);
	buf_span(&w->out, buf_view(&list));
	buf_free(&list);
}

static bool put_sakke(struct writer *w, const struct kms_identity *receiver,
		      const struct key *key, struct fault *fault)
{
	uint8_t data[SAKKE_DATA_LEN];
	const char *error = sakke_encapsulate(&receiver->certificate->keys,
					      kms_uid(receiver), key->secret,
					      data);

	begin_payload(w, MIKEY_SAKKE);
	buf_byte(&w->out, SAKKE_PARAMETER_SET);
	buf_byte(&w->out, SAKKE_SCHEME_UID);
	buf_be(&w->out, sizeof(data), 2);
	buf_add(&w->out, data, sizeof(data));
	return !error || reject(fault, "cannot encapsulate: %s", error);
}

static bool put_parameters(struct writer *w, const struct mikey_key *content,
			   const struct key *csb,
			   const struct mikey_style *style, struct fault *fault)
{
	struct buf plain = {};
	struct series series;
	bool good;

	key_parameters_put(&plain, key_type_of(csb->id), &content->parameters,
			   style->parameters_iei);
	series_init(&series, csb);
	series_begin(&series, style->parameters_type, content->time);
	series.codes.iei = style->payload_iei;
	series.payload_id = 0;
	begin_payload(w, MIKEY_EXT);
	buf_byte(&w->out, EXT_KEY_PARAMETERS);
	buf_be(&w->out, PROTECT_OVERHEAD + plain.n, 2);
	good = series_put_all(&series, buf_view(&plain), &w->out, fault);
	wipe(&series);
	buf_free(&plain);
	return good;
}

static bool put_signature(struct writer *w, const struct kms_identity *own,
			  struct fault *fault)
{
	uint8_t signature[ECCSI_SIGNATURE_LEN];
	const char *error;

	begin_payload(w, MIKEY_SIGN);
	buf_be(&w->out, SIGN_ECCSI << 12 | sizeof(signature), 2);
	if (w->out.n + sizeof(signature) > MIKEY_SIZE_MAX)
		return reject(fault,
			      "the message would have more than %d octets",
			      MIKEY_SIZE_MAX);
	error = eccsi_sign(&own->certificate->keys, kms_uid(own),
			   &own->set->keys, buf_view(&w->out), signature);
	if (error)
		return reject(fault, "cannot sign: %s", error);
	buf_add(&w->out, signature, sizeof(signature));
	return true;
}

bool mikey_make(struct buf *out, const struct keyring *ring, struct span from,
		struct span to, const struct mikey_key *content,
		const struct mikey_style *style, struct fault *fault)
{
	bool good, hide = style->hide_identities;
	struct kms_identity own, receiver;
	struct writer w = {};
	struct key csb;

	if (!kms_is_uri(to))
		return reject(fault, "the receiver's identity is not a URI");
	if (!kms_find_own(ring, NO_SPAN, from, content->time, &own, fault) ||
	    !kms_find_peer(ring,
			   span_of(kms_serving(ring, to, own.certificate->uri)),
			   to, content->time, &receiver, fault))
		return false;
	csb = content->key;
	if (key_type_of(csb.id) == KEY_GMK)
		csb.id ^= kdf_guk_salt(csb.secret, to);

	put_header(&w, content, csb.id);
	begin_payload(&w, MIKEY_T);
	buf_byte(&w.out, TS_NTP_UTC);
	buf_be(&w.out, content->time + NTP_EPOCH, 4);
	buf_be(&w.out, content->fraction, 4);
	begin_payload(&w, MIKEY_RAND);
	buf_byte(&w.out, content->rand.n);
	buf_span(&w.out, content->rand);
	put_identity(&w, hide ? ROLE_INITIATOR_UID : ROLE_INITIATOR,
		     hide ? kms_uid(&own) : from);
	put_identity(&w, hide ? ROLE_RESPONDER_UID : ROLE_RESPONDER,
		     hide ? kms_uid(&receiver) : to);
	put_identity(&w, ROLE_INITIATOR_KMS, span_of(own.certificate->uri));
	put_identity(&w, ROLE_RESPONDER_KMS,
		     span_of(receiver.certificate->uri));
	if (content->srtp.has_policy)
		put_policy(&w, content->srtp.roc_interval);
	good = put_sakke(&w, &receiver, &csb, fault) &&
	       (!content->parameters.present ||
		put_parameters(&w, content, &csb, style, fault)) &&
	       put_signature(&w, &own, fault);
	if (good)
		buf_span(out, buf_view(&w.out));
	buf_free(&w.out);
	wipe(&csb);
	return good;
}
