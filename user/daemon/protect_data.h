/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Data and files are protected end to end (TS 24.582, clause 10): under the
 * group's GMK, or under the PCK of a one-to-one session. Only clients do this.
 */
#ifndef DAEMON_PROTECT_DATA_H
#define DAEMON_PROTECT_DATA_H

#include "daemon/command.h"
#include "daemon/key_store.h"
#include "daemon/message.h"
#include "daemon/session.h"

/* Our own attribute: a receiver without the key must not store the ciphertext. */
#define SDP_PROTECTED_FILE "x-mcdata-protected"

/* Who sent something, and what there is to open it with. */
struct provenance {
	const char *sender, *group;
	const struct key *pck;
};

/* All that it takes to seal or open one thing, on any thread. */
struct guard {
	struct series series;
	struct fault fault;

	/* private: */
	struct shared_ring *ring;
	struct kms_identity signer;
	char *sender;
};

/* A message for @session, with both parts as they must be; or NULL. */
struct message *protect_message(const struct session *session,
				struct span signalling, struct span payload,
				struct refusal *r);
/* Leaves *@payload alone, or points it at its protected form in @sealed. */
bool protect_payload(const struct provenance *to, struct span *payload,
		     struct buf *sealed, struct refusal *r);
/* Leaves *@payload alone, or points it at its content in @plain. */
bool protect_open_payload(const struct provenance *from, struct span *payload,
			  struct buf *plain, struct refusal *r);

/* These leave *@guard NULL if the file goes, or has come, in the clear. */
bool guard_for_file_to(const struct session *session, struct guard **guard,
		       struct refusal *r);
bool guard_for_file_from(const struct provenance *from, int fd, uint64_t size,
			 struct guard **guard, struct refusal *r);
void guard_free(struct guard *guard);
/* Could the file that @offer describes be opened? */
bool protect_check_offer(const struct session *session, const struct sdp *offer,
			 struct refusal *r);

/* For a worker. Both update *@size, and leave any fault in the guard. */
bool guard_seal_file(struct guard *guard, int from, int to, uint64_t *size,
		     const _Atomic bool *abandoned);
bool guard_open_file(struct guard *guard, int fd, uint64_t *size);

/* In protect_pck.c */

/* Takes "protect" of an "offer": should the session have a PCK? */
bool pck_wanted(struct command *cmd, const struct terms *terms);
/* Gives @session a copy of @pck, or with NULL a new one. */
void pck_set(struct session *session, const struct key *pck);
/* Appends the a=key-mgmt for the session's PCK, and then calls @fn. */
void pck_describe(struct session *session, struct buf *attributes,
		  struct refusal *r, void (*fn)(void *arg), void *arg);
/* Opens the PCK of an "answer" request, if it has one, and then calls @fn. */
void pck_open(struct command *cmd,
	      void (*fn)(struct command *cmd, const struct key *pck));

#endif
