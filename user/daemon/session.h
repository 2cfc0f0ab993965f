/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A session: what one SDP offer and answer agreed with one peer. A server
 * joins several of them into a call.
 */
#ifndef DAEMON_SESSION_H
#define DAEMON_SESSION_H

#include <jansson.h>

#include "daemon/endpoint.h"
#include "service/policy.h"

#define SESSION_ID_LEN 8
/* Of what names a message or a file on a bearer */
#define MBMS_TOKEN_LEN 16

enum service {
	SERVICE_SDS, /* standalone */
	SERVICE_SDS_SESSION,
	SERVICE_FD,
	SERVICE_IPCON,
	SERVICE_PRE_ESTABLISHED, /* until it is attached to a communication */
};

enum session_state {
	SESSION_OFFERED,
	SESSION_CONNECTING,
	SESSION_OPEN,
	SESSION_CLOSED,
};

extern const char *const service_names[];

struct sds_body;

/* What differs between client and server. The last two may be NULL. */
struct session_ops {
	/* A whole SDS message or notification, ended by @chunk. */
	void (*message)(struct session *session, const struct sds_body *body,
			const struct receipt *receipt, struct chunk *chunk);
	void (*file)(struct session *session, struct chunk *chunk);
	/* The connection is still there, for last words. */
	void (*closing)(struct session *session, const char *why);
	void (*opened)(struct session *session);
	/* A REPORT that is not about a message of our own. */
	void (*report)(struct session *session, const struct msrp_head *head);
};

/* Whom a session is with. */
struct terms {
	enum service service;
	const char *peer; /* the user at the far end, or beyond it */
	const char *alias; /* the functional alias of that user */
	const char *group;
	bool faces_server; /* at a server: the far end is another one */
	bool originates; /* the user whom the policy is about sends */
	uint64_t size; /* of a file */
};

/* A session's place among those of one name. See names.h. */
struct name_link {
	struct name *name;
	struct session *session;

	LIST_ENTRY(name_link) entry;
};

struct session {
	struct span key;
	char id[SESSION_ID_LEN + 1];
	int64_t serial; /* rises with each new one */
	enum service service;
	enum session_state state;
	char *peer, *alias, *group;
	char *context; /* the SIP stack's */
	char *description; /* our last SDP */
	char *host; /* in it, if a request chose that */
	bool reoffered; /* "update" has made an offer, which has no answer yet */
	json_t *wish; /* the "offer" of one that we set up by name, or NULL */
	struct invitation *invitation; /* of such a one, until it is open */
	bool faces_server, pre_established;
	bool alias_listed; /* an [alias] section let the peer stand for it */
	bool announced; /* the control socket knows of it */
	bool was_open;
	bool dismissed; /* by "close", whose sender knows why */
	bool barred; /* by a new configuration, and about to close */
	bool originator; /* of its call */
	bool has_file; /* the call's file is on its way to it */
	const struct session_ops *ops;

	struct endpoint msrp; /* unused by IPcon */
	struct ipcon *ipcon;
	struct call *call;
	struct file_source *file_source;
	struct file_sink *file_sink;
	struct key *pck; /* of a client's one-to-one session, or NULL */
	struct mbms_link *mbms_link; /* at a server */
	bool mbms_joined; /* it has put its user on the group's bearer */
	struct mbms_acks *mbms_acks; /* at a client */
	char file_token[MBMS_TOKEN_LEN + 1]; /* of the file that it receives */

	/* private: */
	unsigned int refs;
	struct event *timer;
	uint64_t file_deadline;
	char *lingering; /* why it will close once its queue is empty */
	struct name_link names[2];

	TAILQ_ENTRY(session) entry, call_entry;
};

TAILQ_HEAD(session_list, session);
/* Oldest first. A closed session is no longer in it. */
extern struct session_list sessions;

static inline bool service_is_one_way(enum service service)
{
	return service == SERVICE_SDS || service == SERVICE_FD;
}

/* One that we dialled, or that the configuration knows for an alias; or NULL. */
const char *terms_trusted_alias(const struct terms *terms);
/* By its [group] section, or by its key. */
bool is_known_group(const char *name);
bool terms_allowed(const struct terms *terms, struct refusal *r);
/* @id is NULL for a new one. */
struct session *session_new(const struct terms *terms, const char *id,
			    struct refusal *r);
void session_set_terms(struct session *session, const struct terms *terms);
/* Exchanges the context with *@context, so that a second call undoes it. */
void session_swap_context(struct session *session, char **context);
/* Both descriptions are known. */
void session_start(struct session *session);
/* Frees a pre-established session for another communication. */
void session_detach(struct session *session);
void session_opened(struct session *session);
/* Harmless on a closed session. Its memory lasts until the loop's next turn. */
void session_close(struct session *session, const char *why);
/* Closes once all that is queued has been dealt with. */
void session_linger(struct session *session, const char *why);
/* To be called when a message of the session's is done. */
void session_settle(struct session *session);
/* Makes sure that unfinished input is looked at again in time. */
void session_watch(struct session *session);
/* Says if more of a file must come, and starts the wait for it afresh. */
void session_expect_file(struct session *session, bool expect);

/* References keep the memory, not the session. */
struct session *session_get(struct session *session);
void session_put(struct session *session);

struct session *session_find(const char *id);
/* The oldest whose serial is above @serial. Quick near the last one asked for. */
struct session *session_after(int64_t serial);
/* Whom the policy is about: the peer at a server, our own user at a client. */
struct party session_party(const struct session *session);
struct party terms_party(const struct terms *terms);
/* Adds its members to @json, and returns that. */
json_t *session_describe(const struct session *session, json_t *json);
json_t *session_json(const struct session *session);

/* Closes the sessions that the configuration no longer allows. */
void sessions_review(void);
void sessions_stop(void);
/* Frees the closed sessions now, for a loop that will not turn again. */
void sessions_reap(void);

#endif
