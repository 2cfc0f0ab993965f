// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Short data over a bearer. The copies for the members are told from other
 * messages by a hash of their content, which also makes the Message-ID on the
 * bearer. A member that does not acknowledge it gets its own copy after all.
 */
#include <stdlib.h>

#include "daemon/loop.h"
#include "daemon/mbms_server.h"
#include "daemon/protect_hop.h"
#include "daemon/stats.h"

/* How long, and how many, messages are known to have been sent already */
#define REMEMBERED_MS 60000
#define REMEMBERED_MAX 16384
/* What would wait longer than this for the bearer goes by unicast. */
#define QUEUE_MS 5000
/* Acknowledgements that come before the member's copy does */
#define EARLY_MAX 256

struct broadcast {
	struct span key;
	char token[MBMS_TOKEN_LEN + 1];
	size_t refs;
	struct stream stream;
	const char *to;
	struct sealing *sealing; /* until it is sent */
	struct message *message; /* while it is being sent */
	uint64_t size, next;
	uint64_t sent_at; /* of its last packet; 0 until then */

	TAILQ_ENTRY(broadcast) entry;
};

/* A copy that waits for its acknowledgement; without @out, the reverse. */
struct slot {
	struct span key;
	char token[MBMS_TOKEN_LEN + 1];
	struct msrp_out *out;
	struct broadcast *broadcast;
	uint64_t since;

	TAILQ_ENTRY(slot) entry;
};

static void broadcast_put(struct broadcast *b)
{
	if (b && !--b->refs)
		free(b);
}

static void stop_sending(struct broadcast *b)
{
	if (b->sent_at)
		return;
	b->sent_at = now_ms();
	b->stream.group->bearer->queued -= b->size;
	sealing_put(b->sealing);
	if (b->message)
		message_put(b->message);
}

static bool send_next(struct stream *stream)
{
	struct broadcast *b = container_of(stream, struct broadcast, stream);
	struct bulletin *musik = group_musik(stream->group);
	struct frame frame = { .to = b->to,
			       .token = b->token,
			       .start = b->next };
	struct span body;

	/* As late as this, so that a re-key covers all that is still queued. */
	if (!b->message)
		b->message = sealing_for_bearer(b->sealing,
						musik ? &musik->key.key : NULL);
	frame.type = b->message->type;
	frame.total = b->message->body.n;
	body = span_from(b->message->body, b->next);
	if (body.n > pace_room(stream->group, &frame))
		body.n = pace_room(stream->group, &frame);
	pace_send(stream->group, &frame, body);
	b->next += body.n;
	if (b->next < frame.total)
		return true;
	stop_sending(b);
	return false;
}

void broadcasts_expire(struct mbms_group *group, bool all)
{
	for (struct broadcast *b = TAILQ_FIRST(&group->broadcasts), *next; b;
	     b = next) {
		bool old = b->sent_at && now_ms() - b->sent_at >= REMEMBERED_MS;

		if (!all && !old && group->broadcast_count <= REMEMBERED_MAX)
			return;
		next = TAILQ_NEXT(b, entry);
		pace_remove(&b->stream);
		stop_sending(b);
		TAILQ_REMOVE(&group->broadcasts, b, entry);
		map_del(&group->broadcasts_by_id, &b->key);
		group->broadcast_count--;
		broadcast_put(b);
	}
}

static struct broadcast *broadcast_new(struct mbms_link *link,
				       struct sealing *sealing, uint64_t size)
{
	struct mbms_group *group = link->group;
	struct bearer *bearer = group->bearer;
	struct broadcast *b;

	size += MSRP_OVERHEAD / 2;
	if (pace_time(bearer, bearer->queued + size) > QUEUE_MS ||
	    bearer->queued > config->queue_size)
		return NULL;
	b = xzalloc(sizeof(*b));
	memcpy(b->token, sealing_token(sealing), sizeof(b->token));
	b->key = span_of(b->token);
	b->refs = 1;
	b->stream = (struct stream){ .group = group, .send = send_next };
	b->to = service_names[link->session->service];
	b->sealing = sealing_get(sealing);
	b->size = size;
	bearer->queued += size;
	map_add(&group->broadcasts_by_id, &b->key);
	TAILQ_INSERT_TAIL(&group->broadcasts, b, entry);
	group->broadcast_count++;
	pace_add(&b->stream, &bearer->messages);
	return b;
}

static struct slot *slot_new(struct mbms_link *link, const char *token)
{
	struct slot *slot = xzalloc(sizeof(*slot));

	slot->key = span_at(memcpy(slot->token, token, MBMS_TOKEN_LEN),
			    MBMS_TOKEN_LEN);
	map_add(&link->slots, &slot->key);
	return slot;
}

/* The session counts a copy that waits, so that it neither ends nor floods. */
static uint64_t weight(const struct msrp_out *out)
{
	return MSRP_OVERHEAD + out->len;
}

/* Returns the copy that waited in it, if one did. */
static struct msrp_out *slot_free(struct mbms_link *link, struct slot *slot)
{
	struct msrp_out *out = slot->out;

	map_del(&link->slots, &slot->key);
	if (out) {
		TAILQ_REMOVE(&link->waiting, slot, entry);
		link->session->msrp.flow.backlog -= weight(out);
	} else {
		TAILQ_REMOVE(&link->early, slot, entry);
		link->early_count--;
	}
	broadcast_put(slot->broadcast);
	free(slot);
	return out;
}

static void arrived(struct msrp_out *out)
{
	stats.mbms_acknowledged++;
	out->done(out, &(struct msrp_result){ .status = 200, .reason = "OK" });
}

static bool divert(struct mbms_link *link, struct sealing *sealing,
		   struct msrp_out *out)
{
	struct span token = span_of(sealing_token(sealing));
	struct slot *slot = map_get(&link->slots, token, struct slot, key);
	struct endpoint *ep = &link->session->msrp;
	struct broadcast *b;

	if (slot && !slot->out) {
		slot_free(link, slot);
		arrived(out);
		return true;
	}
	if (slot || ep->flow.backlog > config->queue_size / 2 ||
	    (ep->peer_max_size && out->total > ep->peer_max_size))
		return false;
	b = map_get(&link->group->broadcasts_by_id, token, struct broadcast,
		    key);
	if (!b)
		b = broadcast_new(link, sealing, out->len);
	if (!b || (b->sent_at && b->sent_at < link->opened))
		return false;
	slot = slot_new(link, b->token);
	slot->out = out;
	slot->broadcast = b;
	slot->since = now_ms();
	b->refs++;
	TAILQ_INSERT_TAIL(&link->waiting, slot, entry);
	ep->flow.backlog += weight(out);
	link_watch(link, config->mbms.ack_timeout);
	return true;
}

void mbms_send_message(struct session *member, struct sealing *sealing,
		       struct msrp_out *out)
{
	struct mbms_link *link = group_find(member->group) &&
						 sealing_has_payload(sealing) ?
					 link_for_delivery(member) :
					 NULL;

	if (!link || !link_listener(link) || !divert(link, sealing, out))
		endpoint_send(member, out);
}

static void repair(struct mbms_link *link, struct slot *slot)
{
	stats.mbms_repairs++;
	endpoint_send(link->session, slot_free(link, slot));
}

void messages_take_report(struct mbms_link *link, struct span token, int status)
{
	struct slot *slot = map_get(&link->slots, token, struct slot, key);
	struct membership *m = link_member(link);

	if (m && status == 200)
		member_heard(m);
	if (slot && slot->out) {
		/* The member's answer to its own copy is the one that counts. */
		if (status == 200)
			arrived(slot_free(link, slot));
		else
			repair(link, slot);
	} else if (!slot && status == 200) {
		if (link->early_count == EARLY_MAX)
			slot_free(link, TAILQ_FIRST(&link->early));
		slot = slot_new(link, token.p);
		TAILQ_INSERT_TAIL(&link->early, slot, entry);
		link->early_count++;
	}
}

void messages_repair(struct mbms_link *link, bool all)
{
	struct membership *m = all ? NULL : link_listener(link);

	for (struct slot *slot; (slot = TAILQ_FIRST(&link->waiting));) {
		uint64_t sent = slot->broadcast->sent_at ?: now_ms();
		uint64_t due = (sent > slot->since ? sent : slot->since) +
			       config->mbms.ack_timeout;

		if (!all && now_ms() < due) {
			link_watch(link, due - now_ms());
			return;
		}
		if (m)
			member_missed(m);
		repair(link, slot);
	}
}

void messages_forget(struct mbms_link *link)
{
	for (struct slot *slot = TAILQ_FIRST(&link->early), *next; slot;
	     slot = next) {
		next = TAILQ_NEXT(slot, entry);
		slot_free(link, slot);
	}
}
