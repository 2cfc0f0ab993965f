// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands with which a client sends. Each replies when the result is known. */
#include "daemon/client.h"
#include "daemon/commands.h"
#include "daemon/file_source.h"
#include "daemon/invite.h"
#include "daemon/names.h"
#include "daemon/protect_hop.h"
#include "daemon/sds_json.h"
#include "daemon/signalling.h"
#include "daemon/stack.h"
#include "daemon/stats.h"

enum plane {
	PLANE_AUTO,
	PLANE_SIGNALLING,
	PLANE_MEDIA
};

/* The message of a request, in the clear. */
struct draft {
	struct sds_signal signal;
	struct buf store, signalling, payload;
	uint64_t size;
};

struct sending {
	struct msrp_out out;
	struct command *cmd;
	struct session *session;
	struct message *message;
	json_t *result;
};

static void draft_take(struct draft *d, struct command *cmd)
{
	*d = (struct draft){};
	args_signal(cmd, &d->signal, &d->store);
	d->size = args_payloads(cmd, &d->payload);
	if (cmd->refusal.code)
		return;
	if (d->signal.has_reply_to && !arg_given(cmd, "conversation"))
		inbox_conversation_of(d->signal.reply_to,
				      d->signal.conversation);
	sds_signal_put(&d->signalling, &d->signal);
}

static void draft_free(struct draft *d)
{
	buf_free(&d->store);
	buf_free(&d->signalling);
	buf_free(&d->payload);
}

static bool may_send(const struct draft *d, const char *group,
		     struct refusal *r)
{
	struct party party = { .user = config->id, .group = group };

	return !r->code && policy_may_send(&party, TRAFFIC_SDS, d->size, r);
}

static bool expect_reports(const struct draft *d, const char *group,
			   struct refusal *r)
{
	return !group || !d->signal.request ||
	       inbox_note_sent(d->signal.message, r);
}

static struct sending *sending_new(struct command *cmd, const struct draft *d,
				   json_t *result)
{
	struct sending *s = xmalloc(sizeof(*s));

	s->cmd = cmd;
	s->result = result;
	json_put_signal(result, &d->signal);
	return s;
}

static void sent(struct msrp_out *out, const struct msrp_result *result)
{
	struct sending *s = container_of(out, struct sending, out);

	stats.messages_sent += result->status == 200;
	client_conclude(s->session, s->cmd, result, s->result);
	session_put(s->session);
	message_put(s->message);
	free(s);
}

static bool send_in_session(struct command *cmd, const struct draft *d,
			    struct session *session)
{
	struct refusal *r = &cmd->refusal;
	struct message *message = NULL;
	struct sending *s;

	if (may_send(d, session->group, r) &&
	    expect_reports(d, session->group, r))
		message = protect_message(session, buf_view(&d->signalling),
					  buf_view(&d->payload), r);
	if (!message) {
		command_reply(cmd, NULL);
		return false;
	}
	s = sending_new(cmd, d, json_pack("{ss}", "session", session->id));
	s->message = message;
	s->session = session_get(session);
	message_prepare(s->message, &s->out);
	s->out.done = sent;
	endpoint_send(session, &s->out);
	return true;
}

static void send_standalone(struct command *cmd, struct session *session)
{
	struct draft d;

	draft_take(&d, cmd);
	if (!send_in_session(cmd, &d, session))
		session_linger(session, "transmission failed");
	draft_free(&d);
}

static void signalled(const struct refusal *r, void *arg)
{
	struct sending *s = arg;

	stats.messages_sent += !r->code;
	stats.deliveries_failed += !!r->code;
	s->cmd->refusal = *r;
	command_reply(s->cmd, s->result);
	free(s);
}

/* Measures it as the server will. */
static bool fits_signalling(const struct draft *d, struct span payload,
			    struct refusal *r)
{
	struct message *message = message_build(buf_view(&d->signalling),
						payload, false);
	struct sds_body body;

	sds_body_open(message, &body);
	message_put(message);
	return policy_fits_signalling(body.size, r);
}

/* The "signal" event for @d, or NULL if it cannot go that way. */
static json_t *signal_for(const struct draft *d, struct addressee target,
			  struct refusal *r)
{
	json_t *event = json_pack("{ss* ss* ss ss}", "to", target.user, "group",
				  target.group, "service", "sds", "kind",
				  "message");
	struct provenance to = { .group = target.group };
	struct span payload = buf_view(&d->payload);
	struct buf sealed = {};

	if (policy_fits_signalling(d->size, r) &&
	    protect_payload(&to, &payload, &sealed, r) &&
	    fits_signalling(d, payload, r) &&
	    signalling_put(event, buf_view(&d->signalling), r)) {
		json_put_octets(event, "payload", payload);
	} else {
		json_decref(event);
		event = NULL;
	}
	buf_free(&sealed);
	return event;
}

static bool needs_pck(struct addressee target)
{
	return !target.group &&
	       (config->keys.offer_pck || config->keys.require_data);
}

/* The far end chose the name of a session that it began, and its kind. */
static struct session *session_to(struct addressee target)
{
	struct session *session = session_for(target_name(target), false);

	if (session && (session->group ? needs_pck(target) : !!target.group))
		return NULL;
	return session;
}

static void send_by_name(struct command *cmd, const struct draft *d,
			 struct addressee target, enum plane plane)
{
	bool wants_pck = needs_pck(target);
	struct refusal *r = &cmd->refusal, why = {};
	json_t *event = NULL;

	if (wants_pck)
		deny(&why, "no-key",
		     "a message under a PCK can go only on the media plane");
	else if (plane != PLANE_MEDIA)
		event = signal_for(d, target, &why);
	if (event && expect_reports(d, target.group, r)) {
		signal_send(event, signalled,
			    sending_new(cmd, d,
					json_pack("{ss}", "plane",
						  "signalling")));
		return;
	}
	json_decref(event);
	if (!event && (plane == PLANE_SIGNALLING ||
		       (why.code && !why.warning && !wants_pck)))
		*r = why;
	if (r->code) {
		command_reply(cmd, NULL);
		return;
	}
	invite(wish_new(SERVICE_SDS, target, NULL), cmd, send_standalone);
}

static void check_session(const struct session *session, enum plane plane,
			  struct refusal *r)
{
	if (plane == PLANE_SIGNALLING)
		deny(r, "bad-request", "a session is on the media plane");
	else if (session->service != SERVICE_SDS &&
		 session->service != SERVICE_SDS_SESSION)
		deny(r, "bad-state", "the session is for %s, not short data",
		     service_names[session->service]);
	else if (!session->msrp.sends || session->lingering)
		deny(r, "bad-state", "the session does not send");
}

static void send_short_data(struct command *cmd)
{
	static const char *const planes[] = { "auto", "signalling", "media",
					      NULL };
	enum plane plane = arg_choice(cmd, "plane", planes, PLANE_AUTO);
	struct session *session = arg_session(cmd, "session");
	struct addressee target = session ? (struct addressee){} :
					    arg_target(cmd);
	struct draft d;

	draft_take(&d, cmd);
	if (!session && plane != PLANE_SIGNALLING)
		session = session_to(target);
	if (session)
		check_session(session, plane, &cmd->refusal);
	args_done(cmd);
	if (session)
		send_in_session(cmd, &d, session);
	else if (!may_send(&d, target.group, &cmd->refusal))
		command_reply(cmd, NULL);
	else if (stack_await(cmd, target_name(target)))
		send_by_name(cmd, &d, target, plane);
	draft_free(&d);
}

void cmd_send(struct command *cmd)
{
	if (json_object_get(cmd->request, "payloads"))
		send_short_data(cmd);
	else
		file_source_send(cmd);
}

void cmd_cancel(struct command *cmd)
{
	struct session *session = arg_session(cmd, "session");
	struct refusal why = {};

	arg_require(cmd, "session");
	if (args_done(cmd) && session->invitation && session->file_source) {
		deny(&why, "cancelled", "the transfer was cancelled");
		invitation_refuse(session, &why);
		session_close(session, why.text);
	} else if (!cmd->refusal.code &&
		   !file_source_cancel(session->file_source)) {
		deny(&cmd->refusal, "bad-state",
		     "the session is not sending a file");
	}
	command_reply(cmd, NULL);
}

void cmd_notify(struct command *cmd)
{
	bool file = arg_bool(cmd, "file", false);
	struct sds_signal about = { .type = file ? FD_SIGNALLING :
						   SDS_SIGNALLING };
	int disposition = arg_choice(cmd, "disposition",
				     (file ? fd_disposition_names :
					     sds_disposition_names) +
					     1,
				     0) +
			  1;
	const char *to = arg_uri(cmd, "to"), *group = arg_uri(cmd, "group");
	struct buf store = {};

	arg_require(cmd, "to");
	arg_require(cmd, "disposition");
	arg_require(cmd, "conversation");
	arg_require(cmd, "message");
	arg_uuid(cmd, "conversation", about.conversation);
	arg_uuid(cmd, "message", about.message);
	args_application(cmd, &about, &store);
	if (args_done(cmd) && !disposition_send(to, group, &about, disposition))
		deny(&cmd->refusal, "no-session",
		     "no session leads to %s, and no program takes \"signal\" events",
		     to);
	buf_free(&store);
	command_reply(cmd, NULL);
}
