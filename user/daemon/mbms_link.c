// SPDX-License-Identifier: GPL-2.0-or-later
/* The sessions whose data may go over a bearer. */
#include <stdlib.h>

#include "daemon/loop.h"
#include "daemon/mbms_server.h"

struct membership *link_member(const struct mbms_link *link)
{
	return member_find(link->session->peer, link->group);
}

struct membership *link_listener(const struct mbms_link *link)
{
	struct membership *m = link_member(link);

	return m && !member_obstacle(m) ? m : NULL;
}

bool link_is_promising(const struct mbms_link *link)
{
	struct membership *m = link_member(link), listening;

	if (!m)
		return false;
	listening = *m;
	listening.listening |= m->at->tuned && now_ms() - link->opened <
						       config->mbms.ack_timeout;
	return !member_obstacle(&listening);
}

static void on_timer(int fd, short what, void *arg)
{
	messages_repair(arg, false);
}

void link_watch(struct mbms_link *link, uint64_t ms)
{
	if (!evtimer_pending(link->timer, NULL))
		timer_set(link->timer, ms);
}

/* Once for each session, so that one who was made to leave stays out. */
static void join(struct mbms_link *link)
{
	if (!link->session->mbms_joined && !link_member(link))
		member_join(link->session->peer, link->group->uri.p,
			    &(struct refusal){});
	link->session->mbms_joined = true;
}

void link_open(struct session *session)
{
	struct mbms_group *group = group_find(session->group);
	struct mbms_link *link;

	if (!group || session->mbms_link || session->faces_server ||
	    !session->peer)
		return;
	link = xzalloc(sizeof(*link));
	link->session = session;
	link->group = group;
	link->opened = now_ms();
	link->timer = timer_new(on_timer, link);
	TAILQ_INIT(&link->waiting);
	TAILQ_INIT(&link->early);
	LIST_INSERT_HEAD(&group->links, link, entry);
	session->mbms_link = link;
	if (session->service == SERVICE_FD)
		share_open(link);
	if (!group->mapped)
		group_map(group);
	/* Otherwise only data from the controlling function shows a member. */
	if (config->roles & ROLE_CONTROLLING)
		join(link);
}

struct mbms_link *link_for_delivery(struct session *session)
{
	struct mbms_link *link = session->mbms_link;

	/* A pre-established session moves from group to group. */
	if (link && link->group != group_find(session->group))
		mbms_session_closed(session);
	/* A file may start before every member has connected. */
	if (session->state == SESSION_OPEN ||
	    (session->service == SERVICE_FD &&
	     session->state != SESSION_CLOSED))
		link_open(session);
	link = session->mbms_link;
	if (link)
		join(link);
	return link;
}

/* On a session that has ended, endpoint_send() fails all that is handed on. */
void link_close(struct mbms_link *link)
{
	link->session->mbms_link = NULL;
	LIST_REMOVE(link, entry);
	link->group->idle_since = now_ms();
	messages_repair(link, true);
	messages_forget(link);
	if (link->share)
		share_close(link->share);
	event_free(link->timer);
	free(link);
}

bool mbms_take_report(struct session *member, const struct msrp_head *head)
{
	struct span id = head->f[MSRP_MESSAGE_ID];
	struct mbms_link *link = member->mbms_link;

	if (!link || !span_skip(&id, MBMS_ID_PREFIX) || id.n != MBMS_TOKEN_LEN)
		return false;
	if (link->share)
		share_take_report(link->share, head);
	else
		messages_take_report(link, id, head->status);
	return true;
}
