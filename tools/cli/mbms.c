// SPDX-License-Identifier: GPL-2.0-or-later
#include "mbms.h"

#include <string.h>

#include "args.h"
#include "mbms_key.h"
#include "output.h"
#include "payload.h"
#include "value.h"

#define FIELD_OBJECT struct mcdata_mbms

static void parse_group(struct cli *cli, const struct field *field,
			void *object)
{
	const char *word = args_value(cli, "ADDR:PORT");
	struct mcdata_mbms *mbms = object;

	if (word &&
	    (!value_endpoint(word, &mbms->group, &mbms->port) || !mbms->port))
		args_bad_value(
			cli,
			"a multicast address and port, as ADDR:PORT or [ADDR]:PORT");
	mbms->has.group = true;
	mbms->has.port = true;
}

static void print_group(struct cli *cli, const struct field *field,
			const void *object)
{
	const struct mcdata_mbms *mbms = object;
	char text[VALUE_SIZE];

	output_word(cli, field->name,
		    format_endpoint(text, &mbms->group, mbms->port));
}

static const struct field_type group = { parse_group, print_group,
					 field_json_address };

static void parse_member(struct cli *cli, const struct field *field,
			 void *object)
{
	field_put(field, object,
		  args_accept(cli, "none") ? 0 :
					     args_number(cli, 0, UINT32_MAX));
}

static void print_member(struct cli *cli, const struct field *field,
			 const void *object)
{
	if (field_get(field, object))
		field_print_number(cli, field, object);
	else
		output_word(cli, field->name, "none");
}

static const struct field_type member = { parse_member, print_member,
					  field_json_number };

const struct field mbms_fields[] = {
	{ FIELD("group", group, group), .flags = FIELD_FIXED },
	{ FIELD("port", port, field_number),
	  .flags = FIELD_FIXED | FIELD_PART },
	{ FIELD("dev", ifindex, field_device), .flags = FIELD_FIXED },
	{ FIELD("source", source, field_address), .flags = FIELD_FIXED },
	{ FIELD_PLAIN("send", send, field_on), .flags = FIELD_FIXED },
	{ FIELD_PLAIN("control", control, field_on), .flags = FIELD_FIXED },
	{ FIELD_PLAIN("plain", plain, field_on), .flags = FIELD_FIXED },
	{ FIELD("keep-rtp", keep_rtp, field_on) },
	{ FIELD("nokeep-rtp", keep_rtp, field_off), .flags = FIELD_ALIAS },
	{ FIELD("mark", mark, field_mark) },
	{ FIELD("ttl", ttl, field_number), .min = 1 },
	{ FIELD("dscp", dscp, field_dscp) },
	{ FIELD("payload-type", payload_type, field_number), .max = 127 },
	{ FIELD("deliver", deliver, field_link), .flags = FIELD_WITH_NEXT },
	{ FIELD("member", member, member) },
	{ FIELD_PLAIN("owner", owner, field_owner),
	  .flags = FIELD_FIXED | FIELD_ALIAS },
	{ FIELD("ssrc", ssrc, field_mark), .flags = FIELD_STATE },
	{ FIELD("ssrc-count", ssrc_count, field_number), .flags = FIELD_STATE },
	{},
};

/* The settings that a subchannel like @mbms has, as the kernel assumes them. */
static void get_defaults(const struct mcdata_mbms *mbms,
			 struct mcdata_mbms *def)
{
	*def = (struct mcdata_mbms){};
	if (mbms->send) {
		MCDATA_SET(def, mark, 0);
		MCDATA_SET(def, ttl, MCDATA_DEFAULT_TTL);
		MCDATA_SET(def, dscp, 0);
		if (!mbms->control)
			MCDATA_SET(def, payload_type,
				   MCDATA_DEFAULT_PAYLOAD_TYPE);
		return;
	}
	if (!mbms->plain)
		MCDATA_SET(def, mark, MCDATA_DEFAULT_MARK);
	if (!mbms->control) {
		MCDATA_SET(def, keep_rtp, 0);
		MCDATA_SET(def, deliver, 0);
		def->has.member = !mbms->deliver;
	}
}

static bool misfits(const struct field *field, const struct mcdata_mbms *mbms,
		    const struct mcdata_mbms *defaults)
{
	return !(field->flags & (FIELD_FIXED | FIELD_STATE)) &&
	       field_present(field, mbms) && !field_present(field, defaults);
}

const char *mbms_misfit(const struct mcdata_mbms *mbms)
{
	struct mcdata_mbms defaults;

	get_defaults(mbms, &defaults);
	defaults.has.member = defaults.has.deliver && mbms->deliver;
	for (const struct field *f = mbms_fields; f->name; f++) {
		if (misfits(f, mbms, &defaults))
			return f->name;
	}
	return NULL;
}

void mbms_complete(struct mcdata_mbms *mbms)
{
	struct mcdata_mbms defaults;

	get_defaults(mbms, &defaults);
	fields_fill(mbms_fields, mbms, &defaults);
	if (!mbms->deliver)
		mbms->member = 0;
}

void mbms_strip(struct mcdata_mbms *mbms)
{
	struct mcdata_mbms defaults;

	get_defaults(mbms, &defaults);
	fields_strip(mbms_fields, mbms, &defaults);
}

static void parse(struct cli *cli, struct mcdata_mbms *mbms,
		  unsigned int without)
{
	const struct field_scope scope = { mbms_fields, mbms, without };

	*mbms = (struct mcdata_mbms){ .name = args_name(cli) };
	fields_parse(cli, &scope, 1);
	if (mbms->deliver && !mbms->has.member)
		cli_usage(
			cli,
			"\"deliver\" needs \"member ID\", this host's leg in the feeding relay, or \"member none\"");
}

void mbms_parse_add(struct cli *cli, struct mcdata_mbms *mbms)
{
	parse(cli, mbms, 0);
	if (!mbms->has.group)
		cli_usage(cli, "a subchannel needs \"group ADDR:PORT\"");
	if (!mbms->has.ifindex)
		cli_usage(cli, "a subchannel needs \"dev IF\"");
}

void mbms_print_words(struct cli *cli, const struct mcdata_mbms *mbms)
{
	struct mcdata_mbms defaults;

	get_defaults(mbms, &defaults);
	fputc(' ', cli->out);
	output_text(cli->out, mbms->name);
	fields_print(cli, mbms_fields, mbms, &defaults);
	output_word(cli, "owner", mbms->owner);
}

void mbms_print(struct cli *cli, const struct mcdata_mbms *mbms)
{
	mbms_print_words(cli, mbms);
	for (uint32_t i = 0; i < mbms->n_keys; i++) {
		fputs("\n    key", cli->out);
		mbms_key_print(cli, &mbms->keys[i]);
	}
	if (!mbms->n_keys && !mbms->plain)
		fputs("\n    no key: nothing passes", cli->out);
	fputs("\n   ", cli->out);
	fields_print_state(cli, mbms_fields, mbms);
	output_stats(cli, mbms->stats);
	fputc('\n', cli->out);
}

void mbms_json(struct cli *cli, const struct mcdata_mbms *mbms, json_t *json)
{
	json_t *keys = json_array();

	output_json_word(json, "name", mbms->name);
	output_json_word(json, "owner", mbms->owner);
	fields_json(cli, mbms_fields, mbms, json);
	for (uint32_t i = 0; i < mbms->n_keys; i++)
		json_array_append_new(keys, mbms_key_json(cli, &mbms->keys[i]));
	output_json_set(json, "keys", keys);
	output_json_set(json, "stats", output_stats_json(mbms->stats));
}

static int show_one(const struct mcdata_mbms *mbms, void *arg)
{
	struct cli *cli = arg;

	if (cli->json) {
		json_t *json = json_object();

		mbms_json(cli, mbms, json);
		output_json_item(cli, json);
	} else {
		fputs("mbms", cli->out);
		mbms_print(cli, mbms);
	}
	return cli->status;
}

void mbms_list(struct cli *cli, const char *name)
{
	cli_result(cli, mcdata_mbms_dump(cli->kernel, name, show_one, cli),
		   "mbms", name);
	output_json_end(cli);
}

static void run_add(struct cli *cli)
{
	struct mcdata_mbms mbms;

	mbms_parse_add(cli, &mbms);
	if (cli_ready(cli))
		cli_result(cli, mcdata_mbms_add(cli->kernel, &mbms), "mbms",
			   mbms.name);
}

static void run_set(struct cli *cli)
{
	struct mcdata_mbms mbms;

	parse(cli, &mbms, FIELD_FIXED);
	if (!memchr(&mbms.has, true, sizeof(mbms.has)))
		cli_usage(cli, "nothing to set; see \"mcdata help mbms set\"");
	if (cli_ready(cli))
		cli_result(cli, mcdata_mbms_set(cli->kernel, &mbms), "mbms",
			   mbms.name);
}

static void run_forget(struct cli *cli)
{
	const char *name = args_name(cli);
	uint32_t ssrc;

	args_expect(cli, "ssrc");
	ssrc = args_number(cli, 0, UINT32_MAX);
	if (cli_ready(cli))
		cli_result(cli, mcdata_mbms_forget(cli->kernel, name, ssrc),
			   "mbms", name);
}

static void run_del(struct cli *cli)
{
	const char *name = args_name(cli);

	if (cli_ready(cli))
		cli_result(cli, mcdata_mbms_del(cli->kernel, name), "mbms",
			   name);
}

static void run_show(struct cli *cli)
{
	const char *name = args_more(cli) ? args_name(cli) : NULL;

	if (cli_ready(cli))
		mbms_list(cli, name);
}

#define SETTINGS_HELP                                                             \
	"  mark N          receiving: the mark of authenticated datagrams;\n"     \
	"                  sending: that of the packets\n"                        \
	"  keep-rtp        receiving: leave the RTP header in each datagram\n"    \
	"  deliver IF      receiving: give each payload, an IP packet, to this\n" \
	"                  mcdata device instead of the sockets\n"                \
	"  member ID|none  with deliver: this host's leg in the feeding relay\n"  \
	"  ttl N, dscp N, payload-type N\n"                                       \
	"                  sending: by default 64, 0 and 96\n"

const struct command mbms_verbs[] = {
	{
		.name = "add",
		.run = run_add,
		.flags = COMMAND_BATCH,
		.usage =
			"NAME group ADDR:PORT dev IF [source ADDR] [send] [control]\n"
			"[plain] [keep-rtp] [mark N] [ttl N] [dscp N] [payload-type N]\n"
			"[deliver IF member ID|none] [owner WORD]",
		.summary = "Make a subchannel",
		.help = "Nothing passes until it has a key; see \"mcdata help mbms key add\".\n\n"
			"  source ADDR     the only source to accept, or the address to send from\n"
			"  send            send instead of receive\n"
			"  control         SRTCP instead of SRTP\n"
			"  plain           no protection and no keys\n" SETTINGS_HELP,
	},
	{
		.name = "set",
		.run = run_set,
		.flags = COMMAND_BATCH,
		.usage =
			"NAME [keep-rtp|nokeep-rtp] [mark N] [ttl N] [dscp N]\n"
			"[payload-type N] [deliver IF member ID|none | deliver none]",
		.summary = "Change a subchannel while it runs",
		.help = SETTINGS_HELP,
	},
	{
		.name = "del",
		.run = run_del,
		.flags = COMMAND_BATCH,
		.usage = "NAME",
		.summary = "Delete a subchannel and wipe its keys",
	},
	{
		.name = "show",
		.run = run_show,
		.flags = COMMAND_BATCH | COMMAND_JSON | COMMAND_DEFAULT,
		.usage = "[NAME]",
		.summary = "Show subchannels and their counters, but no secret",
	},
	{
		.name = "key",
		.verbs = mbms_key_verbs,
		.summary = "Add, choose and delete SRTP master keys",
	},
	{
		.name = "forget",
		.run = run_forget,
		.flags = COMMAND_BATCH,
		.usage = "NAME ssrc N",
		.summary = "Drop the ROC and replay window of one sender",
		.help = "For a sender that restarted its sequence numbers. Its old packets can then\n"
			"be replayed, unless their key is deleted.\n",
	},
	{
		.name = "send",
		.run = payload_send,
		.flags = COMMAND_BATCH,
		.usage = "NAME [file FILE]",
		.summary = "Send standard input, or a file, as one packet",
		.help = "On a control subchannel the input is a whole RTCP packet.\n",
	},
	{
		.name = "listen",
		.run = payload_listen,
		.usage = "NAME [count N] [timeout TIME]",
		.summary = "Write the payloads that arrive to standard output",
		.help = "On a terminal each is escaped and gets a line. The command fails if the time\n"
			"is up before the count is reached.\n",
	},
	{},
};
