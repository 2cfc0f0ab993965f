// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands about sessions that exist. */
#include "daemon/call.h"
#include "daemon/client.h"
#include "daemon/commands.h"
#include "daemon/invite.h"
#include "daemon/ipcon.h"
#include "daemon/session_args.h"
#include "daemon/signalling.h"

#define SESSIONS_PAGE 1000

void cmd_close(struct command *cmd)
{
	struct session *session = arg_session(cmd, "session");
	bool linger = arg_bool(cmd, "linger", false);
	struct refusal why;

	arg_sip_result(cmd, &why, "closed on request");
	arg_require(cmd, "session");
	if (args_done(cmd)) {
		session->dismissed = true;
		invitation_refuse(session, &why);
		if (linger)
			session_linger(session, why.text);
		else
			session_close(session, why.text);
	}
	command_reply(cmd, NULL);
}

void cmd_annotate(struct command *cmd)
{
	struct session *session = arg_session(cmd, "session");
	char *context = xstrdup(arg_context(cmd));

	arg_require(cmd, "session");
	arg_require(cmd, "context");
	if (args_done(cmd)) {
		session_swap_context(session, &context);
		if (session->ipcon && session->ipcon->installed &&
		    !ipcon_record_write(session, &cmd->refusal))
			session_swap_context(session, &context);
	}
	free(context);
	command_reply(cmd, NULL);
}

static struct session *take_pre_established(struct command *cmd, bool attached)
{
	struct session *session = arg_session(cmd, "session");

	arg_require(cmd, "session");
	if (session &&
	    (!session->pre_established ||
	     attached == (session->service == SERVICE_PRE_ESTABLISHED)))
		deny(&cmd->refusal, "bad-state",
		     "the session is not a pre-established one that is %s",
		     attached ? "attached" : "free");
	return session;
}

void cmd_attach(struct command *cmd)
{
	struct session *session = take_pre_established(cmd, false);
	struct terms terms = {
		.service = arg_choice(cmd, "service", service_names, NO_SERVICE)
	};
	struct call *call = NULL;

	terms.group = arg_uri(cmd, "group");
	terms.peer = config->roles == ROLE_CLIENT ? arg_uri(cmd, "peer") : NULL;
	if (config->roles != ROLE_CLIENT)
		call = arg_call(cmd, &terms);
	else if (!terms.group)
		arg_require(cmd, "peer");
	if ((int)terms.service == NO_SERVICE)
		terms.service = SERVICE_SDS_SESSION;
	if (terms.service != SERVICE_SDS &&
	    terms.service != SERVICE_SDS_SESSION)
		deny(&cmd->refusal, "bad-request",
		     "a pre-established session carries only short data");
	if (args_done(cmd) && config->roles != ROLE_CLIENT) {
		terms.peer = session->peer;
		terms.faces_server = session->faces_server;
	}
	if (cmd->refusal.code || !terms_allowed(&terms, &cmd->refusal)) {
		command_reply(cmd, NULL);
		return;
	}
	session_set_terms(session, &terms);
	if (config->roles != ROLE_CLIENT)
		call_join(call, session, NULL);
	command_reply(cmd, session_json(session));
	if (config->roles == ROLE_CLIENT && session->state == SESSION_OPEN)
		dispositions_retry(session);
}

void cmd_detach(struct command *cmd)
{
	struct session *session = take_pre_established(cmd, true);

	if (args_done(cmd))
		session_detach(session);
	command_reply(cmd, NULL);
}

void cmd_sessions(struct command *cmd)
{
	struct session *only = arg_session(cmd, "session"), *session;
	int64_t after = arg_number(cmd, "after", INT64_MAX, 0);
	bool with_context = arg_bool(cmd, "context", false);
	json_t *list = json_array();
	json_t *reply = json_pack("{so}", "sessions", list);

	args_done(cmd);
	for (session = only ? only : session_after(after); session;
	     session = only ? NULL : TAILQ_NEXT(session, entry)) {
		json_t *json;

		if (!session->announced)
			continue;
		json = session_json(session);
		if (with_context)
			json_put_text(json, "context",
				      span_of(session->context));
		json_array_append_new(list, json);
		if (json_array_size(list) == SESSIONS_PAGE) {
			json_object_set_new(reply, "next",
					    json_integer(session->serial));
			break;
		}
	}
	command_reply(cmd, reply);
}
