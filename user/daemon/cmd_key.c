// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands that show, take and make keys. */
#include <stdlib.h>
#include <sys/stat.h>

#include "common/textfile.h"
#include "daemon/commands.h"
#include "daemon/file_source.h"
#include "daemon/files.h"
#include "daemon/key_job.h"
#include "daemon/mbms_client.h"
#include "proto/hex.h"
#include "proto/secret.h"
#include "proto/take.h"

/* Key parameters have five octets for a time. */
#define TIME_MAX ((1LL << 40) - 1)

void cmd_key_show(struct command *cmd)
{
	json_t *reply = json_object();

	args_done(cmd);
	keys_describe(reply);
	musiks_describe(json_object_get(reply, "keys"));
	command_reply(cmd, reply);
}

/* A SIP stack passes keys on, but does not decide whom to trust. */
static bool require_privilege(struct command *cmd, const char *what)
{
	return control_is_privileged(cmd->control) ||
	       deny(&cmd->refusal, "forbidden",
		    "only root and the daemon's user may %s", what);
}

/* A client has one CSK for all its signalling, whoever is at the other end. */
static bool check_peer(struct command *cmd, const char *peer)
{
	const char *server = config->keys.server ? config->keys.server :
						   config->mbms.server;

	return config->roles != ROLE_CLIENT ||
	       (server && !strcmp(peer, server)) ||
	       require_privilege(
		       cmd,
		       "exchange keys with anyone but the server of [keys]");
}

static void on_documents(struct key_job *job)
{
	struct command *cmd = job->arg;

	if (!job->good)
		deny(&cmd->refusal, "bad-key", "%s", job->fault.text);
	command_reply(cmd, NULL);
}

/* It comes as a file, so that no secret passes through the JSON. */
static void import_document(struct command *cmd)
{
	struct textfile text = {};
	struct stat st;
	int fd = arg_file(cmd, &st);
	char *raw;

	if (fd >= 0 && st.st_size > KMS_DOCUMENT_MAX)
		deny(&cmd->refusal, "limit",
		     "the document is larger than 2 MiB");
	if (fd >= 0 && require_privilege(cmd, "import KMS documents") &&
	    args_done(cmd)) {
		raw = xmalloc(st.st_size);
		if (!read_at(fd, raw, st.st_size, 0))
			deny(&cmd->refusal, "failed",
			     "cannot read the document: %m");
		else if (textfile_decode(&text, raw, st.st_size))
			deny(&cmd->refusal, "bad-key", "%s", text.error);
		secret_free(raw);
	}
	if (cmd->refusal.code)
		command_reply(cmd, NULL);
	else
		key_job_import_documents(key_job_new(NULL, on_documents, cmd),
					 span_at(text.text, text.len));
	textfile_free(&text);
}

static json_t *result_of(const struct key_job *job)
{
	const struct key_parameters *p = &job->content.parameters;
	const struct held_key *k = key_job_stored(job);

	if (k)
		return key_json(k->key.id, NULL,
				key_status(k->revoked, k->activation,
					   k->expiry));
	return key_json(job->content.key.id, NULL,
			key_status(p->revoked, p->activation, p->expiry));
}

static void on_imported(struct key_job *job)
{
	struct command *cmd = job->arg;

	command_reply(cmd, key_job_check(job, &cmd->refusal) ? result_of(job) :
							       NULL);
}

void cmd_key_import(struct command *cmd)
{
	const char *mikey = arg_text(cmd, "mikey"), *from, *group;
	unsigned int types = 1 << KEY_CSK;
	struct key_job *job;

	if (!mikey) {
		import_document(cmd);
		return;
	}
	from = arg_uri(cmd, "from");
	group = arg_uri(cmd, "group");
	arg_require(cmd, "from");
	if (!args_done(cmd) || !check_peer(cmd, from)) {
		command_reply(cmd, NULL);
		return;
	}
	if (config->roles == ROLE_CLIENT && control_is_privileged(cmd->control))
		types |= 1 << KEY_GMK;
	job = key_job_new(from, on_imported, cmd);
	if (group)
		key_job_add_group(job, group);
	key_job_open(job, span_of(mikey), types);
}

static void on_made(struct key_job *job)
{
	struct command *cmd = job->arg;
	json_t *reply = result_of(job);

	if (!job->good)
		deny(&cmd->refusal, "no-key", "%s", job->fault.text);
	json_put_octets(reply, "mikey", buf_view(&job->message));
	command_reply(cmd, reply);
}

static bool arg_key_id(struct command *cmd, enum key_type type, uint32_t *id)
{
	const char *text = arg_text(cmd, "key-id");
	uint8_t octets[sizeof(*id)];
	struct span value = span_at(octets, sizeof(octets));

	if (!text)
		return false;
	if (hex_parse(span_of(text), octets, sizeof(octets))) {
		*id = take_be(&value, sizeof(octets));
		if (key_type_of(*id) == type)
			return true;
	}
	return deny(&cmd->refusal, "bad-request",
		    "\"key-id\" must be 8 hex digits that start with %u", type);
}

/* The same key again, for one more receiver. */
static void copy_key(struct command *cmd, const char *holder,
		     struct mikey_key *content)
{
	struct fault fault;
	const struct held_key *held = keys_get(holder, content->key.id, &fault);

	if (!held || held->revoked) {
		deny(&cmd->refusal, "no-key", "%s",
		     held ? "the key is revoked" : fault.text);
		return;
	}
	content->key = held->key;
	content->rand = buf_view(&held->rand);
	content->parameters.activation = held->activation;
	content->parameters.expiry = held->expiry;
}

void cmd_key_make(struct command *cmd)
{
	static const char *const names[] = { "gmk", "csk", NULL };
	enum key_type type = arg_choice(cmd, "type", names, 0) ? KEY_CSK :
								 KEY_GMK;
	const char *to = arg_uri(cmd, "to");
	const char *group = type == KEY_GMK ? arg_uri(cmd, "group") : NULL;
	struct mikey_key content = { .parameters.revoked =
					     arg_bool(cmd, "revoke", false) };
	bool current = type == KEY_CSK && !arg_given(cmd, "key-id") &&
		       arg_bool(cmd, "current", false);
	const struct held_key *live;
	struct key_job *job;
	bool known;

	/* A revocation has to carry a key, but need not give the real one away. */
	key_generate(&content.key, type);
	known = arg_key_id(cmd, type, &content.key.id);
	if (!known) {
		content.parameters.activation = arg_number(cmd, "activation",
							   TIME_MAX, 0);
		content.parameters.expiry = arg_number(cmd, "expiry", TIME_MAX,
						       0);
	}
	arg_require(cmd, "type");
	arg_require(cmd, "to");
	if (content.parameters.revoked)
		arg_require(cmd, "key-id");
	if (type == KEY_GMK)
		arg_require(cmd, "group");
	if (type == KEY_GMK || (known && !content.parameters.revoked))
		require_privilege(cmd, "make a GMK, or pass a key on");
	if (args_done(cmd) && check_peer(cmd, to) && known &&
	    !content.parameters.revoked)
		copy_key(cmd, group ? group : csk_holder(to), &content);
	live = current && to ? keys_current(KEY_CSK, csk_holder(to),
					    &(struct fault){}) :
			       NULL;
	if (live) {
		content.key.id = live->key.id;
		copy_key(cmd, live->holder, &content);
	}
	if (cmd->refusal.code) {
		command_reply(cmd, NULL);
	} else {
		job = key_job_new(to, on_made, cmd);
		job->content = content;
		if (group)
			key_job_add_group(job, group);
		key_job_make(job);
	}
	wipe(&content);
}
