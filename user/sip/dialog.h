/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A SIP dialog, and the session of mcdatad's that it stands for. When either
 * ends, so does the other.
 */
#ifndef SIP_DIALOG_H
#define SIP_DIALOG_H

#include <jansson.h>

#include "sip/incoming.h"
#include "sip/request.h"

#define FOCUS_LEN 16

struct dialog {
	const struct service *service;
	char *party; /* the SIP identity at the other end */
	char *peer, *group; /* whom the session is with; either may be NULL */
	struct span session; /* a string; absent until mcdatad has made it */
	bool dialled; /* we sent the INVITE */
	bool is_focus;
	bool established; /* there has been a 2xx */
	bool ended;
	bool session_gone, party_gone; /* so it need not be told of the end */
	char *farewell; /* the Reason of the BYE, whoever sends it */

	/* For the role. */
	struct call *call;
	struct setup *setup;
	char *alias; /* that the peer acts under, by our configuration */
	char *successor; /* the session that is to replace this one */
	bool may_redirect;
	bool doubted; /* its client has restarted; one failed refresh ends it */

	TAILQ_ENTRY(dialog) call_entry;

	/* For the dialog_*.c files. */
	nta_leg_t *leg;
	char *call_id, *local, *remote;
	char focus[FOCUS_LEN +
		   1]; /* the session identity, in a server's Contact */
	enum hop_transport transport;
	bool follows_route, takes_update;
	uint32_t saved_cseq; /* above any that we have used */
	struct incoming *in; /* waits for our answer, or for its ACK */
	struct request *out, *ping;
	bool asking; /* mcdatad is making an offer for us */
	bool moved; /* the party must hear of a new address */
	bool offers_move; /* the offer that is under way tells it */
	bool answer_in_ack;
	unsigned long interval; /* of the session timer, in seconds */
	unsigned long min_interval; /* what a 422 has asked for */
	bool refreshes;
	struct timer refresh, expiry, pinger;
	bool listed; /* by mcdatad, when it was last asked */
	struct map *index;
	struct span name;
	unsigned int refs;

	TAILQ_ENTRY(dialog) entry;
};

TAILQ_HEAD(dialog_list, dialog);
extern struct dialog_list dialogs;

struct dialog *dialog_new(const struct service *service, const char *party,
			  const char *peer, const char *group);
/* References keep the memory. One is its own, and goes with its end. */
struct dialog *dialog_get(struct dialog *d);
void dialog_put(struct dialog *d);

/* Has mcdatad close it. */
void session_release(const char *session, const struct refusal *why);
/* Takes the session from a reply or event. False if the dialog has ended. */
bool dialog_attach(struct dialog *d, const json_t *session);
struct dialog *dialog_find(const char *session);
/* Files it under @name, a string of its own, in place of any other. */
void dialog_index(struct dialog *d, struct map *index, const char *name);
struct dialog *dialog_lookup(const struct map *index, const char *name);

/* Harmless on one that has ended. @why has no status if all went well. */
void dialog_end(struct dialog *d, const struct refusal *why);
void dialog_end_because(struct dialog *d, int status, const char *why);
/* Our INVITE or its answer is over; sends any BYE that waited for that. */
void dialog_settle(struct dialog *d);
/* Ends each one that @applies to. */
void dialogs_end_where(bool (*applies)(const struct dialog *d), int status,
		       const char *why);
void dialogs_on_closed(const json_t *event);
/* After media_stop(): frees them all with no BYE, so their sessions go on. */
void dialogs_forget(void);

/* In dialog_setup.c */
/* Sends the INVITE, with @to in its To and with more @headers. */
void dialog_dial(struct dialog *d, const char *to, const char *headers,
		 const struct envelope *body);
/* Makes the dialog that an INVITE asks for. NULL if @r refuses it. */
struct dialog *dialog_ring(struct incoming *in, const char *party,
			   const char *peer, const char *group,
			   struct refusal *r);
/* Gives 200 to d->in, with @sdp if that is not NULL. */
void dialog_pick_up(struct dialog *d, const char *sdp);
/* Makes @in the request that waits. */
void dialog_await(struct dialog *d, struct incoming *in);
/* An INVITE or UPDATE, with our Contact and the session timer. */
struct request *dialog_request(struct dialog *d, sip_method_t method);
/* d->out has its outcome. */
void dialog_request_done(struct dialog *d);
/* Gives mcdatad the answer in @sip, and ends the dialog if it is no good. */
void dialog_accept(struct dialog *d, const sip_t *sip);

/* In dialog_serve.c: the requests that come within a dialog. */
int dialog_serve(nta_leg_magic_t *magic, nta_leg_t *leg, nta_incoming_t *irq,
		 const sip_t *sip);

/* In dialog_timer.c: RFC 4028, and the other ways to see if a peer lives. */
bool timer_take_request(struct dialog *d, const sip_t *sip, struct refusal *r);
void timer_put_answer(const struct dialog *d, const sip_t *request,
		      struct buf *headers);
void timer_take_answer(struct dialog *d, const sip_t *sip);
/* The session interval begins anew. */
void timer_restart(struct dialog *d);
/* Refreshes the session after @ms; with a new offer if d->moved. */
void dialog_refresh(struct dialog *d, uint64_t ms);
/* Our address has changed. */
void dialogs_move(void);

/* In dialog_store.c: mcdatad keeps each dialog for our next start. */
/* NULL if the party's headers cannot be kept. */
json_t *dialog_context(struct dialog *d);
/* The same, but then it ends the dialog. */
json_t *dialog_context_or_end(struct dialog *d);
/* The party's Contact, or NULL, from a refresh. True if it is new. */
bool dialog_retarget(struct dialog *d, const sip_contact_t *contact);
/* To be called before each request within it. */
void dialog_reserve_cseq(struct dialog *d);
/*
 * From a session with its context. NULL if that is another program's, or if it
 * is ours but cannot be read, which ends the session.
 */
struct dialog *dialog_restore(const json_t *session);

/* In dialog_sync.c: makes the dialogs match mcdatad's sessions. */
void dialogs_sync(void (*done)(void));

#endif
