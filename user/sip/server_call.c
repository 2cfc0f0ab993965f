// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An INVITE at a server. mcdatad answers the caller's offer and makes one for
 * each receiver; the caller gets its 200 when the first of those has answered.
 */
#include <stdlib.h>

#include "service/policy.h"
#include "sip/call.h"
#include "sip/identity.h"
#include "sip/role.h"
#include "sip/route.h"
#include "sip/verdict.h"

struct setup {
	struct route route;
	const struct service *service;
	struct dialog *caller;
	char *sdp; /* our answer */
	json_t *copies; /* of the FD SIGNALLING PAYLOAD, for each receiver */
	size_t waiting; /* receivers who may yet answer */
	struct failure failure;
	unsigned int refs;
};

/* A receiver for whom mcdatad is making an offer. */
struct offering {
	struct setup *setup;
	struct dialog *dialog;
	size_t index;
};

static struct setup *setup_new(const struct service *service)
{
	struct setup *s = xzalloc(sizeof(*s));

	s->service = service;
	s->refs = 1;
	return s;
}

static struct setup *setup_get(struct setup *s)
{
	s->refs++;
	return s;
}

static void setup_put(struct setup *s)
{
	if (!s || --s->refs)
		return;
	if (s->caller)
		dialog_put(s->caller);
	route_free(&s->route);
	json_decref(s->copies);
	free(s->failure.redirect);
	free(s->sdp);
	free(s);
}

static bool caller_waits(const struct setup *s)
{
	return !s->caller->ended && !s->caller->established;
}

static void release_setup(struct dialog *d)
{
	struct setup *s = d->setup;

	d->setup = NULL;
	setup_put(s);
}

static void succeed(struct setup *s)
{
	if (!caller_waits(s) || !s->sdp)
		return;
	setup_get(s);
	dialog_pick_up(s->caller, s->sdp);
	release_setup(s->caller);
	setup_put(s);
}

static void fail(struct setup *s)
{
	if (!caller_waits(s))
		return;
	failure_answer(&s->failure, s->route.in);
	dialog_end(s->caller, &s->failure.refusal);
}

static void on_offered(const json_t *reply, void *arg)
{
	struct offering *o = arg;
	const struct route *route = &o->setup->route;
	const struct receiver *to = &route->receivers[o->index];
	struct buf signalling = {}, headers = {};
	struct refusal r = {};

	if (!reply_ok(reply, &r)) {
		dialog_end(o->dialog, &r);
	} else if (dialog_attach(o->dialog, reply)) {
		struct envelope body = {
			.service = o->setup->service,
			.sdp = span_of(member_text(reply, "sdp")),
			.signalling = octets_from_json(
				&signalling,
				json_array_get(o->setup->copies, o->index)),
		};

		route_address(route, to, &body, &headers);
		dialog_dial(o->dialog, route_addressee(route, to),
			    buf_cstr(&headers), &body);
	}
	buf_free(&signalling);
	buf_free(&headers);
	dialog_put(o->dialog);
	setup_put(o->setup);
	free(o);
}

static void offer_to(struct setup *s, size_t index, struct dialog *anchor)
{
	const struct receiver *to = &s->route.receivers[index];
	struct offering *o;
	struct dialog *d;

	if (json_is_null(json_array_get(s->copies, index)) ||
	    dialog_lookup(&anchor->call->members, to->user))
		return;
	d = dialog_new(s->service, to->party, to->user, s->route.group);
	d->dialled = true;
	d->is_focus = s->route.stage != STAGE_ORIGINATING;
	d->may_redirect = s->route.stage == STAGE_ORIGINATING;
	if (s->route.stage == STAGE_CONTROLLING && s->route.in)
		d->alias = xstrdup(s->route.in->envelope.called_alias);
	d->setup = setup_get(s);
	s->waiting++;
	call_join(anchor->call, d);
	o = xmalloc(sizeof(*o));
	*o = (struct offering){ setup_get(s), dialog_get(d), index };
	media_ask("offer",
		  json_pack("{s:s,s:s*,s:s}", "join", anchor->session.p, "to",
			    to->user, "side", side_name(to->is_server)),
		  on_offered, o);
}

/* The caller is company for those in the conference, and they for it. */
static void enter(struct setup *s, struct call *conference)
{
	struct dialog *first = TAILQ_FIRST(&conference->dialogs);
	struct dialog *old = call_join(conference, s->caller);

	if (old)
		dialog_get(old);
	if (first != old && !first->dialled && first->setup)
		succeed(first->setup);
	succeed(s);
	if (old) {
		dialog_end_because(old, 0, "replaced");
		dialog_put(old);
	}
}

/* NOLINTBEGIN(clang-analyzer-unix.Malloc): it does not count references. */
static void on_answered(const json_t *reply, void *arg)
{
	struct setup *s = arg;
	struct dialog *caller = s->caller;
	struct call *conference = caller->call ? NULL : conference_find(caller);
	struct refusal r = {};

	if (!reply_ok(reply, &r)) {
		dialog_end(caller, &r);
	} else if (dialog_attach(caller, reply)) {
		s->sdp = xstrdup(member_text(reply, "sdp"));
		if (conference && call_anchor(conference))
			enter(s, conference);
		else if (!caller->call)
			dialog_end_because(
				caller, 480,
				"the group's session has just ended");
		for (size_t i = 0; caller->call && i < s->route.count; i++)
			offer_to(s, i, caller);
		if (!s->waiting)
			fail(s);
	}
	setup_put(s);
}

/* Takes a reference to the set-up. */
static void answer(const json_t *unused, void *arg)
{
	struct setup *s = arg;
	struct dialog *caller = s->caller, *anchor = NULL;
	bool is_hub = caller->group && s->route.stage == STAGE_CONTROLLING;
	struct call *conference = is_hub ? conference_find(caller) : NULL;
	json_t *context = caller->ended ? NULL : dialog_context_or_end(caller);

	if (!context) {
		setup_put(s);
		return;
	}
	/* A user who calls again has given up a call that has no answer yet. */
	if (conference) {
		struct dialog *first = TAILQ_FIRST(&conference->dialogs);

		if (!first->dialled && !first->established &&
		    !strcmp(first->peer, caller->peer))
			dialog_end_because(first, 487, "replaced");
		conference = conference_find(caller);
	}
	if (conference)
		anchor = call_anchor(conference);
	else
		call_new(caller, is_hub);
	/* mcdatad is still answering the first caller: queue up behind that. */
	if (conference && !anchor) {
		json_decref(context);
		media_ask("status", json_object(), answer, s);
		return;
	}
	media_ask("answer",
		  json_pack("{s:s,s:o,s:s,s:s*,s:s,s:s*,s:o*}", "service",
			    s->service->name, "sdp",
			    json_text(s->route.in->envelope.sdp), "from",
			    caller->peer, "group", caller->group, "side",
			    side_name(s->route.from_server), "join",
			    anchor ? anchor->session.p : NULL, "context",
			    context),
		  on_answered, s);
}

static void on_admitted(const json_t *reply, void *arg)
{
	struct setup *s = arg;
	struct refusal r = {};

	if (reply_ok(reply, &r) &&
	    !span_is(span_of(member_text(reply, "kind")), "file"))
		refuse(&r, 403, WARN_PART_MISSING,
		       "the FD SIGNALLING PAYLOAD is missing");
	if (r.code)
		dialog_end(s->caller, &r);
	s->copies = json_incref(json_object_get(reply, "copies"));
	answer(NULL, s);
}

static void invite(struct incoming *in, struct refusal *r)
{
	struct setup *s = setup_new(in->envelope.service);
	const struct route *route = &s->route;
	struct dialog *caller = NULL;

	if (route_make(&s->route, in, s->service, r) && route->redirect)
		incoming_redirect(in, route->redirect);
	else if (!r->code)
		caller = dialog_ring(in, in->identity, route->from,
				     route->group, r);
	if (!caller) {
		setup_put(s);
		return;
	}
	caller->is_focus = route->stage != STAGE_TERMINATING;
	if ((config->roles & ROLE_CONTROLLING) &&
	    holds_alias(route->from, in->envelope.alias))
		caller->alias = xstrdup(in->envelope.alias);
	caller->setup = setup_get(s);
	s->caller = dialog_get(caller);
	if (s->service == &service_fd)
		media_ask("admit", route_admission(route), on_admitted, s);
	else
		answer(NULL, s);
}

static void accepted(struct dialog *d)
{
	struct setup *s = d->setup;

	if (!s || !d->dialled)
		return;
	d->setup = NULL;
	s->waiting--;
	succeed(s);
	setup_put(s);
}

/* NOLINTEND(clang-analyzer-unix.Malloc) */

static void redirected(struct dialog *d, const char *user)
{
	d->setup->failure.redirect = xstrdup(user);
}

static void invite_late(struct call *conference, const char *user);

static void ended(struct dialog *d, const struct refusal *why)
{
	struct setup *s = d->setup;

	d->setup = NULL;
	if (s && d->dialled) {
		failure_note(&s->failure, why);
		if (!--s->waiting)
			fail(s);
	}
	if (d->doubted && d->call)
		invite_late(d->call, d->peer);
	call_leave(d);
	setup_put(s);
}

/* mcdatad ends a call between two by itself, but knows no conference. */
static void restored(struct dialog *d)
{
	struct call *conference = conference_find(d);

	if (conference)
		call_join(conference, d);
	else if (d->group && !d->service->one_way &&
		 (config->roles & ROLE_CONTROLLING))
		call_new(d, true);
}

const struct role_ops server_role = {
	.invite = invite,
	.message = server_message,
	.accepted = accepted,
	.redirected = redirected,
	.ended = ended,
	.restored = restored,
};

static void add_member(struct span *uri, void *arg)
{
	route_add(arg, uri->p);
}

static void invite_late(struct call *conference, const char *user)
{
	struct dialog *anchor = call_anchor(conference), *old;
	const struct group_profile *group;
	struct setup *s;

	if (!anchor || !anchor->established || !anchor->peer)
		return;
	group = group_profile(anchor->group);
	if (!group || (user && !map_find(&group->members, span_of(user))))
		return;
	/* The user's dialog may be from before a reboot. */
	old = dialog_lookup(&conference->members, user);
	if (old && old->established) {
		old->doubted = true;
		dialog_refresh(old, 4 * config->sip.t1);
	}
	s = setup_new(anchor->service);
	/* It waits for nothing; the reference keeps the group's name. */
	s->caller = dialog_get(anchor);
	s->route = (struct route){ .stage = STAGE_CONTROLLING,
				   .from = xstrdup(anchor->peer),
				   .group = anchor->group };
	if (user)
		route_add(&s->route, user);
	else
		map_each(&group->members, add_member, &s->route);
	for (size_t i = 0; i < s->route.count; i++)
		offer_to(s, i, anchor);
	setup_put(s);
}

void server_invite_late(const char *user)
{
	conferences_each(invite_late, user);
}

static bool has_lost_alias(const struct dialog *d)
{
	return d->alias && !(d->peer && holds_alias(d->peer, d->alias));
}

void server_review(void)
{
	dialogs_end_where(has_lost_alias, 403,
			  "the user no longer holds the alias");
	server_invite_late(NULL);
}
