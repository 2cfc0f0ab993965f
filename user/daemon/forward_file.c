// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A file at a server. On its way to one receiver it passes through memory,
 * piece by piece, and the receiver sets the pace. For a group it is spooled to
 * a nameless file, from which each member reads at its own pace, and the
 * fastest member sets the sender's.
 */
#include <errno.h>
#include <unistd.h>

#include "daemon/files.h"
#include "daemon/forward.h"
#include "daemon/mbms.h"
#include "daemon/overflow.h"
#include "proto/msrp_assembly.h"

/* Responses held back for a sender; past this it is not waiting for them. */
#define HELD_MAX 4096

struct file_forward {
	struct overflow overflow;
	unsigned int refs;
	struct session *source;
	struct receipt receipt;
	struct msrp_assembly books;
	char *lines;
	bool wants_report;
	bool starting; /* more copies are about to follow */
	bool concluded; /* the sender has been told the result */
	int status; /* of the failure that ended it */
	char *reason;

	/* To one receiver */
	struct session *receiver;
	size_t pieces;
	struct ranges reported;

	/* To a group */
	int spool;
	uint64_t lead; /* how far the fastest member is */
	struct held_list held;
	size_t held_count;

	LIST_HEAD(, copy) copies;
};

struct piece {
	struct msrp_out out;
	struct file_forward *file;
	struct held *held;
	char data[];
};

struct copy {
	struct msrp_out out;
	struct file_forward *file;
	struct session *member;

	LIST_ENTRY(copy) entry;
};

void forward_file_put(struct file_forward *f)
{
	if (!f || --f->refs)
		return;
	if (f->spool >= 0)
		close(f->spool);
	session_put(f->source);
	session_put(f->receiver);
	overflow_free(&f->overflow);
	msrp_assembly_free(&f->books);
	ranges_free(&f->reported);
	free(f->lines);
	free(f->reason);
	free(f);
}

/* Answers the held chunks that end before @position. */
static void release(struct file_forward *f, uint64_t position, int status)
{
	struct held *held;

	while ((held = STAILQ_FIRST(&f->held)) && held->end <= position) {
		STAILQ_REMOVE_HEAD(&f->held, entry);
		f->held_count--;
		held_respond(held, status, status == 200 ? NULL : f->reason,
			     NO_SPAN);
	}
}

static void succeed(struct file_forward *f)
{
	release(f, MSRP_UNKNOWN, 200);
	if (!f->concluded)
		endpoint_report(f->source, &f->receipt, 200, NULL);
	f->concluded = true;
}

static void send_piece(struct file_forward *f, const struct chunk *chunk,
		       struct held *held);

static void fail(struct file_forward *f, int status, const char *reason)
{
	struct copy *copy;

	if (f->status)
		return;
	f->status = status;
	f->reason = xstrdup(reason);
	if (!f->concluded)
		endpoint_report(f->source, &f->receipt, status, reason);
	f->concluded = true;
	release(f, MSRP_UNKNOWN, status);
	session_expect_file(f->source, false);
	overflow_free(&f->overflow);
	while ((copy = LIST_FIRST(&f->copies)))
		msrp_out_abort(&copy->out, status, f->reason);
	if (f->receiver && f->receiver->state == SESSION_OPEN)
		send_piece(f,
			   &(struct chunk){ .at = f->books.have.prefix,
					    .data = span_of(""),
					    .flag = MSRP_ABORT },
			   NULL);
}

static void prepare(struct file_forward *f, struct msrp_out *out)
{
	*out = (struct msrp_out){ .lines = span_of(f->lines),
				  .total = f->receipt.total,
				  .has_body = true };
	f->refs++;
}

/* Two for each that is done, so the queue fills up again. */
static void drain(struct file_forward *f)
{
	struct buf store = {};
	struct chunk chunk;

	for (int i = 0; i < 2 && !overflow_is_empty(&f->overflow) &&
			!(f->pieces && endpoint_congested(f->receiver));
	     i++) {
		if (overflow_take(&f->overflow, config->chunk_size, &store,
				  &chunk))
			send_piece(f, &chunk, NULL);
		else
			fail(f, 413, "The server cannot store the file");
	}
	buf_free(&store);
}

static void piece_done(struct msrp_out *out, const struct msrp_result *result)
{
	struct piece *piece = container_of(out, struct piece, out);
	struct file_forward *f = piece->file;

	f->pieces--;
	held_respond(piece->held, result->status, result->reason, NO_SPAN);
	if (result->status != 200 && !f->status) {
		call_delivery_failed(f->receiver, result);
		fail(f, result->status, result->reason);
	} else if (!overflow_is_empty(&f->overflow)) {
		drain(f);
	} else if (!f->pieces && !f->wants_report &&
		   msrp_assembly_whole(&f->books)) {
		succeed(f);
	}
	session_settle(f->receiver);
	free(piece);
	forward_file_put(f);
}

static void send_piece(struct file_forward *f, const struct chunk *chunk,
		       struct held *held)
{
	struct piece *piece = xmalloc(sizeof(*piece) + chunk->data.n);

	prepare(f, &piece->out);
	piece->out.data = memcpy(piece->data, chunk->data.p, chunk->data.n);
	piece->out.start = chunk->at;
	piece->out.len = chunk->data.n;
	piece->out.ready = chunk->data.n;
	piece->out.flag = chunk->flag;
	piece->out.done = piece_done;
	piece->file = f;
	piece->held = held;
	f->pieces++;
	mbms_send_file(f->receiver, &piece->out);
}

static void pass_piece(struct file_forward *f, struct chunk *chunk)
{
	bool holds = call_awaits_next_hop(f->source) ||
		     endpoint_congested(f->receiver);

	/* A relay, for one, does not wait for our responses. */
	if ((!overflow_is_empty(&f->overflow) ||
	     f->receiver->msrp.flow.backlog > config->queue_size / 2) &&
	    overflow_add(&f->overflow, chunk))
		return;
	send_piece(f, chunk, holds ? chunk_hold(chunk) : NULL);
}

void forward_file_report(struct session *member, const struct msrp_head *head)
{
	struct file_forward *f = member->call ? member->call->file : NULL;
	char *reason;

	if (!f || f->receiver != member ||
	    !span_eq(head->f[MSRP_MESSAGE_ID], span_of(f->receipt.id)))
		return;
	if (head->status != 200) {
		reason = span_dup(head->f[MSRP_COMMENT].p ?
					  head->f[MSRP_COMMENT] :
					  span_of(""));
		if (!f->status)
			call_delivery_failed(member, &(struct msrp_result){
							     head->status,
							     reason, head });
		fail(f, head->status, reason);
		free(reason);
		return;
	}
	ranges_add(&f->reported, head->start,
		   head->end < f->books.have.prefix ? head->end :
						      f->books.have.prefix);
	if (f->reported.prefix == f->receipt.total &&
	    msrp_assembly_whole(&f->books))
		succeed(f);
}

static bool copy_read(struct msrp_out *out, char *to, uint64_t at, size_t len)
{
	return read_at(container_of(out, struct copy, out)->file->spool, to,
		       len, at);
}

static void copy_progress(struct msrp_out *out)
{
	struct file_forward *f = container_of(out, struct copy, out)->file;

	if (out->answered > f->lead)
		f->lead = out->answered;
	release(f, f->lead + config->window, 200);
}

static void copy_done(struct msrp_out *out, const struct msrp_result *result)
{
	struct copy *copy = container_of(out, struct copy, out);
	struct file_forward *f = copy->file;

	LIST_REMOVE(copy, entry);
	if (result->status == 200) {
		succeed(f);
	} else {
		call_delivery_failed(copy->member, result);
		if (LIST_EMPTY(&f->copies) && !f->concluded && !f->starting)
			fail(f, result->status, result->reason);
	}
	session_settle(copy->member);
	session_put(copy->member);
	free(copy);
	forward_file_put(f);
}

/* The last octet waits for the last chunk, which may yet be an abort. */
static uint64_t spooled(const struct file_forward *f)
{
	uint64_t have = f->books.have.prefix;

	return have - (have && have == f->receipt.total && !f->books.saw_last);
}

static void send_copy(struct file_forward *f, struct session *member)
{
	struct copy *copy = xmalloc(sizeof(*copy));

	prepare(f, &copy->out);
	copy->out.id = span_of(f->receipt.id);
	copy->out.read = copy_read;
	copy->out.len = f->receipt.total;
	copy->out.ready = spooled(f);
	copy->out.flag = MSRP_LAST;
	copy->out.wants_report = f->wants_report;
	copy->out.progress = copy_progress;
	copy->out.done = copy_done;
	copy->file = f;
	copy->member = session_get(member);
	member->has_file = true;
	LIST_INSERT_HEAD(&f->copies, copy, entry);
	mbms_send_file(member, &copy->out);
}

/* A member who joins late gets the file from its start. */
void forward_file_opened(struct session *member)
{
	struct file_forward *f = member->call ? member->call->file : NULL;

	if (f && f->spool >= 0 && !f->status && !member->has_file &&
	    call_reaches(f->source, member))
		send_copy(f, member);
}

static void spool_piece(struct file_forward *f, struct chunk *chunk)
{
	struct held *held = NULL;
	struct copy *copy;

	if (!write_at(f->spool, chunk->data, chunk->at)) {
		fail(f, 413,
		     errno == ENOSPC ? "The server's disk is full" :
				       "The server cannot store the file");
		return;
	}
	LIST_FOREACH(copy, &f->copies, entry)
		msrp_out_extend(&copy->out, spooled(f));
	/* Beyond a gap, holding back could keep the gap from being filled. */
	if (chunk->at <= f->books.have.prefix &&
	    chunk->at > f->lead + config->window && f->held_count < HELD_MAX)
		held = chunk_hold(chunk);
	if (held) {
		STAILQ_INSERT_TAIL(&f->held, held, entry);
		f->held_count++;
	}
}

static struct file_forward *begin(struct session *source,
				  const struct msrp_head *head)
{
	struct file_forward *f = xzalloc(sizeof(*f));
	struct party party = session_party(source);
	struct call *call = source->call;
	struct refusal r = {};
	struct session *member;

	call->file = f;
	f->refs = 1;
	f->spool = -1;
	f->source = session_get(source);
	f->wants_report = head->success_report && config->success_reports;
	STAILQ_INIT(&f->held);
	receipt_init(&f->receipt, head, call->file_size);
	msrp_assembly_init(&f->books, call->file_size);
	f->lines = file_lines(f->receipt.id, f->wants_report);
	if (!policy_may_send(&party, TRAFFIC_FILE, call->file_size, &r)) {
		fail(f, 403, r.text);
		return f;
	}
	if (call_is_hub(call)) {
		f->spool = state_scratch_file();
		if (f->spool < 0) {
			fail(f, 413, "The server cannot store the file");
			return f;
		}
	}
	f->starting = true;
	TAILQ_FOREACH(member, &call->members, call_entry) {
		if (!call_reaches(source, member))
			continue;
		if (f->spool >= 0)
			send_copy(f, member);
		else if (!f->receiver)
			f->receiver = session_get(member);
	}
	f->starting = false;
	if (!f->receiver && LIST_EMPTY(&f->copies))
		fail(f, 481, "Nobody else is in the call");
	return f;
}

void forward_file(struct session *source, struct chunk *chunk)
{
	struct file_forward *f = source->call->file;
	const struct msrp_head *head = chunk->head;
	bool news;
	int status;

	if (!f)
		f = begin(source, head);
	news = chunk->data.n &&
	       chunk->at + chunk->data.n > f->books.have.prefix;
	if (!span_eq(head->f[MSRP_MESSAGE_ID], span_of(f->receipt.id))) {
		chunk_refuse(chunk, 403, "A session carries one file");
		return;
	}
	if (!f->status && msrp_assembly_whole(&f->books))
		return;
	if (chunk->flag == MSRP_ABORT) {
		f->concluded = true;
		fail(f, 413, "the sender gave up");
		return;
	}
	status = f->status ? 0 :
			     msrp_assembly_take(&f->books, head, chunk->at,
						chunk->data.n, chunk->flag);
	/* The limits were checked against the size in the SDP. */
	if (status)
		fail(f, status == 400 ? 403 : status,
		     status == 400 ? "The file is not of the size offered" :
				     msrp_assembly_error(status));
	if (!f->status) {
		if (news || msrp_assembly_whole(&f->books))
			session_expect_file(source,
					    !msrp_assembly_whole(&f->books));
		if (f->receiver)
			pass_piece(f, chunk);
		else
			spool_piece(f, chunk);
	}
	if (f->status)
		chunk_refuse(chunk, f->status, f->reason);
}

void forward_file_left(struct file_forward *f, struct session *session)
{
	if (session == f->source && !msrp_assembly_whole(&f->books))
		fail(f, 481, "The sender has left");
	else if (session == f->source)
		release(f, MSRP_UNKNOWN, 200);
	else if (session == f->receiver && !f->concluded)
		fail(f, 481, "The receiver has left");
}
