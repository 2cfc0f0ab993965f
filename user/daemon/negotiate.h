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

/* Makes @sdp refuse the other streams of @offer, which may be NULL. */
void description_mirror(struct sdp *sdp, const struct sdp *offer);
/* Adds @attributes to @sdp, and writes it. */
bool description_put(struct buf *out, struct sdp *sdp, struct span attributes,
		     struct refusal *r);

#endif
