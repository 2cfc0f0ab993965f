// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps IPcon sessions and the kernel's objects in step. Ours carry an owner
 * that is made from the path of the state directory; no other is touched.
 */
#include <errno.h>
#include <openssl/sha.h>

#include "daemon/call.h"
#include "daemon/ipcon.h"
#include "daemon/ipcon_device.h"
#include "daemon/loop.h"
#include "service/log.h"

#define NAME_SIZE (sizeof(IPCON_NAME_PREFIX) + SESSION_ID_LEN)

static struct mcdata *kernel;
static struct mcdata_events *events;
static struct event *readable;
static char owner[MCDATA_OWNER_MAX + 1];
static struct map by_leg;
static bool stopping;

static const char *name_of(const char *id, char name[NAME_SIZE])
{
	snprintf(name, NAME_SIZE, IPCON_NAME_PREFIX "%s", id);
	return name;
}

/* The ID in the name of an object, or NULL if the object is not ours. */
static const char *id_of(const char *name, const char *its_owner)
{
	struct span id = span_of(name);

	return its_owner && !strcmp(its_owner, owner) &&
			       span_skip(&id, IPCON_NAME_PREFIX) ?
		       id.p :
		       NULL;
}

static struct span leg_key(char key[IPCON_KEY_SIZE], const char *relay,
			   uint32_t leg)
{
	snprintf(key, IPCON_KEY_SIZE, "%.8s/%u", relay, leg);
	return span_of(key);
}

/* Of two records that name one object, the second is left with none. */
static void index_leg(struct session *session)
{
	struct ipcon *ipcon = session->ipcon;

	ipcon->session = session;
	ipcon->key = leg_key(ipcon->key_text, ipcon->object, ipcon->leg.id);
	if (!map_add(&by_leg, &ipcon->key))
		ipcon->object[0] = '\0';
}

static void disown(struct ipcon *ipcon)
{
	map_del(&by_leg, &ipcon->key);
	ipcon->object[0] = '\0';
}

static struct session *leg_session(const char *relay, uint32_t leg)
{
	char key[IPCON_KEY_SIZE];
	struct ipcon *ipcon = map_get(&by_leg, leg_key(key, relay, leg),
				      struct ipcon, key);

	return ipcon ? ipcon->session : NULL;
}

static struct session *tunnel_session(const char *id)
{
	return leg_session(id, 0);
}

static void end_session(struct session *session,
			const struct mcdata_event *event)
{
	const char *reason = mcdata_end_reason_name(event->reason);
	char why[80];

	snprintf(why, sizeof(why), "ended in the kernel: %s",
		 reason ? reason : "unknown");
	if (session)
		session_close(session, why);
}

static int on_event(const struct mcdata_event *event, void *arg)
{
	const struct mcdata_relay *relay = event->relay;
	const char *id;

	if (event->type == MCDATA_CMD_TUNNEL_DEL_NTF) {
		id = id_of(event->tunnel->name, event->tunnel->owner);
		end_session(id ? tunnel_session(id) : NULL, event);
	} else if (event->type == MCDATA_CMD_RELAY_DEL_NTF ||
		   event->type == MCDATA_CMD_RELAY_LEAVE_NTF) {
		id = id_of(relay->name, relay->owner);
		for (uint32_t i = 0; id && i < relay->n_legs; i++)
			end_session(leg_session(id, relay->legs[i].id), event);
	}
	return 0;
}

static void adopt(struct session *session, const struct mcdata_leg *leg)
{
	struct ipcon *ipcon = session->ipcon;

	ipcon->seen = true;
	ipcon->leg = *leg;
	ipcon->leg.stats = NULL;
	if (leg->encap == MCDATA_ENCAP_UDP && !ipcon->port)
		ipcon_hold_port(ipcon, leg->local_port);
}

static int see_tunnel(const struct mcdata_tunnel *tunnel, void *orphans)
{
	const char *id = id_of(tunnel->name, tunnel->owner);

	if (id && tunnel_session(id))
		adopt(tunnel_session(id), &tunnel->leg);
	else if (id)
		json_object_set_new(orphans, tunnel->name, json_true());
	return 0;
}

static int see_relay(const struct mcdata_relay *relay, void *orphans)
{
	const char *id = id_of(relay->name, relay->owner);
	json_t *strays;

	if (!id)
		return 0;
	strays = json_array();
	for (uint32_t i = 0; i < relay->n_legs; i++) {
		struct session *session = leg_session(id, relay->legs[i].id);

		if (session)
			adopt(session, &relay->legs[i]);
		else
			json_array_append_new(strays,
					      json_integer(relay->legs[i].id));
	}
	if (json_array_size(strays) == relay->n_legs)
		json_array_clear(strays);
	else if (!json_array_size(strays))
		id = NULL;
	json_object_set_new(orphans, relay->name,
			    id ? json_incref(strays) : json_null());
	json_decref(strays);
	return 0;
}

/* True is a tunnel; an array is the stray legs of a relay, or if empty all. */
static void delete_orphans(json_t *orphans)
{
	for (void *at = json_object_iter(orphans); at;
	     at = json_object_iter_next(orphans, at)) {
		const char *name = json_object_iter_key(at);
		json_t *what = json_object_iter_value(at);

		if (json_is_true(what))
			mcdata_tunnel_del(kernel, name);
		else if (json_is_array(what) && !json_array_size(what))
			mcdata_relay_del(kernel, name);
		for (size_t i = 0; i < json_array_size(what); i++)
			mcdata_relay_leave(
				kernel, name,
				json_integer_value(json_array_get(what, i)));
	}
}

/* Ends sessions that the kernel lacks, and our objects that lack a session. */
static void reconcile(void)
{
	json_t *orphans = json_object();
	struct session *session, *next;
	int err = 0;

	TAILQ_FOREACH(session, &sessions, entry)
		if (session->ipcon)
			session->ipcon->seen = false;
	if (kernel)
		err = mcdata_tunnel_dump(kernel, NULL, see_tunnel, orphans) ?:
			      mcdata_relay_dump(kernel, NULL, see_relay,
						orphans);
	if (err)
		log_at(LOG_ERR, "cannot read the kernel's state: %s",
		       mcdata_strerror(kernel, err));
	else
		delete_orphans(orphans);
	json_decref(orphans);
	for (session = TAILQ_FIRST(&sessions); session && !err;
	     session = next) {
		next = TAILQ_NEXT(session, entry);
		if (session->ipcon && session->ipcon->installed &&
		    !session->ipcon->seen)
			session_close(session, "it is no longer in the kernel");
	}
}

static void kernel_close(void)
{
	if (readable)
		event_free(readable);
	if (events)
		mcdata_events_close(events);
	mcdata_close(kernel);
	readable = NULL;
	events = NULL;
	kernel = NULL;
}

static void read_events(int fd, short what, void *arg)
{
	int err = mcdata_events_read(events, on_event, NULL);

	if (err == -EPROTONOSUPPORT)
		kernel_close();
	if (err)
		reconcile();
}

static void choose_owner(void)
{
	char *path = realpath(config->state_dir, NULL);
	unsigned char sum[SHA256_DIGEST_LENGTH];
	int n = snprintf(owner, sizeof(owner), "mcdatad-");
	const char *text = path ? path : config->state_dir;

	SHA256((const void *)text, strlen(text), sum);
	for (int i = 0; i < 8; i++)
		n += snprintf(owner + n, sizeof(owner) - n, "%02x", sum[i]);
	free(path);
}

static int kernel_open(void)
{
	int err = mcdata_open(&kernel);

	if (err)
		kernel = NULL;
	else
		err = mcdata_events_open(kernel, MCDATA_LISTEN_EVENTS, &events);
	if (err) {
		events = NULL;
		kernel_close();
		return err;
	}
	choose_owner();
	readable = must(event_new(loop, mcdata_events_fd(events),
				  EV_READ | EV_PERSIST, read_events, NULL));
	event_add(readable, NULL);
	return 0;
}

bool ipcon_kernel_open(struct refusal *r)
{
	int err = kernel ? 0 : kernel_open();

	return !err ||
	       deny(r, "unavailable",
		    "IPcon needs the mcdata module and CAP_NET_ADMIN: %s",
		    mcdata_strerror(NULL, err));
}

void ipcon_start(void)
{
	struct session *session;
	int err;

	if (!ipcon_records_exist())
		return;
	err = kernel_open();
	/* Without the right to look, the records are kept for a later run. */
	if (err && err != -EPROTONOSUPPORT) {
		log_at(LOG_WARNING, "cannot adopt IPcon sessions: %s",
		       mcdata_strerror(NULL, err));
		return;
	}
	ipcon_records_load();
	TAILQ_FOREACH(session, &sessions, entry)
		index_leg(session);
	reconcile();
}

void ipcon_stop(void)
{
	struct session *session;

	stopping = true;
	TAILQ_FOREACH(session, &sessions, entry)
		if (session->ipcon && session->ipcon->installed)
			session->announced = false;
	kernel_close();
	device_stop();
}

static bool kernel_result(int err, struct refusal *r)
{
	return !err || deny(r, "kernel", "%s", mcdata_strerror(kernel, err));
}

/*
 * With @old, its tunnel is changed into ours. No packet is lost, and the time
 * and volume that it has used still count.
 */
static bool make_tunnel(struct session *session, int ifindex, struct ipcon *old,
			struct refusal *r)
{
	struct mcdata_prefix allow[MCDATA_PREFIXES_MAX];
	struct ipcon *ipcon = session->ipcon;
	char name[NAME_SIZE];
	struct mcdata_tunnel tunnel = {
		.name = name_of(ipcon->object, name),
		.leg = ipcon->leg,
		.allow = allow,
		.n_allow = json_array_size(ipcon->allow),
	};

	for (size_t i = 0; i < tunnel.n_allow; i++)
		prefix_parse(json_string_value(json_array_get(ipcon->allow, i)),
			     &allow[i]);
	if (old)
		return kernel_result(mcdata_tunnel_set(kernel, &tunnel), r);
	tunnel.owner = owner;
	MCDATA_SET(&tunnel, ifindex, ifindex);
	return kernel_result(mcdata_tunnel_add(kernel, &tunnel), r);
}

/* The tunnel comes last: it sends the packets that wait, and is hard to undo. */
static bool add_tunnel(struct session *session, struct refusal *r)
{
	struct ipcon *ipcon = session->ipcon;
	struct session *replaced = session_find(ipcon->replaces);
	struct ipcon *old = replaced ? replaced->ipcon : NULL;
	int ifindex = device_claim(ipcon->addresses, ipcon_routes(ipcon), r);

	if (!ifindex)
		return false;
	ipcon->installed = true;
	if (old && (!old->installed || old->leg.encap != ipcon->leg.encap)) {
		session_close(replaced, "replaced");
		old = NULL;
	}
	memcpy(ipcon->object, old ? old->object : session->id,
	       sizeof(ipcon->object));
	if (!ipcon_record_write(session, r) ||
	    !make_tunnel(session, ifindex, old, r)) {
		ipcon->object[0] = '\0';
		return false;
	}
	if (old) {
		disown(old);
		session_close(replaced, "replaced");
	}
	index_leg(session);
	return true;
}

static bool add_leg(struct session *session, struct refusal *r)
{
	struct ipcon *ipcon = session->ipcon;
	char name[NAME_SIZE];
	struct mcdata_relay relay = { .name = name_of(session->call->id, name),
				      .owner = owner,
				      .legs = &ipcon->leg,
				      .n_legs = 1 };
	int err;

	/* No ID comes twice, so a late event cannot end the wrong leg. */
	do {
		MCDATA_SET(&ipcon->leg, id, ++session->call->last_leg);
	} while (leg_session(session->call->id, ipcon->leg.id));
	MCDATA_SET(&relay, persist, 1);
	err = mcdata_relay_join(kernel, name, &ipcon->leg, NULL);
	if (err == -ENOENT)
		err = mcdata_relay_add(kernel, &relay);
	if (!kernel_result(err, r))
		return false;
	memcpy(ipcon->object, session->call->id, sizeof(ipcon->object));
	ipcon->installed = true;
	index_leg(session);
	return ipcon_record_write(session, r);
}

static int count_legs(const struct mcdata_relay *relay, void *count)
{
	*(uint32_t *)count += relay->n_legs;
	return 0;
}

static void remove_leg(struct ipcon *ipcon)
{
	char name[NAME_SIZE];
	uint32_t count = 0;

	mcdata_relay_leave(kernel, name_of(ipcon->object, name), ipcon->leg.id);
	if (!mcdata_relay_dump(kernel, name, count_legs, &count) && !count)
		mcdata_relay_del(kernel, name);
}

bool ipcon_install(struct session *session, struct refusal *r)
{
	bool ok = session->call ? add_leg(session, r) : add_tunnel(session, r);

	if (!ok)
		ipcon_remove(session);
	return ok;
}

bool ipcon_change(struct session *session, struct mcdata_leg *change,
		  struct refusal *r)
{
	struct ipcon *ipcon = session->ipcon;
	char name[NAME_SIZE];
	struct mcdata_tunnel tunnel = { .name = name_of(ipcon->object, name),
					.leg = *change };
	struct mcdata_relay relay = { .name = name,
				      .legs = change,
				      .n_legs = 1 };

	if (!ipcon_kernel_open(r))
		return false;
	if (!session->call)
		return kernel_result(mcdata_tunnel_set(kernel, &tunnel), r);
	MCDATA_SET(change, id, ipcon->leg.id);
	return kernel_result(mcdata_relay_set(kernel, &relay), r);
}

void ipcon_remove(struct session *session)
{
	struct ipcon *ipcon = session->ipcon;
	char name[NAME_SIZE];

	if (!ipcon->installed)
		return;
	ipcon->installed = false;
	if (kernel && ipcon->object[0] && config->roles != ROLE_CLIENT)
		remove_leg(ipcon);
	else if (kernel && ipcon->object[0])
		mcdata_tunnel_del(kernel, name_of(ipcon->object, name));
	if (ipcon->object[0])
		disown(ipcon);
	if (stopping)
		return;
	device_release(ipcon->addresses, ipcon_routes(ipcon));
	ipcon_record_remove(session);
}
