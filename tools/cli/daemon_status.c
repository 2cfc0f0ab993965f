// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdata status and mcdata reload: the daemon as a whole. */
#include "daemon.h"
#include "daemon_verbs.h"
#include "output.h"

static void print_stack(struct cli *cli, const json_t *stack)
{
	if (!stack) {
		fputs("no SIP stack is attached\n", cli->out);
		return;
	}
	output_text(cli->out, member_text(stack, "name"));
	fputs(json_is_true(json_object_get(stack, "ready")) ? " is ready" :
							      " is not ready",
	      cli->out);
	if (*member_text(stack, "reason"))
		fputs(": ", cli->out);
	output_text(cli->out, member_text(stack, "reason"));
	fputc('\n', cli->out);
}

void status_run(struct cli *cli)
{
	static const char *const members[] = { "version", "roles", "user",
					       "address", "port",  "relay" };
	json_t *status = daemon_ask(cli, request_new("status"));

	if (status && cli->json) {
		output_json_line(cli, json_incref(status));
	} else if (status) {
		fputs("mcdatad", cli->out);
		for (size_t i = 0; i < ARRAY_SIZE(members); i++)
			member_print(cli, status, members[i]);
		fputc('\n', cli->out);
		print_stack(cli, json_object_get(status, "stack"));
	}
	json_decref(status);
}

void reload_run(struct cli *cli)
{
	json_decref(daemon_ask(cli, request_new("reload")));
}
