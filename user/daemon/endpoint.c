// SPDX-License-Identifier: GPL-2.0-or-later
/* Sending and receiving on a session. endpoint_bind.c finds the connection. */
#include "daemon/message.h"
#include "daemon/session.h"
#include "proto/mime.h"
#include "proto/sds.h"

void endpoint_take(struct session *session, struct chunk *chunk)
{
	const struct msrp_head *head = chunk->head;
	struct span type = mime_type(head->f[MSRP_CONTENT_TYPE]);
	bool file = session->service == SERVICE_FD;

	/* Such a SEND binds the connection or keeps it alive. */
	if (!head->has_body && !head->start && chunk->flag == MSRP_LAST &&
	    !span_is(type, FD_FILE_TYPE)) {
		struct receipt receipt;

		chunk_accept(chunk);
		receipt_init(&receipt, head, 0);
		endpoint_report(session, &receipt, 200, NULL);
	} else if (session->service == SERVICE_PRE_ESTABLISHED) {
		chunk_refuse(chunk, 403,
			     "The session carries no communication now");
	} else if (!session->msrp.receives) {
		chunk_refuse(chunk, 403, "The session does not receive");
	} else if (chunk->data.n && !type.n) {
		chunk_refuse(chunk, 400, "Missing Content-Type");
	} else if (type.n &&
		   (file ? !span_is(type, FD_FILE_TYPE) :
			   !mime_accepts(span_of(SDS_ACCEPT_TYPES), type))) {
		chunk_refuse(chunk, 415, NULL);
	} else if (file) {
		session->ops->file(session, chunk);
	} else {
		assembly_take(session, chunk);
	}
}

void endpoint_send(struct session *session, struct msrp_out *out)
{
	struct endpoint *ep = &session->msrp;
	struct msrp_result refusal = { .status = 413 };

	if (session->state == SESSION_CLOSED)
		refusal = (struct msrp_result){ 481, "the session has ended",
						NULL };
	else if (ep->peer_max_size && out->total > ep->peer_max_size)
		refusal.reason =
			"the message is larger than the receiver's max-size";
	else if (ep->flow.backlog > config->queue_size &&
		 out->flag != MSRP_ABORT)
		refusal.reason = "the queue for the receiver is full";
	else if (!msrp_flow_send(&ep->flow, out))
		refusal = (struct msrp_result){ 400, "the Message-ID is in use",
						NULL };
	else
		return;
	out->done(out, &refusal);
}

bool endpoint_congested(const struct session *session)
{
	return session->msrp.flow.backlog > config->window;
}

void receipt_init(struct receipt *receipt, const struct msrp_head *head,
		  uint64_t total)
{
	struct span id = head->f[MSRP_MESSAGE_ID];
	size_t n = id.n < sizeof(receipt->id) ? id.n : 0;

	memcpy(receipt->id, id.p, n);
	receipt->id[n] = '\0';
	receipt->total = total;
	receipt->success = head->success_report;
	receipt->failure = head->failure_report != MSRP_FAILURE_NO;
}

void endpoint_put_report(struct session *session, struct msrp_report *report)
{
	struct endpoint *ep = &session->msrp;

	if (!ep->first.conn || ep->first.conn->state != CONN_OPEN)
		return;
	report->to = ep->flow.to_path;
	report->from = ep->flow.from_path;
	msrp_put_report(conn_urgent(ep->first.conn), report);
}

void endpoint_report(struct session *session, const struct receipt *receipt,
		     int status, const char *comment)
{
	if (!(status == 200 ? receipt->success : receipt->failure))
		return;
	endpoint_put_report(session, &(struct msrp_report){
					     .message_id = span_of(receipt->id),
					     .end = receipt->total,
					     .total = receipt->total,
					     .status = status,
					     .comment = comment,
				     });
}

void endpoint_fail(struct session *session, const struct receipt *receipt,
		   struct held *held, int status, const char *comment)
{
	if (!held_respond(held, status, comment, NO_SPAN))
		endpoint_report(session, receipt, status, comment);
}
