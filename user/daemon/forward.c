// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Short data at a server. The sender hears of success once one receiver has
 * the message, and of failure once none can get it, so no member holds up
 * another. It is slowed only when even the fastest receiver falls behind.
 */
#include "daemon/forward.h"
#include "daemon/ledger.h"
#include "daemon/protect_hop.h"
#include "daemon/stats.h"

/* How many messages back a notification finds its way to the sender alone. */
#define ORIGINS_MAX 4096

/* One message on its way to every receiver. */
struct fanout {
	struct session *source;
	struct message *message;
	struct sealing *sealing;
	struct receipt receipt;
	struct held *held;
	size_t pending;
	bool arrived;
	bool wants_dispositions;
	int status; /* of the last failure */
	char *reason;
};

struct delivery {
	struct msrp_out out;
	struct overlay overlay;
	struct fanout *fanout;
	struct session *member;
};

struct origin {
	struct span key;
	uint8_t message[SDS_UUID_LEN];
	char session[SESSION_ID_LEN + 1];

	STAILQ_ENTRY(origin) entry;
};

struct origins {
	struct map by_message;
	size_t count;

	STAILQ_HEAD(, origin) list;
};

static void origin_free(void *key)
{
	free(container_of(key, struct origin, key));
}

void origins_free(struct origins *origins)
{
	if (origins)
		map_clear(&origins->by_message, origin_free);
	free(origins);
}

static void remember_origin(struct session *source, const uint8_t *message)
{
	struct origins *all = source->call->origins;
	struct origin *origin = xmalloc(sizeof(*origin));

	if (!all) {
		all = xzalloc(sizeof(*all));
		STAILQ_INIT(&all->list);
		source->call->origins = all;
	}
	origin->key = span_at(memcpy(origin->message, message, SDS_UUID_LEN),
			      SDS_UUID_LEN);
	memcpy(origin->session, source->id, sizeof(origin->session));
	if (map_add(&all->by_message, &origin->key)) {
		STAILQ_INSERT_TAIL(&all->list, origin, entry);
		if (++all->count <= ORIGINS_MAX)
			return;
		origin = STAILQ_FIRST(&all->list);
		STAILQ_REMOVE_HEAD(&all->list, entry);
		map_del(&all->by_message, &origin->key);
		all->count--;
	}
	free(origin);
}

static struct session *find_origin(const struct call *call,
				   const uint8_t *message)
{
	struct session *session = NULL;
	struct origin *origin = NULL;

	if (call->origins)
		origin = map_get(&call->origins->by_message,
				 span_at(message, SDS_UUID_LEN), struct origin,
				 key);
	if (origin)
		session = session_find(origin->session);
	return session && session->call == call ? session : NULL;
}

static struct fanout *fanout_new(struct session *source,
				 struct message *message)
{
	struct fanout *f = xzalloc(sizeof(*f));

	f->source = session_get(source);
	f->message = message_get(message);
	f->sealing = sealing_new(message);
	f->pending = 1;
	return f;
}

static void fanout_put(struct fanout *f)
{
	if (--f->pending)
		return;
	if (!f->arrived)
		endpoint_fail(f->source, &f->receipt, f->held, f->status,
			      f->reason);
	session_put(f->source);
	message_put(f->message);
	sealing_put(f->sealing);
	free(f->reason);
	free(f);
}

static void release(struct fanout *f)
{
	held_respond(f->held, 200, NULL, NO_SPAN);
	f->held = NULL;
}

static void deliver(struct fanout *f, struct session *member);

/* Says UNDELIVERED on behalf of a member who cannot. */
static void notify_undelivered(struct fanout *f, struct session *member)
{
	struct message *message;
	struct fanout *notice;
	struct sds_body body;
	struct buf text = {};

	if (!f->source->msrp.sends || f->source->state != SESSION_OPEN ||
	    sds_body_open(f->message, &body))
		return;
	notification_put(&text, &body.signal, SDS_UNDELIVERED, member->peer);
	message = message_build(buf_view(&text), NO_SPAN, false);
	notice = fanout_new(member, message);
	deliver(notice, f->source);
	fanout_put(notice);
	message_put(message);
	buf_free(&text);
}

static void delivery_progress(struct msrp_out *out)
{
	if (out->answered == out->len)
		release(container_of(out, struct delivery, out)->fanout);
}

static void delivery_done(struct msrp_out *out,
			  const struct msrp_result *result)
{
	struct delivery *d = container_of(out, struct delivery, out);
	struct fanout *f = d->fanout;

	if (result->status == 200) {
		stats.messages_forwarded++;
		release(f);
		if (!f->arrived)
			endpoint_report(f->source, &f->receipt, 200, NULL);
		f->arrived = true;
	} else {
		free(f->reason);
		f->status = result->status;
		f->reason = xstrdup(result->reason);
		call_delivery_failed(d->member, result);
		if (f->wants_dispositions)
			notify_undelivered(f, d->member);
	}
	session_settle(d->member);
	session_put(d->member);
	buf_free(&d->overlay.signalling);
	free(d);
	fanout_put(f);
}

static bool delivery_read(struct msrp_out *out, char *to, uint64_t at,
			  size_t len)
{
	overlay_read(&container_of(out, struct delivery, out)->overlay, to, at,
		     len);
	return true;
}

/* Every copy of every message leaves a server through here. */
static void deliver(struct fanout *f, struct session *member)
{
	struct delivery *d = xmalloc(sizeof(*d));
	struct refusal r;

	r.code = NULL;
	sealing_prepare(f->sealing, member, &d->out, &d->overlay, &r);
	d->out.read = d->overlay.sealing ? delivery_read : NULL;
	d->out.progress = delivery_progress;
	d->out.done = delivery_done;
	d->fanout = f;
	d->member = session_get(member);
	f->pending++;
	sealing_send(f->sealing, member, &d->out, &r);
}

/* A notification for everybody takes the right to send, like a message. */
static bool allowed(struct session *source, const struct sds_body *body,
		    bool to_all, struct chunk *chunk)
{
	struct party party = session_party(source);
	struct span sender = body->signal.sender;
	struct refusal r;

	r.code = NULL;
	/* What comes from the controlling function was checked there. */
	if (source->faces_server && !(config->roles & ROLE_CONTROLLING))
		return true;
	if (sender.p && !span_eq(sender, span_of(source->peer)))
		deny(&r, "forbidden",
		     "The sender is not the user of this session");
	else if (sds_is_notification(&body->signal) && !to_all)
		policy_may_join(&party, TRAFFIC_SDS, &r);
	else
		policy_may_send(&party, TRAFFIC_SDS, body->size, &r);
	if (r.code)
		chunk_refuse(chunk, 403, r.text);
	return !r.code;
}

/* Older clients do not name themselves, and nobody is anonymous in a group. */
static struct message *with_sender(const struct sds_body *body,
				   const char *user)
{
	struct sds_signal signal = body->signal;
	struct buf signalling = {};
	struct message *message;

	signal.sender = span_of(user);
	sds_signal_put(&signalling, &signal);
	message = message_build(buf_view(&signalling), body->payload,
				body->message->wants_report);
	buf_free(&signalling);
	return message;
}

void forward_message(struct session *source, const struct sds_body *body,
		     const struct receipt *receipt, struct chunk *chunk)
{
	struct session *member, *only = NULL;
	struct call *call = source->call;
	struct message *message;
	bool congested = true;
	struct fanout *f;

	if (sds_is_notification(&body->signal))
		only = find_origin(call, body->signal.message);
	if (!allowed(source, body, call_is_hub(call) && !only, chunk))
		return;
	message = call_is_hub(call) && !body->signal.sender.p ?
			  with_sender(body, source->peer) :
			  message_get(body->message);
	f = fanout_new(source, message);
	message_put(message);
	f->receipt = *receipt;
	f->wants_dispositions = call_is_hub(call) && body->signal.request;
	if (f->wants_dispositions) {
		remember_origin(source, body->signal.message);
		ledger_add(&body->signal, source->peer, call->group);
	}
	for (member = only ? only : TAILQ_FIRST(&call->members); member;
	     member = only ? NULL : TAILQ_NEXT(member, call_entry)) {
		if (!call_reaches(source, member))
			continue;
		if (body->signal.request && !call->group &&
		    (config->roles & ROLE_CONTROLLING))
			ledger_add(&body->signal, source->peer, member->peer);
		congested = congested && endpoint_congested(member);
		deliver(f, member);
	}
	if (f->pending == 1 && !f->arrived) {
		chunk_refuse(chunk, f->status ? f->status : 481,
			     f->status ? f->reason :
					 "Nobody else is in the call");
		f->receipt.failure = false;
	} else if (!f->arrived && (congested || call_awaits_next_hop(source))) {
		f->held = chunk_hold(chunk);
	}
	fanout_put(f);
}
