// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>

#include "daemon/demand.h"
#include "daemon/invite.h"
#include "daemon/ipcon.h"
#include "daemon/ipcon_device.h"
#include "daemon/loop.h"
#include "daemon/stack.h"
#include "service/log.h"

/* All in ms. For so long, the module holds a packet. */
#define HOLD_TIME 3000
#define BACKOFF_MIN 1000
#define BACKOFF_MAX 30000
/* Between looks at a stack that is not ready, and at a module that is missing */
#define STACK_POLL 250
#define MODULE_POLL 5000

/* A peer for which there have been packets. */
struct demand {
	struct span name;
	uint64_t dialled_at, next_at, wanted_until;
	uint64_t backoff;
	struct event *timer;
};

static struct map demands;
static json_t *addresses, *routes; /* that are claimed */
static struct mcdata_events *misses;
static struct event *readable, *retry;
static int device;

static void back_off(struct demand *d)
{
	d->next_at = now_ms() + d->backoff;
}

static void try_dial(int fd, short what, void *arg)
{
	struct demand *d = arg;
	uint64_t now = now_ms();

	if (now >= d->wanted_until || d->next_at >= d->wanted_until)
		return;
	if (invited_or_open(SERVICE_IPCON, d->name.p))
		return;
	if (now < d->next_at || !stack_is_ready("invite")) {
		timer_set(d->timer,
			  now < d->next_at ? d->next_at - now : STACK_POLL);
		return;
	}
	/* It counts as failed until it opens, for it may not get a session. */
	d->backoff = d->backoff ? 2 * d->backoff : BACKOFF_MIN;
	if (d->backoff > BACKOFF_MAX)
		d->backoff = BACKOFF_MAX;
	d->dialled_at = now;
	back_off(d);
	invite(wish_new(SERVICE_IPCON, target_of(d->name.p), NULL), NULL, NULL);
}

static struct demand *demand_for(const struct peer *peer)
{
	struct demand *d;

	if (!peer || !peer->on_demand)
		return NULL;
	d = map_get(&demands, peer->uri, struct demand, name);
	if (!d) {
		d = xzalloc(sizeof(*d));
		d->name = span_of(span_dup(peer->uri));
		d->timer = timer_new(try_dial, d);
		map_add(&demands, &d->name);
	}
	return d;
}

static void demand_free(void *key)
{
	struct demand *d = container_of(key, struct demand, name);

	event_free(d->timer);
	free((char *)d->name.p);
	free(d);
}

static struct demand *demand_of(const struct session *session)
{
	return session->ipcon && misses ?
		       demand_for(peer_named(session->ipcon->profile)) :
		       NULL;
}

void demand_session_opened(const struct session *session)
{
	struct demand *d = demand_of(session);

	if (!d)
		return;
	d->backoff = 0;
	d->wanted_until = 0;
	d->next_at = d->dialled_at + BACKOFF_MIN;
}

void demand_session_closed(const struct session *session, const char *why)
{
	struct demand *d = demand_of(session);

	if (d && session->was_open && reason_is_limit(why)) {
		log_at(LOG_NOTICE,
		       "%s has reached a limit, and packets will not set it up again within holdoff",
		       d->name.p);
		d->next_at = now_ms() + config->ipcon.holdoff;
	} else if (d && !session->was_open &&
		   d->next_at < now_ms() + d->backoff) {
		back_off(d);
	}
}

static int on_miss(const struct mcdata_event *event, void *arg)
{
	const struct mcdata_miss *miss = event->miss;
	struct demand *d = miss && (int)miss->ifindex == device ?
				   demand_for(peer_owning(&miss->destination)) :
				   NULL;

	if (d) {
		d->wanted_until = now_ms() + HOLD_TIME;
		try_dial(-1, 0, d);
	}
	return 0;
}

static void stop_listening(void)
{
	if (!misses)
		return;
	event_free(readable);
	mcdata_events_close(misses);
	misses = NULL;
}

/* A miss that is lost comes again, if packets do. */
static void read_misses(int fd, short what, void *arg)
{
	if (mcdata_events_read(misses, on_miss, NULL) != -EPROTONOSUPPORT)
		return;
	stop_listening();
	timer_set(retry, MODULE_POLL);
}

static bool start_listening(struct refusal *r)
{
	struct mcdata *kernel;
	int err;

	if (misses)
		return true;
	err = mcdata_open(&kernel);
	if (!err) {
		err = mcdata_events_open(kernel, MCDATA_LISTEN_MISS, &misses);
		mcdata_close(kernel);
	}
	if (err) {
		misses = NULL;
		return deny(r, "unavailable", "%s", mcdata_strerror(NULL, err));
	}
	readable = must(event_new(loop, mcdata_events_fd(misses),
				  EV_READ | EV_PERSIST, read_misses, NULL));
	event_add(readable, NULL);
	return true;
}

static void drop_claims(void)
{
	device_release(addresses, routes);
	json_decref(addresses);
	json_decref(routes);
	addresses = NULL;
	routes = NULL;
}

/* The new claims come before the old ones go, so that what stays is not touched. */
static bool prepare(struct refusal *r)
{
	json_t *inner = prefixes_json(json_array(), &config->ipcon.inner);
	json_t *wanted = json_array();
	int ifindex = 0;

	for (const struct peer *p = config->ipcon.peer_list; p; p = p->next)
		if (p->on_demand)
			prefixes_json(wanted, &p->allow);
	if (!json_array_size(wanted))
		stop_listening();
	else if (start_listening(r))
		ifindex = device_claim(inner, wanted, r);
	if (!r->code) {
		drop_claims();
		device = ifindex;
	}
	if (ifindex) {
		addresses = json_incref(inner);
		routes = json_incref(wanted);
	}
	json_decref(inner);
	json_decref(wanted);
	return !r->code;
}

static void prepare_again(int fd, short what, void *arg)
{
	if (prepare(&(struct refusal){}))
		log_at(LOG_NOTICE, "IPcon on demand is ready");
	else
		timer_set(retry, MODULE_POLL);
}

void demand_configure(void)
{
	struct refusal r = {};

	if (!retry)
		retry = timer_new(prepare_again, NULL);
	event_del(retry);
	map_clear(&demands, demand_free);
	if (prepare(&r))
		return;
	log_at(LOG_WARNING, "no IPcon on demand for now: %s", r.text);
	timer_set(retry, MODULE_POLL);
}

void demand_stop(void)
{
	stop_listening();
	map_clear(&demands, demand_free);
	json_decref(addresses);
	json_decref(routes);
	if (retry)
		event_free(retry);
}
