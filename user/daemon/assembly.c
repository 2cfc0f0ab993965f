// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon/loop.h"
#include "daemon/message.h"
#include "daemon/protect_hop.h"
#include "daemon/session.h"
#include "daemon/stats.h"
#include "proto/msrp_assembly.h"

#define PARTIALS_MAX 64

struct partial {
	struct receipt receipt;
	struct msrp_assembly books;
	char *type;
	struct buf body;
	uint64_t deadline;
	bool from_bearer;

	LIST_ENTRY(partial) entry;
};

static void partial_free(struct assembly *a, struct partial *p)
{
	LIST_REMOVE(p, entry);
	a->count--;
	a->size -= p->body.n;
	msrp_assembly_free(&p->books);
	buf_free(&p->body);
	free(p->type);
	free(p);
}

static void signalling_free(struct partial *p)
{
	if (p)
		buf_free(&p->body);
	free(p);
}

void assembly_free(struct assembly *a)
{
	for (struct partial *p = LIST_FIRST(&a->partials), *next; p; p = next) {
		next = LIST_NEXT(p, entry);
		partial_free(a, p);
	}
	signalling_free(a->signalling);
	a->signalling = NULL;
}

bool assembly_expire(struct session *session)
{
	struct assembly *a = &session->msrp.assembly;

	for (struct partial *p = LIST_FIRST(&a->partials), *next; p; p = next) {
		next = LIST_NEXT(p, entry);
		if (now_ms() < p->deadline)
			continue;
		p->receipt.total = p->books.have.prefix;
		endpoint_report(session, &p->receipt, 408,
				"The rest of the message did not come");
		partial_free(a, p);
	}
	if (a->signalling && now_ms() >= a->signalling->deadline) {
		endpoint_report(session, &a->signalling->receipt, 408,
				"The payload did not come");
		signalling_free(a->signalling);
		a->signalling = NULL;
	}
	return a->count || a->signalling;
}

/* TS 24.582, 6.1.1.2.4 lets the two parts travel in a SEND each. */
static void join_parts(struct session *session, const struct sds_body *body,
		       const struct receipt *receipt, struct chunk *chunk)
{
	struct assembly *a = &session->msrp.assembly;
	struct partial *first = a->signalling;
	struct message *joined;
	struct sds_body whole;
	const char *error;

	a->signalling = NULL;
	if (body->signalling.p && first) {
		chunk_refuse(chunk, 400,
			     "The signalling before had no payload");
	} else if (body->signalling.p) {
		a->signalling = xzalloc(sizeof(*a->signalling));
		a->signalling->receipt = *receipt;
		a->signalling->deadline = now_ms() + config->report_timeout;
		buf_span(&a->signalling->body, body->signalling);
		session_watch(session);
		chunk_accept(chunk);
		endpoint_report(session, receipt, 200, NULL);
	} else if (!first) {
		chunk_refuse(chunk, 400, "Payload without signalling");
	} else {
		joined = message_build(buf_view(&first->body), body->payload,
				       receipt->success);
		error = sds_body_open(joined, &whole);
		if (error)
			chunk_refuse(chunk, 400, error);
		else
			session->ops->message(session, &whole, receipt, chunk);
		message_put(joined);
	}
	signalling_free(first);
}

static void pass_on(struct session *session, const struct sds_body *body,
		    const struct receipt *receipt, struct chunk *chunk)
{
	if (body->signal.type == FD_NOTIFICATION)
		chunk_refuse(chunk, 400,
			     "FD notifications belong on the signalling plane");
	else if (!body->signalling.p ||
		 (!body->payload.p && !sds_is_notification(&body->signal)))
		join_parts(session, body, receipt, chunk);
	else
		session->ops->message(session, body, receipt, chunk);
}

static void complete(struct session *session, struct message *message,
		     const struct receipt *receipt, struct chunk *chunk)
{
	struct sds_body body;
	const char *error = sds_body_open(message, &body);

	stats.messages_received++;
	if (error && !body.sealed)
		chunk_refuse(chunk, 400, error);
	else if (signalling_admit(session, &body, chunk))
		pass_on(session, &body, receipt, chunk);
	message_put(body.message);
}

/* A limit of the policy has its own status, even for what we cannot hold. */
static void refuse_size(struct session *session, struct chunk *chunk,
			uint64_t size)
{
	struct party party = session_party(session);
	struct refusal r = {};

	if (config->roles != ROLE_CLIENT &&
	    !policy_may_send(&party, TRAFFIC_SDS, size, &r))
		chunk_refuse(chunk, 403, r.text);
	else
		chunk_refuse(chunk, 413,
			     "The message is larger than max-message-size");
}

static bool store(struct assembly *a, struct partial *p, struct chunk *chunk)
{
	const struct msrp_head *head = chunk->head;
	uint64_t end = chunk->at + chunk->data.n;
	size_t more = end > p->body.n ? end - p->body.n : 0;
	int status = msrp_assembly_take(&p->books, head, chunk->at,
					chunk->data.n, chunk->flag);

	if (status) {
		chunk_refuse(chunk, status, msrp_assembly_error(status));
		return false;
	}
	if (a->size + more > 2 * config->max_message) {
		chunk_refuse(chunk, 413, "Too much is unfinished");
		return false;
	}
	buf_room(&p->body, more);
	p->body.n += more;
	a->size += more;
	memcpy(p->body.p + chunk->at, chunk->data.p, chunk->data.n);
	if (!p->type)
		p->type = span_dup(head->f[MSRP_CONTENT_TYPE]);
	p->receipt.success |= head->success_report;
	p->deadline = now_ms() + config->report_timeout;
	return true;
}

/* A message from a bearer that lost a chunk comes whole by unicast instead. */
static void make_room(struct assembly *a, const struct partial *keep,
		      uint64_t size)
{
	while ((!keep && a->count == PARTIALS_MAX) ||
	       a->size - (keep ? keep->body.n : 0) + size >
		       2 * config->max_message) {
		struct partial *p, *oldest = NULL;

		LIST_FOREACH(p, &a->partials, entry)
			if (p->from_bearer && p != keep)
				oldest = p;
		if (!oldest)
			return;
		partial_free(a, oldest);
	}
}

static void take_part(struct session *session, struct partial *p,
		      struct chunk *chunk)
{
	struct assembly *a = &session->msrp.assembly;
	struct message *message;
	struct receipt receipt;

	make_room(a, p, chunk->at + chunk->data.n);
	if (!p && a->count == PARTIALS_MAX) {
		chunk_refuse(chunk, 413, "Too many unfinished messages");
		return;
	}
	if (!p) {
		p = xzalloc(sizeof(*p));
		p->from_bearer = !chunk->conn;
		receipt_init(&p->receipt, chunk->head, 0);
		msrp_assembly_init(&p->books, MSRP_UNKNOWN);
		LIST_INSERT_HEAD(&a->partials, p, entry);
		a->count++;
		session_watch(session);
	}
	if (!store(a, p, chunk)) {
		partial_free(a, p);
	} else if (msrp_assembly_whole(&p->books)) {
		receipt = p->receipt;
		receipt.total = p->books.total;
		message = message_new(span_of(receipt.id), span_of(p->type),
				      span_at(p->body.p, receipt.total),
				      receipt.success);
		partial_free(a, p);
		complete(session, message, &receipt, chunk);
	}
}

void assembly_take(struct session *session, struct chunk *chunk)
{
	struct assembly *a = &session->msrp.assembly;
	const struct msrp_head *head = chunk->head;
	struct span id = head->f[MSRP_MESSAGE_ID];
	uint64_t size = chunk->at + chunk->data.n;
	struct receipt receipt;
	struct partial *p;

	LIST_FOREACH(p, &a->partials, entry)
		if (span_eq(id, span_of(p->receipt.id)))
			break;
	if (head->total != MSRP_UNKNOWN && head->total > size)
		size = head->total;
	if (size > config->max_message || chunk->flag == MSRP_ABORT) {
		if (chunk->flag != MSRP_ABORT)
			refuse_size(session, chunk, size);
		if (p)
			partial_free(a, p);
	} else if (!p && !chunk->at && chunk->flag == MSRP_LAST &&
		   head->total == chunk->data.n) {
		receipt_init(&receipt, head, size);
		complete(session,
			 message_new(id, head->f[MSRP_CONTENT_TYPE],
				     chunk->data, receipt.success),
			 &receipt, chunk);
	} else {
		take_part(session, p, chunk);
	}
}
