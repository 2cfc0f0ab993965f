// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A file over a bearer. It is sent once, from whichever member's copy has the
 * next octets. Members acknowledge ranges, and get the gaps by unicast. The
 * last octet always goes by unicast, so the session ends as it would without a
 * bearer, with the member's own report on the whole file.
 */
#include <stdlib.h>

#include "daemon/call.h"
#include "daemon/loop.h"
#include "daemon/mbms_server.h"
#include "daemon/stats.h"
#include "proto/sds.h"

/* The time of sending is noted this often in an ack-timeout. */
#define MARKS 8

struct cast {
	struct span key;
	char token[MBMS_TOKEN_LEN + 1];
	struct stream stream;
	uint64_t next; /* all before it has been sent, or passed over */
	uint64_t due; /* all before it should be acknowledged by now */
	struct {
		uint64_t position, time;
	} marks[MARKS + 2];
	size_t mark_count;

	LIST_HEAD(, file_share) shares;
};

/* One member's side of it. */
struct file_share {
	struct session *session;
	struct mbms_link *link; /* NULL once the bearer is out of it */
	struct cast *cast;
	struct ranges have; /* acknowledged, or sent by unicast */
	uint64_t repairing; /* octets on their way by unicast */
	struct event *soon;

	TAILQ_HEAD(, part) parts;
	LIST_ENTRY(file_share) entry;
};

/* The whole file, or a piece of it, that the member should get. */
struct part {
	struct msrp_detour detour;
	struct msrp_out *out;
	struct file_share *share;
	uint64_t weight;
	struct msrp_result failure;

	TAILQ_ENTRY(part) entry;
	LIST_HEAD(, repair) repairs;
};

struct repair {
	struct msrp_out out;
	struct part *part;

	LIST_ENTRY(repair) entry;
};

static uint64_t least(uint64_t a, uint64_t b)
{
	return a < b ? a : b;
}

/* Where the octets end that exist already, and are ours to deliver. */
static uint64_t part_end(const struct part *part, uint64_t len)
{
	const struct msrp_out *out = part->out;

	return out->start + least(len, out->len - (out->flag == MSRP_LAST));
}

static bool part_read(const struct part *part, char *to, uint64_t at,
		      size_t len)
{
	struct msrp_out *out = part->out;

	if (out->read)
		return out->read(out, to, at - out->start, len);
	memcpy(to, out->data + (at - out->start), len);
	return true;
}

/* The listener's part that has the lowest octet not yet sent. */
static struct part *next_part(struct cast *cast)
{
	struct part *part, *best = NULL;
	struct file_share *share;

	LIST_FOREACH(share, &cast->shares, entry) {
		TAILQ_FOREACH(part, &share->parts, entry) {
			uint64_t end = part_end(part, part->out->ready);

			if (end > cast->next && end > part->out->start)
				break;
		}
		if (!part || (best && best->out->start <= part->out->start) ||
		    !link_listener(share->link))
			continue;
		if (part->out->start <= cast->next)
			return part;
		best = part;
	}
	return best;
}

static void update_due(struct cast *cast)
{
	while (cast->mark_count &&
	       now_ms() - cast->marks[0].time >= config->mbms.ack_timeout) {
		cast->due = cast->marks[0].position;
		memmove(cast->marks, cast->marks + 1,
			--cast->mark_count * sizeof(*cast->marks));
	}
}

/* A mark has the time of the last packet that it stands for. */
static void mark(struct cast *cast)
{
	uint64_t step = config->mbms.ack_timeout / MARKS;
	uint64_t time = now_ms() / step * step;
	size_t n;

	update_due(cast);
	n = cast->mark_count;
	if (!n ||
	    (cast->marks[n - 1].time < time && n < ARRAY_SIZE(cast->marks)))
		cast->mark_count = ++n;
	cast->marks[n - 1].position = cast->next;
	cast->marks[n - 1].time = now_ms();
}

static bool send_next(struct stream *stream)
{
	static char body[MCDATA_PAYLOAD_MAX];
	struct cast *cast = container_of(stream, struct cast, stream);
	struct part *part = next_part(cast);
	struct frame frame = { .to = cast->token,
			       .token = cast->token,
			       .type = span_of(FD_FILE_TYPE) };
	size_t len;

	if (!part)
		return false;
	frame.start = part->out->start > cast->next ? part->out->start :
						      cast->next;
	frame.total = part->out->total;
	len = least(pace_room(stream->group, &frame),
		    part_end(part, part->out->ready) - frame.start);
	/* If it cannot be read, the repair will say so. */
	if (part_read(part, body, frame.start, len))
		pace_send(stream->group, &frame, span_at(body, len));
	cast->next = frame.start + len;
	mark(cast);
	return true;
}

/* The first stretch from @at on that @set lacks. */
static struct range first_gap(const struct ranges *set, uint64_t at)
{
	struct range gap = { at > set->prefix ? at : set->prefix, UINT64_MAX };

	for (size_t i = 0; i < set->count && gap.end == UINT64_MAX; i++) {
		if (set->rest[i].start > gap.start)
			gap.end = set->rest[i].start;
		else if (set->rest[i].end > gap.start)
			gap.start = set->rest[i].end;
	}
	return gap;
}

static void look_soon(struct file_share *share)
{
	event_active(share->soon, EV_TIMEOUT, 0);
}

static bool repair_read(struct msrp_out *out, char *to, uint64_t at, size_t len)
{
	return part_read(container_of(out, struct repair, out)->part, to,
			 out->start + at, len);
}

static void repair_done(struct msrp_out *out, const struct msrp_result *result)
{
	struct repair *repair = container_of(out, struct repair, out);
	struct part *part = repair->part;

	if (result->status != 200 && !part->failure.status)
		part->failure = (struct msrp_result){ result->status,
						      xstrdup(result->reason),
						      NULL };
	part->share->repairing -= out->len + MSRP_OVERHEAD;
	LIST_REMOVE(repair, entry);
	free(repair);
	look_soon(part->share);
}

static void send_repair(struct part *part, struct range gap)
{
	struct repair *repair = xmalloc(sizeof(*repair));
	struct file_share *share = part->share;

	repair->out = (struct msrp_out){
		.lines = part->out->lines,
		.read = repair_read,
		.start = gap.start,
		.len = gap.end - gap.start,
		.ready = gap.end - gap.start,
		.total = part->out->total,
		.flag = MSRP_MORE,
		.has_body = true,
		.done = repair_done,
	};
	repair->part = part;
	LIST_INSERT_HEAD(&part->repairs, repair, entry);
	share->repairing += repair->out.len + MSRP_OVERHEAD;
	/* Rather forget an acknowledgement than what is sent here. */
	while (!ranges_add(&share->have, gap.start, gap.end))
		share->have.count--;
	stats.mbms_repairs++;
	endpoint_send(share->session, &repair->out);
}

static void repair_part(struct part *part, uint64_t due)
{
	struct file_share *share = part->share;
	uint64_t end = least(due, part_end(part, part->out->ready));

	while (!part->failure.status && share->repairing < config->window) {
		struct range gap = first_gap(&share->have, part->out->start);

		if (gap.start >= end)
			return;
		gap.end = least(least(gap.end, end),
				gap.start + config->chunk_size);
		if (share->link && link_listener(share->link))
			member_missed(link_member(share->link));
		send_repair(part, gap);
	}
}

/* Gives the part's message back to its owner's side. */
static struct msrp_out *part_free(struct part *part)
{
	struct msrp_out *out = part->out;

	for (struct repair *r = LIST_FIRST(&part->repairs), *next; r;
	     r = next) {
		next = LIST_NEXT(r, entry);
		msrp_out_abort(&r->out, 413, "the transfer has ended");
	}
	TAILQ_REMOVE(&part->share->parts, part, entry);
	part->share->session->msrp.flow.backlog -= part->weight;
	look_soon(part->share);
	out->detour = NULL;
	free((char *)part->failure.reason);
	free(part);
	return out;
}

static void part_abort(struct msrp_detour *detour,
		       const struct msrp_result *result)
{
	struct msrp_out *out =
		part_free(container_of(detour, struct part, detour));

	out->done(out, result);
}

static void part_extended(struct msrp_detour *detour)
{
	struct file_share *share =
		container_of(detour, struct part, detour)->share;

	if (share->link)
		pace_add(&share->cast->stream,
			 &share->link->group->bearer->files);
	if (!evtimer_pending(share->soon, NULL))
		timer_set(share->soon, 0);
}

/* Ends the part if it can, which may end any other. True if it did. */
static bool settle(struct part *part)
{
	struct session *session = part->share->session;
	struct msrp_out *out = part->out;
	uint64_t end = part_end(part, out->len);
	uint64_t done = least(first_gap(&part->share->have, out->start).start,
			      end) -
			out->start;
	struct msrp_result result = { .status = 200, .reason = "OK" };

	if (part->failure.status) {
		result = part->failure;
		part->failure.reason = NULL;
		part_abort(&part->detour, &result);
		free((char *)result.reason);
		return true;
	}
	if (done > out->answered) {
		out->answered = done;
		if (out->progress)
			out->progress(out);
	}
	if (out->start + done < end || !LIST_EMPTY(&part->repairs))
		return false;
	part_free(part);
	if (done == out->len) {
		out->done(out, &result);
		return true;
	}
	out->sent = done;
	endpoint_send(session, out);
	return true;
}

static void share_free(struct file_share *share)
{
	event_free(share->soon);
	ranges_free(&share->have);
	session_put(share->session);
	free(share);
}

static void on_soon(int fd, short what, void *arg)
{
	struct file_share *share = arg;
	uint64_t due = UINT64_MAX;
	struct part *part;

	if (share->link && link_is_promising(share->link)) {
		update_due(share->cast);
		due = share->cast->due;
	}
	TAILQ_FOREACH(part, &share->parts, entry)
		repair_part(part, due);
	TAILQ_FOREACH(part, &share->parts, entry) {
		/* Its end brings us back here, for the next. */
		if (settle(part))
			return;
	}
	if (!TAILQ_EMPTY(&share->parts)) {
		timer_set(share->soon, config->mbms.ack_timeout / MARKS);
		if (share->link)
			pace_add(&share->cast->stream,
				 &share->link->group->bearer->files);
	} else if (!share->link) {
		share_free(share);
	}
}

void share_open(struct mbms_link *link)
{
	const struct call *call = link->session->call;
	const char *token = call ? call->file_token : "";
	struct mbms_group *group = link->group;
	struct file_share *share;
	struct cast *cast;

	if (!*token || !link->session->msrp.sends)
		return;
	cast = map_get(&group->files, span_of(token), struct cast, key);
	if (!cast) {
		cast = xzalloc(sizeof(*cast));
		cast->key = span_of(memcpy(cast->token, token,
					   sizeof(cast->token)));
		cast->stream = (struct stream){ .group = group,
						.send = send_next };
		map_add(&group->files, &cast->key);
	}
	share = xzalloc(sizeof(*share));
	share->session = session_get(link->session);
	share->link = link;
	share->cast = cast;
	share->soon = timer_new(on_soon, share);
	TAILQ_INIT(&share->parts);
	LIST_INSERT_HEAD(&cast->shares, share, entry);
	link->share = share;
}

void share_close(struct file_share *share)
{
	struct cast *cast = share->cast;

	LIST_REMOVE(share, entry);
	if (LIST_EMPTY(&cast->shares)) {
		pace_remove(&cast->stream);
		map_del(&cast->stream.group->files, &cast->key);
		free(cast);
	}
	share->link = NULL;
	share->cast = NULL;
	while (share->session->state == SESSION_CLOSED &&
	       !TAILQ_EMPTY(&share->parts))
		msrp_out_abort(TAILQ_FIRST(&share->parts)->out, 481,
			       "the session has ended");
	if (TAILQ_EMPTY(&share->parts))
		share_free(share);
	else
		look_soon(share);
}

void share_take_report(struct file_share *share, const struct msrp_head *head)
{
	struct membership *m = link_member(share->link);

	if (head->status != 200)
		return;
	if (m)
		member_heard(m);
	ranges_add(&share->have, head->start,
		   least(head->end, share->cast->next));
	look_soon(share);
}

/* The sender must hear the result in time, though it is two windows ahead. */
static bool is_fast_enough(const struct bearer *bearer, uint64_t size)
{
	return pace_time(bearer, least(size, 2 * config->window)) <
	       config->report_timeout / 3;
}

void mbms_send_file(struct session *member, struct msrp_out *out)
{
	struct mbms_link *link = link_for_delivery(member);
	struct file_share *share = link ? link->share : NULL;
	struct part *part;

	while (share && out->flag == MSRP_ABORT && !TAILQ_EMPTY(&share->parts))
		msrp_out_abort(TAILQ_FIRST(&share->parts)->out, 413,
			       "the sender gave up");
	/* A whole file waits here even for one who may listen only later. */
	if (!share || out->len < 2 || out->flag == MSRP_ABORT ||
	    !is_fast_enough(link->group->bearer, out->total) ||
	    !(link_is_promising(link) || (out->read && link_member(link)))) {
		if (share && !out->read)
			ranges_add(&share->have, out->start,
				   out->start + out->len);
		endpoint_send(member, out);
		return;
	}
	part = xzalloc(sizeof(*part));
	part->detour = (struct msrp_detour){ part_extended, part_abort };
	part->out = out;
	part->share = share;
	part->weight = MSRP_OVERHEAD + (out->read ? 0 : out->len);
	out->detour = &part->detour;
	member->msrp.flow.backlog += part->weight;
	TAILQ_INSERT_TAIL(&share->parts, part, entry);
	part_extended(&part->detour);
}
