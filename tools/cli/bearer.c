// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdata bearer: group delivery over MBMS, as the daemon sees it. */
#include "args.h"
#include "daemon_words.h"
#include "key.h"
#include "output.h"

/* Bearers hold groups, and groups hold members. */
static void print_level(struct cli *cli, const json_t *list, int depth)
{
	static const struct {
		const char *kind, *name, *members[3], *below;
	} levels[] = {
		{ "bearer", "tmgi", { "up", "mscck" }, "groups" },
		{ "group",
		  "group",
		  { "mapped", "listening", "musik" },
		  "members" },
		{ "member", "user", { "delivery" }, NULL },
	};

	for (size_t i = 0; i < json_array_size(list); i++) {
		const json_t *item = json_array_get(list, i);

		fprintf(cli->out, "%*s%s ", 2 * depth, "", levels[depth].kind);
		output_text(cli->out, member_text(item, levels[depth].name));
		for (size_t m = 0; m < 3 && levels[depth].members[m]; m++)
			member_print(cli, item, levels[depth].members[m]);
		fputs(*member_text(item, "reason") ? ": " : "", cli->out);
		output_text(cli->out, member_text(item, "reason"));
		fputc('\n', cli->out);
		if (levels[depth].below)
			print_level(cli,
				    json_object_get(item, levels[depth].below),
				    depth + 1);
	}
}

static void run_show(struct cli *cli)
{
	json_t *reply = daemon_ask(cli, request_new("bearer-show"));
	json_t *bearers = json_object_get(reply, "bearers");

	if (bearers && cli->json)
		output_json_line(cli, json_incref(bearers));
	else
		print_level(cli, bearers, 0);
	json_decref(reply);
}

static void ask_with_two(struct cli *cli, const char *command,
			 const char *first, const char *second)
{
	json_t *request = request_new(command);

	json_object_set_new(request, first, words_text(cli, "two more words"));
	json_object_set_new(request, second, words_text(cli, "one more word"));
	json_decref(daemon_ask(cli, request));
}

static void run_join(struct cli *cli)
{
	ask_with_two(cli, "bearer-join", "user", "group");
}

static void run_leave(struct cli *cli)
{
	ask_with_two(cli, "bearer-leave", "user", "group");
}

static void run_radio(struct cli *cli)
{
	ask_with_two(cli, "bearer-radio", "tmgi", "state");
}

const struct command bearer_verbs[] = {
	{
		.name = "show",
		.run = run_show,
		.flags = COMMAND_JSON | COMMAND_DEFAULT,
		.summary =
			"Show bearers and groups, and why a member gets unicast",
	},
	{
		.name = "join",
		.run = run_join,
		.usage = "USER GROUP",
		.summary =
			"At a server: send a user the group's bearer and keys",
	},
	{
		.name = "leave",
		.run = run_leave,
		.usage = "USER GROUP",
		.summary =
			"At a server: take a user off the bearer, and change the keys",
	},
	{
		.name = "radio",
		.run = run_radio,
		.usage = "TMGI good|bad|suspending|not-suspending",
		.summary =
			"At a client: pass on what the radio says about a bearer",
	},
	{},
};
