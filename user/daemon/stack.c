// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon/client.h"
#include "daemon/commands.h"
#include "daemon/invite.h"
#include "daemon/loop.h"
#include "daemon/roam.h"
#include "daemon/signalling.h"
#include "daemon/stack.h"
#include "service/log.h"

/* How long a command waits for the stack to get ready, in ms. */
#define PATIENCE 5000
#define TEXT_MAX 400
#define SIP_PORT 5060

static const struct control *program;
static json_t *state; /* as it last told us */
static struct command_list waiting = TAILQ_HEAD_INITIALIZER(waiting);
static struct event *timer;

static const char *said(const char *member)
{
	return json_string_value(json_object_get(state, member));
}

bool stack_is_attached(void)
{
	return program;
}

bool stack_is_ready(const char *event)
{
	return json_is_true(json_object_get(state, "ready")) &&
	       control_wanted(event);
}

/* Refuses the commands whose deadline is not after @time. */
static void give_up(uint64_t time, const char *why)
{
	struct command *cmd;

	while ((cmd = TAILQ_FIRST(&waiting)) && cmd->deadline <= time) {
		TAILQ_REMOVE(&waiting, cmd, entry);
		deny(&cmd->refusal, "unavailable", "%s is not ready: %s",
		     said("name"), why ? why : "it gives no reason");
		command_reply(cmd, NULL);
	}
	if (cmd)
		timer_set(timer, cmd->deadline - time);
}

static void on_timer(int fd, short what, void *arg)
{
	give_up(now_ms(), said("reason"));
}

bool stack_await(struct command *cmd, const char *target)
{
	if (stack_is_ready("invite"))
		return true;
	if (!program) {
		deny(&cmd->refusal, "no-session",
		     "no session leads to %s; start mcdata-sipd, or set one up first",
		     target);
		command_reply(cmd, NULL);
		return false;
	}
	if (!timer)
		timer = timer_new(on_timer, NULL);
	if (TAILQ_EMPTY(&waiting))
		timer_set(timer, PATIENCE);
	cmd->deadline = now_ms() + PATIENCE;
	TAILQ_INSERT_TAIL(&waiting, cmd, entry);
	return false;
}

void stack_review(bool takes_signals)
{
	struct command *cmd;

	if (config->roles == ROLE_CLIENT && takes_signals)
		dispositions_retry(NULL);
	while (stack_is_ready("invite") && (cmd = TAILQ_FIRST(&waiting))) {
		TAILQ_REMOVE(&waiting, cmd, entry);
		command_repeat(cmd);
	}
}

static void detach(const char *why)
{
	program = NULL;
	give_up(UINT64_MAX, why);
	json_decref(state);
	state = NULL;
	invitations_fail(why);
	signals_fail(why);
}

void stack_program_left(const struct control *control)
{
	if (control != program)
		return;
	log_at(LOG_NOTICE, "the SIP stack, %s, has gone", said("name"));
	detach("the SIP stack has gone");
}

void stack_stop(void)
{
	detach("the daemon is stopping");
	if (timer)
		event_free(timer);
	timer = NULL;
}

json_t *stack_json(void)
{
	return json_incref(state);
}

void cmd_stack(struct command *cmd)
{
	struct span name = span_of(arg_text(cmd, "name"));
	struct span reason = span_of(arg_text(cmd, "reason"));
	struct span hop = span_of(arg_text(cmd, "next-hop"));
	bool ready = arg_bool(cmd, "ready", false);
	bool was_ready = stack_is_ready("signal");
	union address next_hop;

	arg_require(cmd, "name");
	arg_require(cmd, "ready");
	if (name.n > TEXT_MAX)
		deny(&cmd->refusal, "limit", "\"name\" has at most %d octets",
		     TEXT_MAX);
	if (hop.p && !address_parse(hop, SIP_PORT, &next_hop))
		deny(&cmd->refusal, "bad-request",
		     "\"next-hop\" must be an IP address");
	if (args_done(cmd) && program && program != cmd->control)
		deny(&cmd->refusal, "in-use", "%s is the SIP stack already",
		     said("name"));
	if (cmd->refusal.code) {
		command_reply(cmd, NULL);
		return;
	}
	if (reason.n > TEXT_MAX)
		reason.n = TEXT_MAX;
	program = cmd->control;
	json_decref(state);
	state = json_pack("{ss sb}", "name", name.p, "ready", ready);
	json_put_text(state, "reason", reason);
	json_put_text(state, "next-hop", hop);
	if (hop.p)
		roam_set_next_hop(&next_hop);
	command_reply(cmd, NULL);
	stack_review(!was_ready && stack_is_ready("signal"));
}
