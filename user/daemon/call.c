// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon/call.h"
#include "daemon/control.h"
#include "daemon/forward.h"
#include "daemon/ipcon.h"
#include "daemon/mbms.h"
#include "daemon/stats.h"
#include "service/log.h"

static struct call *call_new(const struct session *first,
			     const struct sdp *offer)
{
	struct call *call = xzalloc(sizeof(*call));
	struct buf lines = {};

	random_token(call->id, SESSION_ID_LEN);
	call->service = first->service;
	call->group = xstrdup(first->group);
	TAILQ_INIT(&call->members);
	for (size_t i = 0; offer && i < offer->passed_count; i++) {
		buf_span(&lines, offer->passed[i]);
		buf_byte(&lines, '\n');
	}
	call->attributes = span_dup(buf_view(&lines));
	call->file_size = offer ? offer->file.size : 0;
	if (offer)
		mbms_file_token(call->file_token, offer);
	buf_free(&lines);
	return call;
}

void call_join(struct call *call, struct session *session,
	       const struct sdp *offer)
{
	session->call = call ? call : call_new(session, offer);
	session->originator = !call;
	TAILQ_INSERT_TAIL(&session->call->members, session, call_entry);
	session->call->count++;
}

/* Without its originator, or with one end left, a call has no more to do. */
static bool is_over(const struct call *call, const struct session *left)
{
	if (left->originator && service_is_one_way(call->service))
		return true;
	return left->was_open && call->count == 1 && !call_is_hub(call);
}

/* The other end must hear of a limit, or its next packet would begin anew. */
static void wind_down(struct session *member, const char *why)
{
	if (!member->pre_established)
		session_linger(member, reason_is_limit(why) ?
					       why :
					       "the other party has left");
}

static void member_opened(struct session *member)
{
	forward_file_opened(member);
	if (member->call && member->call->over &&
	    service_is_one_way(member->service))
		wind_down(member, "");
}

void call_leave(struct session *session, const char *why)
{
	struct call *call = session->call;
	struct session *member;

	if (!call)
		return;
	TAILQ_REMOVE(&call->members, session, call_entry);
	call->count--;
	if (call->file)
		forward_file_left(call->file, session);
	session->call = NULL;
	if (is_over(call, session)) {
		call->over = true;
		TAILQ_FOREACH(member, &call->members, call_entry)
			wind_down(member, why);
	}
	if (call->count)
		return;
	forward_file_put(call->file);
	origins_free(call->origins);
	free(call->attributes);
	free(call->group);
	free(call);
}

bool call_is_hub(const struct call *call)
{
	return call->group && (config->roles & ROLE_CONTROLLING);
}

bool call_reaches(const struct session *source, const struct session *member)
{
	return member != source && member->msrp.sends && !member->lingering &&
	       !member->barred;
}

bool call_awaits_next_hop(const struct session *source)
{
	return config->roles == ROLE_PARTICIPATING && !source->faces_server;
}

void call_delivery_failed(const struct session *member,
			  const struct msrp_result *result)
{
	json_t *event = session_json(member);

	stats.deliveries_failed++;
	log_peer("session %s: not delivered to %s: %d %s", member->id,
		 member->peer ? member->peer : "the next server",
		 result->status, result->reason);
	json_object_set_new(event, "status", json_integer(result->status));
	json_put_text(event, "reason", span_of(result->reason));
	control_event("undelivered", event);
}

static void take_report(struct session *member, const struct msrp_head *head)
{
	if (!mbms_take_report(member, head))
		forward_file_report(member, head);
}

const struct session_ops call_ops = {
	.message = forward_message,
	.file = forward_file,
	.closing = call_leave,
	.opened = member_opened,
	.report = take_report,
};
