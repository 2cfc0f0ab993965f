// SPDX-License-Identifier: GPL-2.0-or-later
/* The SDP of IPcon, and the choice of ports and keys. */
#include <errno.h>
#include <unistd.h>

#include "daemon/description.h"
#include "daemon/ipcon.h"
#include "daemon/listener.h"
#include "proto/text.h"
#include "service/address.h"

static uint8_t ports_held[(UINT16_MAX + 1) / 8];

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
	free(ipcon->profile);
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

const char *ipcon_host(void)
{
	return config->ipcon.address ? config->ipcon.address : listener_host();
}

static bool take_local(const char *host, union address *local,
		       struct refusal *r)
{
	return (address_parse(span_of(host), 0, local) && !try_bind(local)) ||
	       deny(r, "config",
		    "IPcon needs an IP address of this host, not %s: set [ipcon] address",
		    host);
}

bool ipcon_offer(struct session *session, const struct wishes *wishes,
		 const struct sdp *offer, struct buf *out, struct refusal *r)
{
	struct mcdata_leg *leg = &session->ipcon->leg;
	struct sdp sdp = { .address = span_of(wishes->host ? wishes->host :
							     ipcon_host()) };
	union address local;

	if (!ipcon_kernel_open(r) || !take_local(sdp.address.p, &local, r))
		return false;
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
	return description_put(session, out, &sdp, wishes->attributes, r);
}

/* Sets the far end of @to, which is @leg or a change to it. */
static bool take_remote(const struct mcdata_leg *leg, const struct sdp *peer,
			struct mcdata_leg *to, struct refusal *r)
{
	bool udp = leg->encap == MCDATA_ENCAP_UDP;
	union address remote;

	if (peer->kind != (udp ? SDP_IPCON_UDP : SDP_IPCON_GRE))
		return deny(r, "bad-sdp", "the SDP is not for IPcon over %s",
			    encap_names[leg->encap]);
	if (!address_parse(peer->address, 0, &remote) ||
	    remote.any.sa_family != leg->local.family)
		return deny(r, "bad-sdp",
			    "the c= line must be an IPv%d address, like ours",
			    leg->local.family == AF_INET ? 4 : 6);
	MCDATA_SET(to, remote, kernel_address(&remote));
	if (udp) {
		MCDATA_SET(to, remote_port, peer->port);
		MCDATA_SET(to, remote_sport, peer->source_port);
	} else {
		MCDATA_SET(to, okey, peer->gre_key);
	}
	return true;
}

bool ipcon_connect(struct session *session, const struct sdp *peer,
		   struct refusal *r)
{
	struct mcdata_leg *leg = &session->ipcon->leg;

	return take_remote(leg, peer, leg, r) && ipcon_kernel_open(r) &&
	       ipcon_install(session, r);
}

bool ipcon_update(struct session *session, const struct sdp *peer,
		  struct refusal *r)
{
	struct mcdata_leg *leg = &session->ipcon->leg, change = {};

	if (!take_remote(leg, peer, &change, r))
		return false;
	if (!addr_compare(&change.remote, &leg->remote) &&
	    change.remote_port == leg->remote_port &&
	    change.remote_sport == leg->remote_sport &&
	    change.okey == leg->okey)
		return true;
	return ipcon_change(session, &change, r) &&
	       take_remote(leg, peer, leg, r);
}

bool ipcon_move(struct session *session, const char *host, struct refusal *r)
{
	struct mcdata_leg *leg = &session->ipcon->leg, change = {};
	union address local;

	if (!take_local(host, &local, r))
		return false;
	MCDATA_SET(&change, local, kernel_address(&local));
	if (!addr_compare(&change.local, &leg->local))
		return true;
	if (change.local.family != leg->local.family)
		return deny(
			r, "config",
			"a session cannot move to %s, of another IP version",
			host);
	if (!ipcon_change(session, &change, r))
		return false;
	leg->local = change.local;
	description_revise(session, &(struct revision){ .host = host });
	ipcon_record_refresh(session);
	return true;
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
	if (!ipcon->object[0])
		return;
	json_put_text(json, "remote",
		      span_of(inet_ntop(leg->remote.family, leg->remote.octets,
					text, sizeof(text))));
	if (config->roles == ROLE_CLIENT)
		json_object_update_new(json, json_pack("{ss+ ss}", "tunnel",
						       IPCON_NAME_PREFIX,
						       ipcon->object, "dev",
						       config->ipcon.device));
	else
		json_object_update_new(json, json_pack("{ss+ si}", "relay",
						       IPCON_NAME_PREFIX,
						       ipcon->object, "leg-id",
						       (int)leg->id));
}
