// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdio.h>
#include <stdlib.h>

#include "proto/msrp_sender.h"
#include "proto/text.h"

#define TID_LEN 16
/* A longer chunk must be interruptible, and so cannot promise its end. */
#define FIXED_RANGE_MAX 2048

struct msrp_txn {
	struct span key;
	char tid[TID_LEN + 1];
	struct msrp_out *out;
	size_t len;
	uint64_t sent_at;

	TAILQ_ENTRY(msrp_txn) flow_entry;
	LIST_ENTRY(msrp_txn) out_entry;
};

static uint64_t weight(const struct msrp_out *out)
{
	return MSRP_OVERHEAD + out->lines.n + (out->data ? out->len : 0);
}

static struct msrp_out *sendable(const struct msrp_out_list *list)
{
	struct msrp_out *out = TAILQ_FIRST(list);

	return out && (out->sent < out->ready || !out->len) ? out : NULL;
}

/* Puts the flow on the lists of its link on which it now belongs. */
static void update(struct msrp_flow *flow)
{
	struct msrp_link *link = flow->link;
	bool runnable, busy;

	if (!link)
		return;
	runnable = flow->in_flight < link->limits->window &&
		   (sendable(&flow->small) || sendable(&flow->large));
	busy = flow->in_flight || !TAILQ_EMPTY(&flow->unreported);
	if (busy && !flow->busy)
		TAILQ_INSERT_TAIL(&link->busy, flow, busy_entry);
	else if (!busy && flow->busy)
		TAILQ_REMOVE(&link->busy, flow, busy_entry);
	flow->busy = busy;
	if (runnable == flow->runnable)
		return;
	flow->runnable = runnable;
	if (runnable) {
		TAILQ_INSERT_TAIL(&link->runnable, flow, runnable_entry);
		link->wake(link);
	} else {
		TAILQ_REMOVE(&link->runnable, flow, runnable_entry);
	}
}

static void move(struct msrp_out *out, struct msrp_out_list *list)
{
	if (out->list)
		TAILQ_REMOVE(out->list, out, entry);
	out->list = list;
	if (list)
		TAILQ_INSERT_TAIL(list, out, entry);
}

static void txn_free(struct msrp_flow *flow, struct msrp_txn *txn)
{
	map_del(&flow->link->txns, &txn->key);
	TAILQ_REMOVE(&flow->txns, txn, flow_entry);
	flow->in_flight -= txn->len + MSRP_OVERHEAD;
	free(txn);
}

static void put_head(struct buf *to, const struct msrp_out *out,
		     const char *tid, size_t len)
{
	uint64_t start = out->start + out->sent;

	msrp_put_request(to, span_at(tid, TID_LEN),
			 out->method.p ? out->method : span_of("SEND"),
			 out->to_path.p ? out->to_path : out->flow->to_path,
			 out->to_path.p ? out->from_path :
					  out->flow->from_path);
	if (!out->method.p)
		msrp_put_range(to, start,
			       len > FIXED_RANGE_MAX ? MSRP_UNKNOWN :
						       start + len,
			       out->total);
	if (out->no_response && !out->method.p)
		buf_str(to, "Failure-Report: no\r\n");
	buf_span(to, out->lines);
	if (out->has_body)
		buf_str(to, "\r\n");
}

static void put_tail(struct buf *to, const struct msrp_out *out,
		     const char *tid, char flag)
{
	if (out->has_body)
		buf_str(to, "\r\n");
	msrp_put_end(to, span_at(tid, TID_LEN), flag);
}

static void finish(struct msrp_out *out, const struct msrp_result *result)
{
	struct msrp_flow *flow = out->flow;
	struct msrp_txn *txn, *next;

	if (result->status != 200 && out->sent && out->sent < out->len &&
	    flow->link) {
		char tid[TID_LEN + 1];

		random_token(tid, TID_LEN);
		put_head(&flow->link->urgent, out, tid, 0);
		put_tail(&flow->link->urgent, out, tid, MSRP_ABORT);
		flow->link->wake(flow->link);
	}
	for (txn = LIST_FIRST(&out->txns); txn; txn = next) {
		next = LIST_NEXT(txn, out_entry);
		txn_free(flow, txn);
	}
	if (out->id.p)
		map_del(&flow->by_id, &out->id);
	move(out, NULL);
	ranges_free(&out->reported);
	flow->backlog -= weight(out);
	out->flow = NULL;
	update(flow);
	out->done(out, result);
}

void msrp_out_abort(struct msrp_out *out, int status, const char *reason)
{
	const struct msrp_result result = { status, reason, NULL };

	if (out->detour)
		out->detour->abort(out->detour, &result);
	else
		finish(out, &result);
}

static void finish_by(struct msrp_out *out, const struct msrp_head *head)
{
	struct msrp_result result = { head->status, NULL, head };
	struct span comment = head->f[MSRP_COMMENT];
	char reason[200];

	result.reason = msrp_status_text(head->status);
	if (head->status != 200 && comment.n) {
		snprintf(reason, sizeof(reason), "%.*s", (int)comment.n,
			 comment.p);
		result.reason = reason;
	}
	finish(out, &result);
}

void msrp_out_extend(struct msrp_out *out, uint64_t ready)
{
	out->ready = ready;
	if (out->detour)
		out->detour->extended(out->detour);
	else
		update(out->flow);
}

void msrp_link_init(struct msrp_link *link, const struct msrp_limits *limits,
		    void (*wake)(struct msrp_link *link))
{
	*link = (struct msrp_link){ .limits = limits, .wake = wake };
	TAILQ_INIT(&link->runnable);
	TAILQ_INIT(&link->busy);
}

/* Writes a chunk under a @tid that its body does not contain. */
static bool put_chunk(struct buf *to, struct msrp_out *out, char *tid,
		      size_t len)
{
	size_t mark = to->n;
	char *body;

	do {
		to->n = mark;
		random_token(tid, TID_LEN);
		put_head(to, out, tid, len);
		body = buf_room(to, len);
		if (len && !out->read)
			memcpy(body, out->data + out->sent, len);
		if (len && out->read && !out->read(out, body, out->sent, len)) {
			to->n = mark;
			return false;
		}
	} while (msrp_find_end(span_at(body, len), span_at(tid, TID_LEN)));
	to->n += len;
	out->sent += len;
	if (out->sent < out->len)
		put_tail(to, out, tid, MSRP_MORE);
	else
		put_tail(to, out, tid, out->flag);
	return true;
}

static void txn_add(struct msrp_out *out, const char *tid, size_t len,
		    uint64_t now)
{
	struct msrp_txn *txn = xmalloc(sizeof(*txn));
	struct msrp_flow *flow = out->flow;

	memcpy(txn->tid, tid, sizeof(txn->tid));
	txn->key = span_at(txn->tid, TID_LEN);
	txn->out = out;
	txn->len = len;
	map_add(&flow->link->txns, &txn->key);
	txn->sent_at = now;
	TAILQ_INSERT_TAIL(&flow->txns, txn, flow_entry);
	LIST_INSERT_HEAD(&out->txns, txn, out_entry);
	flow->in_flight += len + MSRP_OVERHEAD;
}

static void send_chunk(struct msrp_flow *flow, struct buf *to, uint64_t now)
{
	struct msrp_out *small = sendable(&flow->small);
	struct msrp_out *out = sendable(&flow->large);
	uint64_t len = flow->chunk_size;
	char tid[TID_LEN + 1];

	if (!out || (small && !flow->large_next))
		out = small;
	flow->large_next = out == small;
	if (len > out->ready - out->sent || out->method.p)
		len = out->ready - out->sent;
	if (!put_chunk(to, out, tid, len)) {
		msrp_out_abort(out, 413, "the file can no longer be read");
		return;
	}
	if (!out->no_response)
		txn_add(out, tid, len, now);
	if (out->sent == out->len && out->no_response) {
		finish(out, &(struct msrp_result){ 200, "OK", NULL });
		return;
	}
	if (out->sent == out->len)
		move(out, &flow->unanswered);
	update(flow);
}

void msrp_link_fill(struct msrp_link *link, struct buf *out, size_t goal,
		    uint64_t now)
{
	buf_span(out, buf_view(&link->urgent));
	buf_free(&link->urgent);
	while (out->n < goal && !TAILQ_EMPTY(&link->runnable)) {
		struct msrp_flow *flow = TAILQ_FIRST(&link->runnable);

		TAILQ_REMOVE(&link->runnable, flow, runnable_entry);
		TAILQ_INSERT_TAIL(&link->runnable, flow, runnable_entry);
		send_chunk(flow, out, now);
	}
}

bool msrp_link_has_output(const struct msrp_link *link)
{
	return link->urgent.n || !TAILQ_EMPTY(&link->runnable);
}

void msrp_link_response(struct msrp_link *link, const struct msrp_head *head,
			uint64_t now)
{
	struct msrp_flow *flow;
	struct msrp_txn *txn;
	struct msrp_out *out;

	txn = map_get(&link->txns, head->f[MSRP_TID], struct msrp_txn, key);
	if (!txn)
		return;
	out = txn->out;
	flow = out->flow;
	if (txn == TAILQ_FIRST(&flow->txns))
		flow->since = now;
	if (head->status != 200) {
		finish_by(out, head);
		return;
	}
	out->answered += txn->len;
	LIST_REMOVE(txn, out_entry);
	txn_free(flow, txn);
	if (out->progress)
		out->progress(out);
	if (out->list == &flow->unanswered && LIST_EMPTY(&out->txns)) {
		if (!out->wants_report) {
			finish_by(out, head);
			return;
		}
		out->since = now;
		move(out, &flow->unreported);
	}
	update(flow);
}

/* Fails the flow's oldest overdue message, if it has one. */
static bool expire_one(struct msrp_flow *flow, uint64_t now)
{
	const struct msrp_limits *limits = flow->link->limits;
	struct msrp_out *out = TAILQ_FIRST(&flow->unreported);
	struct msrp_txn *txn = TAILQ_FIRST(&flow->txns);

	/* One that waits behind others is not late while they are answered. */
	if (txn && now - txn->sent_at >= limits->timeout &&
	    now - flow->since >= limits->timeout)
		msrp_out_abort(txn->out, 408, "no response from the next hop");
	else if (out && now - out->since >= limits->report_timeout)
		msrp_out_abort(out, 408, "no report from the receiver");
	else
		return false;
	return true;
}

bool msrp_link_expire(struct msrp_link *link, uint64_t now)
{
	struct msrp_flow *flow;
	size_t turns = 0;

	/* A callback may close any flow, so rotate and keep no place. */
	TAILQ_FOREACH(flow, &link->busy, busy_entry)
		turns++;
	while (turns && !TAILQ_EMPTY(&link->busy)) {
		flow = TAILQ_FIRST(&link->busy);
		if (expire_one(flow, now))
			continue;
		TAILQ_REMOVE(&link->busy, flow, busy_entry);
		TAILQ_INSERT_TAIL(&link->busy, flow, busy_entry);
		turns--;
	}
	return !TAILQ_EMPTY(&link->busy);
}

void msrp_flow_init(struct msrp_flow *flow, size_t chunk_size)
{
	*flow = (struct msrp_flow){ .chunk_size = chunk_size };
	TAILQ_INIT(&flow->small);
	TAILQ_INIT(&flow->large);
	TAILQ_INIT(&flow->unanswered);
	TAILQ_INIT(&flow->unreported);
	TAILQ_INIT(&flow->txns);
}

void msrp_flow_attach(struct msrp_flow *flow, struct msrp_link *link)
{
	flow->link = link;
	update(flow);
}

static struct msrp_out *any_message(const struct msrp_flow *flow)
{
	const struct msrp_out_list *lists[] = { &flow->unreported,
						&flow->unanswered, &flow->large,
						&flow->small };

	for (size_t i = 0; i < ARRAY_SIZE(lists); i++)
		if (!TAILQ_EMPTY(lists[i]))
			return TAILQ_FIRST(lists[i]);
	return NULL;
}

void msrp_flow_close(struct msrp_flow *flow, int status, const char *reason)
{
	for (struct msrp_out *out; (out = any_message(flow));)
		msrp_out_abort(out, status, reason);
	flow->link = NULL;
}

static struct msrp_out_list *queue_for(struct msrp_flow *flow,
				       const struct msrp_out *out)
{
	bool small = !out->start && out->flag == MSRP_LAST &&
		     out->len <= flow->chunk_size;

	return small ? &flow->small : &flow->large;
}

static void rewind_out(struct msrp_out *out, bool resume)
{
	if (out && !resume)
		out->answered = 0;
	if (out)
		out->sent = out->answered;
}

/* Puts the messages of @list before those that wait, in their order. */
static void requeue(struct msrp_flow *flow, struct msrp_out_list *list,
		    bool resume)
{
	for (struct msrp_out *out; (out = TAILQ_LAST(list, msrp_out_list));) {
		TAILQ_REMOVE(list, out, entry);
		out->list = queue_for(flow, out);
		TAILQ_INSERT_HEAD(out->list, out, entry);
		rewind_out(out, resume);
	}
}

void msrp_flow_detach(struct msrp_flow *flow, bool resume)
{
	struct msrp_link *link = flow->link;

	if (!link)
		return;
	for (struct msrp_txn *txn = TAILQ_FIRST(&flow->txns), *next; txn;
	     txn = next) {
		next = TAILQ_NEXT(txn, flow_entry);
		LIST_INIT(&txn->out->txns);
		txn_free(flow, txn);
	}
	rewind_out(TAILQ_FIRST(&flow->large), resume);
	requeue(flow, &flow->unanswered, resume);
	if (!resume)
		requeue(flow, &flow->unreported, resume);
	if (flow->busy)
		TAILQ_REMOVE(&link->busy, flow, busy_entry);
	if (flow->runnable)
		TAILQ_REMOVE(&link->runnable, flow, runnable_entry);
	flow->busy = false;
	flow->runnable = false;
	flow->link = NULL;
}

bool msrp_flow_send(struct msrp_flow *flow, struct msrp_out *out)
{
	if (out->id.p && !map_add(&flow->by_id, &out->id))
		return false;
	out->flow = flow;
	flow->backlog += weight(out);
	move(out, queue_for(flow, out));
	update(flow);
	return true;
}

bool msrp_flow_report(struct msrp_flow *flow, const struct msrp_head *head,
		      uint64_t now)
{
	struct msrp_out *out;
	uint64_t end, before;

	out = map_get(&flow->by_id, head->f[MSRP_MESSAGE_ID], struct msrp_out,
		      id);
	if (!out)
		return false;
	if (head->status != 200) {
		finish_by(out, head);
		return true;
	}
	/* Nobody can vouch for what has not left yet. */
	end = head->end < out->sent ? head->end : out->sent;
	before = out->reported.prefix;
	ranges_add(&out->reported, head->start, end);
	if (out->reported.prefix == out->len && out->list != &flow->small) {
		finish_by(out, head);
	} else if (out->list == &flow->unreported &&
		   out->reported.prefix > before) {
		out->since = now;
		move(out, &flow->unreported);
	}
	return true;
}
