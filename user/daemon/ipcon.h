/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * IP connectivity: a tunnel in the kernel at a client, and a leg of a relay at
 * a server. The kernel's objects outlive the daemon, which finds them again.
 */
#ifndef DAEMON_IPCON_H
#define DAEMON_IPCON_H

#include "daemon/command.h"
#include "daemon/negotiate.h"

/* Before the ID of the session or call, in the name of a kernel object. */
#define IPCON_NAME_PREFIX "ipcon-"
#define IPCON_KEY_SIZE 24

struct ipcon {
	struct mcdata_leg leg;
	json_t *allow; /* the prefixes behind the peer */
	json_t *addresses; /* to put on the device */
	char *profile; /* the [peer] that gave the prefixes, or NULL */
	bool incoming;
	char replaces[SESSION_ID_LEN + 1];
	bool routes;
	bool installed; /* the kernel has its object */
	bool seen; /* in the last dump */
	uint16_t port; /* that it holds */

	/* The ID in its object's name: the call's, or the first session's */
	char object[SESSION_ID_LEN + 1];
	struct span key; /* that and the leg */
	char key_text[IPCON_KEY_SIZE];
	struct session *session;
};

static inline const json_t *ipcon_routes(const struct ipcon *ipcon)
{
	return ipcon->routes ? ipcon->allow : NULL;
}

void ipcon_free(struct ipcon *ipcon);
/* Chooses our end, and writes an offer, or the answer to @offer. */
bool ipcon_offer(struct session *session, const struct wishes *wishes,
		 const struct sdp *offer, struct buf *out, struct refusal *r);
/* Sets up the kernel for the peer's description, all or nothing. */
bool ipcon_connect(struct session *session, const struct sdp *peer,
		   struct refusal *r);
void ipcon_close(struct session *session);
void ipcon_describe(const struct session *session, json_t *json);
void ipcon_hold_port(struct ipcon *ipcon, uint16_t port);
/* Moves our end of an open session to @host, and revises our description. */
bool ipcon_move(struct session *session, const char *host, struct refusal *r);
/* Follows a new description of the peer's. */
bool ipcon_update(struct session *session, const struct sdp *peer,
		  struct refusal *r);
/* Our outer address, where a request names none. */
const char *ipcon_host(void);

/* In ipcon_terms.c: what request and configuration say of a session. */

/* Takes its arguments from an "offer", or from an "answer" to @offer. */
struct ipcon *ipcon_new(struct command *cmd, const struct terms *terms,
			const struct call *call, const struct sdp *offer);
/* Does the configuration in force still allow it? */
bool ipcon_review(const struct session *session, struct refusal *r);
/* Does this reason for an end, ours or a peer's, name a time or volume limit? */
bool reason_is_limit(const char *why);
/* Appends the text of each. Returns @array. */
json_t *prefixes_json(json_t *array, const struct prefix_list *list);

/* In ipcon_kernel.c */

/* Adopts what an earlier run left. */
void ipcon_start(void);
/* From here on, closing a session leaves its objects in the kernel. */
void ipcon_stop(void);
bool ipcon_kernel_open(struct refusal *r);
bool ipcon_install(struct session *session, struct refusal *r);
/* Sets the members that @change has. */
bool ipcon_change(struct session *session, struct mcdata_leg *change,
		  struct refusal *r);
void ipcon_remove(struct session *session);

/* In ipcon_record.c: what the kernel does not know about a session. */

bool ipcon_record_write(const struct session *session, struct refusal *r);
/* The same after a change that the kernel has made, so a failure is only logged. */
void ipcon_record_refresh(const struct session *session);
void ipcon_record_remove(const struct session *session);
bool ipcon_records_exist(void);
/* Makes a session of each record. */
void ipcon_records_load(void);

#endif
