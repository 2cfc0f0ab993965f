// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <time.h>

#include "daemon/key_db.h"
#include "proto/secret.h"
#include "service/config.h"

struct holder {
	struct span name;
	struct held_keys keys; /* newest first, and never empty */

	TAILQ_ENTRY(holder) entry;
};

static TAILQ_HEAD(, holder) all = TAILQ_HEAD_INITIALIZER(all);
static struct map holders[KEY_TYPES];
static struct shared_ring *ring;

struct shared_ring *keys_ring_get(void)
{
	ring->refs++;
	return ring;
}

void keys_ring_put(struct shared_ring *old)
{
	if (!old || --old->refs)
		return;
	keyring_free(&old->keys);
	free(old);
}

void keys_set_ring(struct keyring *keys)
{
	keys_ring_put(ring);
	ring = xmalloc(sizeof(*ring));
	*ring = (struct shared_ring){ 1, *keys };
	*keys = (struct keyring){};
}

void held_keys_free(struct held_keys *keys)
{
	for (struct held_key *k = STAILQ_FIRST(keys), *next; k; k = next) {
		next = STAILQ_NEXT(k, entry);
		free(k->holder);
		free(k->issuer);
		buf_free(&k->rand);
		secret_free(k);
	}
	STAILQ_INIT(keys);
}

static struct holder *holder_find(enum key_type type, const char *name)
{
	if (!name || type >= KEY_TYPES)
		return NULL;
	return map_get(&holders[type], span_of(name), struct holder, name);
}

static struct holder *holder_new(enum key_type type, const char *name)
{
	struct holder *h = xzalloc(sizeof(*h));

	h->name = span_of(xstrdup(name));
	STAILQ_INIT(&h->keys);
	map_add(&holders[type % KEY_TYPES], &h->name);
	TAILQ_INSERT_TAIL(&all, h, entry);
	return h;
}

static void holder_free(void *name)
{
	struct holder *h = container_of(name, struct holder, name);

	TAILQ_REMOVE(&all, h, entry);
	held_keys_free(&h->keys);
	free((char *)h->name.p);
	free(h);
}

void keys_replace(struct held_keys *keys)
{
	struct holder *last = NULL;

	for (struct held_key *k; (k = STAILQ_FIRST(keys));) {
		enum key_type type = key_type_of(k->key.id);
		struct holder *h = holder_find(type, k->holder);

		if (!h)
			h = holder_new(type, k->holder);
		else if (h != last)
			held_keys_free(&h->keys);
		last = h;
		STAILQ_REMOVE_HEAD(keys, entry);
		STAILQ_INSERT_TAIL(&h->keys, k, entry);
	}
}

bool keys_start(struct refusal *r)
{
	struct held_keys keys = STAILQ_HEAD_INITIALIZER(keys);
	struct keyring stored = {};
	struct fault fault;
	bool good = key_db_open(&fault) && key_db_load_ring(&stored, &fault) &&
		    key_db_load_keys(&keys, &fault);

	keys_set_ring(&stored);
	keys_replace(&keys);
	return good || deny(r, "storage", "%s", fault.text);
}

void keys_stop(void)
{
	for (size_t i = 0; i < KEY_TYPES; i++)
		map_clear(&holders[i], holder_free);
	keys_ring_put(ring);
	ring = NULL;
	key_db_close();
}

const char *csk_holder(const char *peer)
{
	return config->roles == ROLE_CLIENT ? config->id : peer;
}

bool keys_agreed(enum key_type type, const char *holder)
{
	return holder_find(type, holder);
}

static const struct held_key *if_usable(const struct held_key *k, int64_t slack,
					struct fault *fault)
{
	if (!k->revoked && key_is_active(k->activation - slack, k->expiry))
		return k;
	fault_set(fault, "%s %08x of %s is %s",
		  key_type_name(key_type_of(k->key.id)), k->key.id, k->holder,
		  key_status(k->revoked, k->activation, k->expiry));
	return NULL;
}

const struct held_key *keys_current(enum key_type type, const char *holder,
				    struct fault *fault)
{
	struct holder *h = holder_find(type, holder);
	const struct held_key *k;

	if (!h) {
		fault_set(fault, "there is no %s for %s", key_type_name(type),
			  holder ? holder : "the session");
		return NULL;
	}
	STAILQ_FOREACH(k, &h->keys, entry) {
		if (key_is_active(k->activation, 0))
			break;
	}
	return if_usable(k ? k : STAILQ_FIRST(&h->keys), 0, fault);
}

const struct held_key *keys_get(const char *holder, uint32_t id,
				struct fault *fault)
{
	struct holder *h = holder_find(key_type_of(id), holder);

	for (struct held_key *k = h ? STAILQ_FIRST(&h->keys) : NULL; k;
	     k = STAILQ_NEXT(k, entry)) {
		if (k->key.id == id)
			return k;
	}
	fault_set(fault, "%s %08x is not known", key_type_name(key_type_of(id)),
		  id);
	return NULL;
}

/* A sender whose clock is ahead starts on a new key before we would. */
const struct held_key *keys_find(const char *holder, uint32_t id,
				 struct fault *fault)
{
	const struct held_key *k = keys_get(holder, id, fault);

	return k ? if_usable(k, config->keys.max_skew / 1000, fault) : NULL;
}

json_t *key_json(uint32_t id, const char *holder, const char *status)
{
	return json_pack("{s:s,s:o,s:s*,s:s}", "type",
			 key_type_word(key_type_of(id)), "key-id",
			 json_sprintf("%08x", id), "for", holder, "status",
			 status);
}

static json_t *with_time(json_t *json, const char *name, int64_t time)
{
	if (time)
		json_object_set_new(json, name, json_integer(time));
	return json;
}

static json_t *with_validity(json_t *json, const struct kms_validity *v)
{
	json_object_set_new(json, "status",
			    json_string(key_status(v->revoked, v->from,
						   v->to)));
	return with_time(with_time(json, "activation", v->from), "expiry",
			 v->to);
}

static void describe_ring(json_t *reply)
{
	json_t *certificates = json_array(), *sets = json_array();
	const struct keyring *keys = &ring->keys;

	for (size_t i = 0; i < keys->certificate_count; i++) {
		const struct kms_certificate *c = &keys->certificates[i];

		json_array_append_new(
			certificates,
			with_validity(json_pack("{s:s,s:I}", "kms", c->uri,
						"key-period",
						(json_int_t)kms_period_number(
							c, time(NULL))),
				      &c->validity));
	}
	for (size_t i = 0; i < keys->set_count; i++) {
		const struct kms_key_set *set = &keys->sets[i];

		json_array_append_new(sets,
				      with_validity(json_pack("{s:s,s:I}",
							      "kms",
							      set->kms_uri,
							      "key-period",
							      (json_int_t)set
								      ->number),
						    &set->validity));
	}
	json_object_set_new(reply, "certificates", certificates);
	json_object_set_new(reply, "key-sets", sets);
}

void keys_describe(json_t *reply)
{
	const struct spk_list *spks = config->keys.spks;
	json_t *list = json_array();
	struct held_key *k;
	struct holder *h;

	describe_ring(reply);
	for (size_t i = 0; spks && i < spks->count; i++)
		json_array_append_new(list, key_json(spks->keys[i].id, NULL,
						     "active"));
	TAILQ_FOREACH(h, &all, entry) {
		STAILQ_FOREACH(k, &h->keys, entry) {
			json_t *json = key_json(k->key.id, k->holder,
						key_status(k->revoked,
							   k->activation,
							   k->expiry));

			json_object_set_new(json, "from",
					    json_string(k->issuer));
			json_object_set_new(json, "age",
					    json_integer(time(NULL) -
							 (k->stamp >>
							  STAMP_SHIFT)));
			with_time(json, "activation", k->activation);
			json_array_append_new(list, with_time(json, "expiry",
							      k->expiry));
		}
	}
	json_object_set_new(reply, "keys", list);
}

struct mikey_style keys_style(void)
{
	const struct key_settings *s = &config->keys;

	return (struct mikey_style){
		.hide_identities = s->hide_identities,
		.parameters_type = s->parameters_type,
		.parameters_iei = s->parameters_iei,
		.payload_iei = s->payload_iei,
	};
}
