// SPDX-License-Identifier: GPL-2.0-or-later
/* The SDP of IPcon, and the choice of ports and keys. */
#include <errno.h>
#include <unistd.h>

#include "daemon/call.h"
#include "daemon/ipcon.h"
#include "daemon/listener.h"
#include "proto/text.h"
#include "service/address.h"

#define ADDRESSES_MAX 16

static uint8_t ports_held[(UINT16_MAX + 1) / 8];

static struct mcdata_addr kernel_address(const union address *address)
{
	struct mcdata_addr addr = { .family = address->any.sa_family };

	if (addr.family == AF_INET)
		addr.v4 = address->v4.sin_addr;
	else
		addr.v6 = address->v6.sin6_addr;
	return addr;
}

bool prefix_parse(const char *text, struct mcdata_prefix *prefix)
{
	struct span length = span_of(text);
	union address address;
	uint64_t bits;

	if (!address_parse(span_cut(&length, '/'), 0, &address))
		return false;
	bits = address.any.sa_family == AF_INET ? 32 : 128;
	if (length.p && !span_u64(length, bits, &bits))
		return false;
	*prefix = (struct mcdata_prefix){ kernel_address(&address), bits };
	return true;
}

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
	return list ? json_incref(list) : json_array();
}

static const struct ipcon *first_of(const struct call *call)
{
	return call ? TAILQ_FIRST(&call->members)->ipcon : NULL;
}

struct ipcon *ipcon_new(struct command *cmd, const struct call *call,
			const struct sdp *offer)
{
	struct ipcon *ipcon = xzalloc(sizeof(*ipcon));
	struct mcdata_leg *leg = &ipcon->leg;
	int encap = first_of(call) ? first_of(call)->leg.encap :
				     config->ipcon.encap;

	if (offer)
		encap = offer->kind == SDP_IPCON_UDP ? MCDATA_ENCAP_UDP :
						       MCDATA_ENCAP_GRE;
	else
		encap = arg_choice(cmd, "encap", encap_names, encap);
	MCDATA_SET(leg, encap, encap);
	MCDATA_SET(leg, dscp, arg_number(cmd, "dscp", 63, 0));
	MCDATA_SET(leg, rx_limit, arg_number(cmd, "rx-limit", INT64_MAX, 0));
	MCDATA_SET(leg, tx_limit, arg_number(cmd, "tx-limit", INT64_MAX, 0));
	MCDATA_SET(leg, time_limit,
		   arg_number(cmd, "time-limit", MCDATA_SECONDS_MAX, 0));
	MCDATA_SET(leg, idle_timeout,
		   arg_number(cmd, "idle-timeout", MCDATA_SECONDS_MAX, 0));
	if (config->roles != ROLE_CLIENT)
		return ipcon;
	ipcon->allow = take_prefixes(cmd, "allow", MCDATA_PREFIXES_MAX);
	ipcon->addresses = take_prefixes(cmd, "inner", ADDRESSES_MAX);
	ipcon->added = json_array();
	ipcon->routes = arg_bool(cmd, "routes", true);
	if (!json_array_size(ipcon->allow))
		deny(&cmd->refusal, "bad-request",
		     "\"allow\" must name the prefixes behind the peer");
	return ipcon;
}

void ipcon_hold_port(struct ipcon *ipcon, uint16_t port)
{
	ipcon->port = port;
	ports_held[port / 8] |= 1 << port % 8;
}

void ipcon_free(struct ipcon *ipcon)
{
	if (!ipcon)
		return;
	ports_held[ipcon->port / 8] &= ~(1 << ipcon->port % 8);
	json_decref(ipcon->allow);
	json_decref(ipcon->addresses);
	json_decref(ipcon->added);
	free(ipcon);
}

/* Returns 0 if the kernel could have @address, or why not. */
static int try_bind(const union address *address)
{
	int fd = socket(address->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	int error = fd < 0 || bind(fd, &address->any, address_len(address)) ?
			    errno :
			    0;

	if (fd >= 0)
		close(fd);
	return error;
}

/* Ports are taken in turn, so that late packets meet no new session. */
static bool choose_port(struct ipcon *ipcon, union address *local,
			struct refusal *r)
{
	struct port_range range = config->ipcon.ports;
	unsigned int count = range.last - range.first + 1;
	static unsigned int turn;

	for (unsigned int i = 0; i < count; i++) {
		uint16_t port = range.first + turn++ % count;

		local->v4.sin_port = htons(port);
		if (!(ports_held[port / 8] & 1 << port % 8) &&
		    !try_bind(local)) {
			ipcon_hold_port(ipcon, port);
			MCDATA_SET(&ipcon->leg, local_port, port);
			return true;
		}
	}
	return deny(r, "limit", "no UDP port is free from %u to %u",
		    range.first, range.last);
}

bool ipcon_offer(struct session *session, const struct wishes *wishes,
		 const struct sdp *offer, struct buf *out, struct refusal *r)
{
	const char *host = wishes->host ? wishes->host : config->ipcon.address;
	struct mcdata_leg *leg = &session->ipcon->leg;
	struct sdp sdp = { .address = span_of(host ? host : listener_host()) };
	union address local;

	if (!ipcon_kernel_open(r))
		return false;
	if (!address_parse(sdp.address, 0, &local) || try_bind(&local))
		return deny(
			r, "config",
			"IPcon needs an IP address of this host, not %s: set [ipcon] address",
			sdp.address.p);
	MCDATA_SET(leg, local, kernel_address(&local));
	if (leg->encap == MCDATA_ENCAP_UDP) {
		if (!choose_port(session->ipcon, &local, r))
			return false;
		sdp.kind = SDP_IPCON_UDP;
		sdp.port = leg->local_port;
		sdp.source_port = leg->local_port;
	} else {
		random_bytes(&sdp.gre_key, sizeof(sdp.gre_key));
		sdp.kind = SDP_IPCON_GRE;
		MCDATA_SET(leg, ikey, sdp.gre_key);
	}
	description_mirror(&sdp, offer);
	return description_put(out, &sdp, wishes->attributes, r);
}

bool ipcon_connect(struct session *session, const struct sdp *peer,
		   struct refusal *r)
{
	struct mcdata_leg *leg = &session->ipcon->leg;
	bool udp = leg->encap == MCDATA_ENCAP_UDP;
	union address remote;

	if (peer->kind != (udp ? SDP_IPCON_UDP : SDP_IPCON_GRE))
		return deny(r, "bad-sdp", "the answer is not for IPcon over %s",
			    encap_names[leg->encap]);
	if (!address_parse(peer->address, 0, &remote) ||
	    remote.any.sa_family != leg->local.family)
		return deny(r, "bad-sdp",
			    "the c= line must be an IPv%d address, like ours",
			    leg->local.family == AF_INET ? 4 : 6);
	MCDATA_SET(leg, remote, kernel_address(&remote));
	if (udp) {
		MCDATA_SET(leg, remote_port, peer->port);
		MCDATA_SET(leg, remote_sport, peer->source_port);
	} else {
		MCDATA_SET(leg, okey, peer->gre_key);
	}
	return ipcon_kernel_open(r) && ipcon_install(session, r);
}

void ipcon_close(struct session *session)
{
	if (!session->ipcon)
		return;
	ipcon_remove(session);
	ipcon_free(session->ipcon);
	session->ipcon = NULL;
}

void ipcon_describe(const struct session *session, json_t *json)
{
	const struct ipcon *ipcon = session->ipcon;
	const struct mcdata_leg *leg = &ipcon->leg;
	char text[ADDRESS_SIZE];

	json_object_update_new(json, json_pack("{ss sO* sO*}", "encap",
					       encap_names[leg->encap], "allow",
					       ipcon->allow, "inner",
					       ipcon->addresses));
	if (!ipcon->installed)
		return;
	json_put_text(json, "remote",
		      span_of(inet_ntop(leg->remote.family, leg->remote.octets,
					text, sizeof(text))));
	if (config->roles == ROLE_CLIENT)
		json_object_update_new(json,
				       json_pack("{ss+ ss}", "tunnel",
						 IPCON_NAME_PREFIX, session->id,
						 "dev", config->ipcon.device));
	else
		json_object_update_new(json, json_pack("{ss+ si}", "relay",
						       IPCON_NAME_PREFIX,
						       ipcon->relay, "leg-id",
						       (int)leg->id));
}
