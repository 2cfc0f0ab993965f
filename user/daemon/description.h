/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Our own SDP, which a session keeps for later offers and answers. */
#ifndef DAEMON_DESCRIPTION_H
#define DAEMON_DESCRIPTION_H

#include "daemon/session.h"

/* What is absent stays as it is. */
struct revision {
	const char *host;
	const char *path;
	const char *setup;
};

/* Makes @sdp refuse the other streams of @offer, which may be NULL. */
void description_mirror(struct sdp *sdp, const struct sdp *offer);
/* Adds @attributes to @sdp, writes it, and keeps it. */
bool description_put(struct session *session, struct buf *out, struct sdp *sdp,
		     struct span attributes, struct refusal *r);
/* Raises its version if that changes anything (RFC 3264, section 8). */
void description_revise(struct session *session,
			const struct revision *revision);
/* Has @sdp the m= lines that ours has? */
bool description_matches(const struct session *session, const struct sdp *sdp);

#endif
