/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * MBMS at a client:
 *   mbms_listen.c   announced bearers, mapped groups, and the reports on them
 *   mbms_musik.c    which MuSiK each group is under
 *   mbms_receive.c  frames from a bearer into the sessions
 */
#ifndef DAEMON_MBMS_CLIENT_H
#define DAEMON_MBMS_CLIENT_H

#include "daemon/mbms.h"
#include "daemon/mbms_channel.h"

/* What the radio says about a bearer */
enum radio {
	RADIO_GOOD,
	RADIO_BAD,
	RADIO_SUSPENDING,
	RADIO_NOT_SUSPENDING
};

/* mbms_listen.c */
/*
 * Finds the key message in the SDP of an announcement. @mikey stays absent if
 * there is none, or if it is the one that was opened before.
 */
bool listening_check(const struct mbms_bodies *bodies, struct span *mikey,
		     struct refusal *r);
/* All of an announcement or nothing. @mscck is what that message held. */
bool listening_announce(const struct mbms_bodies *bodies,
			const struct mikey_key *mscck, struct refusal *r);
bool listening_radio(const struct tmgi *tmgi, enum radio radio,
		     struct refusal *r);
/* Brings the subchannels and the reports into line with all that is known. */
void listening_review(void);
void listening_review_soon(void);
void listening_stop(void);
json_t *listening_json(void);

/* mbms_musik.c */
/* TS 24.282, clause 19.3.4. @musik is NULL if the download has no key. */
bool musik_download(const struct mbms_usage *usage,
		    const struct mikey_key *musik, struct refusal *r);
/* NULL unless the group has one that is active. */
const struct mbms_key *musik_for(const char *group);
void musiks_describe(json_t *keys);
void musiks_clear(void);

/* mbms_receive.c */
void receive_frame(const char *group, struct span datagram);
void acks_free(struct session *session);

#endif
