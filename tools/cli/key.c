// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdata key: the keys of a running daemon. */
#include "key.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "args.h"
#include "daemon_words.h"
#include "key_file.h"
#include "key_report.h"
#include "output.h"
#include "proto/mikey.h"
#include "proto/secret.h"
#include "proto/text.h"
#include "proto/utc.h"

#define IMPORTS_MAX 64

const char *key_take_uri(struct cli *cli)
{
	const char *word = args_value(cli, "a URI");

	if (word && !kms_is_uri(span_of(word)))
		args_bad_value(cli, "a URI of at most 255 octets");
	return word;
}

int64_t key_take_date(struct cli *cli)
{
	int64_t time = 0;

	if (!utc_parse(span_of(args_value(cli, "a date")), &time) || time < 0)
		args_bad_value(cli, "a date such as 2026-01-31T12:00:00Z");
	return time;
}

static void print_list(struct cli *cli, const json_t *list, const char *kind)
{
	static const char *const members[] = { "kms",	 "key-period",
					       "for",	 "from",
					       "status", "activation",
					       "expiry" };

	for (size_t i = 0; i < json_array_size(list); i++) {
		const json_t *item = json_array_get(list, i);

		if (kind)
			fputs(kind, cli->out);
		else
			fprintf(cli->out, "%s %.8s", report_key_type(item),
				member_text(item, "key-id"));
		for (size_t m = 0; m < ARRAY_SIZE(members); m++)
			member_print(cli, item, members[m]);
		fputc('\n', cli->out);
	}
}

static void run_show(struct cli *cli)
{
	json_t *reply = daemon_ask(cli, request_new("key-show"));

	if (reply && cli->json) {
		json_object_del(reply, "ok");
		output_json_line(cli, reply);
		return;
	}
	print_list(cli, json_object_get(reply, "certificates"), "certificate");
	print_list(cli, json_object_get(reply, "key-sets"), "key-set");
	print_list(cli, json_object_get(reply, "keys"), NULL);
	json_decref(reply);
}

/* In a file without a name, whatever it was read from. */
static void import_document(struct daemon *d, struct span xml)
{
	int fd = memfd_create("kms", MFD_CLOEXEC);

	if (fd < 0 || write(fd, xml.p, xml.n) != (ssize_t)xml.n) {
		cli_fail(d->cli, "cannot pass the document: %s",
			 strerror(errno));
	} else {
		d->descriptor = fd;
		json_decref(daemon_call(d, json_pack("{s:s,s:b}", "command",
						     "key-import", "descriptor",
						     true)));
	}
	if (fd >= 0)
		close(fd);
	d->descriptor = -1;
}

static void import_message(struct daemon *d, const char *path, struct span text,
			   json_t *terms)
{
	struct buf message = {}, digits = {};
	json_t *reply, *list;
	struct fault fault;

	if (!mikey_decode(&message, text, &fault))
		cli_fail(d->cli, "%s: not XML, and %s", path, fault.text);
	else if (!json_object_get(terms, "from"))
		cli_usage(
			d->cli,
			"%s is a key message, so \"from URI\" must say who signed it",
			path);
	base64_encode(&digits, buf_view(&message));
	json_object_set_new(terms, "mikey", json_string(buf_cstr(&digits)));
	reply = d->cli->status ? NULL : daemon_call(d, json_incref(terms));
	list = json_pack("[o*]", reply);
	print_list(d->cli, list, NULL);
	json_decref(list);
	buf_free(&message);
	buf_free(&digits);
}

static void import(struct daemon *d, const char *path, json_t *terms)
{
	struct buf text = {};

	if (key_file_read(d->cli, path, &text)) {
		struct span content = span_trim(buf_view(&text));

		if (content.n && content.p[0] == '<')
			import_document(d, content);
		else
			import_message(d, path, buf_view(&text), terms);
		if (memmem(content.p, content.n, "UserDecryptKey",
			   strlen("UserDecryptKey")))
			key_file_warn(d->cli, path);
	}
	secret_buf_free(&text);
}

static void run_import(struct cli *cli)
{
	json_t *terms = request_new("key-import");
	const char *paths[IMPORTS_MAX];
	size_t count = 0;
	struct daemon d;

	while (args_more(cli)) {
		if (args_accept(cli, "from") || args_accept(cli, "--from"))
			json_object_set_new(terms, "from",
					    words_text(cli, "a URI"));
		else if (args_accept(cli, "group"))
			json_object_set_new(terms, "group",
					    words_text(cli, "a URI"));
		else if (count < IMPORTS_MAX)
			paths[count++] = args_next(cli);
		else
			cli_usage(cli, "more than %d files", IMPORTS_MAX);
	}
	if (!count)
		cli_usage(cli, "give a KMS document, or a key message");
	daemon_open(cli, &d);
	for (size_t i = 0; i < count && !cli->status; i++)
		import(&d, paths[i], terms);
	daemon_close(&d);
	json_decref(terms);
}

static void run_make(struct cli *cli)
{
	static const char *const types[] = { "gmk", "csk", NULL };
	static const struct keyword words[] = {
		{ .name = "to" },
		{ .name = "group" },
		{ .name = "key-id" },
		{ .name = "revoke", .kind = WORD_FLAG },
		{ .name = "activation", .kind = WORD_OWN },
		{ .name = "expiry", .kind = WORD_OWN },
		{},
	};
	json_t *request = request_new("key-make"), *reply;

	json_object_set_new(request, "type",
			    json_string(types[args_choice(cli, types)]));
	for (const char *name; (name = words_take(cli, words, request));)
		json_object_set_new(request, name,
				    json_integer(key_take_date(cli)));
	reply = daemon_ask(cli, request);
	if (reply && cli->json) {
		json_object_del(reply, "ok");
		output_json_line(cli, reply);
	} else if (reply) {
		cli_note(cli, "%s %s", report_key_type(reply),
			 member_text(reply, "key-id"));
		output_text(cli->out, member_text(reply, "mikey"));
		fputc('\n', cli->out);
		json_decref(reply);
	}
}

const struct command key_verbs[] = {
	{
		.name = "show",
		.run = run_show,
		.flags = COMMAND_JSON | COMMAND_DEFAULT,
		.summary = "List the daemon's keys, without their secrets",
	},
	{
		.name = "import",
		.run = run_import,
		.usage = "FILE [FILE ...] [from URI] [group URI]",
		.summary =
			"Give the daemon KMS documents, or a GMK or CSK message",
		.help = "Files are taken in order, so a certificate goes before its key sets. A key\n"
			"message needs \"from\", who must have signed it, and \"group\" if it names none.\n",
	},
	{
		.name = "make",
		.run = run_make,
		.flags = COMMAND_JSON,
		.usage = "gmk|csk to URI [group URI] [activation DATE]\n"
			 "[expiry DATE] [key-id ID [revoke]]",
		.summary = "Have the daemon make a key, and print its message",
		.help = "The daemon keeps the key and starts to use it. With key-id, the message is for\n"
			"a key that it has already: for one more receiver, or to revoke it.\n",
	},
	{
		.name = "inspect",
		.run = key_inspect,
		.flags = COMMAND_JSON,
		.usage = "--kms-file FILE [--kms-file FILE ...] --from URI\n"
			 "[--show-secret] MESSAGE",
		.summary = "Explain a MIKEY-SAKKE message, or why it fails",
		.help = "MESSAGE is a file, or - for standard input, with an I_MESSAGE in binary, in\n"
			"base64 or as an a=key-mgmt line. The KMS files hold the certificates and the\n"
			"receiver's key set, in XML. --from is who must have signed it. Its age is shown,\n"
			"and is no reason to fail. No daemon is needed.\n",
	},
	{},
};
