// SPDX-License-Identifier: GPL-2.0-or-later
#include "tunnel.h"

#include <string.h>

#include "args.h"
#include "creation.h"
#include "output.h"
#include "value.h"

#define FIELD_OBJECT struct mcdata_tunnel

static void add_prefix(struct cli *cli, struct tunnel_words *words,
		       const char *text, size_t len)
{
	struct mcdata_prefix prefix;
	char meant[VALUE_SIZE];

	if (!value_prefix(text, len, &prefix))
		args_bad_value(cli,
			       "prefixes such as 10.1.0.0/16,2001:db8::/32");
	else if (value_clear_host_bits(&prefix))
		cli_usage(
			cli,
			"the prefix \"%.*s\" has host bits set; did you mean %s?",
			(int)len, text, format_prefix(meant, &prefix));
	else if (words->tunnel.n_allow == MCDATA_PREFIXES_MAX)
		cli_usage(cli, "a tunnel has at most %d prefixes",
			  MCDATA_PREFIXES_MAX);
	else
		words->allow[words->tunnel.n_allow++] = prefix;
}

/* A space may follow a comma. */
static void parse_allow(struct cli *cli, const struct field *field,
			void *object)
{
	const char *at = args_value(cli, "a prefix");

	while (at && !cli->status) {
		const char *end = strchrnul(at, ',');

		add_prefix(cli, object, at, end - at);
		if (!*end)
			break;
		at = end[1] ? end + 1 : args_value(cli, "a prefix");
	}
}

static const struct field_type allow = { .parse = parse_allow };

static const struct field tunnel_fields[] = {
	{ FIELD("dev", ifindex, field_device), .flags = FIELD_FIXED },
	{ FIELD_PLAIN("allow", n_allow, allow), .flags = FIELD_ALIAS },
	{ FIELD_PLAIN("owner", owner, field_owner),
	  .flags = FIELD_FIXED | FIELD_ALIAS },
	{},
};

static void parse(struct cli *cli, struct tunnel_words *words,
		  unsigned int without)
{
	const struct field_scope scopes[] = {
		{ tunnel_fields, words, without },
		{ leg_fields, &words->tunnel.leg, without },
	};

	words->tunnel = (struct mcdata_tunnel){
		.name = args_name(cli),
		.allow = words->allow,
	};
	fields_parse(cli, scopes, ARRAY_SIZE(scopes));
}

void tunnel_parse_add(struct cli *cli, struct tunnel_words *words)
{
	parse(cli, words, 0);
	if (!words->tunnel.has.ifindex)
		cli_usage(
			cli,
			"a tunnel needs \"dev IF\", made by \"ip link add IF type mcdata\"");
	leg_require(cli, &words->tunnel.leg);
	if (!words->tunnel.n_allow)
		cli_usage(
			cli,
			"a tunnel needs \"allow PREFIX\": the addresses behind its peer");
}

void tunnel_print_words(struct cli *cli, const struct mcdata_tunnel *tunnel)
{
	static const struct mcdata_tunnel defaults;
	char text[VALUE_SIZE];

	fputc(' ', cli->out);
	output_text(cli->out, tunnel->name);
	fields_print(cli, tunnel_fields, tunnel, &defaults);
	leg_print(cli, &tunnel->leg);
	for (uint32_t i = 0; i < tunnel->n_allow; i++) {
		fputs(i ? "," : " allow ", cli->out);
		fputs(format_prefix(text, &tunnel->allow[i]), cli->out);
	}
	output_word(cli, "owner", tunnel->owner);
}

void tunnel_print(struct cli *cli, const struct mcdata_tunnel *tunnel)
{
	tunnel_print_words(cli, tunnel);
	fputs("\n   ", cli->out);
	leg_print_state(cli, &tunnel->leg);
	fputc('\n', cli->out);
}

void tunnel_json(struct cli *cli, const struct mcdata_tunnel *tunnel,
		 json_t *json)
{
	json_t *prefixes = json_array();
	char text[VALUE_SIZE];

	output_json_word(json, "name", tunnel->name);
	output_json_word(json, "owner", tunnel->owner);
	fields_json(cli, tunnel_fields, tunnel, json);
	output_json_set(json, "leg", leg_json(cli, &tunnel->leg));
	for (uint32_t i = 0; i < tunnel->n_allow; i++) {
		format_prefix(text, &tunnel->allow[i]);
		json_array_append_new(prefixes, json_string(text));
	}
	output_json_set(json, "allow", prefixes);
}

static int show_one(const struct mcdata_tunnel *tunnel, void *arg)
{
	struct cli *cli = arg;

	if (cli->json) {
		json_t *json = json_object();

		tunnel_json(cli, tunnel, json);
		output_json_item(cli, json);
	} else {
		fputs("tunnel", cli->out);
		tunnel_print(cli, tunnel);
	}
	return cli->status;
}

void tunnel_list(struct cli *cli, const char *name)
{
	cli_result(cli, mcdata_tunnel_dump(cli->kernel, name, show_one, cli),
		   "tunnel", name);
	output_json_end(cli);
}

struct tunnel_creation {
	struct creation head;
	struct mcdata_tunnel tunnel;
	struct mcdata_prefix allow[];
};

static int create(struct mcdata *kernel, const struct creation *head)
{
	return mcdata_tunnel_add(kernel, &((const struct tunnel_creation *)head)
						  ->tunnel);
}

static void run_add(struct cli *cli)
{
	struct tunnel_creation *new;
	struct tunnel_words words;
	size_t size;

	tunnel_parse_add(cli, &words);
	size = words.tunnel.n_allow * sizeof(*new->allow);
	new = xmalloc(sizeof(*new) + size);
	new->head = (struct creation){ create, "tunnel",
				       .name = words.tunnel.name };
	new->tunnel = words.tunnel;
	new->tunnel.allow = memcpy(new->allow, words.allow, size);
	creation_submit(cli, &new->head);
}

static void run_set(struct cli *cli)
{
	struct tunnel_words words;

	parse(cli, &words, FIELD_FIXED);
	if (leg_is_empty(&words.tunnel.leg) && !words.tunnel.n_allow)
		cli_usage(cli,
			  "nothing to set; see \"mcdata help tunnel set\"");
	if (cli_ready(cli))
		cli_result(cli, mcdata_tunnel_set(cli->kernel, &words.tunnel),
			   "tunnel", words.tunnel.name);
}

static void run_del(struct cli *cli)
{
	const char *name = args_name(cli);

	if (cli_ready(cli))
		cli_result(cli, mcdata_tunnel_del(cli->kernel, name), "tunnel",
			   name);
}

static void run_show(struct cli *cli)
{
	const char *name = args_more(cli) ? args_name(cli) : NULL;

	if (cli_ready(cli))
		tunnel_list(cli, name);
}

const struct command tunnel_verbs[] = {
	{
		.name = "add",
		.run = run_add,
		.flags = COMMAND_BATCH,
		.usage =
			"NAME dev IF LEG allow PREFIX[,PREFIX...] [owner WORD]",
		.summary = "Make a tunnel",
		.help = "IF is a device made by \"ip link add IF type mcdata\". The prefixes are the\n"
			"inner addresses behind the peer: packets for them enter the tunnel, and only\n"
			"packets from them may leave it. save and apply pass over what has an owner.\n\n" LEG_HELP,
	},
	{
		.name = "set",
		.run = run_set,
		.flags = COMMAND_BATCH,
		.usage = "NAME [LEG words] [allow PREFIX[,PREFIX...]]",
		.summary = "Change a tunnel while it runs",
		.help = "What is not named stays. allow replaces all prefixes. encap cannot change.\n\n" LEG_HELP,
	},
	{
		.name = "del",
		.run = run_del,
		.flags = COMMAND_BATCH,
		.usage = "NAME",
		.summary = "Delete a tunnel",
	},
	{
		.name = "show",
		.run = run_show,
		.flags = COMMAND_BATCH | COMMAND_JSON | COMMAND_DEFAULT,
		.usage = "[NAME]",
		.summary = "Show tunnels and their counters",
	},
	{},
};
