// SPDX-License-Identifier: GPL-2.0-or-later
#include <sofia-sip/sip_header.h>
#include <sys/un.h>

#include "service/log.h"
#include "service/startup.h"
#include "sip/hops.h"
#include "sip/identity.h"
#include "sip/registrar.h"
#include "sip/registration.h"
#include "sip/role.h"
#include "sip/stack.h"
#include "sip/verdict.h"

#define ADDRESS_CHECK_MS 1000

static const struct invocation *invoked;
static struct timer address_check, reloading;
static bool moved; /* the peers have yet to hear of a new address */
static bool serving; /* we have mcdatad, and know all its sessions */

static void serve(struct incoming *in, struct refusal *r)
{
	sip_method_t method = in->sip->sip_request->rq_method;

	if (method == sip_method_invite)
		role->invite(in, r);
	else if (method == sip_method_message && in->envelope.usage.p)
		mbms_take(in, r);
	else if (method == sip_method_message)
		role->message(in, r);
	else if (method == sip_method_publish && !is_client())
		server_publish(in, r);
	else if (method == sip_method_register && !is_client())
		registrar_take(in, r);
	else
		refuse(r, 405, 0, "the method is not served here");
}

static bool requires_more(nta_incoming_t *irq, const sip_t *sip)
{
	msg_param_t items[] = { "timer", NULL };
	sip_supported_t supported;

	sip_supported_init(&supported)->k_items = items;
	return sip->sip_require &&
	       nta_check_required(irq, sip, &supported, TAG_END());
}

/* What belongs to no dialog. An ACK is never answered, whatever we return. */
static int on_request(nta_leg_magic_t *magic, nta_leg_t *leg,
		      nta_incoming_t *irq, const sip_t *sip)
{
	sip_method_t method = sip->sip_request->rq_method;
	struct refusal r = {};
	struct incoming *in;

	if (!serving)
		return 503;
	if (sip->sip_to->a_tag || method == sip_method_ack ||
	    method == sip_method_cancel || method == sip_method_bye)
		return 481;
	if (method == sip_method_options)
		return 200;
	if (requires_more(irq, sip))
		return 420;
	in = incoming_new(irq, false, &r);
	if (!r.code)
		serve(in, &r);
	if (r.code)
		incoming_refuse(in, &r);
	incoming_put(in);
	return 0;
}

static bool open_up(struct refusal *r);
static void close_down(void);

/* New sockets need a new agent. The dialogs come back from mcdatad. */
static bool rebind(struct refusal *r)
{
	moved = true;
	if (transport_is_up()) {
		close_down();
		return open_up(r);
	}
	if (!transport_bind(r))
		return false;
	if (serving)
		registration_start();
	return true;
}

static void check_address(void *arg)
{
	struct refusal r = {};

	if (transport_is_stale()) {
		if (rebind(&r))
			log_at(LOG_NOTICE, "the address or certificate is new");
		else
			log_peer("%s", r.text);
	} else if (moved && serving) {
		moved = false;
		dialogs_move();
	}
	timer_set(&address_check, ADDRESS_CHECK_MS, check_address, NULL);
}

/* These two act later, as they may close the connection that tells them. */
static void on_moved(const json_t *event)
{
	moved = true;
	timer_set(&address_check, 0, check_address, NULL);
}

static void reload(void *arg)
{
	stack_reload();
}

static void on_reloaded(const json_t *event)
{
	timer_set(&reloading, 0, reload, NULL);
}

static void on_synced(void)
{
	serving = true;
	log_at(LOG_NOTICE, "ready: SIP at %s, control socket %s",
	       transport_authority(hop_outbound(config)->transport),
	       config->socket);
	registration_start();
	if (!is_client())
		server_review();
	if (moved)
		dialogs_move();
	moved = false;
}

static void on_attached(const json_t *reply, void *arg)
{
	struct refusal r = {};

	if (reply_ok(reply, &r))
		dialogs_sync(on_synced);
	else if (!span_is(span_of(member_text(reply, "error")), "unavailable"))
		media_retry(r.text);
}

static void on_media(bool up)
{
	serving = false;
	registration_stop();
	if (up)
		media_ask("stack",
			  json_pack("{s:s,s:b,s:s}", "name", "mcdata-sipd",
				    "ready", false, "reason", "starting"),
			  on_attached, NULL);
}

static const struct media_event client_events[] = {
	{ "invite", client_on_invite },
	{ "signal", client_on_signal },
	{ "closed", dialogs_on_closed },
	{ "mbms-message", mbms_on_message },
	{ "moved", on_moved },
	{ "reloaded", on_reloaded },
	{},
};

/* A server has no use for the first two. */
static const struct media_event *const server_events = client_events + 2;

static bool check(const struct config *c, struct refusal *r)
{
	const struct sip_settings *sip = &c->sip;

	if (!c->id)
		return deny(r, "config",
			    "[daemon] needs an id: a server's is its PSI");
	if (c->roles == ROLE_CLIENT && !sip->server)
		return deny(
			r, "config",
			"a client's [sip] needs server, the PSI of its server");
	if (!hop_outbound(c)->host &&
	    (c->roles == ROLE_CLIENT || sip->registers))
		return deny(r, "config", "[sip] needs proxy or server-address");
	if (c->roles != ROLE_CLIENT && sip->server_address.host)
		return deny(r, "config", "server-address is for a client");
	if (!uri_fits(sip->public_id) || !uri_fits(c->id) ||
	    (sip->server && !uri_fits(sip->server)))
		return deny(
			r, "config",
			"id, public-id or server has a character that SIP does not allow");
	if (strlen(c->socket) >= sizeof(((struct sockaddr_un *)0)->sun_path))
		return deny(r, "config", "the path of the socket is too long");
	return transport_check(c, r);
}

struct config *stack_configure(const struct invocation *inv, struct refusal *r)
{
	struct config *c = config_new();

	c->keyless = true;
	if (config_read(c, inv->config_path, r) &&
	    (!inv->socket || config_override(c, "socket", inv->socket, r)) &&
	    (!inv->log_level ||
	     config_override(c, "log-level", inv->log_level, r)) &&
	    config_finish(c, r) && check(c, r))
		return c;
	config_free(c);
	return NULL;
}

static void set_timers(void)
{
	nta_agent_set_params(agent, NTATAG_SIP_T1(config->sip.t1),
			     NTATAG_SIP_T1X64(64 * config->sip.t1),
			     NTATAG_SIP_T2(8 * config->sip.t1),
			     NTATAG_SIP_T4(10 * config->sip.t1), TAG_END());
}

static void apply(void)
{
	log_level = LOG_ERR + config->log_level;
	hops_resolve();
}

static bool open_up(struct refusal *r)
{
	transport_start();
	set_timers();
	must(nta_leg_tcreate(agent, on_request, NULL, NTATAG_NO_DIALOG(true),
			     TAG_END()));
	transport_bind(r);
	media_start(is_client() ? client_events : server_events, on_media);
	return !r->code;
}

static void close_down(void)
{
	serving = false;
	registration_stop();
	media_stop();
	dialogs_forget();
	requests_stop();
	/* Those two have asked for more, in vain. */
	media_stop();
	registrar_clear();
	transport_stop();
}

bool stack_start(const struct invocation *invocation, struct refusal *r)
{
	invoked = invocation;
	config = stack_configure(invocation, r);
	if (!config)
		return false;
	role = is_client() ? &client_role : &server_role;
	/* A client's address may have changed while we were not running. */
	moved = is_client();
	apply();
	if (!open_up(r))
		return false;
	timer_set(&address_check, ADDRESS_CHECK_MS, check_address, NULL);
	tell_ready();
	return true;
}

static bool registers_alike(const struct sip_settings *a,
			    const struct sip_settings *b)
{
	const char *const texts[][2] = {
		{ a->public_id, b->public_id },
		{ a->user, b->user },
		{ a->password, b->password },
		{ a->server, b->server },
		{ a->proxy.host, b->proxy.host },
		{ a->server_address.host, b->server_address.host },
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		if (!span_eq(span_of(texts[i][0]), span_of(texts[i][1])))
			return false;
	return a->proxy.port == b->proxy.port &&
	       a->proxy.transport == b->proxy.transport &&
	       a->server_address.port == b->server_address.port &&
	       a->registers == b->registers && a->upload_csk == b->upload_csk &&
	       a->register_expires == b->register_expires;
}

/* Puts @fresh in force, or goes back. Returns the one that is not. */
static struct config *exchange(struct config *fresh, struct refusal *r)
{
	struct refusal ignored = {};
	struct config *old = config;

	config = fresh;
	apply();
	if (!transport_is_stale()) {
		set_timers();
		if (serving && !registers_alike(&old->sip, &fresh->sip))
			registration_start();
	} else if (!rebind(r)) {
		config = old;
		apply();
		set_timers();
		rebind(&ignored);
		return fresh;
	}
	if (!is_client())
		server_review();
	return old;
}

void stack_reload(void)
{
	struct refusal r = {};
	struct config *fresh = stack_configure(invoked, &r);
	const char *fixed = fresh ? config_needs_restart(config, fresh) : NULL;

	if (fixed)
		deny(&r, "config", "%s cannot change without a restart", fixed);
	config_free(r.code ? fresh : exchange(fresh, &r));
	if (r.code)
		log_at(LOG_ERR, "not reloaded: %s", r.text);
	else
		log_at(LOG_NOTICE, "reloaded");
}

void stack_stop(void)
{
	if (config)
		close_down();
	timer_stop(&address_check);
	timer_stop(&reloading);
	hops_stop();
	config_free(config);
}
