/* SPDX-License-Identifier: GPL-2.0-or-later */
/* At a server: the sessions of one communication. Each gets what another sends. */
#ifndef DAEMON_CALL_H
#define DAEMON_CALL_H

#include "daemon/session.h"

struct call {
	char id[SESSION_ID_LEN + 1];
	enum service service;
	char *group;
	struct session_list members;
	size_t count;
	bool over; /* its sessions only finish what they have to send */

	/* What the originator's SDP says for the far end, a line each. */
	char *attributes;
	uint64_t file_size;
	char file_token[MBMS_TOKEN_LEN + 1];
	struct file_forward *file;
	struct origins *origins;
	uint32_t last_leg; /* of its relay in the kernel */
};

extern const struct session_ops call_ops;

/* With @call NULL, makes one. @offer is the session's, if it made one. */
void call_join(struct call *call, struct session *session,
	       const struct sdp *offer);
void call_leave(struct session *session, const char *why);
/* Does this server distribute to a group, rather than pass things along? */
bool call_is_hub(const struct call *call);
/* May @member be sent what @source sent? */
bool call_reaches(const struct session *source, const struct session *member);
/* The 200 to @source is the next hop's to give (TS 24.582, 6.2.1.4.3). */
bool call_awaits_next_hop(const struct session *source);
/* Tells the log and the control socket. */
void call_delivery_failed(const struct session *member,
			  const struct msrp_result *result);

#endif
