// SPDX-License-Identifier: GPL-2.0-or-later
/* The MuSiKs of a client. They are not stored: a server sends them again. */
#include <stdlib.h>

#include "daemon/key_store.h"
#include "daemon/mbms_client.h"
#include "proto/secret.h"

#define SLOTS_MAX 4096

struct slot {
	struct span group;
	struct mbms_key key; /* without one, security is not in use */
	int64_t stamp; /* of the last message that set it */
	bool is_explicit; /* if not, the group follows the default */

	LIST_ENTRY(slot) entry;
};

static LIST_HEAD(, slot) all;
static struct slot by_default;
static struct map slots;
static size_t slot_count;

static struct slot *slot_find(const char *group)
{
	return map_get(&slots, span_of(group), struct slot, group);
}

static struct slot *slot_get(const char *group)
{
	struct slot *slot = slot_find(group);

	if (!slot) {
		slot = xzalloc(sizeof(*slot));
		slot->group = span_of(xstrdup(group));
		map_add(&slots, &slot->group);
		LIST_INSERT_HEAD(&all, slot, entry);
		slot_count++;
	}
	return slot;
}

static bool signed_for(const struct key_parameters *p, const char *group)
{
	for (size_t i = 0; i < p->group_count; i++) {
		if (span_eq(p->groups[i], span_of(group)))
			return true;
	}
	return !p->group_count;
}

static bool is_stale(const struct slot *slot, const struct mikey_key *musik)
{
	if (!slot || !musik || key_stamp(musik) > slot->stamp)
		return false;
	/* The same message again is harmless, and a revocation wins a tie. */
	return key_stamp(musik) < slot->stamp ||
	       (!musik->parameters.revoked &&
		musik->key.id != slot->key.key.id);
}

/* The XML is not signed, so it may not widen what the key message says. */
static bool check(const struct mbms_usage *usage, const struct mikey_key *musik,
		  struct refusal *r)
{
	bool is_default = usage->download == MUSIK_DEFAULT;
	bool stale = is_default && is_stale(&by_default, musik);
	size_t new_slots = 0;

	if (musik && musik->parameters.group_count && !usage->group_count)
		return deny(r, "bad-key",
			    "the MuSiK is for certain groups only");
	for (size_t i = 0; i < usage->group_count; i++) {
		const char *group = usage->groups[i];

		if (musik && !signed_for(&musik->parameters, group))
			return deny(r, "bad-key", "the MuSiK is not for %s",
				    group);
		stale |= is_stale(slot_find(group), musik);
		new_slots += !slot_find(group);
	}
	if (stale)
		return deny(r, "bad-key",
			    "a later MuSiK download has come already");
	return slot_count + new_slots <= SLOTS_MAX ||
	       deny(r, "limit", "MuSiKs for over %d groups", SLOTS_MAX);
}

static void assign(struct slot *slot, const struct mikey_key *musik, bool keep)
{
	mbms_key_clear(&slot->key);
	if (musik)
		slot->stamp = key_stamp(musik);
	if (musik && keep && !musik->parameters.revoked)
		mbms_key_set(&slot->key, musik);
}

static void revoke_everywhere(uint32_t id)
{
	struct slot *slot;

	if (by_default.key.key.id == id)
		mbms_key_clear(&by_default.key);
	LIST_FOREACH(slot, &all, entry) {
		if (slot->key.key.id == id)
			mbms_key_clear(&slot->key);
	}
}

bool musik_download(const struct mbms_usage *usage,
		    const struct mikey_key *musik, struct refusal *r)
{
	bool is_explicit = usage->download == MUSIK_EXPLICIT;
	struct slot *slot;

	if (musik && musik->parameters.revoked)
		revoke_everywhere(musik->key.id);
	if (!check(usage, musik, r))
		return false;
	for (size_t i = 0; i < usage->group_count; i++) {
		slot = slot_get(usage->groups[i]);
		slot->is_explicit = is_explicit;
		assign(slot, musik, is_explicit);
	}
	if (is_explicit)
		return true;
	assign(&by_default, musik, true);
	/* It applies wherever no explicit key is valid now. */
	LIST_FOREACH(slot, &all, entry) {
		if (!slot->key.key.id || !key_is_active(0, slot->key.expiry))
			slot->is_explicit = false;
	}
	return true;
}

const struct mbms_key *musik_for(const char *group)
{
	const struct slot *slot = group ? slot_find(group) : NULL;
	const struct mbms_key *key = slot && slot->is_explicit ?
					     &slot->key :
					     &by_default.key;

	if (!group || !key->key.id ||
	    !key_is_active(key->activation, key->expiry))
		return NULL;
	return key;
}

static void describe(json_t *keys, const struct slot *slot)
{
	const struct mbms_key *key = &slot->key;

	if (key->key.id)
		json_array_append_new(keys, key_json(key->key.id,
						     slot->group.p ?: "default",
						     key_status(false,
								key->activation,
								key->expiry)));
}

void musiks_describe(json_t *keys)
{
	struct slot *slot;

	describe(keys, &by_default);
	LIST_FOREACH(slot, &all, entry)
		describe(keys, slot);
}

static void slot_free(void *group)
{
	struct slot *slot = container_of(group, struct slot, group);

	free((char *)slot->group.p);
	secret_free(slot);
}

void musiks_clear(void)
{
	map_clear(&slots, slot_free);
	LIST_INIT(&all);
	slot_count = 0;
	wipe(&by_default);
}
