// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdata key inspect */
#include <time.h>

#include "args.h"
#include "key.h"
#include "key_file.h"
#include "key_report.h"
#include "proto/key_status.h"
#include "proto/mikey.h"
#include "proto/secret.h"

#define KMS_FILES_MAX 64
#define DEFAULT_CS_ID 7

struct inspection {
	const char *kms_files[KMS_FILES_MAX];
	size_t kms_file_count;
	const char *from, *path;
	bool show_secret;
};

static void parse(struct cli *cli, struct inspection *in)
{
	static const char *const options[] = { "--kms-file", "--from",
					       "--show-secret", NULL };

	while (args_more(cli)) {
		if (args_accept(cli, "--kms-file")) {
			if (in->kms_file_count == KMS_FILES_MAX)
				cli_usage(cli, "more than %d KMS files",
					  KMS_FILES_MAX);
			else
				in->kms_files[in->kms_file_count++] =
					args_value(cli, "a file name");
		} else if (args_accept(cli, "--from")) {
			in->from = key_take_uri(cli);
		} else if (args_accept(cli, "--show-secret")) {
			in->show_secret = true;
		} else {
			const char *word = args_next(cli);

			if (in->path || !strncmp(word, "--", 2))
				args_wrong_word(cli, options);
			in->path = word;
		}
	}
	if (!in->kms_file_count || !in->from || !in->path)
		cli_usage(cli,
			  "give --kms-file FILE, --from URI and a message");
}

static void describe_party(json_t *json, const struct mikey_party *party,
			   const char *const names[3])
{
	if (party->id.p && party->hidden)
		output_json_set(json, names[1],
				report_hex(party->id.p, party->id.n));
	else if (party->id.p)
		output_json_set(json, names[0], report_text(party->id));
	if (party->kms_uri.p)
		output_json_set(json, names[2], report_text(party->kms_uri));
}

/* What the message claims, as far as it could be read. */
static void describe_form(json_t *json, const struct mikey *m)
{
	json_t *order = json_array();

	for (size_t i = 0; i < m->payload_count; i++)
		json_array_append_new(
			order, json_string(mikey_payload_name(m->order[i])));
	output_json_set(json, "type",
			json_string(key_type_word(key_type_of(m->csb_id))));
	output_json_set(json, "csb-id", report_id(m->csb_id));
	output_json_set(json, "payloads", order);
	if (m->stamp) {
		output_json_set(json, "time", report_time(mikey_time(m)));
		output_json_set(json, "age",
				json_integer(time(NULL) - mikey_time(m)));
	}
	describe_party(json, &m->initiator,
		       (const char *[]){ "from", "from-uid", "from-kms" });
	describe_party(json, &m->responder,
		       (const char *[]){ "to", "to-uid", "to-kms" });
	if (m->rand.p)
		output_json_set(json, "rand", report_hex(m->rand.p, m->rand.n));
	if (m->srtp.has_cs_id)
		output_json_set(json, "cs-id", json_integer(m->srtp.cs_id));
	if (m->srtp.has_policy)
		output_json_set(json, "roc-interval",
				json_integer(m->srtp.roc_interval));
	output_json_word(json, "srtp-unusable", m->srtp.unusable);
}

static void describe_parameters(json_t *json, const struct key_parameters *p)
{
	json_t *groups = json_array();

	for (size_t i = 0; i < p->group_count; i++)
		json_array_append_new(groups, report_text(p->groups[i]));
	output_json_set(json, "status",
			json_string(key_status(p->revoked, p->activation,
					       p->expiry)));
	output_json_set(json, "shared", json_boolean(p->shared));
	output_json_set(json, "activation", report_time(p->activation));
	output_json_set(json, "expiry", report_time(p->expiry));
	output_json_set(json, "text", report_text(p->text));
	output_json_set(json, "groups", groups);
}

static void describe_secrets(json_t *json, const struct mikey_key *content)
{
	enum key_type type = key_type_of(content->key.id);
	struct srtp_master master;

	output_json_set(json, "key", report_hex(content->key.secret, KEY_LEN));
	if (type != KEY_MUSIK && type != KEY_MSCCK)
		return;
	kdf_srtp(&master, &content->key,
		 content->srtp.has_cs_id ? content->srtp.cs_id : DEFAULT_CS_ID,
		 content->rand);
	output_json_set(json, "master-key", report_hex(master.key, KEY_LEN));
	output_json_set(json, "master-salt",
			report_hex(master.salt, SRTP_SALT_LEN));
	wipe(&master);
}

static bool examine(json_t *json, const struct inspection *in,
		    const struct keyring *ring, struct span message,
		    struct fault *fault)
{
	struct mikey_opened opened;
	struct mikey m;
	bool good = mikey_parse(message, &m, fault);

	if (m.payload_count)
		describe_form(json, &m);
	if (!good)
		return false;
	good = mikey_open(&m, ring, span_of(in->from), NO_SPAN, &opened, fault);
	if (good) {
		output_json_word(json, "from", in->from);
		output_json_word(json, "to", opened.to);
		output_json_set(json, "key-period",
				output_json_number(opened.period));
		output_json_set(json, "key-id",
				report_id(opened.content.key.id));
		if (opened.content.parameters.present)
			describe_parameters(json, &opened.content.parameters);
		if (in->show_secret)
			describe_secrets(json, &opened.content);
	}
	mikey_close(&opened);
	return good;
}

static void report(struct cli *cli, const struct inspection *in,
		   const struct keyring *ring, struct span text)
{
	json_t *json = json_pack("{sb}", "valid", false);
	struct buf message = {};
	struct fault fault;
	bool good = mikey_decode(&message, text, &fault) &&
		    examine(json, in, ring, buf_view(&message), &fault);

	output_json_set(json, "valid", json_boolean(good));
	if (cli->json) {
		output_json_word(json, "reason", good ? NULL : fault.text);
		output_json_line(cli, json);
	} else {
		report_print(cli, json);
		json_decref(json);
	}
	if (cli_flush(cli) && !good)
		cli_fail(cli, "%s: %s", in->path, fault.text);
	buf_free(&message);
}

void key_inspect(struct cli *cli)
{
	struct inspection in = {};
	struct keyring ring = {};
	struct buf text = {};

	parse(cli, &in);
	if (!cli_parsed(cli) || !in.path)
		return;
	for (size_t i = 0; i < in.kms_file_count && !cli->status; i++)
		key_file_load(cli, in.kms_files[i], &ring);
	if (!cli->status && key_file_read(cli, in.path, &text))
		report(cli, &in, &ring, buf_view(&text));
	secret_buf_free(&text);
	keyring_free(&ring);
}
