// SPDX-License-Identifier: GPL-2.0-or-later
#include <time.h>

#include "daemon/client.h"
#include "daemon/demand.h"
#include "daemon/file_sink.h"
#include "daemon/file_source.h"
#include "daemon/sds_json.h"
#include "daemon/stats.h"
#include "proto/text.h"
#include "service/log.h"

json_t *entry_json(const struct entry *e)
{
	json_t *json = json_pack("{sI ss ss* ss* sI sb}", "entry",
				 (json_int_t)e->id, "kind", e->kind, "from",
				 e->sender, "group",
				 *e->group ? e->group : NULL, "received",
				 (json_int_t)e->received, "read", e->read);
	struct sds_signal signal;

	if (!sds_signal_parse(e->signalling, &signal))
		json_put_signal(json, &signal);
	json_put_payloads(json, e->payload);
	if (e->path) {
		json_put_text(json, "path", span_of(e->path));
		json_object_set_new(json, "size", json_integer(e->size));
	}
	return json;
}

static void announce(const struct entry *entry)
{
	struct control *owner = control_of_application(entry->application);

	if (!*entry->application) {
		if (control_wanted(entry->kind))
			control_event(entry->kind, entry_json(entry));
	} else if (owner) {
		control_tell(owner, entry->kind, entry_json(entry));
	}
}

bool client_store(struct entry *entry, const struct sds_signal *signal,
		  struct refusal *r)
{
	entry->received = time(NULL);
	if (!entry->group)
		entry->group = "";
	if (!inbox_add(entry, signal, r)) {
		log_peer("%s", r->text);
		r->status = 413;
		return false;
	}
	if (!entry->id)
		return true;
	announce(entry);
	if (signal->request == (SDS_WANT_DELIVERY | SDS_WANT_READ))
		disposition_delay(entry->id);
	else if (signal->request)
		disposition_settle(entry->id);
	return true;
}

static bool receive(const char *from, const char *group,
		    const struct sds_body *body, struct refusal *r)
{
	const struct sds_signal *signal = &body->signal;
	bool notification = sds_is_notification(signal);
	char application[APPLICATION_SIZE];
	struct entry entry = {
		.kind = notification ? "notification" : "message",
		.sender = from,
		.group = group,
		.application = application,
		.signalling = body->signalling,
		.payload = body->payload,
	};
	struct sds_data data;
	const char *error = notification ? NULL :
					   sds_data_parse(body->payload, &data);

	if (error) {
		r->status = 400;
		return deny(r, "bad-request", "%s", error);
	}
	/* A server may show a group's notifications to all of its members. */
	if (signal->type == SDS_NOTIFICATION && group &&
	    !inbox_was_sent(signal->message))
		return true;
	application_name(signal, application);
	/* With no program to take it, it is the user who asked for it. */
	if (notification && !control_of_application(application))
		*application = '\0';
	if (*application && !control_of_application(application)) {
		r->status = 403;
		deny(r, "not-found", "No such application");
	} else if (client_store(&entry, signal, r)) {
		return true;
	}
	if (signal->request)
		disposition_send(from, group, signal, SDS_UNDELIVERED);
	return false;
}

bool client_receive(const struct provenance *from, const struct sds_body *body,
		    struct refusal *r)
{
	struct sds_body opened = *body;
	struct buf plain = {};
	bool ok = (sds_is_notification(&body->signal) ||
		   protect_open_payload(from, &opened.payload, &plain, r)) &&
		  receive(from->sender, from->group, &opened, r);

	buf_free(&plain);
	return ok;
}

static void take_message(struct session *session, const struct sds_body *body,
			 const struct receipt *receipt, struct chunk *chunk)
{
	struct span sender = body->signal.sender;
	struct refusal r = {};
	char *from;

	/* A bearer carries our own messages back to us. */
	if (!chunk->conn && span_eq(sender, span_of(config->id)))
		return;
	if (sender.p &&
	    (!text_is_uri(sender) ||
	     (!session->group && !span_eq(sender, span_of(session->peer))))) {
		chunk_refuse(chunk, 403,
			     "The sender is not the user of this session");
		return;
	}
	/* In a group, the session's peer is only who began it. */
	from = sender.p ?
		       span_dup(sender) :
		       xstrdup(session->group ? session->group : session->peer);
	if (client_receive(&(struct provenance){ from, session->group,
						 session->pck },
			   body, &r)) {
		chunk_accept(chunk);
		endpoint_report(session, receipt, 200, NULL);
	} else {
		chunk_refuse(chunk, r.status, r.text);
	}
	free(from);
}

void client_conclude(struct session *session, struct command *cmd,
		     const struct msrp_result *result, json_t *reply)
{
	bool ok = result->status == 200;

	if (!ok) {
		stats.deliveries_failed++;
		cmd->refusal.status = result->status;
		deny(&cmd->refusal, "undelivered", "%s", result->reason);
	}
	command_reply(cmd, reply);
	if (service_is_one_way(session->service) && !session->pre_established)
		session_linger(session, ok ? "transmission succeeded" :
					     "transmission failed");
	session_settle(session);
}

static void closing(struct session *session, const char *why)
{
	file_sink_close(session, why);
	file_source_close(session, why);
	demand_session_closed(session, why);
}

static void opened(struct session *session)
{
	dispositions_retry(session);
	demand_session_opened(session);
}

const struct session_ops client_ops = {
	.message = take_message,
	.file = file_sink_take,
	.closing = closing,
	.opened = opened,
};
