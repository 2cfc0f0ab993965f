// SPDX-License-Identifier: GPL-2.0-or-later
/* A client's sessions: those that mcdatad wants, and those that come. */
#include <stdlib.h>

#include "service/log.h"
#include "sip/identity.h"
#include "sip/role.h"
#include "sip/verdict.h"

/* IPcon dialogs, by group or else by peer: ours without an answer, and all else. */
static struct map dialling, tunnels;

static const char *name_of(const struct dialog *d)
{
	return d->group ? d->group : d->peer;
}

static void note_tunnel(struct dialog *d)
{
	if (d->service == &service_ipcon && name_of(d))
		dialog_index(d, &tunnels, name_of(d));
}

void client_address(struct envelope *body, const char *user, const char *group,
		    const char *alias)
{
	body->alias = config->sip.alias;
	body->for_group = group;
	if (group) {
		body->request_uri = group;
		body->client_id = identity_instance();
	} else {
		body->target = user;
		body->called_alias = alias;
		body->to_alias = map_find(&config->sip.aliases, span_of(user));
	}
}

void client_on_invite(const json_t *event)
{
	const char *alias = member_text(event, "alias");
	struct buf signalling = {}, headers = {};
	struct envelope body = {
		.service = service_by_name(member_text(event, "service")),
		.sdp = span_of(member_text(event, "sdp")),
		.signalling =
			octets_from_json(&signalling,
					 json_object_get(event, "signalling")),
	};
	struct dialog *d = dialog_new(body.service, config->sip.server,
				      member_text(event, "peer"),
				      member_text(event, "group"));

	dialog_attach(d, event);
	if (body.service && name_of(d)) {
		d->may_redirect = !alias && !d->group;
		if (body.service == &service_ipcon)
			dialog_index(d, &dialling, name_of(d));
		client_address(&body, d->peer, d->group, alias);
		home_put(&headers, d->group, config->id);
		dialog_dial(d, name_of(d), buf_cstr(&headers), &body);
	} else {
		dialog_end_because(d, 501, "SIP cannot set up this service");
	}
	buf_free(&signalling);
	buf_free(&headers);
}

static void on_redirected(const json_t *reply, void *arg)
{
	struct dialog *d = arg;
	struct refusal r = {};

	if (!reply_ok(reply, &r))
		media_tell("close", json_pack("{s:s,s:s}", "session",
					      d->session.p, "reason", r.text));
	dialog_put(d);
}

static void redirected(struct dialog *d, const char *user)
{
	d->session_gone = true;
	media_ask("redial",
		  json_pack("{s:s,s:s}", "session", d->session.p, "to", user),
		  on_redirected, dialog_get(d));
}

static void on_redialled(const json_t *reply, void *arg)
{
	struct dialog *d = arg;

	free(d->successor);
	d->successor = xstrdup(member_text(reply, "session"));
	dialog_put(d);
}

void client_redial(struct dialog *d)
{
	if (dialog_find(d->successor) || dialog_lookup(&dialling, name_of(d)))
		return;
	log_peer(
		"the IPcon session with %s gets no answer; setting it up again",
		name_of(d));
	media_ask("redial", json_pack("{s:s}", "session", d->session.p),
		  on_redialled, dialog_get(d));
}

/* Any user can reach us through the SIP core, but only a server vouches. */
bool client_admit(const struct incoming *in, struct refusal *r)
{
	const char *to = in->envelope.request_uri;

	if (!is_server(in->identity))
		return refuse(r, 403, 0, "%s is not our server", in->identity);
	if (to && strcmp(to, config->id) != 0)
		return refuse(r, 404, 0, "%s is not this user", to);
	return true;
}

static void on_answered(const json_t *reply, void *arg)
{
	struct dialog *d = arg;
	struct refusal r = {};

	if (!reply_ok(reply, &r)) {
		dialog_end(d, &r);
	} else if (dialog_attach(d, reply)) {
		note_tunnel(d);
		dialog_pick_up(d, member_text(reply, "sdp"));
	}
	dialog_put(d);
}

/* When two users call each other at once, the call of the lower URI wins. */
static bool settle_crossing(const struct envelope *e, struct refusal *r)
{
	const char *name = e->calling_group ? e->calling_group :
					      e->calling_user;
	struct dialog *ours = dialog_lookup(&dialling, name);

	if (!ours || e->service != &service_ipcon)
		return true;
	if (e->calling_group || strcmp(config->id, name) <= 0)
		return refuse(r, 486, 0, "our own call is on its way");
	dialog_end_because(ours, 486, "the peer's own call has crossed it");
	return true;
}

static bool is_complete(const struct incoming *in, struct refusal *r)
{
	const struct envelope *e = &in->envelope;

	if (!e->service || !e->calling_user ||
	    (e->for_group && !e->calling_group))
		return refuse(r, 403, WARN_PART_MISSING,
			      "mcdata-info is missing, or names no caller");
	if (!service_is_asked(e->service, in->sip))
		return refuse(r, 403, 0, "Accept-Contact lacks the service");
	if (e->service == &service_fd && !e->signalling.n)
		return refuse(r, 403, WARN_PART_MISSING,
			      "the FD SIGNALLING PAYLOAD is missing");
	return true;
}

static void invite(struct incoming *in, struct refusal *r)
{
	const struct envelope *e = &in->envelope;
	struct dialog *d, *old = NULL;
	json_t *context;

	if (!client_admit(in, r) || !is_complete(in, r) ||
	    !settle_crossing(e, r))
		return;
	d = dialog_ring(in, config->sip.server, e->calling_user,
			e->calling_group, r);
	context = d ? dialog_context_or_end(d) : NULL;
	if (!context)
		return;
	if (e->service == &service_ipcon)
		old = dialog_lookup(&tunnels, name_of(d));
	media_ask("answer",
		  json_pack("{s:s,s:o,s:s,s:s*,s:s*,s:o*,s:s*,s:o*}", "service",
			    e->service->name, "sdp", json_text(e->sdp), "from",
			    d->peer, "group", d->group, "alias", e->alias,
			    "signalling",
			    e->service == &service_fd ?
				    json_octets(e->signalling) :
				    NULL,
			    "replaces", old ? old->session.p : NULL, "context",
			    context),
		  on_answered, dialog_get(d));
}

static void ended(struct dialog *d, const struct refusal *why)
{
	if (d->dialled && !d->established && !d->session_gone)
		log_peer("no session with %s: %d %s", name_of(d), why->status,
			 why->text);
}

const struct role_ops client_role = {
	.invite = invite,
	.message = client_message,
	.accepted = note_tunnel,
	.redirected = redirected,
	.ended = ended,
	.restored = note_tunnel,
};
