// SPDX-License-Identifier: GPL-2.0-or-later
/* The bearers of a server, their groups, and the control messages. */
#include <stdlib.h>

#include "daemon/loop.h"
#include "daemon/mbms_server.h"
#include "proto/mbms_sdp.h"

#define UNMAP_REPEATS 3

static TAILQ_HEAD(, bearer) bearers = TAILQ_HEAD_INITIALIZER(bearers);
static struct map groups;
static struct bulletin *default_musik;

#define for_each_group(g, bearer)                     \
	for (struct mbms_group *g = (bearer)->groups; \
	     g < (bearer)->groups + (bearer)->settings.group_count; g++)

struct mbms_group *group_find(const char *uri)
{
	return uri ? map_get(&groups, span_of(uri), struct mbms_group, uri) :
		     NULL;
}

struct bulletin *group_musik(const struct mbms_group *group)
{
	if (!group->bearer->settings.protect)
		return NULL;
	return group->musik ? group->musik : default_musik;
}

static void set_media(struct mbms_group *group)
{
	struct bulletin *musik = group_musik(group);

	if (group->mapped)
		channel_set(&group->media, musik ? &musik->key : NULL);
}

static bool set_control(struct bearer *b)
{
	return channel_set(&b->control,
			   b->settings.protect ? &b->announcement->key : NULL);
}

static void send_control(struct bearer *b, enum mbms_subtype subtype,
			 const struct mbms_group *group)
{
	struct mbms_control m = {
		.subtype = subtype,
		.has_ssrc = true,
		.tmgis = { b->settings.announcement.tmgi },
		.tmgi_count = subtype != MBMS_PAGING,
		.has_subchannel = subtype == MBMS_MAP || subtype == MBMS_UNMAP,
		.line = MBMS_MEDIA_LINE,
		.monitoring = group ? MONITORING_ABSENT : MONITORING_ON,
	};
	struct buf packet = {};

	if (group) {
		m.group = group->uri;
		m.address = group->media.address;
	}
	mbms_control_put(&packet, &m);
	if (set_control(b))
		channel_send(&b->control, buf_view(&packet));
	buf_free(&packet);
}

void group_map(struct mbms_group *group)
{
	group->mapped = true;
	group->unmaps = 0;
	set_media(group);
	if (group->media.up)
		send_control(group->bearer, MBMS_MAP, group);
}

static void group_unmap(struct mbms_group *group)
{
	group->mapped = false;
	group->unmaps = UNMAP_REPEATS;
	broadcasts_expire(group, true);
	channel_close(&group->media);
}

void group_rekey(struct mbms_group *group)
{
	struct membership *m;

	bulletin_put(group->musik);
	group->musik = bulletin_musik(group->uri.p);
	set_media(group);
	LIST_FOREACH(m, &group->members, group_entry)
		dispatch_set(&m->musik, group->musik, member_name(m->at));
}

void default_rekey(void)
{
	struct bearer *b;

	bulletin_put(default_musik);
	default_musik = bulletin_musik(NULL);
	TAILQ_FOREACH(b, &bearers, entry) {
		for_each_group(group, b)
			set_media(group);
	}
	members_send_default(default_musik);
}

void bearer_rekey(struct bearer *b)
{
	const struct bearer_settings *s = &b->settings;
	struct attendance *at;

	bulletin_put(b->announcement);
	b->announcement = bulletin_announce(&s->announcement, &s->control,
					    s->protect);
	LIST_FOREACH(at, &b->attendances, entry)
		dispatch_set(&at->announcement, b->announcement,
			     member_name(at));
}

static bool is_old(const struct bulletin *bulletin)
{
	return bulletin && bulletin->key.key.id &&
	       now_ms() - bulletin->born >= config->mbms.key_lifetime;
}

static void tend_group(struct mbms_group *group)
{
	if (is_old(group->musik))
		group_rekey(group);
	broadcasts_expire(group, false);
	if (group->mapped && LIST_EMPTY(&group->links) &&
	    now_ms() - group->idle_since >= config->mbms.linger)
		group_unmap(group);
	if (group->mapped)
		group_map(group);
	if (group->unmaps) {
		group->unmaps--;
		send_control(group->bearer, MBMS_UNMAP, group);
	}
	if (group->paging)
		send_control(group->bearer, MBMS_PAGING, group);
	group->paging = false;
}

static void on_tick(int fd, short what, void *arg)
{
	struct bearer *b = arg;

	if (is_old(b->announcement))
		bearer_rekey(b);
	if (is_old(default_musik))
		default_rekey();
	if (!LIST_EMPTY(&b->attendances))
		send_control(b, MBMS_ANNOUNCEMENT, NULL);
	for_each_group(group, b)
		tend_group(group);
	timer_set(b->tick, config->mbms.map_interval);
}

static void group_init(struct bearer *b, size_t index)
{
	struct bearer_group *setting = &b->settings.groups[index];
	struct mbms_group *group = &b->groups[index];

	setting->uri = xstrdup(setting->uri);
	group->uri = span_of(setting->uri);
	group->bearer = b;
	group->media.device = b->settings.device;
	group->media.address = b->settings.media;
	group->media.address.port += 2 * index;
	TAILQ_INIT(&group->broadcasts);
	map_add(&groups, &group->uri);
	if (b->settings.protect && !setting->default_musik)
		group_rekey(group);
	else if (b->settings.protect && !default_musik)
		default_rekey();
}

static void bearer_new(const struct bearer_settings *settings)
{
	struct bearer *b = xzalloc(sizeof(*b));

	b->settings = *settings;
	b->settings.device = xstrdup(settings->device);
	b->control.device = b->settings.device;
	b->control.address = settings->control;
	b->control.control = true;
	b->groups = xzalloc(settings->group_count * sizeof(*b->groups));
	for (size_t i = 0; i < settings->group_count; i++)
		group_init(b, i);
	bearer_rekey(b);
	pace_start(b);
	b->tick = timer_new(on_tick, b);
	timer_set(b->tick, config->mbms.map_interval);
	TAILQ_INSERT_TAIL(&bearers, b, entry);
}

static void bearer_free(struct bearer *b, struct buf *members)
{
	TAILQ_REMOVE(&bearers, b, entry);
	for_each_group(group, b) {
		while (!LIST_EMPTY(&group->links))
			link_close(LIST_FIRST(&group->links));
		if (group->mapped) {
			group_unmap(group);
			send_control(b, MBMS_UNMAP, group);
		}
	}
	members_dismiss(b, members);
	for_each_group(group, b) {
		map_del(&groups, &group->uri);
		bulletin_put(group->musik);
		free((char *)group->uri.p);
	}
	channel_close(&b->control);
	bulletin_put(b->announcement);
	event_free(b->tick);
	event_free(b->pacer);
	free((char *)b->settings.device);
	free(b->groups);
	free(b);
}

static bool is_same(const struct bearer_settings *a,
		    const struct bearer_settings *b)
{
	const struct mbms_announcement *x = &a->announcement,
				       *y = &b->announcement;
	bool same = tmgi_equal(&x->tmgi, &y->tmgi) && x->qci == y->qci &&
		    x->frequency == y->frequency &&
		    x->report_suspension == y->report_suspension &&
		    x->area_count == y->area_count &&
		    !memcmp(x->areas, y->areas, sizeof(x->areas)) &&
		    mbms_address_equal(&a->control, &b->control) &&
		    mbms_address_equal(&a->media, &b->media) &&
		    !strcmp(a->device, b->device) && a->protect == b->protect &&
		    a->group_count == b->group_count;

	for (size_t i = 0; same && i < a->group_count; i++)
		same = !strcmp(a->groups[i].uri, b->groups[i].uri) &&
		       a->groups[i].default_musik == b->groups[i].default_musik;
	return same;
}

/* Keeps @b, with the new MTU and rate, if nothing else about it differs. */
static bool carry_over(struct bearer *b)
{
	for (struct bearer_settings *s = config->mbms.bearers; s; s = s->next) {
		if (is_same(s, &b->settings)) {
			b->settings.mtu = s->mtu;
			b->settings.rate = s->rate;
			return true;
		}
	}
	return false;
}

static void rejoin(struct span pairs)
{
	while (pairs.n) {
		char *user = span_dup(span_cut(&pairs, ' '));
		char *group = span_dup(span_cut(&pairs, ' '));

		member_join(user, group, &(struct refusal){});
		free(user);
		free(group);
	}
}

/* A bearer that has changed is cancelled, and announced anew with new keys. */
void bearers_configure(void)
{
	struct buf members = {};
	struct session *session;
	struct bearer *b, *next;

	for (b = TAILQ_FIRST(&bearers); b; b = next) {
		next = TAILQ_NEXT(b, entry);
		if (!carry_over(b))
			bearer_free(b, &members);
	}
	if (members.n && default_musik)
		default_rekey();
	for (struct bearer_settings *s = config->mbms.bearers; s; s = s->next) {
		if (!group_find(s->groups[0].uri))
			bearer_new(s);
	}
	rejoin(buf_view(&members));
	buf_free(&members);
	TAILQ_FOREACH(b, &bearers, entry) {
		for_each_group(group, b)
			members_review(group);
	}
	TAILQ_FOREACH(session, &sessions, entry) {
		if (session->state == SESSION_OPEN)
			mbms_session_opened(session);
	}
}

void bearers_stop(void)
{
	struct buf members = {};

	for (struct bearer *b = TAILQ_FIRST(&bearers), *next; b; b = next) {
		next = TAILQ_NEXT(b, entry);
		bearer_free(b, &members);
	}
	buf_free(&members);
	bulletin_put(default_musik);
	default_musik = NULL;
	dispatches_stop();
}

static json_t *key_id_json(const struct bulletin *bulletin)
{
	return bulletin ? mbms_key_json(&bulletin->key) : NULL;
}

static json_t *group_json(const struct mbms_group *group)
{
	json_t *members = json_array();
	struct membership *m;

	LIST_FOREACH(m, &group->members, group_entry) {
		const char *obstacle = member_obstacle(m);

		json_array_append_new(members,
				      json_pack("{s:s,s:s,s:s*}", "user",
						member_name(m->at), "delivery",
						obstacle ? "unicast" :
							   "multicast",
						"reason", obstacle));
	}
	return json_pack("{s:s,s:b,s:o*,s:o}", "group", group->uri.p, "mapped",
			 group->media.up, "musik",
			 key_id_json(group_musik(group)), "members", members);
}

json_t *bearers_json(void)
{
	json_t *list = json_array();
	struct bearer *b;

	TAILQ_FOREACH(b, &bearers, entry) {
		struct tmgi_text tmgi =
			tmgi_format(&b->settings.announcement.tmgi);
		json_t *described = json_array();

		for_each_group(group, b)
			json_array_append_new(described, group_json(group));
		json_array_append_new(list,
				      json_pack("{s:s,s:b,s:o*,s:o}", "tmgi",
						tmgi.text, "up", b->control.up,
						"mscck",
						key_id_json(b->announcement),
						"groups", described));
	}
	return list;
}
