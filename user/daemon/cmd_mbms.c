// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands with which a SIP stack carries TS 24.282, clause 19. */
#include <stdlib.h>

#include "daemon/commands.h"
#include "daemon/key_job.h"
#include "daemon/mbms_client.h"
#include "daemon/mbms_server.h"

#define SIP_STATUS_MAX 699

/* A MESSAGE for a client, while its key is being opened. */
struct arrival {
	struct command *cmd;
	struct mbms_usage usage;
	struct mbms_bodies bodies;
};

/* The SIP stack needs the status to answer with. */
static void conclude(struct arrival *a)
{
	struct refusal *r = &a->cmd->refusal;

	if (r->code && !strcmp(r->code, "bad-key"))
		r->warning = WARNING_MIKEY;
	if (r->code && !strcmp(r->code, "forbidden"))
		r->status = 403;
	else if (r->code)
		r->status = strcmp(r->code, "bad-request") ? 488 : 400;
	command_reply(a->cmd, NULL);
	mbms_usage_free(&a->usage);
	free(a);
}

static void apply(struct arrival *a, const struct mikey_key *key)
{
	if (a->usage.download)
		musik_download(&a->usage, key, &a->cmd->refusal);
	else
		listening_announce(&a->bodies, key, &a->cmd->refusal);
	/* Before the reply, which tells the server to start on the new key. */
	listening_review();
}

static bool is_our_server(struct arrival *a)
{
	if (!config->mbms.server)
		return deny(&a->cmd->refusal, "unavailable",
			    "MBMS is not configured");
	return !strcmp(a->bodies.from, config->mbms.server) ||
	       deny(&a->cmd->refusal, "bad-key",
		    "%s is not the server of [mbms]", a->bodies.from);
}

static void on_opened(struct key_job *job)
{
	struct arrival *a = job->arg;

	if (key_job_check(job, &a->cmd->refusal) && is_our_server(a))
		apply(a, &job->content);
	conclude(a);
}

static void on_turn(struct key_job *job)
{
	struct arrival *a = job->arg;

	if (!job->good)
		deny(&a->cmd->refusal, "unavailable", "%s", job->fault.text);
	else if (is_our_server(a))
		apply(a, NULL);
	conclude(a);
}

/* True if a job has taken it over. */
static bool receive_at_client(struct arrival *a)
{
	struct refusal *r = &a->cmd->refusal;
	struct span mikey = a->bodies.mikey;

	if (!a->usage.download == !a->usage.announcement_count)
		return deny(
			r, "bad-request",
			"the body must have either announcements or a MuSiK download");
	if (!is_our_server(a) ||
	    (!a->usage.download && !listening_check(&a->bodies, &mikey, r)))
		return false;
	/* One without a key must not overtake one that came before it. */
	if (mikey.p)
		key_job_open(key_job_new(a->bodies.from, on_opened, a), mikey,
			     1 << (a->usage.download ? KEY_MUSIK : KEY_MSCCK));
	else
		key_job_take_turn(key_job_new(a->bodies.from, on_turn, a));
	return true;
}

void cmd_mbms_receive(struct command *cmd)
{
	struct arrival *a = xzalloc(sizeof(*a));
	const char *xml = arg_text(cmd, "usage");
	struct fault fault;

	a->cmd = cmd;
	a->bodies = (struct mbms_bodies){
		.from = arg_uri(cmd, "from"),
		.usage = &a->usage,
		.sdp = span_of(arg_text(cmd, "sdp")),
		.mikey = span_of(arg_text(cmd, "mikey")),
	};
	arg_require(cmd, "from");
	arg_require(cmd, "usage");
	if (args_done(cmd) &&
	    !mbms_usage_parse(span_of(xml), &a->usage, &fault))
		deny(&cmd->refusal, "bad-request", "%s", fault.text);
	if (!cmd->refusal.code && config->roles != ROLE_CLIENT)
		members_take_report(&a->bodies, &cmd->refusal);
	else if (!cmd->refusal.code && receive_at_client(a))
		return;
	conclude(a);
}

void cmd_mbms_result(struct command *cmd)
{
	const char *id = arg_text(cmd, "message");
	int status = arg_number(cmd, "status", SIP_STATUS_MAX, 0);

	arg_require(cmd, "message");
	arg_require(cmd, "status");
	/* A later message may have replaced it, which the caller cannot know. */
	if (args_done(cmd))
		dispatch_result(id, status);
	command_reply(cmd, NULL);
}

static void change_member(struct command *cmd,
			  bool (*change)(const char *user, const char *group,
					 struct refusal *r))
{
	const char *user = arg_uri(cmd, "user"), *group = arg_uri(cmd, "group");

	arg_require(cmd, "user");
	arg_require(cmd, "group");
	if (args_done(cmd))
		change(user, group, &cmd->refusal);
	command_reply(cmd, NULL);
}

void cmd_bearer_join(struct command *cmd)
{
	change_member(cmd, member_join);
}

void cmd_bearer_leave(struct command *cmd)
{
	change_member(cmd, member_leave);
}

void cmd_bearer_radio(struct command *cmd)
{
	static const char *const states[] = { "good", "bad", "suspending",
					      "not-suspending", NULL };
	enum radio radio = arg_choice(cmd, "state", states, 0);
	const char *text = arg_text(cmd, "tmgi");
	struct tmgi tmgi;

	arg_require(cmd, "state");
	arg_require(cmd, "tmgi");
	if (!tmgi_parse(span_of(text), &tmgi))
		deny(&cmd->refusal, "bad-request",
		     "\"tmgi\" must be 6 or 12 hex digits");
	if (args_done(cmd))
		listening_radio(&tmgi, radio, &cmd->refusal);
	command_reply(cmd, NULL);
}

void cmd_bearer_show(struct command *cmd)
{
	json_t *bearers = config->roles == ROLE_CLIENT ? listening_json() :
							 bearers_json();

	args_done(cmd);
	command_reply(cmd, json_pack("{s:o}", "bearers", bearers));
}

void cmd_registered(struct command *cmd)
{
	const char *user = arg_uri(cmd, "user");

	arg_require(cmd, "user");
	if (args_done(cmd))
		member_restarted(user);
	command_reply(cmd, NULL);
}
