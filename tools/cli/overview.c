// SPDX-License-Identifier: GPL-2.0-or-later
#include "overview.h"

#include <sys/param.h>

#include "key_report.h"
#include "output.h"
#include "probe.h"
#include "state.h"
#include "value.h"

/* Of each kind of thing, in the text for people */
#define SHOWN_MAX 16

static void print_members(struct cli *cli, const json_t *item,
			  const char *const *names)
{
	for (; *names; names++)
		member_print(cli, item, *names);
}

static void print_status(struct cli *cli, const json_t *status)
{
	static const char *const names[] = { "version", "roles", "user",
					     "address", "port",	 NULL };
	const json_t *stack = json_object_get(status, "stack");

	fputs("mcdatad", cli->out);
	print_members(cli, status, names);
	output_word(cli, "stack", stack ? member_text(stack, "name") : "none");
	if (json_is_false(json_object_get(stack, "ready")))
		output_word(cli, "not ready:", member_text(stack, "reason"));
	fputc('\n', cli->out);
}

static void print_session(struct cli *cli, const json_t *session)
{
	static const char *const names[] = { "peer", "group", "tunnel", "relay",
					     NULL };

	fprintf(cli->out, "session %s %s %s", member_text(session, "session"),
		member_text(session, "service"), member_text(session, "state"));
	print_members(cli, session, names);
}

static void print_group(struct cli *cli, const json_t *group)
{
	static const char *const names[] = { "group", "mapped", "listening",
					     NULL };
	const json_t *members = json_object_get(group, "members");
	size_t count = json_array_size(members), multicast = 0;

	fputs("\n   ", cli->out);
	print_members(cli, group, names);
	for (size_t i = 0; i < count; i++)
		multicast += !strcmp(member_text(json_array_get(members, i),
						 "delivery"),
				     "multicast");
	if (members)
		fprintf(cli->out, " multicast %zu unicast %zu", multicast,
			count - multicast);
}

static void print_bearer(struct cli *cli, const json_t *bearer)
{
	const json_t *groups = json_object_get(bearer, "groups");
	size_t count = json_array_size(groups);

	fprintf(cli->out, "bearer %s %s groups %zu",
		member_text(bearer, "tmgi"),
		json_is_true(json_object_get(bearer, "up")) ? "up" : "down",
		count);
	for (size_t i = 0; i < MIN(count, SHOWN_MAX); i++)
		print_group(cli, json_array_get(groups, i));
}

static void print_key(struct cli *cli, const json_t *key)
{
	static const char *const names[] = { "for", "status", "expiry", NULL };
	const json_t *age = json_object_get(key, "age");
	char text[VALUE_SIZE];

	fprintf(cli->out, "key %s %s", report_key_type(key),
		member_text(key, "key-id"));
	print_members(cli, key, names);
	/* The clock of the key's maker may be ahead of ours. */
	if (age)
		output_word(cli, "age",
			    format_time(text, MAX(json_integer_value(age), 0)));
}

static const struct part {
	const char *request, *name, *command;
	void (*print)(struct cli *cli, const json_t *item);
} parts[] = {
	{ "sessions", "sessions", "session", print_session },
	{ "bearer-show", "bearers", "bearer", print_bearer },
	{ "key-show", "keys", "key", print_key },
};

static void print_part(struct daemon *d, const struct part *part)
{
	json_t *reply = daemon_call(d, request_new(part->request));
	const json_t *list = json_object_get(reply, part->name);

	for (size_t i = 0; i < MIN(json_array_size(list), SHOWN_MAX); i++) {
		part->print(d->cli, json_array_get(list, i));
		fputc('\n', d->cli->out);
	}
	if (json_array_size(list) > SHOWN_MAX)
		fprintf(d->cli->out, "For the other %s, see \"mcdata %s\".\n",
			part->name, part->command);
	json_decref(reply);
}

static void print_text(struct cli *cli, struct probe *probe)
{
	if (probe->module_error)
		fprintf(cli->out, "No module: %s; see \"mcdata doctor\".\n",
			mcdata_strerror(NULL, probe->module_error));
	else
		state_print(cli, &probe->summary, SHOWN_MAX);
	if (probe->daemon_error) {
		fputs("No mcdatad at ", cli->out);
		output_text(cli->out, daemon_socket_path(cli));
		fprintf(cli->out, ": %s.\n", strerror(probe->daemon_error));
		return;
	}
	print_status(cli, probe->status);
	for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
		print_part(&probe->daemon, &parts[i]);
}

static void write_item(struct cli *cli, json_t *item)
{
	output_json_item(cli, json_incref(item));
}

static void print_json(struct cli *cli, struct probe *probe)
{
	fputc('{', cli->out);
	if (!probe->module_error)
		state_print(cli, &probe->summary, SHOWN_MAX);
	if (!probe->daemon_error) {
		fprintf(cli->out,
			"%s\"status\":", probe->module_error ? "" : ",");
		output_json_line(cli, json_incref(probe->status));
		for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
			fprintf(cli->out, ",\"%s\":", parts[i].name);
			daemon_list(&probe->daemon,
				    request_new(parts[i].request),
				    parts[i].name, write_item);
			output_json_end(cli);
		}
	}
	if (!cli->status)
		fputs("}\n", cli->out);
}

void overview_run(struct cli *cli)
{
	struct probe probe;

	if (!cli_parsed(cli))
		return;
	probe_open(cli, &probe);
	if (cli->json)
		print_json(cli, &probe);
	else
		print_text(cli, &probe);
	if (probe.daemon_error)
		cli_result(cli, probe.module_error, NULL, NULL);
	probe_close(&probe);
}
