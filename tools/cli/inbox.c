// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdata inbox: what a client has received. */
#include <time.h>

#include "args.h"
#include "daemon_verbs.h"
#include "daemon_words.h"
#include "output.h"

static void print_payload(struct cli *cli, const json_t *payload)
{
	const char *type = member_text(payload, "type");
	const char *data = member_text(payload, "data");

	fputs("    ", cli->out);
	if (json_object_get(payload, "text"))
		output_text(cli->out, member_text(payload, "text"));
	else if (json_object_get(payload, "latitude"))
		fprintf(cli->out, "[location %.5f,%.5f]",
			json_number_value(json_object_get(payload, "latitude")),
			json_number_value(json_object_get(payload,
							  "longitude")));
	else if (json_object_get(payload, "status"))
		fprintf(cli->out, "[status %lld]",
			json_integer_value(json_object_get(payload, "status")));
	else
		fprintf(cli->out, "[%s, %zu octets]", type,
			strcspn(data, "=") * 3 / 4);
	fputc('\n', cli->out);
}

static void print_entry(struct cli *cli, json_t *entry)
{
	static const char *const members[] = { "from",	      "group",
					       "disposition", "message",
					       "reply-to",    "size" };
	time_t received =
		json_integer_value(json_object_get(entry, "received"));
	json_t *payloads = json_object_get(entry, "payloads");
	char when[32] = "";
	struct tm tm;

	if (localtime_r(&received, &tm))
		strftime(when, sizeof(when), "%F %T", &tm);
	fprintf(cli->out, "%lld%s %s",
		json_integer_value(json_object_get(entry, "entry")),
		json_is_true(json_object_get(entry, "read")) ? " " : "*", when);
	for (size_t i = 0; i < ARRAY_SIZE(members); i++)
		member_print(cli, entry, members[i]);
	fputc('\n', cli->out);
	for (size_t i = 0; i < json_array_size(payloads); i++)
		print_payload(cli, json_array_get(payloads, i));
	if (json_object_get(entry, "path")) {
		fputs("    [file] ", cli->out);
		output_text(cli->out, member_text(entry, "path"));
		fputc('\n', cli->out);
	}
}

static void list_entry(struct cli *cli, json_t *entry)
{
	if (cli->json)
		output_json_item(cli, json_incref(entry));
	else
		print_entry(cli, entry);
}

static void show(struct cli *cli)
{
	static const struct keyword keywords[] = {
		{ "unread", WORD_FLAG, NULL },
		{ "after", WORD_NUMBER, NULL },
		{ "conversation", WORD_TEXT, NULL },
		{},
	};
	json_t *request = request_new("inbox");
	struct daemon d;

	words_take(cli, keywords, request);
	daemon_open(cli, &d);
	daemon_list(&d, request, "entries", list_entry);
	if (!cli->status)
		output_json_end(cli);
	daemon_close(&d);
}

static json_t *ask_about_entry(struct cli *cli, const char *command)
{
	json_int_t entry = (json_int_t)args_number(cli, 1, INT64_MAX);

	return daemon_ask(cli, json_pack("{ss sI}", "command", command, "entry",
					 entry));
}

static void read_entry(struct cli *cli)
{
	json_t *entry = ask_about_entry(cli, "read");

	if (entry && cli->json)
		output_json_line(cli, json_incref(entry));
	else if (entry)
		print_entry(cli, entry);
	json_decref(entry);
}

static void delete_entry(struct cli *cli)
{
	json_decref(ask_about_entry(cli, "del"));
}

const struct command inbox_verbs[] = {
	{
		.name = "show",
		.run = show,
		.flags = COMMAND_JSON | COMMAND_DEFAULT,
		.usage = "[unread] [after NUMBER] [conversation UUID]",
		.summary =
			"List messages, files and reports; * marks the unread",
	},
	{
		.name = "read",
		.run = read_entry,
		.flags = COMMAND_JSON,
		.usage = "NUMBER",
		.summary =
			"Show an entry and mark it read, telling its sender if asked",
	},
	{
		.name = "del",
		.run = delete_entry,
		.usage = "NUMBER",
		.summary = "Delete an entry; a file stays where it is",
	},
	{},
};
