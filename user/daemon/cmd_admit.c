// SPDX-License-Identifier: GPL-2.0-or-later
/* A server's judgement of what the SIP stack carries outside MSRP. */
#include "daemon/commands.h"
#include "daemon/ledger.h"
#include "daemon/protect_hop.h"
#include "daemon/session_args.h"
#include "proto/text.h"

#define RECEIVERS_MAX 100000

struct admission {
	struct party from;
	const char *to;
	struct span signalling; /* in the clear */
	struct sds_signal signal;
	uint64_t size;
};

static enum traffic traffic_of(const struct sds_signal *signal)
{
	return signal->type == FD_SIGNALLING ||
			       signal->type == FD_NOTIFICATION ?
		       TRAFFIC_FILE :
		       TRAFFIC_SDS;
}

static const char *parse(struct admission *a, struct span payload)
{
	const char *error = sds_signal_parse(a->signalling, &a->signal);
	struct message *message;
	struct sds_body body;

	if (error)
		return error;
	if (!payload.p != (a->signal.type != SDS_SIGNALLING))
		return "Short data needs a payload, and nothing else has one";
	if (a->signal.type == FD_SIGNALLING)
		return NULL;
	message = message_build(a->signalling, payload, false);
	error = sds_body_open(message, &body);
	a->size = body.size;
	message_put(message);
	return error;
}

static bool allow_notification(const struct admission *a, struct refusal *r)
{
	const struct party *from = &a->from;

	if (!policy_may_join(from, traffic_of(&a->signal), r))
		return false;
	if (!(config->roles & ROLE_CONTROLLING) ||
	    ledger_has(&a->signal, a->to,
		       from->group ? from->group : from->user))
		return true;
	r->status = 403;
	r->warning = 216;
	return deny(r, "forbidden", "the notification matches no message");
}

static bool allow(const struct admission *a, struct refusal *r)
{
	const struct sds_signal *signal = &a->signal;

	/* What comes from the controlling function was checked there. */
	if (a->from.remote && !(config->roles & ROLE_CONTROLLING))
		return true;
	if (signal->sender.p &&
	    !span_eq(signal->sender, span_of(a->from.user))) {
		r->status = 403;
		return deny(r, "forbidden",
			    "the signalling names another sender than %s",
			    a->from.user);
	}
	if (sds_is_notification(signal))
		return allow_notification(a, r);
	return policy_may_send(&a->from, traffic_of(signal), a->size, r) &&
	       (signal->type == FD_SIGNALLING ||
		policy_fits_signalling(a->size, r));
}

static json_t *copy_for(const struct admission *a, const struct party *receiver)
{
	struct buf sealed = {}, text = {};
	json_t *copy = json_null();
	struct refusal r;

	r.code = NULL;
	if (policy_may_join(receiver, traffic_of(&a->signal), &r) &&
	    signalling_seal(receiver, a->signalling, &sealed, &r)) {
		base64_encode(&text, buf_view(&sealed));
		copy = json_string_nocheck(buf_cstr(&text));
	}
	buf_free(&sealed);
	buf_free(&text);
	return copy;
}

static json_t *copies_for(const struct admission *a, struct command *cmd,
			  json_t *receivers)
{
	json_t *copies = json_array();

	for (size_t i = 0; i < json_array_size(receivers); i++) {
		struct party receiver = { .group = a->from.group };
		struct command item;

		args_enter(&item, json_array_get(receivers, i));
		receiver.user = arg_uri(&item, "to");
		receiver.remote = arg_faces_server(&item);
		if (!receiver.remote)
			arg_require(&item, "to");
		if (!args_leave(&item, cmd))
			break;
		json_array_append_new(copies, copy_for(a, &receiver));
	}
	return copies;
}

static json_t *judge(struct admission *a, struct command *cmd,
		     struct span payload, json_t *receivers)
{
	const char *error = parse(a, payload), *kind = "message";
	struct refusal *r = &cmd->refusal;
	json_t *reply;

	if (error)
		deny(r, "bad-request", "%s", error);
	else if (sds_is_notification(&a->signal))
		arg_require(cmd, "to");
	if (r->code || !allow(a, r))
		return NULL;
	if (sds_is_notification(&a->signal))
		kind = "notification";
	else if (a->signal.type == FD_SIGNALLING)
		kind = "file";
	reply = json_pack("{ss so*}", "kind", kind, "copies",
			  receivers ? copies_for(a, cmd, receivers) : NULL);
	/* A file is accepted or rejected, whether its sender asks or not. */
	if (!r->code && (config->roles & ROLE_CONTROLLING) &&
	    (a->signal.request || a->signal.type == FD_SIGNALLING))
		ledger_add(&a->signal, a->from.user,
			   a->from.group ? a->from.group : a->to);
	return reply;
}

void cmd_admit(struct command *cmd)
{
	json_t *receivers = arg_json(cmd, "receivers", JSON_ARRAY),
	       *reply = NULL;
	struct buf signalling = {}, plain = {}, payload = {};
	struct admission a = {};

	a.from.user = arg_uri(cmd, "from");
	a.from.group = arg_uri(cmd, "group");
	a.from.remote = arg_faces_server(cmd);
	a.to = arg_uri(cmd, "to");
	arg_octets(cmd, "signalling", &signalling);
	arg_octets(cmd, "payload", &payload);
	a.signalling = buf_view(&signalling);
	arg_require(cmd, "from");
	arg_require(cmd, "signalling");
	if (!a.from.group)
		arg_require(cmd, "to");
	if (json_array_size(receivers) > RECEIVERS_MAX)
		deny(&cmd->refusal, "limit", "there can be %d receivers",
		     RECEIVERS_MAX);
	if (args_done(cmd) &&
	    signalling_open(&a.from, &a.signalling, &plain, &cmd->refusal))
		reply = judge(&a, cmd, buf_view(&payload), receivers);
	buf_free(&signalling);
	buf_free(&plain);
	buf_free(&payload);
	command_reply(cmd, reply);
}
