// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * These repeat rules of the module, which has the last word. A rule missed
 * here costs a roll-back; one too many would refuse a good file.
 */
#include "check.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "claim.h"
#include "device.h"
#include "mbms.h"

#define IPV6_MTU_MIN 1280

static bool is_multicast(const struct mcdata_addr *addr)
{
	return addr->family == AF_INET ? IN_MULTICAST(ntohl(addr->v4.s_addr)) :
					 IN6_IS_ADDR_MULTICAST(&addr->v6);
}

static bool is_unicast(const struct mcdata_addr *addr)
{
	if (is_multicast(addr))
		return false;
	if (addr->family == AF_INET)
		return addr->v4.s_addr && addr->v4.s_addr != INADDR_BROADCAST;
	return !IN6_IS_ADDR_UNSPECIFIED(&addr->v6) &&
	       !IN6_IS_ADDR_V4MAPPED(&addr->v6);
}

static bool is_link_local(const struct mcdata_addr *addr)
{
	return addr->family == AF_INET6 && IN6_IS_ADDR_LINKLOCAL(&addr->v6);
}

static const char *leg_fault(const struct mcdata_leg *leg)
{
	bool udp = leg->encap == MCDATA_ENCAP_UDP;

	if (leg->local.family != leg->remote.family)
		return "local and remote must both be IPv4 or both IPv6";
	if (!is_unicast(&leg->local) || !is_unicast(&leg->remote))
		return "local and remote must be unicast addresses";
	if (leg->local.family == AF_INET6 && leg->mtu &&
	    leg->mtu < IPV6_MTU_MIN)
		return "with IPv6, mtu must be at least 1280";
	if (!leg->link &&
	    (is_link_local(&leg->local) || is_link_local(&leg->remote)))
		return "a link-local address needs \"link IF\"";
	if (udp && (leg->ikey || leg->okey || leg->seq))
		return "with \"encap udp\" there is no key and no seq";
	if (udp && leg->proto_type != MCDATA_PROTO_TYPE_ETHERTYPE)
		return "with \"encap udp\" the proto-type is ethertype";
	if (!udp && leg->remote_sport)
		return "remote-sport needs \"encap udp\"";
	return NULL;
}

static const char *tunnel_fault(const struct mcdata_tunnel *tunnel)
{
	if (tunnel->leg.has.id || tunnel->leg.downlink)
		return "id and downlink are for the legs of a relay";
	return leg_fault(&tunnel->leg);
}

static const char *mbms_fault(const struct mcdata_mbms *mbms)
{
	if (!is_multicast(&mbms->group))
		return "the group must be a multicast address";
	if (mbms->has.source && (mbms->source.family != mbms->group.family ||
				 !is_unicast(&mbms->source)))
		return "the source must be a unicast address of the group's family";
	return NULL;
}

/* Fail at @line, unless @fault is NULL. */
static void report(struct cli *cli, const struct object *object,
		   unsigned int line, const char *fault)
{
	if (!fault || cli->status)
		return;
	cli->line = line;
	cli_fail(cli, "%s %s: %s", object_noun(object), object->name, fault);
}

static void check_legs(struct cli *cli, const struct object *object)
{
	const struct mcdata_leg *legs = object->legs;
	uint32_t highest = 0;

	for (uint32_t i = 0; i < object->relay.n_legs; i++) {
		const char *fault = leg_fault(&legs[i]);

		for (uint32_t j = 0;
		     legs[i].id && legs[i].id <= highest && j < i; j++) {
			if (legs[j].id == legs[i].id)
				fault = "two legs have the same id";
		}
		highest = MAX(highest, legs[i].id);
		report(cli, object, object->leg_lines[i], fault);
	}
}

/* Blame the later line. What is from the kernel has line 0. */
static void report_clash(struct cli *cli, const struct claim *a,
			 const struct claim *b, const char *what)
{
	const struct claim *first = a->line <= b->line ? a : b;
	const struct claim *second = first == a ? b : a;
	const struct object *other = first->object;
	char fault[256];

	if (other->owner)
		snprintf(fault, sizeof(fault),
			 "it has %s as %s %s, which belongs to %s", what,
			 object_noun(other), other->name, other->owner);
	else
		snprintf(fault, sizeof(fault), "it has %s as %s %s on line %u",
			 what, object_noun(other), other->name, first->line);
	report(cli, second->object, second->line, fault);
}

static void report_name(struct cli *cli, const struct object *a,
			const struct object *b)
{
	const struct claim x = { .line = a->line, .object = a };
	const struct claim y = { .line = b->line, .object = b };

	report_clash(cli, &x, &y, "the same name");
}

bool check_file(struct cli *cli, const struct config *want)
{
	size_t subchannels = 0;

	for (size_t i = 0; i < want->count; i++) {
		const struct object *o = &want->objects[i];

		if (i && o[-1].kind == o->kind && !strcmp(o[-1].name, o->name))
			report_name(cli, o - 1, o);
		if (o->kind == OBJECT_RELAY)
			check_legs(cli, o);
		else if (o->kind == OBJECT_TUNNEL)
			report(cli, o, o->line, tunnel_fault(&o->tunnel));
		else if (++subchannels > MCDATA_SUBCHANNELS_MAX)
			report(cli, o, o->line,
			       "there are too many subchannels");
		else
			report(cli, o, o->line, mbms_fault(&o->mbms));
	}
	return !cli->status;
}

static void check_claims(struct cli *cli, const struct config *want,
			 const struct config *have)
{
	struct claims claims = {};

	for (size_t i = 0; i < want->count; i++)
		claims_add(&claims, &want->objects[i], true, 0);
	for (size_t i = 0; i < have->count; i++) {
		if (have->objects[i].owner)
			claims_add(&claims, &have->objects[i], true, 0);
	}
	claims_sort(&claims);
	for (size_t i = 1; i < claims.count; i++) {
		const struct claim *a = &claims.items[i - 1], *b = a + 1;

		if (claim_same(&a->key, &b->key) && (a->line || b->line))
			report_clash(cli, a, b, claim_describe(&a->key));
	}
	free(claims.items);
}

static const char *feed_fault(const char *feed, const struct config *want,
			      const struct config *have)
{
	const struct object *o = config_find(want, OBJECT_MBMS, feed);

	if (!o) {
		o = config_find(have, OBJECT_MBMS, feed);
		if (!o || !o->owner)
			return "its feed is not a subchannel in this file";
	}
	if (!o->mbms.send || o->mbms.control)
		return "its feed must be a sending subchannel without \"control\"";
	return NULL;
}

static const char *device_fault(struct cli *cli, uint32_t index)
{
	if (!index || device_is_mcdata(cli, index))
		return NULL;
	return "the device must be one made by \"ip link add IF type mcdata\"";
}

/* Somebody else's relay must not lose its feed. */
static void check_owned_relay(struct cli *cli, const struct object *relay,
			      const struct config *want,
			      const struct config *have)
{
	const struct object *old = config_find(have, OBJECT_MBMS, relay->feed);
	const struct object *new = config_find(want, OBJECT_MBMS, relay->feed);

	if (!old || old->owner || cli->status ||
	    (new && !fields_fixed_differ(mbms_fields, &old->mbms, &new->mbms)))
		return;
	cli->line = new ? new->line : 0;
	cli_fail(
		cli,
		"mbms %s would be deleted, but relay %s, which belongs to %s, feeds it",
		old->name, relay->name, relay->owner);
}

bool check_host(struct cli *cli, const struct config *want,
		const struct config *have)
{
	for (size_t i = 0; i < have->count; i++) {
		const struct object *o = &have->objects[i], *twin;

		if (!o->owner)
			continue;
		twin = config_find(want, o->kind, o->name);
		if (twin)
			report_name(cli, o, twin);
		if (o->feed)
			check_owned_relay(cli, o, want, have);
	}
	for (size_t i = 0; i < want->count; i++) {
		const struct object *o = &want->objects[i];

		if (o->kind == OBJECT_TUNNEL)
			report(cli, o, o->line,
			       device_fault(cli, o->tunnel.ifindex));
		else if (o->kind == OBJECT_MBMS)
			report(cli, o, o->line,
			       device_fault(cli, o->mbms.deliver));
		else if (o->feed)
			report(cli, o, o->line,
			       feed_fault(o->feed, want, have));
	}
	if (!cli->status)
		check_claims(cli, want, have);
	return !cli->status;
}
