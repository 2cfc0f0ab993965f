// SPDX-License-Identifier: GPL-2.0-or-later
#include "daemon/commands.h"
#include "daemon/invite.h"
#include "daemon/names.h"
#include "daemon/stack.h"
#include "service/log.h"

struct invitation {
	struct requester requester;
	json_t *wish; /* with the name that was first asked for */
	struct session
		*session; /* NULL before it is made, and once it is closed */
	bool offering; /* our "offer" has not replied yet */
	unsigned int redirections;
	char replaces[SESSION_ID_LEN + 1];
	struct command_list waiting;
	proceed_fn proceed;
	struct command *redial; /* that waits for the offer */

	LIST_ENTRY(invitation) entry;
};

static LIST_HEAD(, invitation) invitations;

struct addressee target_of(const char *name)
{
	if (is_known_group(name))
		return (struct addressee){ .group = name };
	return (struct addressee){ .user = name };
}

struct addressee arg_target(struct command *cmd)
{
	const char *to = arg_uri(cmd, "to"), *group = arg_uri(cmd, "group");

	if (!group)
		arg_require(cmd, "to");
	else if (to)
		deny(&cmd->refusal, "bad-request",
		     "give \"to\" or \"group\", not both");
	return group ? (struct addressee){ .group = group } : target_of(to);
}

json_t *wish_new(enum service service, struct addressee target,
		 const struct command *cmd)
{
	json_t *wish = cmd ? json_copy(cmd->request) : json_object();

	json_object_del(wish, "command");
	json_object_del(wish, "id");
	json_object_del(wish, "to");
	json_object_update_new(wish,
			       json_pack("{ss ss* ss*}", "service",
					 service_names[service], "to",
					 target.user, "group", target.group));
	return wish;
}

static void refuse_waiting(struct invitation *inv, const struct refusal *r)
{
	for (struct command *cmd; (cmd = TAILQ_FIRST(&inv->waiting));) {
		TAILQ_REMOVE(&inv->waiting, cmd, entry);
		cmd->refusal = *r;
		command_reply(cmd, NULL);
	}
}

static void let_go(struct invitation *inv)
{
	if (inv->session)
		inv->session->invitation = NULL;
	inv->session = NULL;
}

static void invitation_free(struct invitation *inv)
{
	let_go(inv);
	LIST_REMOVE(inv, entry);
	json_decref(inv->wish);
	free(inv);
}

static void fail(struct invitation *inv, const struct refusal *r)
{
	struct session *session = inv->session;

	refuse_waiting(inv, r);
	invitation_free(inv);
	if (session)
		session_close(session, r->text);
}

static void made(struct requester *self, struct session *session)
{
	struct invitation *inv = container_of(self, struct invitation,
					      requester);

	inv->session = session;
	session->invitation = inv;
	session->wish = json_incref(inv->wish);
}

static void offered(struct requester *self, const struct refusal *result,
		    json_t *offer)
{
	struct invitation *inv = container_of(self, struct invitation,
					      requester);
	struct command *first = TAILQ_FIRST(&inv->waiting),
		       *redial = inv->redial;
	struct refusal r = *result;

	inv->offering = false;
	inv->redial = NULL;
	if (!inv->session)
		deny(&r, "failed", "the session ended while it was offered");
	else if (!stack_is_attached())
		deny(&r, "unavailable", "the SIP stack has gone");
	if (redial) {
		redial->refusal = r;
		command_reply(redial,
			      r.code ? NULL : session_json(inv->session));
	}
	if (r.code || !inv->session) {
		if (!first && !redial)
			log_at(LOG_WARNING, "cannot set up a session: %s",
			       r.text);
		fail(inv, &r);
		return;
	}
	if (first && inv->session->service == SERVICE_FD)
		control_tell(first->control, "sending",
			     json_pack("{ss}", "session", inv->session->id));
	control_event("invite", json_incref(offer));
}

/* @user is the one behind the wish's alias, or NULL. */
static void offer(struct invitation *inv, const char *user)
{
	struct command *first = TAILQ_FIRST(&inv->waiting);
	json_t *request = json_copy(inv->wish);

	if (user) {
		json_object_set(request, "alias",
				json_object_get(inv->wish, "to"));
		json_object_set_new(request, "to", json_string(user));
	}
	if (session_find(inv->replaces))
		json_object_set_new(request, "replaces",
				    json_string(inv->replaces));
	inv->offering = true;
	cmd_offer(command_new(&inv->requester, request,
			      first ? first->descriptor : -1));
}

static struct invitation *invitation_new(json_t *wish, proceed_fn proceed)
{
	struct invitation *inv = xzalloc(sizeof(*inv));

	inv->requester = (struct requester){ made, offered };
	inv->wish = wish;
	inv->proceed = proceed;
	TAILQ_INIT(&inv->waiting);
	LIST_INSERT_HEAD(&invitations, inv, entry);
	return inv;
}

static void connected(struct command *cmd, struct session *session)
{
	command_reply(cmd, session_json(session));
}

void invite(json_t *wish, struct command *cmd, proceed_fn proceed)
{
	struct invitation *inv = invitation_new(wish,
						cmd ? proceed : connected);

	if (cmd)
		TAILQ_INSERT_TAIL(&inv->waiting, cmd, entry);
	offer(inv, NULL);
}

static void proceed_with(struct invitation *inv, struct session *session)
{
	let_go(inv);
	for (struct command *cmd; (cmd = TAILQ_FIRST(&inv->waiting));) {
		TAILQ_REMOVE(&inv->waiting, cmd, entry);
		inv->proceed(cmd, session);
	}
	invitation_free(inv);
}

void invitation_opened(struct session *session)
{
	if (session->invitation)
		proceed_with(session->invitation, session);
}

void invitation_closed(struct session *session, const char *why)
{
	struct invitation *inv = session->invitation;
	struct refusal r = {};

	if (!inv)
		return;
	let_go(inv);
	deny(&r, "failed", "%s", why);
	if (!inv->offering)
		fail(inv, &r);
}

void invitation_refuse(struct session *session, const struct refusal *r)
{
	if (session->invitation)
		refuse_waiting(session->invitation, r);
}

void invitations_fail(const char *why)
{
	struct refusal r = {};

	deny(&r, "unavailable", "%s", why);
	for (struct invitation *inv = LIST_FIRST(&invitations), *next; inv;
	     inv = next) {
		next = LIST_NEXT(inv, entry);
		if (!inv->offering && inv->session->state == SESSION_OFFERED)
			fail(inv, &r);
	}
}

static bool is_answered(const struct session *session, const void *arg)
{
	return session->state != SESSION_OFFERED && !session->lingering;
}

static bool is_invited(const struct session *session, const void *arg)
{
	return session->invitation;
}

struct session *invited_or_open(enum service service, const char *name)
{
	struct session *session = names_find(service, name, is_answered, NULL);

	return session ? session : names_find(service, name, is_invited, NULL);
}

static enum service arg_lasting_service(struct command *cmd)
{
	static const char *const names[] = { "sds-session", "ipcon", NULL };

	arg_require(cmd, "service");
	return arg_choice(cmd, "service", names, 0) ? SERVICE_IPCON :
						      SERVICE_SDS_SESSION;
}

/* The other members are for "offer" to judge. */
void cmd_connect(struct command *cmd)
{
	enum service service = arg_lasting_service(cmd);
	struct addressee target = arg_target(cmd);
	struct session *session = invited_or_open(service, target_name(target));

	if (cmd->refusal.code)
		command_reply(cmd, NULL);
	else if (session && session->invitation)
		TAILQ_INSERT_TAIL(&session->invitation->waiting, cmd, entry);
	else if (session)
		connected(cmd, session);
	else if (stack_await(cmd, target_name(target)))
		invite(wish_new(service, target, cmd), cmd, connected);
}

void cmd_disconnect(struct command *cmd)
{
	enum service service = arg_lasting_service(cmd);
	const char *name = target_name(arg_target(cmd));
	struct session *session = names_find(service, name, NULL, NULL);

	if (args_done(cmd) && !session)
		deny(&cmd->refusal, "no-session", "no %s session leads to %s",
		     service == SERVICE_IPCON ? "IPcon" : "SDS", name);
	for (; session && !cmd->refusal.code;
	     session = names_find(service, name, NULL, NULL))
		session_close(session, "closed on request");
	command_reply(cmd, NULL);
}

static bool may_redial(const struct session *old, const char *to,
		       struct refusal *r)
{
	const char *name = json_string_value(json_object_get(old->wish, "to"));

	if (!old->wish || !old->announced)
		return deny(r, "bad-state",
			    "the session did not begin with \"invite\"");
	if (!stack_is_attached())
		return deny(r, "unavailable", "there is no SIP stack");
	if (to && (old->state != SESSION_OFFERED || old->group))
		return deny(
			r, "bad-state",
			"only an invitation to a user, with no answer yet, can be redirected");
	/* A server must not choose for whom the key is made. */
	if (to && old->pck && !policy_is_alias_of(name, to))
		return deny(
			r, "forbidden",
			"no [alias] section lets %s stand for %s, so it gets no PCK",
			to, name);
	if (to)
		return old->invitation->redirections < REDIRECTIONS_MAX ||
		       deny(r, "limit", "it was redirected %d times already",
			    REDIRECTIONS_MAX);
	if (old->service != SERVICE_IPCON || old->state != SESSION_OPEN)
		return deny(r, "bad-state",
			    "only an open IPcon session can be replaced");
	return !names_find(SERVICE_IPCON, name ? name : old->group, is_invited,
			   NULL) ||
	       deny(r, "in-use", "the session is being replaced already");
}

void cmd_redial(struct command *cmd)
{
	struct session *old = arg_session(cmd, "session");
	const char *to = arg_uri(cmd, "to");
	struct invitation *inv;

	arg_require(cmd, "session");
	if (!args_done(cmd) || !may_redial(old, to, &cmd->refusal)) {
		command_reply(cmd, NULL);
		return;
	}
	if (to) {
		inv = old->invitation;
		inv->redirections++;
		let_go(inv);
		session_close(old, "redirected");
	} else {
		inv = invitation_new(json_incref(old->wish), connected);
		memcpy(inv->replaces, old->id, sizeof(inv->replaces));
	}
	inv->redial = cmd;
	offer(inv, to);
}
