/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Group data over MBMS (TS 24.582, clause 6.5; TS 24.282, clause 19), as the
 * rest of the daemon sees it.
 *
 * A participating function sends each message once on the bearer. Every member
 * acknowledges it with a REPORT on its own session, or gets it by unicast.
 */
#ifndef DAEMON_MBMS_H
#define DAEMON_MBMS_H

#include "daemon/session.h"
#include "proto/mbms_usage.h"

/* In the paths of our frames on a bearer, and before their Message-IDs */
#define MBMS_HOST "mbms.invalid"
#define MBMS_ID_PREFIX "mb-"

struct sealing;

/* The bodies of one SIP MESSAGE of clause 19. Only @usage is always there. */
struct mbms_bodies {
	const char *from;
	const struct mbms_usage *usage;
	struct span sdp, mikey;
};

/* The configuration is new, or has changed. */
void mbms_configure(void);
void mbms_stop(void);

void mbms_session_opened(struct session *session);
void mbms_session_closed(struct session *session);

/* Both stand in for endpoint_send() at a server. */
void mbms_send_message(struct session *member, struct sealing *sealing,
		       struct msrp_out *out);
void mbms_send_file(struct session *member, struct msrp_out *out);
/* False unless the REPORT is about something sent on a bearer. */
bool mbms_take_report(struct session *member, const struct msrp_head *head);

/* Names a file alike in every session that carries it. "" if nothing does. */
void mbms_file_token(char token[MBMS_TOKEN_LEN + 1], const struct sdp *offer);
void mbms_token(char token[MBMS_TOKEN_LEN + 1], struct span a, struct span b);

/* Asks the SIP stack to send a MESSAGE. @id is NULL if no result is wanted. */
void mbms_emit(const char *to, const char *id, struct span usage,
	       struct span sdp, struct span mikey);

#endif
