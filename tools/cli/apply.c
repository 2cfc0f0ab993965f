// SPDX-License-Identifier: GPL-2.0-or-later
#include "apply.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "args.h"
#include "check.h"
#include "mbms.h"
#include "plan.h"
#include "relay.h"

typedef int (*change_fn)(struct mcdata *m, const struct object *from,
			 const struct object *to);

static volatile sig_atomic_t interrupted;

static int change_mbms(struct mcdata *m, const struct object *from,
		       const struct object *to)
{
	struct mcdata_mbms request;

	if (!to)
		return mcdata_mbms_del(m, from->name);
	if (!from) {
		request = to->mbms;
		mbms_strip(&request);
		return mcdata_mbms_add(m, &request);
	}
	request = (struct mcdata_mbms){ .name = to->name };
	fields_diff(mbms_fields, &from->mbms, &to->mbms, &request);
	if (request.has.deliver && !request.deliver)
		request.has.member = false;
	return mcdata_mbms_set(m, &request);
}

static int change_tunnel(struct mcdata *m, const struct object *from,
			 const struct object *to)
{
	struct mcdata_tunnel request;

	if (!to)
		return mcdata_tunnel_del(m, from->name);
	request = to->tunnel;
	if (!from) {
		leg_strip(&request.leg);
		return mcdata_tunnel_add(m, &request);
	}
	request.has.ifindex = false;
	request.leg = (struct mcdata_leg){};
	fields_diff(leg_fields, &from->tunnel.leg, &to->tunnel.leg,
		    &request.leg);
	return mcdata_tunnel_set(m, &request);
}

static int add_relay(struct mcdata *m, const struct mcdata_relay *relay)
{
	struct mcdata_leg *legs = xmemdup(relay->legs,
					  relay->n_legs * sizeof(*legs));
	struct mcdata_relay request = *relay;
	int err;

	for (uint32_t i = 0; i < relay->n_legs; i++)
		leg_strip(&legs[i]);
	request.legs = legs;
	err = relay_create(m, &request);
	free(legs);
	return err;
}

static int change_relay(struct mcdata *m, const struct object *from,
			const struct object *to)
{
	struct mcdata_relay request = {};

	if (!to)
		return mcdata_relay_del(m, from->name);
	if (!from)
		return add_relay(m, &to->relay);
	request.name = to->name;
	request.feed = to->feed ? to->feed : "";
	MCDATA_SET(&request, persist, to->relay.persist);
	return mcdata_relay_set(m, &request);
}

static int change_leg(struct mcdata *m, const struct object *from,
		      const struct object *to)
{
	struct mcdata_leg leg = {};
	struct mcdata_relay request = { .legs = &leg, .n_legs = 1 };

	if (!to)
		return mcdata_relay_leave(m, from->name, from->leg.id);
	if (!from) {
		leg = to->leg;
		leg_strip(&leg);
		return mcdata_relay_join(m, to->name, &leg, NULL);
	}
	request.name = to->name;
	MCDATA_SET(&leg, id, to->leg.id);
	fields_diff(leg_fields, &from->leg, &to->leg, &leg);
	return mcdata_relay_set(m, &request);
}

static int change(struct mcdata *m, const struct object *from,
		  const struct object *to)
{
	static const change_fn by_kind[] = {
		[OBJECT_MBMS] = change_mbms,
		[OBJECT_TUNNEL] = change_tunnel,
		[OBJECT_RELAY] = change_relay,
		[OBJECT_LEG] = change_leg,
	};
	int err = by_kind[(to ? to : from)->kind](m, from, to);

	/* What was to be deleted may have reached a limit meanwhile. */
	return !to && err == -ENOENT ? 0 : err;
}

static const char *trial_name(void)
{
	static char name[MCDATA_NAME_MAX + 1];

	snprintf(name, sizeof(name), "apply-trial.%d", getpid());
	return name;
}

/* The subchannel that is in the way may refuse the trial; that tells nothing. */
static int try_mbms(struct mcdata *m, const struct object *object)
{
	struct object trial = *object;
	int err;

	trial.mbms.name = trial_name();
	err = change_mbms(m, NULL, &trial);
	if (!err)
		return mcdata_mbms_del(m, trial.mbms.name);
	return err == -EEXIST || err == -EADDRINUSE || err == -ENOSPC ? 0 : err;
}

static const struct object *subject(const struct change *c)
{
	return c->to ? c->to : c->from;
}

static void roll_back(struct cli *cli, const struct plan *plan, size_t done)
{
	size_t failed = 0, remade = 0;

	cli->line = 0;
	if (plan->changes[done].trial)
		mcdata_mbms_del(cli->kernel, trial_name());
	while (done--) {
		const struct change *c = &plan->changes[done];
		const struct object *o = subject(c);
		int err = c->trial ? 0 : change(cli->kernel, c->to, c->from);

		if (err)
			cli_note(cli, "cannot restore %s %s: %s",
				 object_noun(o), o->name,
				 mcdata_strerror(cli->kernel, err));
		else if (!c->to && o->n_keys)
			cli_note(
				cli,
				"mbms %s is restored without its keys; add them again",
				o->name);
		failed += !!err;
		remade += !c->to;
	}
	if (failed)
		cli_note(
			cli,
			"the file is partly applied: %zu changes could not be undone",
			failed);
	else if (remade)
		cli_note(
			cli,
			"the settings are as before; objects and legs made again, with new counters: %zu",
			remade);
	else
		cli_note(cli, "nothing was changed");
}

static void on_signal(int number)
{
	interrupted = 1;
}

static void carry_out(struct cli *cli, const struct plan *plan)
{
	size_t done;

	signal(SIGINT, on_signal);
	signal(SIGTERM, on_signal);
	/* A lost terminal is no reason to stop half-way. */
	signal(SIGHUP, SIG_IGN);
	signal(SIGPIPE, SIG_IGN);

	for (done = 0; done < plan->count; done++) {
		const struct change *c = &plan->changes[done];
		const struct object *o = subject(c);
		int err;

		if (interrupted) {
			cli->line = 0;
			cli_fail(cli, "interrupted");
			break;
		}
		err = c->trial ? try_mbms(cli->kernel, o) :
				 change(cli->kernel, c->from, c->to);
		cli->line = o->line;
		if (!cli_result(cli, err, object_noun(o), o->name))
			break;
	}
	if (done < plan->count)
		roll_back(cli, plan, done);
}

static void note_lost_keys(struct cli *cli, const struct config *have,
			   const struct config *want)
{
	for (size_t i = 0;
	     i < want->count && want->objects[i].kind == OBJECT_MBMS; i++) {
		const struct object *new = &want->objects[i];
		const struct object *old = config_find(have, OBJECT_MBMS,
						       new->name);

		cli->line = new->line;
		if (old && old->n_keys &&
		    fields_fixed_differ(mbms_fields, &old->mbms, &new->mbms))
			cli_note(
				cli,
				"mbms %s is made anew for this change, and needs its keys again",
				new->name);
	}
}

/* A relay that is set keeps its legs, so they are not shown. */
static void print_side(struct cli *cli, char sign, const struct object *object,
		       bool set)
{
	if (!object)
		return;
	fprintf(cli->out, "%c %s", sign, object_noun(object));
	if (set && object->kind == OBJECT_RELAY)
		relay_print_head(cli, &object->relay);
	else
		object_print(cli, object);
	fputc('\n', cli->out);
}

static void print_plan(struct cli *cli, const struct plan *plan)
{
	for (size_t i = 0; i < plan->count; i++) {
		const struct change *c = &plan->changes[i];
		bool set = c->from && c->to;

		if (c->trial)
			continue;
		print_side(cli, set ? '<' : '-', c->from, set);
		print_side(cli, set ? '>' : '+', c->to, set);
	}
}

void apply_run(struct cli *cli)
{
	const char *path = args_value(cli,
				      "a file name, or - for standard input");
	struct config want = {}, have = {};
	bool dry_run = args_more(cli);
	struct script script;
	struct plan plan;

	if (dry_run)
		args_expect(cli, "dry-run");
	if (!cli_parsed(cli))
		return;
	if (script_open(cli, &script, path) &&
	    config_from_script(cli, &want, &script) && check_file(cli, &want) &&
	    cli_connect(cli) && config_from_kernel(cli, &have) &&
	    check_host(cli, &want, &have)) {
		plan_make(&plan, &have, &want);
		if (dry_run)
			print_plan(cli, &plan);
		else
			carry_out(cli, &plan);
		if (!cli->status)
			note_lost_keys(cli, &have, &want);
		plan_free(&plan);
	}
	config_free(&have);
	config_free(&want);
	script_close(cli, &script);
}
