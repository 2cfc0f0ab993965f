// SPDX-License-Identifier: GPL-2.0-or-later
/* The PCK of a one-to-one session, which the caller makes and puts in the SDP. */
#include <stdlib.h>

#include "daemon/key_job.h"
#include "daemon/protect_data.h"
#include "proto/text.h"

#define KEY_MGMT "key-mgmt:"

struct offering {
	struct session *session;
	struct buf *attributes;
	struct refusal *refusal;
	void (*fn)(void *arg);
	void *arg;
};

struct answering {
	struct command *cmd;
	void (*fn)(struct command *cmd, const struct key *pck);
};

bool pck_wanted(struct command *cmd, const struct terms *terms)
{
	const struct key_settings *s = &config->keys;

	if (config->roles != ROLE_CLIENT || terms->group ||
	    terms->service == SERVICE_IPCON ||
	    terms->service == SERVICE_PRE_ESTABLISHED)
		return false;
	return arg_bool(cmd, "protect", s->offer_pck || s->require_data);
}

void pck_set(struct session *session, const struct key *pck)
{
	session->pck = xmalloc(sizeof(*pck));
	if (pck)
		*session->pck = *pck;
	else
		key_generate(session->pck, KEY_PCK);
}

static void on_made(struct key_job *job)
{
	struct offering *o = job->arg;

	if (!job->good) {
		deny(o->refusal, "no-key", "cannot make the PCK's message: %s",
		     job->fault.text);
	} else if (o->session->state == SESSION_CLOSED) {
		deny(o->refusal, "failed",
		     "the session ended while its key was made");
	} else {
		buf_str(o->attributes, KEY_MGMT "mikey ");
		base64_encode(o->attributes, buf_view(&job->message));
		buf_byte(o->attributes, '\n');
	}
	o->fn(o->arg);
	free(o);
}

void pck_describe(struct session *session, struct buf *attributes,
		  struct refusal *r, void (*fn)(void *arg), void *arg)
{
	struct offering *o = xmalloc(sizeof(*o));
	struct key_job *job = key_job_new(session->peer, on_made, o);

	*o = (struct offering){ session, attributes, r, fn, arg };
	job->content.key = *session->pck;
	key_job_make(job);
}

static void on_opened(struct key_job *job)
{
	const struct key_parameters *p = &job->content.parameters;
	struct answering *a = job->arg;

	if (job->good &&
	    (p->revoked || !key_is_active(0, p->expiry) ||
	     !key_is_active(p->activation - config->keys.max_skew / 1000, 0)))
		job->good = reject(&job->fault, "the PCK is %s",
				   key_status(p->revoked, p->activation,
					      p->expiry));
	if (key_job_check(job, &a->cmd->refusal))
		a->fn(a->cmd, &job->content.key);
	else
		command_reply(a->cmd, NULL);
	free(a);
}

static struct span offered_key(struct command *cmd)
{
	const char *text =
		json_string_value(json_object_get(cmd->request, "sdp"));
	struct sdp sdp;

	if (config->roles != ROLE_CLIENT || arg_uri(cmd, "group") ||
	    sdp_parse(span_of(text), &sdp) || sdp.kind != SDP_MSRP)
		return NO_SPAN;
	for (size_t i = 0; i < sdp.passed_count; i++) {
		if (span_skip(&sdp.passed[i], KEY_MGMT))
			return sdp.passed[i];
	}
	return NO_SPAN;
}

void pck_open(struct command *cmd,
	      void (*fn)(struct command *cmd, const struct key *pck))
{
	struct span message = offered_key(cmd);
	const char *from = message.p ? arg_uri(cmd, "from") : NULL;
	struct answering *a;

	/* Without "from", the answer will be refused for that. */
	if (!from) {
		fn(cmd, NULL);
		return;
	}
	a = xmalloc(sizeof(*a));
	*a = (struct answering){ cmd, fn };
	key_job_open(key_job_new(from, on_opened, a), message, 1 << KEY_PCK);
}
