// SPDX-License-Identifier: GPL-2.0-or-later
#include <sofia-sip/msg_header.h>
#include <stdlib.h>

#include "service/policy.h"
#include "sip/identity.h"
#include "sip/role.h"
#include "sip/route.h"
#include "sip/verdict.h"

static void add(struct route *route, const char *user, const char *party,
		bool server)
{
	if (route->count == route->room) {
		route->room = route->room ? 2 * route->room : 1;
		route->receivers =
			xrealloc(route->receivers,
				 route->room * sizeof(struct receiver));
	}
	route->receivers[route->count++] =
		(struct receiver){ xstrdup(user), xstrdup(party), server };
}

bool route_add(struct route *route, const char *id)
{
	const struct user *user = user_find(id);
	const char *server = user ? user->participating : NULL;

	/* A controlling function alone takes all to be where the caller is. */
	if (!server && !(config->roles & ROLE_PARTICIPATING) && route->in &&
	    (user || route->group))
		server = route->in->identity;
	if (server)
		add(route, id, server, true);
	else if (user && (config->roles & ROLE_PARTICIPATING))
		add(route, id, identity_of_user(id), false);
	else
		return false;
	return true;
}

static const struct alias *find_alias(const char *uri)
{
	return map_get(&config->sip.aliases, span_of(uri), struct alias, uri);
}

bool holds_alias(const char *user, const char *uri)
{
	const struct alias *alias = find_alias(uri);

	for (const struct alias_user *u = alias ? alias->users : NULL; u;
	     u = u->next)
		if (!strcmp(u->user, user))
			return true;
	return false;
}

/* What comes from a controlling function names its one receiver outright. */
static bool is_terminating(const struct envelope *e)
{
	if (config->roles == ROLE_PARTICIPATING ||
	    config->roles == ROLE_CONTROLLING)
		return config->roles == ROLE_PARTICIPATING;
	return !e->list.p && e->request_uri &&
	       (!e->for_group || e->calling_group);
}

static bool is_our_name(const char *uri)
{
	return find_alias(uri) || group_profile(uri) ||
	       map_find(&config->users, span_of(uri));
}

/* Or a receiver would send the sender what it means for the group or alias. */
static bool sender_is_user(const struct route *route, struct refusal *r)
{
	if (group_profile(route->from))
		return refuse(r, 403, 0, "%s is a group", route->from);
	if (find_alias(route->from))
		return refuse(r, 403, 0, "%s is an alias", route->from);
	return true;
}

/* A server speaks for its own users, unless we leave all control to it. */
static bool take_server(struct route *route, struct refusal *r)
{
	const struct envelope *e = &route->in->envelope;
	const struct user *user = user_find(e->calling_user);
	const char *home = user ? user->participating : NULL;
	bool terminating = is_terminating(e), allowed;

	route->stage = terminating ? STAGE_TERMINATING : STAGE_CONTROLLING;
	route->from = xstrdup(e->calling_user);
	if (!route->from)
		return refuse(r, 403, WARN_PART_MISSING,
			      "mcdata-info names no calling user");
	if (config->roles == ROLE_PARTICIPATING)
		return true;
	if (!sender_is_user(route, r))
		return false;
	if (terminating && e->calling_group)
		return refuse(
			r, 403, 0,
			"a server with both roles controls all its users' groups");
	if (terminating && is_our_name(e->alias) &&
	    !holds_alias(route->from, e->alias))
		return refuse(r, 403, 0, "%s does not hold %s", route->from,
			      e->alias);
	if (home)
		allowed = !strcmp(home, route->in->identity);
	else
		allowed = !user || config->roles == ROLE_CONTROLLING;
	return allowed || refuse(r, 403, 0, "%s is not a user of %s",
				 route->from, route->in->identity);
}

static bool take_sender(struct route *route, struct refusal *r)
{
	const char *identity = route->in->identity;
	const char *claim = route->in->envelope.calling_user;

	route->from_server = is_server(identity);
	if (route->from_server)
		return take_server(route, r);
	if (!(config->roles & ROLE_PARTICIPATING))
		return refuse(r, 403, 0, "%s is not a known server", identity);
	route->from = xstrdup(user_by_identity(identity));
	route->stage = config->roles & ROLE_CONTROLLING ? STAGE_CONTROLLING :
							  STAGE_ORIGINATING;
	if (!route->from)
		return refuse(r, 404, WARN_UNKNOWN_USER,
			      "%s is not a known user", identity);
	if (claim && strcmp(claim, route->from) != 0)
		return refuse(r, 403, 0, "%s cannot send as %s", identity,
			      claim);
	return sender_is_user(route, r);
}

static bool take_target(struct route *route, const struct service *service,
			struct refusal *r)
{
	const struct envelope *e = &route->in->envelope;

	if (e->for_group && !route->notification) {
		route->group = e->request_uri;
		return route->group || refuse(r, 403, WARN_NO_CALLED_PARTY,
					      "mcdata-info names no group");
	}
	route->to = e->target;
	if (route->notification)
		route->group = e->calling_group;
	return route->to || refuse(r, 403,
				   route->notification ? WARN_NO_CALLED_PARTY :
							 service->no_target,
				   "resource-lists must name exactly one user");
}

static bool terminate(struct route *route, struct refusal *r)
{
	const struct envelope *e = &route->in->envelope;
	const sip_t *sip = route->in->sip;
	const struct user *user = user_find(e->request_uri);

	route->group = e->calling_group;
	if (!route->group || route->notification)
		route->to = e->request_uri;
	if (sip->sip_request->rq_method == sip_method_invite &&
	    !(sip->sip_contact &&
	      msg_params_find(sip->sip_contact->m_params, "isfocus")))
		return refuse(r, 403, WARN_NO_FOCUS, "isfocus not assigned");
	if (!e->request_uri || (e->for_group && !route->group))
		return refuse(r, 403, WARN_NO_CALLED_PARTY,
			      "mcdata-info names no called party");
	if (!user || user->participating)
		return refuse(r, 404, 0, "%s is not a known user",
			      e->request_uri);
	return route_add(route, e->request_uri);
}

static bool originate(struct route *route, struct refusal *r)
{
	const struct group_profile *group = group_profile(route->group);
	const char *psi = group && group->controlling ? group->controlling :
							config->sip.controlling;

	if (!psi)
		return refuse(r, 404, WARN_NO_CONTROLLING,
			      "no controlling function is configured");
	add(route, route->to, psi, true);
	return true;
}

static bool resolve_alias(struct route *route, const struct alias *alias,
			  struct refusal *r)
{
	for (const struct alias_user *u = alias->users; u; u = u->next) {
		struct route trial = { .in = route->in };
		bool fits = strcmp(u->user, route->from) != 0 &&
			    uri_fits(u->user) && route_add(&trial, u->user) &&
			    way_exists(trial.receivers[0].party);

		trial.in = NULL;
		route_free(&trial);
		if (fits) {
			route->redirect = xstrdup(u->user);
			return true;
		}
	}
	return refuse(r, 403, WARN_NO_CALLED_PARTY,
		      "nobody who holds %s can be reached", route->to);
}

static void add_member(struct span *uri, void *arg)
{
	struct route *route = arg;

	if (strcmp(uri->p, route->from) != 0)
		route_add(route, uri->p);
}

/* Whether the sender may do it is for mcdatad to say. */
static bool control(struct route *route, struct refusal *r)
{
	const struct group_profile *group = group_profile(route->group);
	const struct alias *alias = find_alias(route->to);

	if (route->group && !group)
		return refuse(r, 404, WARN_NO_GROUP, "%s is not a known group",
			      route->group);
	if (!route->to) {
		map_each(&group->members, add_member, route);
		return true;
	}
	if (alias && !route->notification)
		return resolve_alias(route, alias, r);
	if (group_profile(route->to))
		return refuse(
			r, 404, 0,
			"%s is a group: give it a [group] section at the client",
			route->to);
	return (!route->in->envelope.to_alias && route_add(route, route->to)) ||
	       refuse(r, 404, 0, "%s is not a known user or alias", route->to);
}

static bool aliases_hold(const struct route *route, struct refusal *r)
{
	const struct envelope *e = &route->in->envelope;

	if (e->alias && !holds_alias(route->from, e->alias))
		return refuse(r, 403, 0, "%s does not hold %s", route->from,
			      e->alias);
	if (e->called_alias &&
	    (!route->to || !holds_alias(route->to, e->called_alias)))
		return refuse(r, 403, 0, "the called user does not hold %s",
			      e->called_alias);
	return true;
}

bool route_make(struct route *route, struct incoming *in,
		const struct service *service, struct refusal *r)
{
	const struct envelope *e = &in->envelope;
	bool invite = in->sip->sip_request->rq_method == sip_method_invite;

	*route = (struct route){
		.in = incoming_get(in),
		.notification = !invite && !e->payload.p,
	};
	if (!take_sender(route, r))
		return false;
	if (!route->notification && !e->service)
		return refuse(r, 403, WARN_PART_MISSING,
			      "mcdata-info is missing, or has no request-type");
	if (!service_is_asked(service, in->sip))
		return refuse(r, 403, 0, "Accept-Contact lacks the service");
	if (invite ? service == &service_fd && !e->signalling.n :
		     !envelope_is_message(e))
		return refuse(r, 403, WARN_PART_MISSING,
			      "the signalling or the payload is missing");
	if (route->stage == STAGE_TERMINATING)
		return terminate(route, r);
	if (!take_target(route, service, r))
		return false;
	if (route->stage == STAGE_ORIGINATING)
		return originate(route, r);
	return aliases_hold(route, r) && control(route, r);
}

void route_free(struct route *route)
{
	for (size_t i = 0; i < route->count; i++) {
		free(route->receivers[i].user);
		free(route->receivers[i].party);
	}
	free(route->receivers);
	free(route->redirect);
	free(route->from);
	incoming_put(route->in);
}

json_t *route_admission(const struct route *route)
{
	const struct envelope *e = &route->in->envelope;
	json_t *list = json_array();

	for (size_t i = 0; i < route->count; i++)
		json_array_append_new(list,
				      json_pack("{s:s*,s:s}", "to",
						route->receivers[i].user,
						"side",
						side_name(route->receivers[i]
								  .is_server)));
	return json_pack("{s:s,s:s,s:s*,s:s*,s:o,s:o*,s:o}", "from",
			 route->from, "side", side_name(route->from_server),
			 "to", route->to, "group", route->group, "signalling",
			 json_octets(e->signalling), "payload",
			 json_octets(e->payload), "receivers", list);
}

void route_address(const struct route *route, const struct receiver *to,
		   struct envelope *body, struct buf *headers)
{
	const struct envelope *e = route->in ? &route->in->envelope : NULL;

	if (e) {
		body->service = route->notification ? NULL : e->service;
		body->alias = e->alias;
		body->called_alias = e->called_alias;
		body->priority = e->priority;
		body->application_data = e->application_data;
	}
	body->for_group = route->group;
	body->calling_user = route->from;
	if (e && route->stage == STAGE_ORIGINATING) {
		body->target = route->to;
		body->to_alias = e->to_alias;
		body->client_id = e->client_id;
		*(route->to ? &body->calling_group :
			      &body->request_uri) = route->group;
		home_put(headers, route->group,
			 route->notification ? route->to : route->from);
		return;
	}
	body->request_uri = to->user;
	body->calling_group = route->group;
	if (uri_fits(route->from))
		buf_printf(headers, "Referred-By: <%s>\r\n", route->from);
}

const char *route_addressee(const struct route *route,
			    const struct receiver *to)
{
	if (!to->is_server)
		return to->party;
	return to->user ? to->user : route->group;
}

/* Of several, the first with a warning code says most. */
void failure_note(struct failure *f, const struct refusal *r)
{
	if (!f->refusal.code || (r->warning && !f->refusal.warning)) {
		f->refusal = *r;
		f->refusal.code = "refused";
		refusal_pass_back(&f->refusal);
	}
}

void failure_answer(struct failure *f, struct incoming *in)
{
	refuse(&f->refusal, 403, WARN_NO_MEMBERS, "there is nobody to send to");
	if (f->redirect)
		incoming_redirect(in, f->redirect);
	else
		incoming_refuse(in, &f->refusal);
}
