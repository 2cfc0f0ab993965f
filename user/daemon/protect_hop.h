/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Signalling is protected hop by hop (TS 24.582, clause 10): under the CSK
 * between a client and its server, under the SPK between servers, and under the
 * MuSiK on a bearer. Where a hop has a key, nothing passes without it.
 */
#ifndef DAEMON_PROTECT_HOP_H
#define DAEMON_PROTECT_HOP_H

#include "daemon/message.h"
#include "daemon/session.h"
#include "proto/protect.h"

/* Starts a series under @key, with the code points of the configuration. */
void series_configure(struct series *series, const struct key *key);
/* Must the signalling to and from @user be protected? */
bool signalling_is_protected(const char *user);

/*
 * Checks the signalling of a message that came in @session. If it is sealed,
 * @body is replaced by one in the clear, which takes over the reference to
 * body->message. On failure @chunk is refused.
 */
bool signalling_admit(struct session *session, struct sds_body *body,
		      struct chunk *chunk);
/* The same for what came by SIP: leaves it alone, or points it into @plain. */
bool signalling_open(const struct party *hop, struct span *signalling,
		     struct buf *plain, struct refusal *r);
/* Appends @plain in the form in which it goes over @hop. */
bool signalling_seal(const struct party *hop, struct span plain,
		     struct buf *out, struct refusal *r);

/* A client's only hop. */
static inline struct party hop_to_server(void)
{
	return (struct party){ .user = config->id };
}

/* A client adds the member "signalling" to @json, sealed if it must be. */
bool signalling_put(json_t *json, struct span plain, struct refusal *r);

/* A message at a server, from which the copies for the next hops are made. */
struct sealing;

/* What one copy has of its own. All zeroes is nothing. */
struct overlay {
	const struct sealing *sealing;
	struct buf signalling;
};

struct sealing *sealing_new(struct message *message);
struct sealing *sealing_get(struct sealing *sealing);
void sealing_put(struct sealing *sealing);
/*
 * Makes @out send the copy for @member. If @overlay then has a sealing, the
 * body must be read with overlay_read().
 */
void sealing_prepare(struct sealing *sealing, const struct session *member,
		     struct msrp_out *out, struct overlay *overlay,
		     struct refusal *r);
/* Sends the copy by whichever way is best, or fails it if @r has a refusal. */
void sealing_send(struct sealing *sealing, struct session *member,
		  struct msrp_out *out, const struct refusal *r);
void overlay_read(const struct overlay *overlay, char *to, uint64_t at,
		  size_t len);

/* With @musik NULL it is in the clear. */
struct message *sealing_for_bearer(const struct sealing *sealing,
				   const struct key *musik);
/* A hash of the content, which is the same on every leg. */
const char *sealing_token(struct sealing *sealing);
bool sealing_has_payload(struct sealing *sealing);

#endif
