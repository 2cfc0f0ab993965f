// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdata sds: sending short data. */
#include <errno.h>
#include <stdlib.h>

#include "args.h"
#include "daemon_verbs.h"
#include "daemon_words.h"
#include "output.h"
#include "proto/sds.h"
#include "proto/text.h"

static const struct keyword keywords[] = {
	{ "text", WORD_OWN, NULL },
	{ "hyperlinks", WORD_OWN, NULL },
	{ "binary", WORD_OWN, NULL },
	{ "location", WORD_OWN, NULL },
	{ "status", WORD_OWN, NULL },
	{ "plane", WORD_TEXT, NULL },
	{ "report", WORD_TEXT, NULL },
	{ "conversation", WORD_TEXT, NULL },
	{ "reply-to", WORD_TEXT, NULL },
	{ "message", WORD_TEXT, NULL },
	{ "application", WORD_NUMBER, NULL },
	{ "extended-application", WORD_TEXT, NULL },
	{},
};

static json_t *take_binary(struct cli *cli)
{
	const char *path = args_value(cli, "a file name");
	bool piped = path && !strcmp(path, "-");
	struct buf data = {}, text = {};
	json_t *payload;
	FILE *file;

	if (!path || (piped && !cli_use_stdin(cli)))
		return NULL;
	file = piped ? stdin : fopen(path, "re");
	if (file)
		data.n = fread(buf_room(&data, SDS_PAYLOAD_MAX + 1), 1,
			       SDS_PAYLOAD_MAX + 1, file);
	if (!file || ferror(file))
		cli_fail(cli, "%s: %s", path, strerror(errno));
	else if (data.n > SDS_PAYLOAD_MAX)
		cli_fail(cli,
			 "%s is longer than %d octets; use \"mcdata fd send\"",
			 path, SDS_PAYLOAD_MAX);
	if (file && !piped)
		fclose(file);
	base64_encode(&text, buf_view(&data));
	payload = json_pack("{ss ss}", "type", "binary", "data",
			    buf_cstr(&text));
	buf_free(&data);
	buf_free(&text);
	return payload;
}

static json_t *take_location(struct cli *cli)
{
	const char *text = args_value(cli, "LATITUDE,LONGITUDE");
	double latitude, longitude = 0;
	char *comma, *end = NULL;
	json_t *payload = NULL;

	if (!text)
		return NULL;
	latitude = strtod(text, &comma);
	if (comma != text && *comma == ',')
		longitude = strtod(comma + 1, &end);
	if (end && end != comma + 1 && !*end)
		payload = json_pack("{ss sf sf}", "type", "location",
				    "latitude", latitude, "longitude",
				    longitude);
	if (!payload)
		args_bad_value(cli, "degrees, such as 48.8584,2.2945");
	return payload;
}

static json_t *take_payload(struct cli *cli, const char *kind)
{
	if (!strcmp(kind, "binary"))
		return take_binary(cli);
	if (!strcmp(kind, "location"))
		return take_location(cli);
	if (!strcmp(kind, "status"))
		return json_pack("{ss si}", "type", "status", "status",
				 (int)args_number(cli, 0, UINT16_MAX));
	return json_pack("{ss so*}", "type", kind, "text",
			 words_text(cli, "the text"));
}

/* A word that stands alone is the text, whatever it says. */
static bool text_is_next(const struct cli *cli)
{
	if (cli->next + 1 >= cli->n_words)
		return true;
	for (const struct keyword *k = keywords; k->name; k++)
		if (args_is(cli->words[cli->next].text, k->name))
			return (cli->n_words - cli->next) % 2;
	return true;
}

static void send_message(struct cli *cli)
{
	json_t *request = request_new("send"), *payloads = json_array(), *reply;

	json_object_set_new(request, "payloads", payloads);
	words_target(cli, request);
	if (text_is_next(cli))
		json_array_append_new(payloads, take_payload(cli, "text"));
	for (const char *kind; (kind = words_take(cli, keywords, request));)
		json_array_append_new(payloads, take_payload(cli, kind));
	reply = daemon_ask(cli, request);
	if (reply && cli->json)
		output_json_line(cli, json_incref(reply));
	else if (reply)
		fprintf(cli->out, "sent message %s\n",
			member_text(reply, "message"));
	json_decref(reply);
}

const struct command sds_verbs[] = {
	{
		.name = "send",
		.run = send_message,
		.flags = COMMAND_JSON,
		.usage =
			"TARGET [TEXT] [text TEXT] [hyperlinks URL] [binary FILE]\n"
			"[location LATITUDE,LONGITUDE] [status N]\n"
			"[report delivery|read|delivery-and-read] [plane signalling|media]\n"
			"[conversation UUID] [reply-to UUID] [message UUID]\n"
			"[application N | extended-application ID]",
		.summary = "Send a message, and wait for the result",
		.help = "TARGET is the URI of a user or group, or a session. With no session to the URI,\n"
			"mcdata-sipd sends a small message in SIP, and sets up a session for a larger one.\n"
			"Sending succeeds once the receiver, or one member of a group, has stored the\n"
			"message; for a group in SIP, once the server has it. Reports come to the inbox.\n"
			"To try again with no risk of a double, give the same message UUID.\n",
	},
	{},
};
