// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands with which a client sends. Each replies when the result is known. */
#include "daemon/client.h"
#include "daemon/commands.h"
#include "daemon/file_source.h"
#include "daemon/sds_json.h"
#include "daemon/stats.h"

struct sending {
	struct msrp_out out;
	struct command *cmd;
	struct session *session;
	struct message *message;
	json_t *result;
};

static void sent(struct msrp_out *out, const struct msrp_result *result)
{
	struct sending *s = container_of(out, struct sending, out);

	stats.messages_sent += result->status == 200;
	client_conclude(s->session, s->cmd, result, s->result);
	session_put(s->session);
	message_put(s->message);
	free(s);
}

static void start(struct command *cmd, struct session *session,
		  const struct sds_signal *signal, struct span payload)
{
	struct sending *s = xmalloc(sizeof(*s));
	struct buf signalling = {};

	sds_signal_put(&signalling, signal);
	s->message = protect_message(session, buf_view(&signalling), payload,
				     &cmd->refusal);
	buf_free(&signalling);
	if (!s->message) {
		command_reply(cmd, NULL);
		free(s);
		return;
	}
	s->cmd = cmd;
	s->session = session_get(session);
	s->result = json_pack("{ss}", "session", session->id);
	json_put_signal(s->result, signal);
	message_prepare(s->message, &s->out);
	s->out.done = sent;
	endpoint_send(session, &s->out);
}

static struct session *take_target(struct command *cmd, bool two_way)
{
	struct session *session = arg_session(cmd, "session");
	const char *to = session ? NULL : arg_uri(cmd, "to");

	if (!session)
		arg_require(cmd, "to");
	if (to)
		session = session_for(to, two_way);
	if (to && !session)
		deny(&cmd->refusal, "no-session",
		     "no session leads to %s; set one up first", to);
	else if (session && session->service != SERVICE_SDS &&
		 session->service != SERVICE_SDS_SESSION)
		deny(&cmd->refusal, "bad-state",
		     "the session is for %s, not short data",
		     service_names[session->service]);
	else if (session && (!session->msrp.sends || session->lingering))
		deny(&cmd->refusal, "bad-state", "the session does not send");
	return session;
}

static void send_short_data(struct command *cmd)
{
	struct buf store = {}, payload = {};
	struct refusal *r = &cmd->refusal;
	struct sds_signal signal;
	struct session *session;
	struct party party;
	uint64_t size;

	args_signal(cmd, &signal, &store);
	size = args_payloads(cmd, &payload);
	session = take_target(cmd, false);
	if (args_done(cmd)) {
		party = session_party(session);
		if (signal.has_reply_to &&
		    !json_object_get(cmd->request, "conversation"))
			inbox_conversation_of(signal.reply_to,
					      signal.conversation);
		if (policy_may_send(&party, TRAFFIC_SDS, size, r) &&
		    session->group && signal.request)
			inbox_note_sent(signal.message, r);
	}
	if (r->code)
		command_reply(cmd, NULL);
	else
		start(cmd, session, &signal, buf_view(&payload));
	buf_free(&payload);
	buf_free(&store);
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

	arg_require(cmd, "session");
	if (args_done(cmd) && !file_source_cancel(session->file_source))
		deny(&cmd->refusal, "bad-state",
		     "the session is not sending a file");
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
