/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * MBMS at the terminating participating function:
 *   mbms_bearer.c   the bearers, their groups, and the control messages
 *   mbms_member.c   who has joined, their keys, and what they report
 *   mbms_link.c     sessions, and what waits for their acknowledgement
 *   mbms_message.c  short data
 *   mbms_file.c     files
 *   mbms_pace.c     frames that fit the bearer's MTU and rate
 */
#ifndef DAEMON_MBMS_SERVER_H
#define DAEMON_MBMS_SERVER_H

#include "daemon/mbms.h"
#include "daemon/mbms_bulletin.h"

/* A message or a file that is being sent on a bearer. */
struct stream {
	struct mbms_group *group;
	/* Sends one frame. False if there is nothing more for now. */
	bool (*send)(struct stream *stream);
	struct stream_list *list; /* that it waits in, or NULL */

	TAILQ_ENTRY(stream) entry;
};

TAILQ_HEAD(stream_list, stream);

struct bearer {
	struct bearer_settings settings; /* with strings of its own */
	struct channel control;
	struct bulletin *announcement; /* and so the MSCCK */
	struct mbms_group *groups;
	struct event *tick;

	struct event *pacer;
	struct stream_list messages, files;
	uint64_t queued; /* octets of short data that wait */
	uint64_t free_at; /* in microseconds */
	bool file_next;

	TAILQ_ENTRY(bearer) entry;
	LIST_HEAD(, attendance) attendances;
};

struct mbms_group {
	struct span uri;
	struct bearer *bearer;
	struct channel media;
	struct bulletin *musik; /* its explicit one, or NULL */
	bool mapped, paging;
	unsigned int unmaps; /* still to send */
	uint64_t idle_since;

	struct map broadcasts_by_id, files;
	size_t broadcast_count;

	TAILQ_HEAD(, broadcast) broadcasts; /* oldest first */
	LIST_HEAD(, membership) members;
	LIST_HEAD(, mbms_link) links;
};

/* A user to whom a bearer is announced. */
struct attendance {
	struct mbms_user *user;
	struct bearer *bearer;
	struct dispatch *announcement;
	size_t memberships;
	bool tuned; /* to the general purpose subchannel */
	bool suspended;

	LIST_ENTRY(attendance) entry;
};

struct membership {
	struct attendance *at;
	struct mbms_group *group;
	struct dispatch *musik;
	bool listening;
	/* Acknowledgements that have not come since the last that did */
	unsigned int misses;
	uint64_t heard_at, first_miss, deaf_until;

	LIST_ENTRY(membership) group_entry, user_entry;
};

/* An open session with a client, in a group that has a bearer. */
struct mbms_link {
	struct session *session;
	struct mbms_group *group;
	uint64_t opened;
	struct event *timer;

	struct map slots; /* by Message-ID */
	size_t early_count;
	struct file_share *share;

	TAILQ_HEAD(, slot) waiting, early;
	LIST_ENTRY(mbms_link) entry;
};

/* mbms_bearer.c */
void bearers_configure(void);
void bearers_stop(void);
json_t *bearers_json(void);
struct mbms_group *group_find(const char *uri);
/* The MuSiK that the group is under; NULL on a plain bearer. */
struct bulletin *group_musik(const struct mbms_group *group);
void group_map(struct mbms_group *group);
/* These make a new key, use it at once, and send it to all who may have it. */
void group_rekey(struct mbms_group *group);
void bearer_rekey(struct bearer *bearer);
void default_rekey(void);

/* mbms_member.c */
bool member_join(const char *user, const char *group, struct refusal *r);
/* Tells the user again all that it was told. */
void member_restarted(const char *user);
bool member_leave(const char *user, const char *group, struct refusal *r);
struct membership *member_find(const char *user,
			       const struct mbms_group *group);
const char *member_name(const struct attendance *at);
/* Why the member gets unicast, or NULL if it does not. */
const char *member_obstacle(const struct membership *m);
void member_heard(struct membership *m);
void member_missed(struct membership *m);
bool members_take_report(const struct mbms_bodies *bodies, struct refusal *r);
void members_send_default(struct bulletin *musik);
/* Those whom the configuration no longer allows leave. */
void members_review(struct mbms_group *group);
/* The bearer goes. Appends each "user group", and a space after each. */
void members_dismiss(struct bearer *bearer, struct buf *pairs);

/* mbms_link.c */
void link_open(struct session *session);
/* What waits goes by unicast. */
void link_close(struct mbms_link *link);
/* The membership, if the session's data may go over the bearer now. */
struct membership *link_listener(const struct mbms_link *link);
/* Or will, once its report has come, which a new session is worth waiting for */
bool link_is_promising(const struct mbms_link *link);
struct membership *link_member(const struct mbms_link *link);
/* The link of @session, whose user has then joined; or NULL. */
struct mbms_link *link_for_delivery(struct session *session);
/* Sets the timer for messages_repair(), unless it is running. */
void link_watch(struct mbms_link *link, uint64_t ms);

/* mbms_message.c */
void messages_take_report(struct mbms_link *link, struct span token,
			  int status);
/* Sends by unicast what is overdue, or with @all everything. */
void messages_repair(struct mbms_link *link, bool all);
void messages_forget(struct mbms_link *link);
/* Forgets those that are old, or with @all every one. */
void broadcasts_expire(struct mbms_group *group, bool all);

/* mbms_file.c */
void share_open(struct mbms_link *link);
void share_take_report(struct file_share *share, const struct msrp_head *head);
/* It lives on for as long as parts of the file wait, without its link. */
void share_close(struct file_share *share);

/* mbms_pace.c */
struct frame {
	const char *to; /* the kind of session, or the token of a file */
	const char *token; /* for the Message-ID */
	struct span type;
	uint64_t start, total;
};

void pace_start(struct bearer *bearer);
void pace_add(struct stream *stream, struct stream_list *list);
void pace_remove(struct stream *stream);
/* How much of a body fits into a packet. */
size_t pace_room(const struct mbms_group *group, const struct frame *frame);
void pace_send(struct mbms_group *group, const struct frame *frame,
	       struct span body);
/* The milliseconds that @octets take on the bearer. */
uint64_t pace_time(const struct bearer *bearer, uint64_t octets);

#endif
