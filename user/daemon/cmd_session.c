// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands that make and end sessions. */
#include "daemon/call.h"
#include "daemon/client.h"
#include "daemon/commands.h"
#include "daemon/file_sink.h"
#include "daemon/file_source.h"
#include "daemon/ipcon.h"
#include "daemon/negotiate.h"
#include "service/address.h"

#define SESSIONS_PAGE 1000
#define NO_SERVICE (-1)

/* What "offer" and "answer" have in common. */
struct setup {
	struct command *cmd;
	struct terms terms;
	struct wishes wishes;
	struct buf attributes;
	struct call *call;
	struct session *session;
	json_t *more; /* for the reply, while the PCK's message is made */
};

static bool is_client(void)
{
	return config->roles == ROLE_CLIENT;
}

static struct call *take_call(struct command *cmd, struct terms *terms)
{
	static const char *const sides[] = { "client", "server", NULL };
	struct session *other = arg_session(cmd, "join");
	struct call *call = other ? other->call : NULL;

	terms->faces_server = arg_choice(cmd, "side", sides, 0);
	if (!other)
		return NULL;
	if (!call)
		deny(&cmd->refusal, "bad-state",
		     "the session to join is in no call");
	else if ((terms->group &&
		  (!call->group || strcmp(terms->group, call->group))) ||
		 ((int)terms->service != NO_SERVICE &&
		  terms->service != call->service))
		deny(&cmd->refusal, "bad-request",
		     "the call is for another group or service");
	else if (!call->group && call->count > 1)
		deny(&cmd->refusal, "bad-state",
		     "a call without a group has only two ends");
	else if (call->service == SERVICE_FD && !call_is_hub(call) &&
		 call->count > 1)
		deny(&cmd->refusal, "bad-state",
		     "only a controlling function copies a file");
	if (!call || cmd->refusal.code)
		return NULL;
	terms->service = call->service;
	terms->group = call->group;
	return call;
}

/* Returns the call to join, if any. */
static struct call *take_terms(struct command *cmd, const char *peer,
			       struct terms *terms)
{
	struct call *call = NULL;

	terms->service = arg_choice(cmd, "service", service_names, NO_SERVICE);
	terms->peer = arg_uri(cmd, peer);
	terms->group = arg_uri(cmd, "group");
	if (!is_client())
		call = take_call(cmd, terms);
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
	s->wishes.host = arg_text(cmd, "address");
	if (s->wishes.host && !host_valid(s->wishes.host))
		deny(&cmd->refusal, "bad-request",
		     "\"address\" must be an IP address or a host name");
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
		json_object_update_new(more, session_json(session));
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
	if (!s->cmd->refusal.code && s->session->pck)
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
		file_source_describe(source, &s->attributes, more);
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
		ipcon = ipcon_new(cmd, s->call, NULL);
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

static bool take_sdp(struct command *cmd, struct sdp *sdp)
{
	const char *text = arg_text(cmd, "sdp");
	const char *error = sdp_parse(span_of(text), sdp);

	arg_require(cmd, "sdp");
	return !error || deny(&cmd->refusal, "bad-sdp", "%s", error);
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

	if (take_sdp(cmd, &offer))
		choose_service(s, &offer);
	put_attributes(more, &offer);
	s->wishes.attributes = buf_view(&s->attributes);
	if (s->terms.service == SERVICE_IPCON)
		ipcon = ipcon_new(cmd, s->call, &offer);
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

void cmd_accept(struct command *cmd)
{
	struct session *session = arg_session(cmd, "session");
	struct refusal *r = &cmd->refusal;
	json_t *reply;
	struct sdp answer;

	arg_require(cmd, "session");
	take_sdp(cmd, &answer);
	if (args_done(cmd) &&
	    (session->state != SESSION_OFFERED || !session->announced))
		deny(r, "bad-state", "the session has its answer already");
	if (r->code ||
	    !(session->ipcon ? ipcon_connect(session, &answer, r) :
			       negotiate_accept(session, &answer, r))) {
		command_reply(cmd, NULL);
		return;
	}
	session->state = SESSION_CONNECTING;
	reply = session_json(session);
	put_attributes(reply, &answer);
	command_reply(cmd, reply);
	session_start(session);
}

void cmd_close(struct command *cmd)
{
	struct session *session = arg_session(cmd, "session");
	bool linger = arg_bool(cmd, "linger", false);

	arg_require(cmd, "session");
	if (args_done(cmd) && linger)
		session_linger(session, "closed on request");
	else if (!cmd->refusal.code)
		session_close(session, "closed on request");
	command_reply(cmd, NULL);
}

static struct session *take_pre_established(struct command *cmd, bool attached)
{
	struct session *session = arg_session(cmd, "session");

	arg_require(cmd, "session");
	if (session &&
	    (!session->pre_established ||
	     attached == (session->service == SERVICE_PRE_ESTABLISHED)))
		deny(&cmd->refusal, "bad-state",
		     "the session is not a pre-established one that is %s",
		     attached ? "attached" : "free");
	return session;
}

void cmd_attach(struct command *cmd)
{
	struct session *session = take_pre_established(cmd, false);
	struct terms terms = {
		.service = arg_choice(cmd, "service", service_names, NO_SERVICE)
	};
	struct call *call = NULL;

	terms.group = arg_uri(cmd, "group");
	terms.peer = is_client() ? arg_uri(cmd, "peer") : NULL;
	if (!is_client())
		call = take_call(cmd, &terms);
	else if (!terms.group)
		arg_require(cmd, "peer");
	if ((int)terms.service == NO_SERVICE)
		terms.service = SERVICE_SDS_SESSION;
	if (terms.service != SERVICE_SDS &&
	    terms.service != SERVICE_SDS_SESSION)
		deny(&cmd->refusal, "bad-request",
		     "a pre-established session carries only short data");
	if (args_done(cmd) && !is_client()) {
		terms.peer = session->peer;
		terms.faces_server = session->faces_server;
	}
	if (cmd->refusal.code || !terms_allowed(&terms, &cmd->refusal)) {
		command_reply(cmd, NULL);
		return;
	}
	session_set_terms(session, &terms);
	if (!is_client())
		call_join(call, session, NULL);
	command_reply(cmd, session_json(session));
	if (is_client() && session->state == SESSION_OPEN)
		dispositions_retry(session);
}

void cmd_detach(struct command *cmd)
{
	struct session *session = take_pre_established(cmd, true);

	if (args_done(cmd))
		session_detach(session);
	command_reply(cmd, NULL);
}

void cmd_sessions(struct command *cmd)
{
	struct session *only = arg_session(cmd, "session"), *session;
	int64_t after = arg_number(cmd, "after", INT64_MAX, 0);
	json_t *list = json_array();
	json_t *reply = json_pack("{so}", "sessions", list);

	args_done(cmd);
	TAILQ_FOREACH(session, &sessions, entry) {
		if (!session->announced || session->serial <= after ||
		    (only && session != only))
			continue;
		json_array_append_new(list, session_json(session));
		if (json_array_size(list) == SESSIONS_PAGE) {
			json_object_set_new(reply, "next",
					    json_integer(session->serial));
			break;
		}
	}
	command_reply(cmd, reply);
}
