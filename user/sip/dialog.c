// SPDX-License-Identifier: GPL-2.0-or-later
/* The life of a dialog: finding it, and ending it. */
#include <stdlib.h>

#include "proto/text.h"
#include "service/log.h"
#include "sip/role.h"
#include "sip/verdict.h"

#define SENT_BADLY "transmission failed"

struct dialog_list dialogs = TAILQ_HEAD_INITIALIZER(dialogs);
const struct role_ops *role;

static struct map by_session;

struct dialog *dialog_new(const struct service *service, const char *party,
			  const char *peer, const char *group)
{
	struct dialog *d = xzalloc(sizeof(*d));

	d->service = service;
	d->party = xstrdup(party);
	d->peer = xstrdup(peer);
	d->group = xstrdup(group);
	d->interval = config->sip.session_expires / 1000;
	d->min_interval = config->sip.min_session_expires / 1000;
	d->listed = true;
	d->refs = 1;
	random_token(d->focus, FOCUS_LEN);
	TAILQ_INSERT_TAIL(&dialogs, d, entry);
	return d;
}

struct dialog *dialog_get(struct dialog *d)
{
	d->refs++;
	return d;
}

void dialog_put(struct dialog *d)
{
	char *const texts[] = { d->party,     d->peer,
				d->group,     d->farewell,
				d->successor, d->call_id,
				d->local,     d->remote,
				d->alias,     (char *)d->session.p };

	if (--d->refs)
		return;
	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		free(texts[i]);
	free(d);
}

void session_release(const char *session, const struct refusal *why)
{
	json_t *command = json_pack("{s:s}", "session", session);

	refusal_put(command, why);
	media_tell("close", command);
}

bool dialog_attach(struct dialog *d, const json_t *session)
{
	const char *id = member_text(session, "session");

	if (d->ended) {
		session_release(id, &(struct refusal){ .text = "cancelled" });
		return false;
	}
	d->session = span_of(xstrdup(id));
	map_add(&by_session, &d->session);
	return true;
}

struct dialog *dialog_find(const char *session)
{
	return map_get(&by_session, span_of(session), struct dialog, session);
}

struct dialog *dialog_lookup(const struct map *index, const char *name)
{
	return map_get(index, span_of(name), struct dialog, name);
}

static void unindex(struct dialog *d)
{
	if (d && d->index) {
		map_del(d->index, &d->name);
		d->index = NULL;
	}
}

void dialog_index(struct dialog *d, struct map *index, const char *name)
{
	unindex(d);
	unindex(dialog_lookup(index, name));
	d->index = index;
	d->name = span_of(name);
	map_add(index, &d->name);
}

/* Nothing finds it any more, and it does nothing of its own accord. */
static void retire(struct dialog *d)
{
	d->ended = true;
	if (d->session.p && dialog_find(d->session.p) == d)
		map_del(&by_session, &d->session);
	unindex(d);
	timer_stop(&d->refresh);
	timer_stop(&d->expiry);
	timer_stop(&d->pinger);
	request_abandon(d->out);
	request_abandon(d->ping);
	d->out = NULL;
	d->ping = NULL;
}

/* Our BYE may cross the party's. */
static int serve_ended(nta_leg_magic_t *magic, nta_leg_t *leg,
		       nta_incoming_t *irq, const sip_t *sip)
{
	return sip->sip_request->rq_method == sip_method_bye ? 200 : 481;
}

static void hang_up(struct dialog *d)
{
	if (d->established && !d->party_gone) {
		struct request *bye = request_new(sip_method_bye, d->leg,
						  d->party, NULL);

		nta_leg_bind(d->leg, serve_ended, NULL);
		bye->owns_leg = true;
		bye->follows_route = d->follows_route;
		buf_printf(&bye->headers, "Reason: %s\r\n", d->farewell);
		request_send(bye, NULL, NULL, NULL);
	} else {
		nta_leg_destroy(d->leg);
	}
	d->leg = NULL;
	TAILQ_REMOVE(&dialogs, d, entry);
	dialog_put(d);
}

void dialog_settle(struct dialog *d)
{
	if (d->in) {
		incoming_finish(d->in);
		incoming_put(d->in);
		d->in = NULL;
	}
	if (d->ended)
		hang_up(d);
}

static char *farewell_for(const struct refusal *why)
{
	struct buf text = {};

	buf_printf(&text,
		   "SIP;cause=%d;text=", why->status ? why->status : 200);
	quoted_put(&text, why->text);
	return buf_cstr(&text);
}

void dialog_end(struct dialog *d, const struct refusal *why)
{
	struct refusal answer = *why;

	if (d->ended)
		return;
	log_at(LOG_DEBUG, "the dialog with %s ends: %s", d->party, why->text);
	retire(d);
	if (!d->farewell)
		d->farewell = farewell_for(why);
	if (d->session.p && !d->session_gone)
		session_release(d->session.p, why);
	if (d->established)
		answer.status = 487;
	else if (answer.status < 400)
		answer.status = 480;
	if (d->in)
		incoming_refuse(d->in, &answer);
	role->ended(d, why);
	/* A BYE must not overtake the ACK of our 200. */
	if (!d->in || !d->in->irq || d->party_gone)
		dialog_settle(d);
}

void dialog_end_because(struct dialog *d, int status, const char *why)
{
	struct refusal r = {};

	refuse(&r, status, 0, "%s", why);
	dialog_end(d, &r);
}

void dialogs_end_where(bool (*applies)(const struct dialog *d), int status,
		       const char *why)
{
	struct dialog **chosen = NULL, *d;
	size_t count = 0, room = 0;

	/* Ending one can end others, so the list cannot be walked meanwhile. */
	TAILQ_FOREACH(d, &dialogs, entry) {
		if (!applies(d))
			continue;
		if (count == room) {
			room = 2 * room + 1;
			chosen = xrealloc(chosen, room * sizeof(void *));
		}
		chosen[count++] = dialog_get(d);
	}
	for (size_t i = 0; i < count; i++) {
		dialog_end_because(chosen[i], status, why);
		dialog_put(chosen[i]);
	}
	free(chosen);
}

void dialogs_on_closed(const json_t *event)
{
	struct dialog *d = dialog_find(member_text(event, "session"));
	const char *reason = member_text(event, "reason");

	if (!d || !reason)
		return;
	d->session_gone = true;
	dialog_end_because(d, strcmp(reason, SENT_BADLY) ? 0 : 480, reason);
}

void dialogs_forget(void)
{
	struct dialog *d;

	while ((d = TAILQ_FIRST(&dialogs))) {
		d->party_gone |= !d->ended;
		if (d->ended)
			dialog_settle(d);
		else
			dialog_end_because(d, 503, "mcdata-sipd is stopping");
	}
}
