// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon/commands.h"
#include "daemon/invite.h"
#include "daemon/loop.h"
#include "daemon/signalling.h"

struct signal {
	struct span key;
	int64_t token;
	json_t *event;
	unsigned int redirections;
	struct event *timer;
	signal_done_fn done;
	void *arg;

	LIST_ENTRY(signal) entry;
};

static LIST_HEAD(, signal) signals;
static struct map by_token;
static uint64_t count;
static int64_t last_token;

static void finish(struct signal *s, const struct refusal *r)
{
	map_del(&by_token, &s->key);
	LIST_REMOVE(s, entry);
	count--;
	event_free(s->timer);
	json_decref(s->event);
	s->done(r, s->arg);
	free(s);
}

static void on_timer(int fd, short what, void *arg)
{
	struct refusal r = {};

	deny(&r, "unavailable",
	     "the SIP stack gave no result within setup-timeout");
	finish(arg, &r);
}

static void emit(struct signal *s)
{
	s->token = ++last_token;
	map_add(&by_token, &s->key);
	json_object_set_new(s->event, "token", json_integer(s->token));
	timer_set(s->timer, config->setup_timeout);
	control_event("signal", json_incref(s->event));
}

void signal_send(json_t *event, signal_done_fn done, void *arg)
{
	struct refusal r = {};
	struct signal *s;

	if (count >= config->max_sessions) {
		deny(&r, "limit", "max-sessions messages await their answer");
		json_decref(event);
		done(&r, arg);
		return;
	}
	s = xmalloc(sizeof(*s));
	*s = (struct signal){ .key = span_at(&s->token, sizeof(s->token)),
			      .event = event,
			      .timer = timer_new(on_timer, s),
			      .done = done,
			      .arg = arg };
	LIST_INSERT_HEAD(&signals, s, entry);
	count++;
	emit(s);
}

void signals_fail(const char *why)
{
	struct refusal r = {};

	deny(&r, "unavailable", "%s", why);
	for (struct signal *s = LIST_FIRST(&signals), *next; s; s = next) {
		next = LIST_NEXT(s, entry);
		finish(s, &r);
	}
}

void arg_sip_result(struct command *cmd, struct refusal *r,
		    const char *otherwise)
{
	const char *reason = arg_text(cmd, "reason");

	r->code = NULL;
	r->status = (int)arg_number(cmd, "status", 699, 0);
	r->warning = (int)arg_number(cmd, "warning", 999, 0);
	deny(r, "refused", "%s", reason ? reason : otherwise);
}

static void redirect(struct signal *s, const char *to)
{
	if (!s->redirections++)
		json_object_set(s->event, "alias",
				json_object_get(s->event, "to"));
	json_object_set_new(s->event, "to", json_string(to));
	map_del(&by_token, &s->key);
	emit(s);
}

void cmd_signal_result(struct command *cmd)
{
	int64_t token = arg_number(cmd, "token", INT64_MAX, 0);
	struct signal *s = map_get(&by_token, span_at(&token, sizeof(token)),
				   struct signal, key);
	const char *to = arg_uri(cmd, "to");
	struct refusal r;

	arg_sip_result(cmd, &r, "the message was refused");
	arg_require(cmd, "token");
	if (r.status < 200)
		deny(&cmd->refusal, "bad-request",
		     "\"status\" must be from 200 to 699");
	if (r.status < 300)
		r.code = NULL;
	if (args_done(cmd) && !s)
		deny(&cmd->refusal, "not-found", "no signal has this token");
	if (s && !cmd->refusal.code) {
		if (r.status == 300 && to && json_object_get(s->event, "to") &&
		    s->redirections < REDIRECTIONS_MAX)
			redirect(s, to);
		else
			finish(s, &r);
	}
	command_reply(cmd, NULL);
}
