// SPDX-License-Identifier: GPL-2.0-or-later
/* What the request and the configuration say of an IPcon session. */
#include "daemon/call.h"
#include "daemon/ipcon.h"

static json_t *take_prefixes(struct command *cmd, const char *name, size_t max)
{
	json_t *list = arg_texts(cmd, name, max);
	struct mcdata_prefix prefix;

	for (size_t i = 0; i < json_array_size(list); i++) {
		const char *text = json_string_value(json_array_get(list, i));

		if (!prefix_parse(text, &prefix))
			deny(&cmd->refusal, "bad-request",
			     "\"%s\": \"%.64s\" is not like 10.0.0.0/24", name,
			     text);
	}
	return json_incref(list);
}

json_t *prefixes_json(json_t *array, const struct prefix_list *list)
{
	for (const struct prefix_item *i = list->first; i; i = i->next)
		json_array_append_new(array, json_string(i->text));
	return array;
}

/* The name that was dialled counts first, and a caller's own before its alias. */
static const struct peer *peer_for(const struct terms *terms, bool incoming)
{
	const struct peer *user = peer_named(terms->peer);
	const struct peer *alias = peer_named(terms_trusted_alias(terms));

	if (terms->group)
		return peer_named(terms->group);
	return alias && (!incoming || !user) ? alias : user;
}

static void take_routing(struct ipcon *ipcon, struct command *cmd,
			 const struct terms *terms)
{
	const char *name = terms->group ? terms->group : terms->peer;
	const struct peer *peer = peer_for(terms, ipcon->incoming);
	struct refusal *r = &cmd->refusal;

	ipcon->routes = arg_bool(cmd, "routes", true);
	ipcon->addresses = take_prefixes(cmd, "inner", INNER_ADDRESSES_MAX);
	if (!ipcon->addresses)
		ipcon->addresses = prefixes_json(json_array(),
						 &config->ipcon.inner);
	ipcon->allow = take_prefixes(cmd, "allow", MCDATA_PREFIXES_MAX);
	if (r->code || json_array_size(ipcon->allow))
		return;
	if (ipcon->allow) {
		deny(r, "bad-request",
		     "\"allow\" must name the prefixes behind the peer");
	} else if (peer) {
		ipcon->allow = prefixes_json(json_array(), &peer->allow);
		ipcon->profile = xstrdup(peer->uri.p);
	} else if (ipcon->incoming) {
		r->status = 403;
		r->warning = 230;
		deny(r, "forbidden", "there is no [peer %s]", name);
	} else {
		deny(r, "bad-request",
		     "there is no [peer %s], so \"allow\" must name the prefixes behind the peer",
		     name);
	}
}

static bool is_name(const char *name, const char *user, const char *alias)
{
	return name && ((user && !strcmp(name, user)) ||
			(alias && !strcmp(name, alias)));
}

static bool has_same_peer(const struct session *old, const struct terms *terms)
{
	const char *alias = terms_trusted_alias(terms);

	if (old->group || terms->group)
		return is_name(old->group, terms->group, NULL);
	return is_name(old->peer, terms->peer, alias) ||
	       is_name(old->alias, terms->peer, alias);
}

/* One that has ended meanwhile needs no replacing. */
static void take_replaces(struct ipcon *ipcon, struct command *cmd,
			  const struct terms *terms)
{
	const struct session *old = session_find(arg_text(cmd, "replaces"));

	if (old && (!old->ipcon || !has_same_peer(old, terms)))
		deny(&cmd->refusal, "bad-state",
		     "\"replaces\" must be an IPcon session with the same peer");
	else if (old)
		memcpy(ipcon->replaces, old->id, sizeof(ipcon->replaces));
}

static int64_t seconds(uint64_t ms)
{
	return (int64_t)((ms + 999) / 1000);
}

/* A request wins over @usual, but not over @most. */
static void take_limits(struct mcdata_leg *leg, struct command *cmd,
			const struct ip_limits *usual,
			const struct ip_limits *most)
{
	int64_t rx = arg_number(cmd, "rx-limit", INT64_MAX, (int64_t)usual->rx);
	int64_t tx = arg_number(cmd, "tx-limit", INT64_MAX, (int64_t)usual->tx);
	int64_t time = arg_number(cmd, "time-limit", MCDATA_SECONDS_MAX,
				  seconds(usual->time));

	/* What the user sends, a server's leg receives. */
	MCDATA_SET(leg, rx_limit, tighter_limit(rx, most->tx));
	MCDATA_SET(leg, tx_limit, tighter_limit(tx, most->rx));
	MCDATA_SET(leg, time_limit, tighter_limit(time, seconds(most->time)));
	MCDATA_SET(leg, idle_timeout,
		   arg_number(cmd, "idle-timeout", MCDATA_SECONDS_MAX,
			      seconds(usual->idle)));
}

struct ipcon *ipcon_new(struct command *cmd, const struct terms *terms,
			const struct call *call, const struct sdp *offer)
{
	const struct ipcon *first = call ? TAILQ_FIRST(&call->members)->ipcon :
					   NULL;
	int encap = first ? first->leg.encap : config->ipcon.encap;
	struct ipcon *ipcon = xzalloc(sizeof(*ipcon));
	struct party party = terms_party(terms);
	struct ip_limits most = policy_ip_limits(&party);
	const struct peer *peer;

	if (offer)
		encap = offer->kind == SDP_IPCON_UDP ? MCDATA_ENCAP_UDP :
						       MCDATA_ENCAP_GRE;
	else
		encap = arg_choice(cmd, "encap", encap_names, encap);
	MCDATA_SET(&ipcon->leg, encap, encap);
	MCDATA_SET(&ipcon->leg, dscp, arg_number(cmd, "dscp", 63, 0));
	if (config->roles == ROLE_CLIENT) {
		ipcon->incoming = offer;
		if (offer && !cmd->refusal.code)
			policy_takes_caller(terms->peer, terms->alias,
					    terms->group, &cmd->refusal);
		take_routing(ipcon, cmd, terms);
		take_replaces(ipcon, cmd, terms);
	}
	peer = peer_named(ipcon->profile);
	take_limits(&ipcon->leg, cmd,
		    peer ? &peer->limits : &(struct ip_limits){}, &most);
	return ipcon;
}

bool ipcon_review(const struct session *session, struct refusal *r)
{
	const struct ipcon *ipcon = session->ipcon;
	const struct peer *peer = peer_named(ipcon->profile);
	json_t *allow = peer ? prefixes_json(json_array(), &peer->allow) : NULL;

	if (ipcon->profile && !json_equal(allow, ipcon->allow))
		deny(r, "forbidden",
		     "[peer %s] has gone, or has other prefixes",
		     ipcon->profile);
	else if (ipcon->incoming)
		policy_takes_caller(session->peer, session->alias,
				    session->group, r);
	json_decref(allow);
	return !r->code;
}

bool reason_is_limit(const char *why)
{
	return strstr(why, "time-limit") || strstr(why, "rx-limit") ||
	       strstr(why, "tx-limit");
}
