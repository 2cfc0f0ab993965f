/* SPDX-License-Identifier: GPL-2.0-or-later */
/* SDP offers and answers for MSRP sessions. */
#ifndef DAEMON_NEGOTIATE_H
#define DAEMON_NEGOTIATE_H

#include "daemon/session.h"

/* What the caller wants of our description. */
struct wishes {
	const char *host; /* NULL for the listener's */
	enum transport transport; /* of an offer */
	enum sdp_setup setup; /* of an answer, where we have the choice */
	struct span attributes; /* more of them, each with a line feed */
};

bool negotiate_offer(struct session *session, const struct wishes *wishes,
		     struct buf *out, struct refusal *r);
bool negotiate_answer(struct session *session, const struct wishes *wishes,
		      const struct sdp *offer, struct buf *out,
		      struct refusal *r);
/* If it fails, the session is as it was. */
bool negotiate_accept(struct session *session, const struct sdp *answer,
		      struct refusal *r);

/* Moves our end of a session to @host, and revises our description. */
void negotiate_move(struct session *session, const char *host);
/* Follows a later offer or answer. If it fails, the session is as it was. */
bool negotiate_update(struct session *session, const struct sdp *sdp,
		      bool is_offer, struct refusal *r);

#endif
