/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The KMS's keys, the GMKs and the CSKs, as the event loop sees them. */
#ifndef DAEMON_KEY_STORE_H
#define DAEMON_KEY_STORE_H

#include <jansson.h>
#include <sys/queue.h>

#include "proto/key_status.h"
#include "proto/mikey.h"
#include "service/refusal.h"

#define KEYS_PER_HOLDER 16
/* A stamp is seconds since 1970, with this many bits of fraction. */
#define STAMP_SHIFT 20

/* It never changes, so that a job can use it on any thread. */
struct shared_ring {
	size_t refs;
	struct keyring keys;
};

/* The holder of a GMK is a group; that of a CSK is a user. */
struct held_key {
	struct key key;
	char *holder, *issuer;
	struct buf rand;
	int64_t stamp, activation, expiry;
	bool revoked;

	STAILQ_ENTRY(held_key) entry;
};

STAILQ_HEAD(held_keys, held_key);

static inline int64_t key_stamp(const struct mikey_key *key)
{
	return key->time * (1 << STAMP_SHIFT) +
	       (key->fraction >> (32 - STAMP_SHIFT));
}

bool keys_start(struct refusal *r);
void keys_stop(void);

struct shared_ring *keys_ring_get(void);
void keys_ring_put(struct shared_ring *ring);
/* Takes over the content of @keys. */
void keys_set_ring(struct keyring *keys);
/* Takes over @keys, which replace all that their holders had. */
void keys_replace(struct held_keys *keys);
void held_keys_free(struct held_keys *keys);

/* The user, of the two ends of a hop whose other end is @peer. */
const char *csk_holder(const char *peer);
/* Has @holder ever had a key? If so, protection is agreed. It may be NULL. */
bool keys_agreed(enum key_type type, const char *holder);
/* The one to send with. An older key never stands in for a dead one. */
const struct held_key *keys_current(enum key_type type, const char *holder,
				    struct fault *fault);
const struct held_key *keys_get(const char *holder, uint32_t id,
				struct fault *fault);
/* The same, if it is fit to receive with. */
const struct held_key *keys_find(const char *holder, uint32_t id,
				 struct fault *fault);

/* One entry of "key-show". */
json_t *key_json(uint32_t id, const char *holder, const char *status);
void keys_describe(json_t *reply);

/* How the configuration wants the open values written. */
struct mikey_style keys_style(void);

#endif
