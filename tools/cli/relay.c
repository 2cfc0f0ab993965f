// SPDX-License-Identifier: GPL-2.0-or-later
#include "relay.h"

#include <stdlib.h>
#include <string.h>

#include "args.h"
#include "creation.h"
#include "output.h"

#define FIELD_OBJECT struct mcdata_relay

static void parse_feed(struct cli *cli, const struct field *field, void *object)
{
	struct mcdata_relay *relay = object;

	if (relay->feed)
		cli_usage(cli, "\"feed\" is given twice");
	relay->feed = args_none(cli) ? "" : args_name(cli);
}

static const struct field_type feed = { .parse = parse_feed };

static void parse_leg(struct cli *cli, const struct field *field, void *object)
{
	struct relay_words *words = object;
	uint32_t count = words->relay.n_legs;

	if (count)
		leg_require(cli, &words->legs[count - 1]);
	if (count == MCDATA_LEGS_MAX)
		cli_usage(cli, "a relay has at most %d legs", MCDATA_LEGS_MAX);
	words->legs = xgrow(words->legs, count, sizeof(*words->legs));
	words->lines = xgrow(words->lines, count, sizeof(*words->lines));
	words->legs[count] = (struct mcdata_leg){};
	words->lines[count] = cli->line;
	words->relay.legs = words->legs;
	words->relay.n_legs++;
}

static const struct field_type new_leg = { .parse = parse_leg };

static void parse_leg_id(struct cli *cli, const struct field *field,
			 void *object)
{
	struct relay_words *words = object;

	if (words->relay.n_legs) {
		cli_usage(cli, "\"relay set\" changes one leg at a time");
		return;
	}
	parse_leg(cli, field, words);
	args_accept(cli, "id");
	MCDATA_SET(words->legs, id, args_number(cli, 1, UINT32_MAX));
}

static const struct field_type old_leg = { .parse = parse_leg_id };

static const struct field relay_fields[] = {
	{ FIELD_PLAIN("feed", feed, feed), .flags = FIELD_ALIAS },
	{ FIELD("persist", persist, field_on) },
	{ FIELD("nopersist", persist, field_off), .flags = FIELD_ALIAS },
	{ FIELD_PLAIN("owner", owner, field_owner),
	  .flags = FIELD_FIXED | FIELD_ALIAS },
	{ FIELD_PLAIN("leg", n_legs, new_leg),
	  .flags = FIELD_FIXED | FIELD_ALIAS },
	{ FIELD("leg-count", leg_count, field_number), .flags = FIELD_STATE },
	{},
};

static const struct field set_fields[] = {
	{ FIELD_PLAIN("leg", n_legs, old_leg), .flags = FIELD_ALIAS },
	{},
};

static void parse(struct cli *cli, struct relay_words *words, bool set)
{
	unsigned int without = set ? FIELD_FIXED : 0;
	struct field_scope scopes[] = {
		{ relay_fields, words, without },
		{ leg_fields, NULL, without },
		{ set_fields, words, without },
	};

	*words = (struct relay_words){ .relay.name = args_name(cli) };
	while (args_more(cli)) {
		if (words->legs)
			scopes[1].object =
				&words->legs[words->relay.n_legs - 1];
		fields_parse_one(cli, scopes, set ? 3 : 2);
	}
}

bool relay_is_short(const struct mcdata_relay *relay)
{
	return relay->n_legs + (relay->feed && *relay->feed) < 2;
}

void relay_parse_add(struct cli *cli, struct relay_words *words)
{
	struct mcdata_relay *relay = &words->relay;

	parse(cli, words, false);
	if (words->legs)
		leg_require(cli, &words->legs[relay->n_legs - 1]);
	if (relay->feed && !*relay->feed)
		relay->feed = NULL;
}

int relay_create(struct mcdata *kernel, const struct mcdata_relay *relay)
{
	struct mcdata_relay step = *relay;
	struct mcdata *other;
	int err;

	if (!relay->has.persist || relay->persist || !relay_is_short(relay))
		return mcdata_relay_add(kernel, relay);
	step.persist = 1;
	err = mcdata_relay_add(kernel, &step);
	if (err)
		return err;
	step = (struct mcdata_relay){ .name = relay->name,
				      .has.persist = true };
	err = mcdata_relay_set(kernel, &step);
	/* On another handle, so that @kernel keeps the text of the error */
	if (err && !mcdata_open(&other)) {
		mcdata_relay_del(other, relay->name);
		mcdata_close(other);
	}
	return err;
}

void relay_print_head(struct cli *cli, const struct mcdata_relay *relay)
{
	fputc(' ', cli->out);
	output_text(cli->out, relay->name);
	output_quoted_word(cli, "feed", relay->feed);
	if (relay->persist)
		fputs(" persist", cli->out);
	output_word(cli, "owner", relay->owner);
}

void relay_print_words(struct cli *cli, const struct mcdata_relay *relay)
{
	relay_print_head(cli, relay);
	if (!relay->persist && relay_is_short(relay))
		fputs(" nopersist", cli->out);
	for (uint32_t i = 0; i < relay->n_legs; i++) {
		fputs(relay->n_legs > 2 ? " \\\n\tleg" : " leg", cli->out);
		leg_print(cli, &relay->legs[i]);
	}
}

void relay_print(struct cli *cli, const struct mcdata_relay *relay)
{
	relay_print_head(cli, relay);
	for (uint32_t i = 0; i < relay->n_legs; i++) {
		fputs("\n    leg", cli->out);
		leg_print(cli, &relay->legs[i]);
		fputs("\n       ", cli->out);
		leg_print_state(cli, &relay->legs[i]);
	}
	fputc('\n', cli->out);
}

void relay_json(struct cli *cli, const struct mcdata_relay *relay, json_t *json)
{
	json_t *legs = json_array();

	output_json_word(json, "name", relay->name);
	output_json_word(json, "owner", relay->owner);
	output_json_word(json, "feed", relay->feed);
	fields_json(cli, relay_fields, relay, json);
	for (uint32_t i = 0; i < relay->n_legs; i++)
		json_array_append_new(legs, leg_json(cli, &relay->legs[i]));
	output_json_set(json, "legs", legs);
}

static int show_one(const struct mcdata_relay *relay, void *arg)
{
	struct cli *cli = arg;

	if (cli->json) {
		json_t *json = json_object();

		relay_json(cli, relay, json);
		output_json_item(cli, json);
	} else {
		fputs("relay", cli->out);
		relay_print(cli, relay);
	}
	return cli->status;
}

void relay_list(struct cli *cli, const char *name)
{
	cli_result(cli, mcdata_relay_dump(cli->kernel, name, show_one, cli),
		   "relay", name);
	output_json_end(cli);
}

struct relay_creation {
	struct creation head;
	struct mcdata_relay relay;
	struct mcdata_leg legs[];
};

static int create(struct mcdata *kernel, const struct creation *head)
{
	return relay_create(kernel,
			    &((const struct relay_creation *)head)->relay);
}

static void run_add(struct cli *cli)
{
	struct relay_creation *new;
	struct relay_words words;
	size_t size;

	relay_parse_add(cli, &words);
	size = words.relay.n_legs * sizeof(*new->legs);
	new = xmalloc(sizeof(*new) + size);
	new->head = (struct creation){ create, "relay",
				       .name = words.relay.name };
	new->relay = words.relay;
	if (words.legs)
		new->relay.legs = memcpy(new->legs, words.legs, size);
	free(words.legs);
	free(words.lines);
	creation_submit(cli, &new->head);
}

static void run_set(struct cli *cli)
{
	struct relay_words words;
	const struct mcdata_relay *relay = &words.relay;

	parse(cli, &words, true);
	if (!relay->feed && !relay->has.persist && !relay->n_legs)
		cli_usage(cli, "nothing to set; see \"mcdata help relay set\"");
	if (cli_ready(cli))
		cli_result(cli, mcdata_relay_set(cli->kernel, relay), "relay",
			   relay->name);
	free(words.legs);
	free(words.lines);
}

static void run_join(struct cli *cli)
{
	const char *name = args_name(cli);
	struct mcdata_leg leg = {};
	const struct field_scope scope = { leg_fields, &leg, 0 };
	uint32_t id = 0;

	args_expect(cli, "leg");
	fields_parse(cli, &scope, 1);
	leg_require(cli, &leg);
	if (cli_ready(cli) &&
	    cli_result(cli, mcdata_relay_join(cli->kernel, name, &leg, &id),
		       "relay", name))
		fprintf(cli->out, cli->json ? "{\"leg-id\":%u}\n" : "%u\n", id);
}

static void run_leave(struct cli *cli)
{
	const char *name = args_name(cli);
	uint32_t id;

	args_expect(cli, "leg");
	args_accept(cli, "id");
	id = args_number(cli, 1, UINT32_MAX);
	if (cli_ready(cli))
		cli_result(cli, mcdata_relay_leave(cli->kernel, name, id),
			   "relay", name);
}

static void run_del(struct cli *cli)
{
	const char *name = args_name(cli);

	if (cli_ready(cli))
		cli_result(cli, mcdata_relay_del(cli->kernel, name), "relay",
			   name);
}

static void run_show(struct cli *cli)
{
	const char *name = args_more(cli) ? args_name(cli) : NULL;

	if (cli_ready(cli))
		relay_list(cli, name);
}

const struct command relay_verbs[] = {
	{
		.name = "add",
		.run = run_add,
		.flags = COMMAND_BATCH,
		.usage =
			"NAME [feed SUBCHANNEL] [persist] [owner WORD]\nleg LEG [leg LEG ...]",
		.summary = "Make a relay",
		.help = "feed also gives every packet to a sending subchannel. Without persist, a relay\n"
			"needs two ends, legs or feed, and is deleted when a limit or a lost device\n"
			"leaves it with fewer. save and apply pass over what has an owner.\n\n" LEG_HELP,
	},
	{
		.name = "set",
		.run = run_set,
		.flags = COMMAND_BATCH,
		.usage =
			"NAME [feed SUBCHANNEL|none] [persist|nopersist]\n[leg ID LEG words]",
		.summary = "Change a relay, or one of its legs, while it runs",
		.help = "What is not named stays. id and encap cannot change.\n\n" LEG_HELP,
	},
	{
		.name = "join",
		.run = run_join,
		.flags = COMMAND_BATCH | COMMAND_JSON,
		.usage = "NAME leg LEG",
		.summary = "Add a leg, and print its id",
		.help = LEG_HELP,
	},
	{
		.name = "leave",
		.run = run_leave,
		.flags = COMMAND_BATCH,
		.usage = "NAME leg ID",
		.summary = "Remove a leg",
	},
	{
		.name = "del",
		.run = run_del,
		.flags = COMMAND_BATCH,
		.usage = "NAME",
		.summary = "Delete a relay",
	},
	{
		.name = "show",
		.run = run_show,
		.flags = COMMAND_BATCH | COMMAND_JSON | COMMAND_DEFAULT,
		.usage = "[NAME]",
		.summary = "Show relays, their legs and their counters",
	},
	{},
};
