// SPDX-License-Identifier: GPL-2.0-or-later
#include <inttypes.h>

#include "daemon/call.h"
#include "daemon/client.h"
#include "daemon/control.h"
#include "daemon/invite.h"
#include "daemon/ipcon.h"
#include "daemon/key_store.h"
#include "daemon/loop.h"
#include "daemon/mbms.h"
#include "daemon/names.h"
#include "daemon/session.h"
#include "daemon/stats.h"
#include "proto/secret.h"
#include "proto/text.h"
#include "service/log.h"

struct session_list sessions = TAILQ_HEAD_INITIALIZER(sessions);
const char *const service_names[] = { "sds",   "sds-session",	  "fd",
				      "ipcon", "pre-established", NULL };

static const char *const state_names[] = { "offered", "connecting", "open",
					   "closed" };
static struct session_list closed = TAILQ_HEAD_INITIALIZER(closed);
static struct map by_id[TOKEN_BUCKETS];
static int64_t last_serial;
static struct session *bookmark;

static enum traffic traffic_of(enum service service)
{
	if (service == SERVICE_IPCON)
		return TRAFFIC_IP;
	return service == SERVICE_FD ? TRAFFIC_FILE : TRAFFIC_SDS;
}

static struct party party_of(const char *peer, const char *group,
			     bool faces_server)
{
	return (struct party){ config->roles == ROLE_CLIENT ? config->id : peer,
			       group, faces_server };
}

struct party session_party(const struct session *session)
{
	return party_of(session->peer, session->group, session->faces_server);
}

struct party terms_party(const struct terms *terms)
{
	return party_of(terms->peer, terms->group, terms->faces_server);
}

const char *terms_trusted_alias(const struct terms *terms)
{
	return terms->originates ||
			       policy_is_alias_of(terms->alias, terms->peer) ?
		       terms->alias :
		       NULL;
}

bool is_known_group(const char *name)
{
	return map_find(&config->groups, span_of(name)) ||
	       keys_agreed(KEY_GMK, name);
}

/* Or what is meant for a group or an alias could go to whoever claims it. */
static bool names_a_user(const struct terms *terms, struct refusal *r)
{
	bool is_group = is_known_group(terms->peer);

	if (!is_group && (terms->originates || !map_find(&config->sip.aliases,
							 span_of(terms->peer))))
		return true;
	r->status = 403;
	return deny(r, "forbidden", "%s is %s, and not a user", terms->peer,
		    is_group ? "a group" : "an alias");
}

bool terms_allowed(const struct terms *terms, struct refusal *r)
{
	struct party party = terms_party(terms);
	enum traffic traffic = traffic_of(terms->service);

	if (config->roles == ROLE_CLIENT && !terms->group &&
	    !names_a_user(terms, r))
		return false;
	/* A relay's leg goes both ways, whoever began it. */
	if (traffic == TRAFFIC_IP ?
		    terms->originates || config->roles != ROLE_CLIENT :
		    terms->originates && service_is_one_way(terms->service))
		return policy_may_send(&party, traffic, terms->size, r);
	return policy_may_join(&party, traffic, r);
}

struct session *session_get(struct session *session)
{
	session->refs++;
	return session;
}

void session_put(struct session *session)
{
	if (!session || --session->refs)
		return;
	endpoint_free(&session->msrp);
	secret_free(session->pck);
	json_decref(session->wish);
	free(session->lingering);
	free(session->context);
	free(session->description);
	free(session->host);
	free(session->peer);
	free(session->alias);
	free(session->group);
	free(session);
}

static void reap(struct session *session)
{
	TAILQ_REMOVE(&closed, session, entry);
	event_free(session->timer);
	session_put(session);
}

static void on_timer(int fd, short what, void *arg)
{
	struct session *session = arg;

	if (session->state == SESSION_CLOSED) {
		reap(session);
	} else if (session->barred) {
		session_close(session, "the configuration no longer allows it");
	} else if (session->lingering && !session->msrp.flow.backlog) {
		session_close(session, session->lingering);
	} else if (session->state != SESSION_OPEN) {
		session_close(
			session,
			session->state == SESSION_OFFERED ?
				"no answer came within setup-timeout" :
				"the peer did not connect within setup-timeout");
	} else if (session->file_deadline &&
		   now_ms() >= session->file_deadline) {
		session_close(session, "the rest of the file did not come");
	} else if (session->msrp.rebind_deadline &&
		   now_ms() >= session->msrp.rebind_deadline) {
		session_close(session,
			      "the peer did not follow a change of address");
	} else if (assembly_expire(session) || session->file_deadline ||
		   session->msrp.rebind_deadline) {
		session_watch(session);
	}
}

void session_watch(struct session *session)
{
	if (session->state == SESSION_OPEN &&
	    !evtimer_pending(session->timer, NULL))
		timer_set(session->timer, config->timeout / 4);
}

void session_expect_file(struct session *session, bool expect)
{
	bool watched = session->file_deadline;

	session->file_deadline = expect ? now_ms() + config->report_timeout : 0;
	if (expect && !watched)
		session_watch(session);
}

void session_set_terms(struct session *session, const struct terms *terms)
{
	char *peer = xstrdup(terms->peer), *group = xstrdup(terms->group);
	char *alias = xstrdup(terms->alias);
	bool by_alias = !group && terms_trusted_alias(terms);

	names_remove(session);
	session->alias_listed = policy_is_alias_of(alias, peer);
	free(session->alias);
	session->alias = alias;
	free(session->peer);
	free(session->group);
	session->peer = peer;
	session->group = group;
	session->service = terms->service;
	session->faces_server = terms->faces_server;
	if (config->roles == ROLE_CLIENT)
		names_add(session, by_alias);
}

struct session *session_new(const struct terms *terms, const char *id,
			    struct refusal *r)
{
	struct session *session;

	if (stats.sessions >= config->max_sessions) {
		deny(r, "limit", "max-sessions, %" PRIu64 ", is reached",
		     config->max_sessions);
		return NULL;
	}
	session = xzalloc(sizeof(*session));
	session->key = span_at(session->id, SESSION_ID_LEN);
	if (id)
		snprintf(session->id, sizeof(session->id), "%s", id);
	while (!session->id[0] ||
	       !map_add(&by_id[token_bucket(session->key)], &session->key))
		random_token(session->id, SESSION_ID_LEN);
	session_set_terms(session, terms);
	session->refs = 1;
	session->serial = ++last_serial;
	session->pre_established = terms->service == SERVICE_PRE_ESTABLISHED;
	session->ops = config->roles == ROLE_CLIENT ? &client_ops : &call_ops;
	session->timer = timer_new(on_timer, session);
	timer_set(session->timer, config->setup_timeout);
	if (terms->service != SERVICE_IPCON)
		endpoint_init(session);
	TAILQ_INSERT_TAIL(&sessions, session, entry);
	stats.sessions++;
	return session;
}

void session_swap_context(struct session *session, char **context)
{
	char *old = session->context;

	session->context = *context;
	*context = old;
}

void session_start(struct session *session)
{
	if (session->service == SERVICE_IPCON)
		session_opened(session);
	else
		endpoint_start(session);
}

void session_detach(struct session *session)
{
	struct terms terms = {
		.service = SERVICE_PRE_ESTABLISHED,
		.peer = config->roles == ROLE_CLIENT ? NULL : session->peer,
		.faces_server = session->faces_server,
	};

	mbms_session_closed(session);
	call_leave(session, "the session was detached");
	session_set_terms(session, &terms);
	endpoint_reset(session);
}

void session_opened(struct session *session)
{
	session->state = SESSION_OPEN;
	session->was_open = true;
	if (session->service == SERVICE_FD && session->msrp.receives)
		session->file_deadline = now_ms() + config->setup_timeout;
	/* Once, for what was left to the timer while it counted the set-up. */
	timer_set(session->timer, 0);
	stats.sessions_opened++;
	log_at(LOG_DEBUG, "session %s is open", session->id);
	if (control_wanted("opened"))
		control_event("opened", session_json(session));
	mbms_session_opened(session);
	if (session->ops->opened)
		session->ops->opened(session);
	invitation_opened(session);
}

void session_close(struct session *session, const char *why)
{
	if (session->state == SESSION_CLOSED)
		return;
	session->state = SESSION_CLOSED;
	map_del(&by_id[token_bucket(session->key)], &session->key);
	names_remove(session);
	if (bookmark == session)
		bookmark = TAILQ_NEXT(session, entry);
	TAILQ_REMOVE(&sessions, session, entry);
	TAILQ_INSERT_TAIL(&closed, session, entry);
	stats.sessions--;
	if (session->announced)
		log_at(session->was_open || session->dismissed ? LOG_DEBUG :
								 LOG_INFO,
		       "session %s has ended: %s", session->id, why);
	if (session->announced && control_wanted("closed")) {
		json_t *event = session_json(session);

		json_put_text(event, "reason", span_of(why));
		control_event("closed", event);
	}
	invitation_closed(session, why);
	mbms_session_closed(session);
	session->ops->closing(session, why);
	if (session->service == SERVICE_IPCON)
		ipcon_close(session);
	else
		endpoint_close(session, why);
	event_active(session->timer, EV_TIMEOUT, 0);
}

void session_settle(struct session *session)
{
	if (session->lingering && !session->msrp.flow.backlog &&
	    session->state != SESSION_CLOSED)
		event_active(session->timer, EV_TIMEOUT, 0);
}

void session_linger(struct session *session, const char *why)
{
	free(session->lingering);
	session->lingering = xstrdup(why);
	session_settle(session);
}

struct session *session_find(const char *id)
{
	struct span key = span_of(id);

	return map_get(&by_id[token_bucket(key)], key, struct session, key);
}

struct session *session_after(int64_t serial)
{
	struct session *at = bookmark;

	if (!at || !serial)
		at = TAILQ_FIRST(&sessions);
	while (at && at != TAILQ_FIRST(&sessions) && at->serial > serial)
		at = TAILQ_PREV(at, session_list, entry);
	while (at && at->serial <= serial)
		at = TAILQ_NEXT(at, entry);
	bookmark = at;
	return at;
}

/* @text is known to be UTF-8, and may be NULL. */
static void put(json_t *json, const char *name, const char *text)
{
	if (text)
		json_object_set_new_nocheck(json, name,
					    json_string_nocheck(text));
}

json_t *session_describe(const struct session *session, json_t *json)
{
	const struct endpoint *ep = &session->msrp;
	const struct conn *conn = ep->first.conn;

	put(json, "session", session->id);
	put(json, "service", service_names[session->service]);
	put(json, "state", state_names[session->state]);
	put(json, "peer", session->peer);
	put(json, "alias", session->alias);
	put(json, "group", session->group);
	put(json, "call", session->call ? session->call->id : NULL);
	if (config->roles != ROLE_CLIENT)
		put(json, "side", session->faces_server ? "server" : "client");
	if (session->pre_established)
		json_object_set_new(json, "pre-established", json_true());
	if (session->service == SERVICE_IPCON) {
		ipcon_describe(session, json);
		return json;
	}
	put(json, "transport", ep->tls && (!conn || conn->tls) ? "tls" : "tcp");
	json_put_text(json, "connection", span_of(conn ? conn->name : NULL));
	json_object_set_new_nocheck(json, "queued",
				    json_integer((json_int_t)ep->flow.backlog));
	return json;
}

json_t *session_json(const struct session *session)
{
	return session_describe(session, json_object());
}

/* A session that was restored has only its prefixes to show for it. */
static bool relies_on_alias(const struct session *session)
{
	const struct ipcon *ipcon = session->ipcon;

	return session->alias_listed ||
	       (ipcon && ipcon->incoming && ipcon->profile && session->alias &&
		!strcmp(ipcon->profile, session->alias));
}

static bool is_allowed(const struct session *session, struct refusal *r)
{
	struct party party = session_party(session);

	if (relies_on_alias(session) &&
	    !policy_is_alias_of(session->alias, session->peer))
		return deny(r, "forbidden", "%s no longer stands for %s",
			    session->peer, session->alias);
	if (session->ipcon && !ipcon_review(session, r))
		return false;
	if (session->service == SERVICE_IPCON && config->roles != ROLE_CLIENT)
		return policy_may_send(&party, TRAFFIC_IP, 0, r);
	return policy_may_join(&party, traffic_of(session->service), r);
}

void sessions_review(void)
{
	struct session *session;

	/* Closing one may close any other, so only mark them here. */
	TAILQ_FOREACH(session, &sessions, entry) {
		struct refusal r = {};

		if (is_allowed(session, &r))
			continue;
		log_at(LOG_NOTICE, "session %s must end: %s", session->id,
		       r.text);
		session->barred = true;
		event_active(session->timer, EV_TIMEOUT, 0);
	}
}

void sessions_stop(void)
{
	while (!TAILQ_EMPTY(&sessions))
		session_close(TAILQ_FIRST(&sessions), "the daemon is stopping");
}

void sessions_reap(void)
{
	for (struct session *session = TAILQ_FIRST(&closed), *next; session;
	     session = next) {
		next = TAILQ_NEXT(session, entry);
		reap(session);
	}
}
