/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Bearer announcements and MuSiK downloads on their way to the clients. One
 * bulletin goes to any number of users, each with a key message of their own.
 */
#ifndef DAEMON_MBMS_BULLETIN_H
#define DAEMON_MBMS_BULLETIN_H

#include "daemon/mbms_channel.h"
#include "proto/mbms_usage.h"

struct bulletin {
	size_t refs;
	struct mbms_key key;
	uint64_t born;

	/* private: */
	struct mikey_key content;
	uint8_t rand[MIKEY_RAND_MIN];
	struct buf usage;
	char *group;
	struct mbms_address control; /* with a port, it has an SDP body */
};

/* With @protect, these make a new key. @group is NULL for the default MuSiK. */
struct bulletin *bulletin_announce(const struct mbms_announcement *bearer,
				   const struct mbms_address *control,
				   bool protect);
struct bulletin *bulletin_musik(const char *group);
/* These undo the two above. The second tells no secret. */
struct bulletin *bulletin_cancel(const struct tmgi *tmgi);
struct bulletin *bulletin_revoke(const struct bulletin *musik);
void bulletin_put(struct bulletin *bulletin);

/* One bulletin to one user. It is repeated until the user answers 200. */
struct dispatch;

/* Replaces *@slot, which may be NULL. A NULL @bulletin only ends it. */
void dispatch_set(struct dispatch **slot, struct bulletin *bulletin,
		  const char *user);
/* Takes over @bulletin, sends it once, and cares for no answer. */
void dispatch_once(struct bulletin *bulletin, const char *user);
bool dispatch_taken(const struct dispatch *dispatch);
/* The SIP status of the message @id, if anything still waits for it. */
void dispatch_result(const char *id, int status);
void dispatches_stop(void);

#endif
