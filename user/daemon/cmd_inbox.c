// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands about what a client has received. */
#include "daemon/client.h"
#include "daemon/commands.h"
#include "daemon/protect_hop.h"
#include "daemon/sds_json.h"

#define PAGE_ENTRIES 1000
#define PAGE_OCTETS (4 << 20)

struct page {
	json_t *reply, *list;
	size_t limit, octets;
};

/* An application's messages are for the program that registered it alone. */
static void take_application(struct command *cmd, char name[APPLICATION_SIZE])
{
	struct sds_signal signal = {};
	struct buf store = {};

	args_application(cmd, &signal, &store);
	application_name(&signal, name);
	buf_free(&store);
}

static bool may_see(struct command *cmd, const char *application)
{
	return !*application ||
	       control_of_application(application) == cmd->control ||
	       deny(&cmd->refusal, "forbidden",
		    "register the application first");
}

static bool add_to_page(const struct entry *entry, void *arg)
{
	struct page *page = arg;

	json_array_append_new(page->list, entry_json(entry));
	page->octets += entry->payload.n + entry->signalling.n;
	if (json_array_size(page->list) < page->limit &&
	    page->octets < PAGE_OCTETS)
		return true;
	json_object_set_new(page->reply, "next", json_integer(entry->id));
	return false;
}

void cmd_inbox(struct command *cmd)
{
	struct page page = { .list = json_array() };
	uint8_t conversation[SDS_UUID_LEN];
	char application[APPLICATION_SIZE];
	struct inbox_filter filter = {
		.id = arg_number(cmd, "entry", INT64_MAX, 0),
		.after = arg_number(cmd, "after", INT64_MAX, 0),
		.unread = arg_bool(cmd, "unread", false),
		.application = application,
	};

	page.reply = json_pack("{so}", "entries", page.list);
	page.limit = arg_number(cmd, "limit", PAGE_ENTRIES, PAGE_ENTRIES);
	if (arg_uuid(cmd, "conversation", conversation))
		filter.conversation = conversation;
	take_application(cmd, application);
	if (args_done(cmd) && may_see(cmd, application))
		inbox_each(&filter, add_to_page, &page, &cmd->refusal);
	command_reply(cmd, page.reply);
}

struct lookup {
	struct command *cmd;
	json_t *json;
};

static bool found(const struct entry *entry, void *arg)
{
	struct lookup *lookup = arg;

	if (may_see(lookup->cmd, entry->application))
		lookup->json = entry_json(entry);
	return false;
}

/* The entry that the request names, or NULL if the request is refused. */
static json_t *take_entry(struct command *cmd, int64_t *id)
{
	struct lookup lookup = { .cmd = cmd };

	arg_require(cmd, "entry");
	*id = arg_number(cmd, "entry", INT64_MAX, 0);
	if (args_done(cmd) && *id)
		inbox_each(&(struct inbox_filter){ .id = *id }, found, &lookup,
			   &cmd->refusal);
	if (!lookup.json)
		deny(&cmd->refusal, "not-found", "the inbox has no entry %lld",
		     (long long)*id);
	return lookup.json;
}

void cmd_read(struct command *cmd)
{
	int64_t id;
	json_t *entry = take_entry(cmd, &id);

	if (entry && inbox_mark_read(id, &cmd->refusal)) {
		json_object_set_new(entry, "read", json_true());
		disposition_settle(id);
	}
	command_reply(cmd, entry);
}

void cmd_del(struct command *cmd)
{
	int64_t id;
	json_t *entry = take_entry(cmd, &id);

	if (entry)
		inbox_delete(id, &cmd->refusal);
	json_decref(entry);
	command_reply(cmd, NULL);
}

void cmd_deliver(struct command *cmd)
{
	const char *from = arg_uri(cmd, "from"), *group = arg_uri(cmd, "group");
	struct buf signalling = {}, plain = {}, payload = {};
	struct party hop = hop_to_server();
	struct span header;
	struct message *message;
	struct sds_body body;
	const char *error;

	arg_require(cmd, "from");
	arg_require(cmd, "signalling");
	arg_octets(cmd, "signalling", &signalling);
	arg_octets(cmd, "payload", &payload);
	header = buf_view(&signalling);
	if (args_done(cmd) &&
	    signalling_open(&hop, &header, &plain, &cmd->refusal)) {
		message = message_build(header, buf_view(&payload), false);
		error = sds_body_open(message, &body);
		if (error)
			deny(&cmd->refusal, "bad-request", "%s", error);
		else
			client_receive(&(struct provenance){ from, group,
							     NULL },
				       &body, &cmd->refusal);
		message_put(message);
	}
	buf_free(&signalling);
	buf_free(&plain);
	buf_free(&payload);
	command_reply(cmd, NULL);
}

void cmd_register(struct command *cmd)
{
	char application[APPLICATION_SIZE];

	take_application(cmd, application);
	if (!*application)
		arg_require(cmd, "application");
	if (args_done(cmd))
		control_register(cmd->control, application, &cmd->refusal);
	command_reply(cmd, NULL);
}
