/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Sessions that a client sets up by name. It runs an "offer" of its own, the
 * wish, and hands the result to the SIP stack in an "invite" event.
 */
#ifndef DAEMON_INVITE_H
#define DAEMON_INVITE_H

#include "daemon/command.h"
#include "daemon/session.h"

/* Answers of 300 that one message or invitation follows */
#define REDIRECTIONS_MAX 4

/* A user or a group: one of the two is NULL. */
struct addressee {
	const char *user, *group;
};

/* Goes on with a command whose session has opened. */
typedef void (*proceed_fn)(struct command *cmd, struct session *session);

static inline const char *target_name(struct addressee target)
{
	return target.group ? target.group : target.user;
}

/* A user, unless it is known for a group. */
struct addressee target_of(const char *name);
/* Takes "to" or "group". */
struct addressee arg_target(struct command *cmd);
/* A wish with the other members of @cmd, unless that is NULL. */
json_t *wish_new(enum service service, struct addressee target,
		 const struct command *cmd);

/* Takes over @wish. @cmd, unless NULL, waits for @proceed or is refused. */
void invite(json_t *wish, struct command *cmd, proceed_fn proceed);
/* The session that serves @name, or is being set up for it; or NULL. */
struct session *invited_or_open(enum service service, const char *name);

/* These three do nothing unless @session is being set up by name. */
void invitation_opened(struct session *session);
void invitation_closed(struct session *session, const char *why);
/* Gives @r to the commands that wait. */
void invitation_refuse(struct session *session, const struct refusal *r);
/* Ends those that have no answer yet. */
void invitations_fail(const char *why);

#endif
