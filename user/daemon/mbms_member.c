// SPDX-License-Identifier: GPL-2.0-or-later
/* The users who have joined groups on bearers: their keys and their reports. */
#include <stdlib.h>

#include "daemon/loop.h"
#include "daemon/mbms_server.h"
#include "daemon/protect_hop.h"
#include "service/log.h"

/* A member is taken for deaf after this many, over a map-timeout or more. */
#define MISSES_MAX 3

struct mbms_user {
	struct span uri;
	struct dispatch *default_musik;

	LIST_ENTRY(mbms_user) entry;
	LIST_HEAD(, membership) memberships;
};

static LIST_HEAD(, mbms_user) all;
static struct map users;
static size_t membership_count;

static struct mbms_user *user_find(const char *uri)
{
	return uri ? map_get(&users, span_of(uri), struct mbms_user, uri) :
		     NULL;
}

const char *member_name(const struct attendance *at)
{
	return at->user->uri.p;
}

struct membership *member_find(const char *name, const struct mbms_group *group)
{
	struct mbms_user *user = user_find(name);
	struct membership *m = user ? LIST_FIRST(&user->memberships) : NULL;

	while (m && m->group != group)
		m = LIST_NEXT(m, user_entry);
	return m;
}

static bool is_under_default(const struct mbms_group *group)
{
	return group_musik(group) && !group->musik;
}

static bool needs_default(const struct mbms_user *user)
{
	struct membership *m;

	LIST_FOREACH(m, &user->memberships, user_entry) {
		if (is_under_default(m->group))
			return true;
	}
	return false;
}

void members_send_default(struct bulletin *musik)
{
	struct mbms_user *user;

	LIST_FOREACH(user, &all, entry)
		dispatch_set(&user->default_musik,
			     needs_default(user) ? musik : NULL, user->uri.p);
}

static struct attendance *attend(const char *name, struct bearer *bearer)
{
	struct mbms_user *user = user_find(name);
	struct attendance *at;
	struct membership *m;

	if (!user) {
		user = xzalloc(sizeof(*user));
		user->uri = span_of(xstrdup(name));
		map_add(&users, &user->uri);
		LIST_INSERT_HEAD(&all, user, entry);
	}
	LIST_FOREACH(m, &user->memberships, user_entry) {
		if (m->at->bearer == bearer)
			return m->at;
	}
	at = xzalloc(sizeof(*at));
	at->user = user;
	at->bearer = bearer;
	LIST_INSERT_HEAD(&bearer->attendances, at, entry);
	return at;
}

static bool may_join(const char *user, const struct mbms_group *group,
		     struct refusal *r)
{
	struct party party = { .user = user, .group = group->uri.p };

	return policy_may_join(&party, TRAFFIC_SDS, &(struct refusal){}) ||
	       policy_may_join(&party, TRAFFIC_FILE, r);
}

/* To join again is to be told everything again, as a restarted client needs. */
bool member_join(const char *name, const char *uri, struct refusal *r)
{
	struct mbms_group *group = group_find(uri);
	struct membership *m = member_find(name, group);
	bool again = m;

	if (!group)
		return deny(r, "not-found", "%s has no bearer", uri);
	if (!may_join(name, group, r))
		return false;
	if (!m && membership_count >= config->max_sessions)
		return deny(r, "limit", "max-sessions members have joined");
	if (!m) {
		m = xzalloc(sizeof(*m));
		m->group = group;
		m->at = attend(name, group->bearer);
		m->at->memberships++;
		LIST_INSERT_HEAD(&m->at->user->memberships, m, user_entry);
		LIST_INSERT_HEAD(&group->members, m, group_entry);
		membership_count++;
	}
	m->listening = false;
	m->at->suspended = false;
	if (again || !m->at->announcement)
		dispatch_set(&m->at->announcement, group->bearer->announcement,
			     name);
	dispatch_set(&m->musik, group->musik, name);
	if (is_under_default(group) && (again || !m->at->user->default_musik))
		dispatch_set(&m->at->user->default_musik, group_musik(group),
			     name);
	return true;
}

void member_restarted(const char *name)
{
	struct mbms_user *user = user_find(name);

	for (struct membership *m = user ? LIST_FIRST(&user->memberships) :
					   NULL;
	     m; m = LIST_NEXT(m, user_entry))
		member_join(name, m->group->uri.p, &(struct refusal){});
}

/* What must have a new key, now that some have left */
struct stale {
	bool group, bearer, by_default;
};

static void remove_member(struct membership *m, struct stale *stale)
{
	struct attendance *at = m->at;
	struct mbms_user *user = at->user;
	struct mbms_group *group = m->group;
	struct bulletin *musik = group_musik(group);

	LIST_REMOVE(m, group_entry);
	LIST_REMOVE(m, user_entry);
	membership_count--;
	dispatch_set(&m->musik, NULL, NULL);
	free(m);

	/* One who keeps the default key for another group forces an explicit one. */
	if (is_under_default(group) && needs_default(user)) {
		stale->group = true;
	} else if (musik) {
		stale->group |= !!group->musik;
		dispatch_once(bulletin_revoke(musik), user->uri.p);
	}
	if (user->default_musik && !needs_default(user)) {
		stale->by_default = true;
		dispatch_set(&user->default_musik, NULL, NULL);
	}
	if (!--at->memberships) {
		stale->bearer = at->bearer->settings.protect;
		dispatch_once(bulletin_cancel(&at->bearer->settings.announcement
						       .tmgi),
			      user->uri.p);
		dispatch_set(&at->announcement, NULL, NULL);
		LIST_REMOVE(at, entry);
		free(at);
	}
	if (LIST_EMPTY(&user->memberships)) {
		map_del(&users, &user->uri);
		LIST_REMOVE(user, entry);
		free((char *)user->uri.p);
		free(user);
	}
}

static void renew(struct mbms_group *group, const struct stale *stale)
{
	if (stale->group)
		group_rekey(group);
	if (stale->by_default)
		default_rekey();
	if (stale->bearer)
		bearer_rekey(group->bearer);
}

bool member_leave(const char *name, const char *uri, struct refusal *r)
{
	struct mbms_group *group = group_find(uri);
	struct membership *m = member_find(name, group);
	struct stale stale = {};

	if (!m)
		return deny(r, "not-found", "%s has not joined %s", name, uri);
	log_at(LOG_INFO, "%s leaves %s", name, uri);
	remove_member(m, &stale);
	renew(group, &stale);
	return true;
}

void members_review(struct mbms_group *group)
{
	struct stale stale = {};

	for (struct membership *m = LIST_FIRST(&group->members), *next; m;
	     m = next) {
		next = LIST_NEXT(m, group_entry);
		if (!may_join(member_name(m->at), group, &(struct refusal){}))
			remove_member(m, &stale);
	}
	renew(group, &stale);
}

void members_dismiss(struct bearer *bearer, struct buf *pairs)
{
	for (size_t i = 0; i < bearer->settings.group_count; i++) {
		struct mbms_group *group = &bearer->groups[i];

		for (struct membership *m = LIST_FIRST(&group->members), *next;
		     m; m = next) {
			next = LIST_NEXT(m, group_entry);
			buf_printf(pairs, "%s %s ", member_name(m->at),
				   group->uri.p);
			remove_member(m, &(struct stale){});
		}
	}
}

const char *member_obstacle(const struct membership *m)
{
	const struct mbms_group *group = m->group;

	if (!dispatch_taken(m->at->announcement))
		return "has not taken the announcement";
	if (group_musik(group) &&
	    !dispatch_taken(group->musik ? m->musik :
					   m->at->user->default_musik))
		return "has not taken the MuSiK";
	if (!group_musik(group) && signalling_is_protected(member_name(m->at)))
		return "needs its signalling protected";
	if (!group->media.up)
		return "the group is not mapped";
	if (!m->listening)
		return "is not listening";
	if (m->at->suspended)
		return "reports a suspension";
	return now_ms() < m->deaf_until ? "does not acknowledge" : NULL;
}

void member_heard(struct membership *m)
{
	m->heard_at = now_ms();
	m->misses = 0;
	m->deaf_until = 0;
}

void member_missed(struct membership *m)
{
	/* It has been heard since this was sent, so it only lost a packet. */
	if (now_ms() - m->heard_at <= config->mbms.ack_timeout)
		return;
	if (!m->misses++)
		m->first_miss = now_ms();
	if (m->misses < MISSES_MAX ||
	    now_ms() - m->first_miss < config->mbms.map_timeout)
		return;
	m->misses = 0;
	m->deaf_until = now_ms() + config->mbms.retry;
	m->group->paging = true;
}

static bool lists(const struct tmgi_list *list, const struct bearer *bearer)
{
	for (size_t i = 0; i < list->count; i++) {
		if (tmgi_equal(&list->tmgis[i],
			       &bearer->settings.announcement.tmgi))
			return true;
	}
	return false;
}

/*
 * Our clients name the group. Another's session identity is known only to the
 * SIP stack, and stands for every group on the bearer.
 */
static bool names(const struct mbms_listening *status,
		  const struct mbms_group *group)
{
	for (size_t i = 0; i < status->session_count; i++) {
		struct mbms_group *named = group_find(status->sessions[i]);

		if (!named || named == group)
			return true;
	}
	return !status->listening && status->general_purpose == FLAG_FALSE;
}

static void apply_report(struct membership *m, const struct mbms_usage *usage)
{
	const struct mbms_suspension *suspension = &usage->suspension;

	for (size_t i = 0; i < usage->status_count; i++) {
		const struct mbms_listening *status = &usage->statuses[i];

		if (!lists(&status->bearers, m->at->bearer))
			continue;
		if (status->general_purpose)
			m->at->tuned = status->general_purpose == FLAG_TRUE;
		/* The suspension has happened, so its end will not be reported. */
		if (!status->listening && status->general_purpose == FLAG_FALSE)
			m->at->suspended = false;
		if (!names(status, m->group))
			continue;
		m->listening = status->listening;
		member_heard(m);
	}
	if (suspension->suspending &&
	    lists(&suspension->suspended, m->at->bearer)) {
		m->at->suspended = suspension->suspending == FLAG_TRUE;
		m->group->paging |= m->at->suspended;
	}
}

/* TS 24.282, clauses 19.2.3 and 19.2.4 */
bool members_take_report(const struct mbms_bodies *bodies, struct refusal *r)
{
	const struct mbms_usage *usage = bodies->usage;
	struct mbms_user *user = user_find(bodies->from);
	struct membership *m;

	if (usage->announcement_count || usage->download)
		return deny(r, "forbidden",
			    "a client cannot announce bearers or give keys");
	if (!user)
		return deny(r, "forbidden", "no bearer is announced to %s",
			    bodies->from);
	if (!usage->status_count && !usage->suspension.suspending)
		return deny(r, "bad-request", "the body reports nothing");
	LIST_FOREACH(m, &user->memberships, user_entry)
		apply_report(m, usage);
	return true;
}
