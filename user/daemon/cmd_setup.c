// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands that take and make offers and answers. */
#include "daemon/call.h"
#include "daemon/client.h"
#include "daemon/commands.h"
#include "daemon/description.h"
#include "daemon/file_sink.h"
#include "daemon/file_source.h"
#include "daemon/ipcon.h"
#include "daemon/listener.h"
#include "daemon/negotiate.h"
#include "daemon/session_args.h"

/* What "offer" and "answer" have in common. */
struct setup {
	struct command *cmd;
	struct terms terms;
	struct wishes wishes;
	struct buf attributes;
	const char *context;
	struct call *call;
	struct session *session;
	json_t *more; /* for the reply, while the PCK's message is made */
};

static bool is_client(void)
{
	return config->roles == ROLE_CLIENT;
}

/* Returns the call to join, if any. */
static struct call *take_terms(struct command *cmd, const char *peer,
			       struct terms *terms)
{
	struct call *call = NULL;

	terms->service = arg_choice(cmd, "service", service_names, NO_SERVICE);
	terms->peer = arg_uri(cmd, peer);
	terms->alias = arg_uri(cmd, "alias");
	terms->group = arg_uri(cmd, "group");
	if (!is_client())
		call = arg_call(cmd, terms);
	if (is_client() ?
		    !terms->group && terms->service != SERVICE_PRE_ESTABLISHED :
		    !terms->faces_server || (config->roles & ROLE_CONTROLLING))
		arg_require(cmd, peer);
	return call;
}

static void take_attributes(struct setup *s)
{
	json_t *list = arg_texts(s->cmd, "attributes", SDP_PASSED_MAX);

	for (size_t i = 0; i < json_array_size(list); i++) {
		const char *text = json_string_value(json_array_get(list, i));

		if (!*text || strpbrk(text, "\r\n"))
			deny(&s->cmd->refusal, "bad-request",
			     "an attribute must be one line of text");
		buf_printf(&s->attributes, "%s\n", text);
	}
}

static struct setup *setup_new(struct command *cmd, const char *peer)
{
	struct setup *s = xzalloc(sizeof(*s));

	s->cmd = cmd;
	s->call = take_terms(cmd, peer, &s->terms);
	s->wishes.host = arg_host(cmd);
	s->context = arg_context(cmd);
	take_attributes(s);
	return s;
}

static bool setup_session(struct setup *s, const struct sdp *offer)
{
	if (!args_done(s->cmd) || !terms_allowed(&s->terms, &s->cmd->refusal))
		return false;
	s->session = session_new(&s->terms, NULL, &s->cmd->refusal);
	if (!s->session)
		return false;
	session_get(s->session);
	s->session->context = xstrdup(s->context);
	s->session->host = xstrdup(s->wishes.host);
	if (s->cmd->requester)
		s->cmd->requester->made(s->cmd->requester, s->session);
	if (!is_client() && s->terms.service != SERVICE_PRE_ESTABLISHED)
		call_join(s->call, s->session, offer);
	return true;
}

static void put_attributes(json_t *reply, const struct sdp *sdp)
{
	json_t *list = json_array();

	for (size_t i = 0; i < sdp->passed_count; i++)
		json_array_append_new(list, json_stringn(sdp->passed[i].p,
							 sdp->passed[i].n));
	json_object_set_new(reply, "attributes", list);
}

/* Replies with @more and @sdp, or takes the session back. Frees all three. */
static void setup_finish(struct setup *s, struct buf *sdp, json_t *more)
{
	struct session *session = s->session;

	if (session && s->cmd->refusal.code) {
		session_close(session, s->cmd->refusal.text);
	} else if (session) {
		session->announced = true;
		session_describe(session, more);
		json_put_text(more, "sdp", buf_view(sdp));
	}
	command_reply(s->cmd, more);
	if (session && session->state == SESSION_CONNECTING)
		session_start(session);
	session_put(session);
	buf_free(&s->attributes);
	buf_free(sdp);
	free(s);
}

static void describe_offer(void *arg)
{
	struct setup *s = arg;
	struct refusal *r = &s->cmd->refusal;
	struct buf sdp = {};

	s->wishes.attributes = buf_view(&s->attributes);
	if (!r->code && s->terms.service == SERVICE_IPCON)
		ipcon_offer(s->session, &s->wishes, NULL, &sdp, r);
	else if (!r->code)
		negotiate_offer(s->session, &s->wishes, &sdp, r);
	setup_finish(s, &sdp, s->more);
}

static void finish_offer(struct setup *s, json_t *more)
{
	s->more = more;
	if (!s->cmd->refusal.code && s->session && s->session->pck)
		pck_describe(s->session, &s->attributes, &s->cmd->refusal,
			     describe_offer, s);
	else
		describe_offer(s);
}

static void file_hashed(struct file_source *source, const char *error,
			void *arg)
{
	json_t *more = json_object();
	struct setup *s = arg;

	if (error)
		deny(&s->cmd->refusal, "failed", "%s", error);
	else
		file_source_describe(source, &s->attributes, more,
				     &s->cmd->refusal);
	finish_offer(s, more);
}

void cmd_offer(struct command *cmd)
{
	struct setup *s = setup_new(cmd, "to");
	bool wants_pck = pck_wanted(cmd, &s->terms);
	struct file_source *source = NULL;
	struct ipcon *ipcon = NULL;

	if (!s->call)
		arg_require(cmd, "service");
	if (!s->call && !is_client() && service_is_one_way(s->terms.service))
		deny(&cmd->refusal, "bad-request",
		     "a server offers sds and fd only with \"join\"");
	if (s->call && s->call->attributes)
		buf_str(&s->attributes, s->call->attributes);
	s->terms.originates = is_client();
	if (s->terms.service == SERVICE_IPCON)
		ipcon = ipcon_new(cmd, &s->terms, s->call, NULL);
	else
		s->wishes.transport = arg_choice(cmd, "transport",
						 transport_names,
						 config->transport);
	if (s->terms.service == SERVICE_FD && is_client())
		source = file_source_new(cmd, &s->terms.size);
	if (setup_session(s, NULL)) {
		s->session->ipcon = ipcon;
		if (wants_pck)
			pck_set(s->session, NULL);
	} else {
		ipcon_free(ipcon);
	}
	if (source && s->session &&
	    file_source_protect(source, s->session, &cmd->refusal)) {
		file_source_hash(source, s->session, file_hashed, s);
	} else {
		file_source_free(source);
		finish_offer(s, json_object());
	}
}

static void choose_service(struct setup *s, const struct sdp *offer)
{
	enum service offered = SERVICE_SDS_SESSION,
		     *service = &s->terms.service;
	struct refusal *r = &s->cmd->refusal;

	if (offer->kind != SDP_MSRP)
		offered = SERVICE_IPCON;
	else if (offer->file.present)
		offered = SERVICE_FD;
	else if (offer->direction == SDP_SENDONLY)
		offered = SERVICE_SDS;
	if ((int)*service == NO_SERVICE)
		*service = offered;
	else if (*service != offered && !(offered == SERVICE_SDS_SESSION &&
					  *service == SERVICE_PRE_ESTABLISHED))
		deny(r, "bad-sdp", "the offer is for %s, not %s",
		     service_names[offered], service_names[*service]);
	if (offered == SERVICE_FD &&
	    (!offer->file.has_size || offer->direction == SDP_RECVONLY))
		deny(r, "bad-sdp",
		     "a file must be offered for sending, and with its size");
	if (s->call && service_is_one_way(offered))
		deny(r, "bad-state", "the call has its sender already");
	s->terms.size = offer->file.size;
	s->terms.originates = !is_client() &&
			      (!s->terms.faces_server ||
			       (config->roles & ROLE_CONTROLLING));
}

static void answer_with(struct command *cmd, const struct key *pck)
{
	static const char *const setups[] = { "active", "passive", NULL };
	struct setup *s = setup_new(cmd, "from");
	struct refusal *r = &cmd->refusal;
	struct buf sdp = {}, signalling = {};
	json_t *more = json_object();
	struct ipcon *ipcon = NULL;
	struct sdp offer;

	if (arg_sdp(cmd, &offer))
		choose_service(s, &offer);
	put_attributes(more, &offer);
	s->wishes.attributes = buf_view(&s->attributes);
	if (s->terms.service == SERVICE_IPCON)
		ipcon = ipcon_new(cmd, &s->terms, s->call, &offer);
	else
		s->wishes.setup = SDP_ACTIVE +
				  arg_choice(cmd, "setup", setups, -1);
	if (s->terms.service == SERVICE_FD && is_client())
		arg_octets(cmd, "signalling", &signalling);
	if (setup_session(s, &offer) && pck)
		pck_set(s->session, pck);
	if (!s->session) {
		ipcon_free(ipcon);
	} else if (ipcon) {
		s->session->ipcon = ipcon;
		if (ipcon_offer(s->session, &s->wishes, &offer, &sdp, r))
			ipcon_connect(s->session, &offer, r);
	} else if (s->terms.service != SERVICE_FD || !is_client() ||
		   file_sink_new(s->session, &offer, buf_view(&signalling),
				 r)) {
		negotiate_answer(s->session, &s->wishes, &offer, &sdp, r);
	}
	if (s->session && !r->code)
		s->session->state = SESSION_CONNECTING;
	buf_free(&signalling);
	setup_finish(s, &sdp, more);
}

void cmd_answer(struct command *cmd)
{
	pck_open(cmd, answer_with);
}

static bool follow(struct session *session, const struct sdp *sdp,
		   bool is_offer, struct refusal *r)
{
	if (is_offer && !description_matches(session, sdp))
		return deny(r, "bad-sdp", "a session's streams cannot change");
	if (!(session->ipcon ? ipcon_update(session, sdp, r) :
			       negotiate_update(session, sdp, is_offer, r)))
		return false;
	session->reoffered = false;
	return true;
}

static bool take_answer(struct session *session, const struct sdp *answer,
			const char *context, struct refusal *r)
{
	char *other = xstrdup(context);
	bool later = session->reoffered, ok;

	if (context)
		session_swap_context(session, &other);
	if (later)
		ok = follow(session, answer, false, r);
	else if (session->ipcon)
		ok = ipcon_connect(session, answer, r);
	else
		ok = negotiate_accept(session, answer, r);
	if (context && !ok)
		session_swap_context(session, &other);
	else if (context && later && session->ipcon)
		ipcon_record_refresh(session);
	free(other);
	return ok;
}

void cmd_accept(struct command *cmd)
{
	struct session *session = arg_session(cmd, "session");
	bool first = session && session->state == SESSION_OFFERED;
	const char *context = arg_context(cmd);
	struct refusal *r = &cmd->refusal;
	json_t *reply;
	struct sdp answer;

	arg_require(cmd, "session");
	arg_sdp(cmd, &answer);
	if (args_done(cmd) && session &&
	    !(first ? session->announced : session->reoffered))
		deny(r, "bad-state", "the session has its answer already");
	if (r->code || !session || !take_answer(session, &answer, context, r)) {
		command_reply(cmd, NULL);
		return;
	}
	if (first)
		session->state = SESSION_CONNECTING;
	reply = session_json(session);
	put_attributes(reply, &answer);
	command_reply(cmd, reply);
	if (first)
		session_start(session);
}

static void offer_again(struct session *session, const char *chosen,
			struct refusal *r)
{
	char *pinned = xstrdup(chosen ? chosen : session->host);
	char *former = session->host;

	session->host = pinned;
	if (!session->ipcon) {
		negotiate_move(session, pinned ? pinned : listener_host());
	} else if (!ipcon_move(session, pinned ? pinned : ipcon_host(), r)) {
		session->host = former;
		free(pinned);
		return;
	}
	session->reoffered = true;
	free(former);
}

void cmd_update(struct command *cmd)
{
	struct session *session = arg_session(cmd, "session");
	bool answers = arg_given(cmd, "sdp");
	const char *host = answers ? NULL : arg_host(cmd);
	struct refusal *r = &cmd->refusal;
	json_t *reply;
	struct sdp offer;

	arg_require(cmd, "session");
	if (answers)
		arg_sdp(cmd, &offer);
	if (args_done(cmd) && session && session->state == SESSION_OFFERED)
		deny(r, "bad-state", "the session has no answer yet");
	if (r->code || !session) {
		command_reply(cmd, NULL);
		return;
	}
	if (answers)
		follow(session, &offer, true, r);
	else
		offer_again(session, host, r);
	reply = session_json(session);
	json_put_text(reply, "sdp", span_of(session->description));
	command_reply(cmd, reply);
}
