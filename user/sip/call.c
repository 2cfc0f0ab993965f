// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "sip/call.h"
#include "sip/media.h"

static struct map conferences;

static char *key_of(const struct dialog *d)
{
	return d->group && !d->service->one_way ?
		       xprintf("%s %s", d->service->name, d->group) :
		       NULL;
}

struct call *conference_find(const struct dialog *d)
{
	char *key = key_of(d);
	struct call *call = map_get(&conferences, span_of(key), struct call,
				    key);

	free(key);
	return call;
}

struct visit {
	void (*visit)(struct call *call, const char *user);
	const char *user;
};

static void visit_one(struct span *key, void *arg)
{
	const struct visit *v = arg;

	v->visit(container_of(key, struct call, key), v->user);
}

void conferences_each(void (*visit)(struct call *call, const char *user),
		      const char *user)
{
	map_each(&conferences, visit_one, &(struct visit){ visit, user });
}

void call_new(struct dialog *first, bool is_hub)
{
	struct call *call = xzalloc(sizeof(*call));

	TAILQ_INIT(&call->dialogs);
	call->is_hub = is_hub;
	if (is_hub)
		call->key = span_of(key_of(first));
	if (call->key.p)
		map_add(&conferences, &call->key);
	call_join(call, first);
}

struct dialog *call_join(struct call *call, struct dialog *d)
{
	struct dialog *old = dialog_lookup(&call->members, d->peer);

	d->call = call;
	TAILQ_INSERT_TAIL(&call->dialogs, d, call_entry);
	call->count++;
	if (call->key.p && d->peer)
		dialog_index(d, &call->members, d->peer);
	return old;
}

struct dialog *call_anchor(const struct call *call)
{
	struct dialog *d;

	TAILQ_FOREACH(d, &call->dialogs, call_entry)
		if (d->session.p && !d->ended)
			break;
	return d;
}

static void pass_farewell(const struct dialog *from, struct dialog *to)
{
	if (!to->farewell)
		to->farewell = xstrdup(from->farewell);
}

/* What is queued for an established dialog is sent first. */
static void wind_down(const struct dialog *left, struct dialog *d)
{
	pass_farewell(left, d);
	if (!d->established)
		dialog_end_because(d, 480, "the other party has left");
	else
		media_tell("close", json_pack("{s:s,s:b}", "session",
					      d->session.p, "linger", true));
}

static void call_free(struct call *call)
{
	if (call->key.p)
		map_del(&conferences, &call->key);
	free((char *)call->key.p);
	free(call);
}

/* A caller who leaves unanswered takes the whole call along. */
static void call_off(struct call *call)
{
	struct dialog *d;

	while ((d = TAILQ_FIRST(&call->dialogs))) {
		TAILQ_REMOVE(&call->dialogs, d, call_entry);
		d->call = NULL;
		dialog_end_because(d, 487, "cancelled by the caller");
	}
	call_free(call);
}

void call_leave(struct dialog *d)
{
	struct call *call = d->call;
	struct dialog *other;
	bool first;

	if (!call)
		return;
	first = d == TAILQ_FIRST(&call->dialogs);
	TAILQ_REMOVE(&call->dialogs, d, call_entry);
	d->call = NULL;
	if (!--call->count || (first && !d->dialled && !d->established)) {
		call_off(call);
	} else if (call->is_hub && d->service->one_way) {
		/* mcdatad closes each member's session once it is served. */
		TAILQ_FOREACH(other, &call->dialogs, call_entry) {
			if (d->dialled)
				break;
			pass_farewell(d, other);
		}
	} else if (call->count == 1) {
		wind_down(d, TAILQ_FIRST(&call->dialogs));
	}
}
