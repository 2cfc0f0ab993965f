/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What outlives the daemon: KMS documents, GMKs, CSKs and every revocation.
 * After the start only the one thread that takes keys in may call.
 */
#ifndef DAEMON_KEY_DB_H
#define DAEMON_KEY_DB_H

#include "daemon/key_store.h"

/* Before any other use of SQLite. With no file yet, none is made. */
bool key_db_open(struct fault *fault);
void key_db_close(void);

bool key_db_load_ring(struct keyring *ring, struct fault *fault);
bool key_db_save_ring(const struct keyring *ring, struct fault *fault);
/* Appends every key, in order of holder and then from the newest. */
bool key_db_load_keys(struct held_keys *keys, struct fault *fault);

/*
 * Records that @issuer gave or revoked @key, unless it is known to be revoked
 * or stale. A GMK or CSK is kept for each of @holders; @changed then gets all
 * the keys of every holder that this concerns. An @outgoing key, one that we
 * send, is refused if it is superseded.
 */
bool key_db_record(const struct mikey_key *key, const char *issuer,
		   bool outgoing, const struct span *holders,
		   size_t holder_count, struct held_keys *changed,
		   struct fault *fault);

#endif
