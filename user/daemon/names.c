// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon/names.h"

struct name {
	struct span key;
	struct map *map;

	LIST_HEAD(, name_link) links; /* newest first */
	char text[];
};

static struct map by_service[SERVICE_PRE_ESTABLISHED + 1];

static void link_to(struct session *session, struct name_link *link,
		    struct span text)
{
	struct map *map = &by_service[session->service];
	struct name *name;

	if (!text.p)
		return;
	name = map_get(map, text, struct name, key);
	if (!name) {
		name = xzalloc(sizeof(*name) + text.n);
		name->key = span_at(memcpy(name->text, text.p, text.n), text.n);
		name->map = map;
		map_add(map, &name->key);
	}
	link->name = name;
	link->session = session;
	LIST_INSERT_HEAD(&name->links, link, entry);
}

void names_add(struct session *session, bool by_alias)
{
	link_to(session, &session->names[0],
		span_of(session->group ? session->group : session->peer));
	if (by_alias)
		link_to(session, &session->names[1], span_of(session->alias));
}

void names_remove(struct session *session)
{
	for (size_t i = 0; i < ARRAY_SIZE(session->names); i++) {
		struct name *name = session->names[i].name;

		if (!name)
			continue;
		session->names[i].name = NULL;
		LIST_REMOVE(&session->names[i], entry);
		if (LIST_EMPTY(&name->links)) {
			map_del(name->map, &name->key);
			free(name);
		}
	}
}

struct session *names_find(enum service service, const char *text,
			   bool (*fits)(const struct session *session,
					const void *arg),
			   const void *arg)
{
	struct name *name = map_get(&by_service[service], span_of(text),
				    struct name, key);
	struct name_link *link = name ? LIST_FIRST(&name->links) : NULL;

	while (link && fits && !fits(link->session, arg))
		link = LIST_NEXT(link, entry);
	return link ? link->session : NULL;
}

/* A standalone session that was set up for one message takes no other. */
static bool takes_messages(const struct session *session, const void *arg)
{
	return session->msrp.sends && session->state != SESSION_OFFERED &&
	       !session->lingering &&
	       !(session->service == SERVICE_SDS && session->wish);
}

struct session *session_for(const char *target, bool two_way)
{
	struct session *lasting = names_find(SERVICE_SDS_SESSION, target,
					     takes_messages, NULL);
	struct session *once = two_way ? NULL :
					 names_find(SERVICE_SDS, target,
						    takes_messages, NULL);

	return once && (!lasting || once->serial > lasting->serial) ? once :
								      lasting;
}
