// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <time.h>

#include "daemon/control.h"
#include "daemon/key_store.h"
#include "daemon/mbms_client.h"
#include "daemon/protect_hop.h"
#include "proto/secret.h"

struct sealing {
	size_t refs;
	struct message *message;
	struct span signalling, payload; /* in @message, once they are needed */
	/* With room for sealed signalling, whose length no key changes */
	struct message *frame;
	size_t signalling_at;
	char token[MBMS_TOKEN_LEN + 1];
};

void series_configure(struct series *series, const struct key *key)
{
	const struct key_settings *s = &config->keys;

	series_init(series, key);
	series->codes = (struct protect_codes){
		s->payload_iei,
		s->signature_iei,
		s->payload_algorithm,
		s->signature_algorithm,
	};
}

bool signalling_is_protected(const char *user)
{
	return config->keys.require_signalling || keys_agreed(KEY_CSK, user);
}

static bool is_protected(const struct party *hop)
{
	if (hop->remote)
		return config->keys.require_signalling || config->keys.spks;
	return signalling_is_protected(csk_holder(hop->user));
}

static const struct key *key_to_send(const struct party *hop,
				     struct fault *fault)
{
	const struct held_key *csk;

	if (hop->remote) {
		fault_set(fault, "there is no SPK");
		return config->keys.spks ? config->keys.spks->keys : NULL;
	}
	csk = keys_current(KEY_CSK, csk_holder(hop->user), fault);
	return csk ? &csk->key : NULL;
}

static const struct key *key_to_receive(const struct party *hop, uint32_t id,
					struct fault *fault)
{
	const struct spk_list *spks = hop->remote ? config->keys.spks : NULL;
	const struct mbms_key *musik = musik_for(hop->group);
	const struct held_key *csk;

	if (musik && musik->key.id == id)
		return &musik->key;
	for (size_t i = 0; spks && i < spks->count; i++) {
		if (spks->keys[i].id == id)
			return &spks->keys[i];
	}
	fault_set(fault, "%s %08x is not a key of this hop",
		  key_type_name(key_type_of(id)), id);
	if (hop->remote || key_type_of(id) != KEY_CSK)
		return NULL;
	csk = keys_find(csk_holder(hop->user), id, fault);
	return csk ? &csk->key : NULL;
}

static void seal(const struct key *key, struct span plain, struct buf *out)
{
	struct series series;

	series_configure(&series, key);
	series_begin(&series, plain.p[0], time(NULL));
	/* Only signing can fail. */
	series_put_all(&series, plain, out, &(struct fault){});
	wipe(&series);
}

static bool unseal(const struct party *hop, struct span sealed,
		   struct buf *plain, struct fault *fault)
{
	const struct key *key;
	struct series series;
	uint32_t id;
	bool good;

	key = protect_key_id(sealed, &id, fault) ?
		      key_to_receive(hop, id, fault) :
		      NULL;
	if (!key)
		return false;
	series_configure(&series, key);
	good = series_take_all(&series, sealed, plain, fault);
	wipe(&series);
	return good;
}

bool signalling_open(const struct party *hop, struct span *signalling,
		     struct buf *plain, struct refusal *r)
{
	struct fault fault = { "it is not protected" };
	bool sealed = protect_is_applied(*signalling);

	if (!sealed && !is_protected(hop))
		return true;
	if (!sealed || !unseal(hop, *signalling, plain, &fault)) {
		r->status = 403;
		return deny(r, "no-key", "Signalling: %s", fault.text);
	}
	*signalling = buf_view(plain);
	return true;
}

bool signalling_admit(struct session *session, struct sds_body *body,
		      struct chunk *chunk)
{
	struct party hop = session_party(session);
	struct message *sealed = body->message;
	struct buf plain = {};
	struct fault fault;
	const char *error;

	if (!body->sealed) {
		if (!body->signalling.p || !is_protected(&hop))
			return true;
		chunk_refuse(chunk, 403, "The signalling is not protected");
		return false;
	}
	if (!unseal(&hop, body->signalling, &plain, &fault)) {
		fault_set(&fault, "Signalling: %s", fault.text);
		chunk_refuse(chunk, 403, fault.text);
		buf_free(&plain);
		return false;
	}
	error = sds_body_open(message_build(buf_view(&plain), body->payload,
					    sealed->wants_report),
			      body);
	if (error)
		chunk_refuse(chunk, 400, error);
	message_put(sealed);
	buf_free(&plain);
	return !error;
}

bool signalling_seal(const struct party *hop, struct span plain,
		     struct buf *out, struct refusal *r)
{
	const struct key *key;
	struct fault fault;

	if (!is_protected(hop)) {
		buf_span(out, plain);
		return true;
	}
	key = key_to_send(hop, &fault);
	if (!key) {
		r->status = 403;
		return deny(r, "no-key",
			    "the signalling must be protected, but %s",
			    fault.text);
	}
	seal(key, plain, out);
	return true;
}

bool signalling_put(json_t *json, struct span plain, struct refusal *r)
{
	struct party hop = hop_to_server();
	struct buf sealed = {};
	bool ok = signalling_seal(&hop, plain, &sealed, r);

	json_put_octets(json, "signalling", buf_view(&sealed));
	buf_free(&sealed);
	return ok;
}

struct sealing *sealing_new(struct message *message)
{
	struct sealing *s = xmalloc(sizeof(*s));

	*s = (struct sealing){ .refs = 1, .message = message_get(message) };
	return s;
}

static void find_parts(struct sealing *s)
{
	struct sds_body body;

	if (s->signalling.p)
		return;
	sds_body_open(s->message, &body);
	s->signalling = body.signalling;
	s->payload = body.payload;
}

struct sealing *sealing_get(struct sealing *s)
{
	s->refs++;
	return s;
}

void sealing_put(struct sealing *s)
{
	if (--s->refs)
		return;
	message_put(s->message);
	if (s->frame)
		message_put(s->frame);
	free(s);
}

static void make_frame(struct sealing *s, struct span sealed)
{
	struct sds_body body;

	s->frame = message_build(sealed, s->payload, s->message->wants_report);
	sds_body_open(s->frame, &body);
	s->signalling_at = body.signalling.p - s->frame->body.p;
}

void sealing_prepare(struct sealing *s, const struct session *member,
		     struct msrp_out *out, struct overlay *overlay,
		     struct refusal *r)
{
	struct party hop = session_party(member);

	*overlay = (struct overlay){};
	message_prepare(s->message, out);
	if (!is_protected(&hop))
		return;
	find_parts(s);
	if (!signalling_seal(&hop, s->signalling, &overlay->signalling, r))
		return;
	if (!s->frame)
		make_frame(s, buf_view(&overlay->signalling));
	overlay->sealing = s;
	message_prepare(s->frame, out);
}

void sealing_send(struct sealing *s, struct session *member,
		  struct msrp_out *out, const struct refusal *r)
{
	if (r->code)
		out->done(out, &(struct msrp_result){ 403, r->text, NULL });
	else
		mbms_send_message(member, s, out);
}

void overlay_read(const struct overlay *overlay, char *to, uint64_t at,
		  size_t len)
{
	const struct sealing *s = overlay->sealing;
	uint64_t start = s->signalling_at, end = start + overlay->signalling.n;

	memcpy(to, s->frame->body.p + at, len);
	if (start < at)
		start = at;
	if (end > at + len)
		end = at + len;
	if (start < end)
		memcpy(to + (start - at),
		       overlay->signalling.p + (start - s->signalling_at),
		       end - start);
}

struct message *sealing_for_bearer(const struct sealing *s,
				   const struct key *musik)
{
	struct message *message;
	struct buf sealed = {};

	if (musik)
		seal(musik, s->signalling, &sealed);
	message = message_build(musik ? buf_view(&sealed) : s->signalling,
				s->payload, true);
	buf_free(&sealed);
	return message;
}

const char *sealing_token(struct sealing *s)
{
	find_parts(s);
	if (!*s->token)
		mbms_token(s->token, s->signalling, s->payload);
	return s->token;
}

bool sealing_has_payload(struct sealing *s)
{
	find_parts(s);
	return s->payload.p;
}
