// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon/call.h"
#include "daemon/session_args.h"

#define CONTEXT_MAX 8192

bool arg_faces_server(struct command *cmd)
{
	static const char *const sides[] = { "client", "server", NULL };

	return arg_choice(cmd, "side", sides, 0);
}

struct call *arg_call(struct command *cmd, struct terms *terms)
{
	struct session *other = arg_session(cmd, "join");
	struct call *call = other ? other->call : NULL;

	terms->faces_server = arg_faces_server(cmd);
	if (!other)
		return NULL;
	if (!call)
		deny(&cmd->refusal, "bad-state",
		     "the session to join is in no call");
	else if ((terms->group &&
		  (!call->group || strcmp(terms->group, call->group))) ||
		 ((int)terms->service != NO_SERVICE &&
		  terms->service != call->service))
		deny(&cmd->refusal, "bad-request",
		     "the call is for another group or service");
	else if (!call->group && call->count > 1)
		deny(&cmd->refusal, "bad-state",
		     "a call without a group has only two ends");
	else if (call->service == SERVICE_FD && !call_is_hub(call) &&
		 call->count > 1)
		deny(&cmd->refusal, "bad-state",
		     "only a controlling function copies a file");
	if (!call || cmd->refusal.code)
		return NULL;
	terms->service = call->service;
	terms->group = call->group;
	return call;
}

const char *arg_context(struct command *cmd)
{
	const char *context = arg_text(cmd, "context");

	if (context && strlen(context) > CONTEXT_MAX)
		deny(&cmd->refusal, "limit",
		     "\"context\" has at most %d octets", CONTEXT_MAX);
	return context;
}

const char *arg_host(struct command *cmd)
{
	const char *host = arg_text(cmd, "address");

	if (host && !host_valid(host))
		deny(&cmd->refusal, "bad-request",
		     "\"address\" must be an IP address or a host name");
	return host;
}

bool arg_sdp(struct command *cmd, struct sdp *sdp)
{
	const char *text = arg_text(cmd, "sdp");
	const char *error = sdp_parse(span_of(text), sdp);

	arg_require(cmd, "sdp");
	return !error || deny(&cmd->refusal, "bad-sdp", "%s", error);
}
