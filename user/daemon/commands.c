// SPDX-License-Identifier: GPL-2.0-or-later
/* The table of commands, and those about the daemon as a whole. */
#include "daemon/commands.h"
#include "daemon/daemon.h"
#include "daemon/listener.h"
#include "daemon/stack.h"
#include "daemon/stats.h"
#include "daemon/uplink.h"

static void cmd_status(struct command *cmd)
{
	json_t *roles = json_array(), *status;
	struct buf fingerprint = {};

	args_done(cmd);
	for (unsigned int i = 0; role_names[i]; i++)
		if (config->roles & (1U << i))
			json_array_append_new(roles,
					      json_string(role_names[i]));
	hash_put(&fingerprint, credentials_fingerprint(), ' ');
	status = json_pack("{ss so ss* ss si ss}", "version", MCDATA_VERSION,
			   "roles", roles, "user", config->id, "address",
			   listener_host(), "port", listener_port(),
			   "fingerprint", buf_cstr(&fingerprint));
	if (config->relay.uri)
		json_object_set_new(status, "relay",
				    json_boolean(uplink_conn()));
	if (stack_is_attached())
		json_object_set_new(status, "stack", stack_json());
	buf_free(&fingerprint);
	command_reply(cmd, status);
}

static void cmd_subscribe(struct command *cmd)
{
	json_t *events = arg_texts(cmd, "events", 64);
	bool ok = args_done(cmd), had_taker = control_wanted("signal");

	if (ok)
		control_subscribe(cmd->control, json_incref(events));
	command_reply(cmd, NULL);
	if (ok)
		stack_review(!had_taker && control_wanted("signal"));
}

static void cmd_metrics(struct command *cmd)
{
	args_done(cmd);
	command_reply(cmd, json_pack("{so}", "metrics", stats_json()));
}

static void cmd_reload(struct command *cmd)
{
	if (args_done(cmd))
		daemon_reload(&cmd->refusal);
	command_reply(cmd, NULL);
}

const struct command_type command_types[] = {
	{ "status", cmd_status, ROLE_ANY },
	{ "subscribe", cmd_subscribe, ROLE_ANY },
	{ "metrics", cmd_metrics, ROLE_ANY },
	{ "reload", cmd_reload, ROLE_ANY },
	{ "offer", cmd_offer, ROLE_ANY },
	{ "answer", cmd_answer, ROLE_ANY },
	{ "accept", cmd_accept, ROLE_ANY },
	{ "update", cmd_update, ROLE_ANY },
	{ "close", cmd_close, ROLE_ANY },
	{ "annotate", cmd_annotate, ROLE_ANY },
	{ "stack", cmd_stack, ROLE_ANY },
	{ "connect", cmd_connect, ROLE_CLIENT },
	{ "disconnect", cmd_disconnect, ROLE_CLIENT },
	{ "redial", cmd_redial, ROLE_CLIENT },
	{ "signal-result", cmd_signal_result, ROLE_CLIENT },
	{ "admit", cmd_admit, ROLE_PARTICIPATING | ROLE_CONTROLLING },
	{ "registered", cmd_registered, ROLE_PARTICIPATING | ROLE_CONTROLLING },
	{ "attach", cmd_attach, ROLE_ANY },
	{ "detach", cmd_detach, ROLE_ANY },
	{ "sessions", cmd_sessions, ROLE_ANY },
	{ "send", cmd_send, ROLE_CLIENT },
	{ "cancel", cmd_cancel, ROLE_CLIENT },
	{ "notify", cmd_notify, ROLE_CLIENT },
	{ "inbox", cmd_inbox, ROLE_CLIENT },
	{ "read", cmd_read, ROLE_CLIENT },
	{ "del", cmd_del, ROLE_CLIENT },
	{ "deliver", cmd_deliver, ROLE_CLIENT },
	{ "register", cmd_register, ROLE_CLIENT },
	{ "key-show", cmd_key_show, ROLE_ANY },
	{ "key-import", cmd_key_import, ROLE_ANY },
	{ "key-make", cmd_key_make, ROLE_ANY },
	{ "bearer-show", cmd_bearer_show, ROLE_ANY },
	{ "mbms-receive", cmd_mbms_receive, ROLE_CLIENT | ROLE_PARTICIPATING },
	{ "mbms-result", cmd_mbms_result, ROLE_PARTICIPATING },
	{ "bearer-join", cmd_bearer_join, ROLE_PARTICIPATING },
	{ "bearer-leave", cmd_bearer_leave, ROLE_PARTICIPATING },
	{ "bearer-radio", cmd_bearer_radio, ROLE_CLIENT },
	{},
};
