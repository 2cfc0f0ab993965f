// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The doctor's checks of the network around the module's objects. The kernel
 * is asked what it would do with a packet; none is sent.
 */
#include <net/if.h>

#include "device.h"
#include "doctor.h"
#include "value.h"

/* That of a new mcdata device, and so of what a relay's peers send */
#define DEFAULT_MTU 1448
#define SUBJECT_SIZE (MCDATA_NAME_MAX + 32)
/* An address of RFC 5737 stands for a sender on no nearby network. */
#define FAR_SENDER 0xcb007101

static struct mcdata_addr ipv4(uint32_t address)
{
	return (struct mcdata_addr){ AF_INET, .v4.s_addr = htonl(address) };
}

static bool check_up(struct doctor *doctor, enum check check,
		     const char *subject, uint32_t ifindex)
{
	const struct link *link = device_link(doctor->cli, ifindex);
	const char *dev = device_name(doctor->cli, ifindex);

	if (!link || link->flags & IFF_UP)
		return link;
	doctor_note(doctor, check, RESULT_ERROR, "%s: %s is down", subject,
		    dev);
	doctor_advise(doctor, "Run \"ip link set %s up\".", dev);
	return false;
}

/* Every device takes the all-hosts group, so only the source can be at fault. */
static bool is_filtered(struct doctor *doctor, uint32_t ifindex,
			const struct mcdata_addr *source)
{
	const struct mcdata_addr all_hosts = ipv4(INADDR_ALLHOSTS_GROUP);
	const struct route_query in = { &all_hosts, source, .iif = ifindex };
	const struct route_query back = { .to = source };
	struct route route;

	if (source->family != AF_INET)
		return false;
	if (rtnl_route(&in, &route) &&
	    (rtnl_route(&back, &route) || !route.is_local))
		return true;
	doctor_note(doctor, CHECK_RP_FILTER, RESULT_OK,
		    "it drops nothing that the module expects");
	return false;
}

static void advise_on_filter(struct doctor *doctor, uint32_t ifindex,
			     const char *senders)
{
	const char *dev = device_name(doctor->cli, ifindex);

	doctor_advise(
		doctor,
		"Run \"ip route add %s dev %s\", or \"sysctl -w net/ipv4/conf/all/rp_filter=0 net/ipv4/conf/%s/rp_filter=0\".",
		senders, dev, dev);
}

static void check_prefix(struct doctor *doctor, const char *subject,
			 uint32_t ifindex, const struct mcdata_prefix *prefix)
{
	struct mcdata_addr host = prefix->addr;
	char text[VALUE_SIZE];

	/* Nobody means to route all of so wide a prefix. */
	if (host.family != AF_INET || prefix->len < 8)
		return;
	host.octets[3] |= prefix->len < 31;
	if (!is_filtered(doctor, ifindex, &host))
		return;
	doctor_note(
		doctor, CHECK_RP_FILTER, RESULT_WARNING,
		"%s: rp_filter drops packets from %s, as the route back is not by %s",
		subject, format_prefix(text, prefix),
		device_name(doctor->cli, ifindex));
	advise_on_filter(doctor, ifindex, text);
}

/* The MTU of the path to the peer, or 0 if there is none. */
static uint32_t check_path(struct doctor *doctor, const char *subject,
			   const struct mcdata_leg *leg)
{
	const struct route_query query = { &leg->remote, &leg->local, leg->link,
					   .mark = leg->mark };
	char local[VALUE_SIZE], remote[VALUE_SIZE];
	const struct link *link;
	struct route route;
	int err = rtnl_route(&query, &route);

	if (err) {
		doctor_note(doctor, CHECK_ROUTE, RESULT_ERROR,
			    "%s: no route from %s to %s: %s", subject,
			    format_endpoint(local, &leg->local, 0),
			    format_endpoint(remote, &leg->remote, 0),
			    strerror(-err));
		doctor_advise(
			doctor,
			"See that \"ip address\" lists %s, and add a route to %s.",
			local, remote);
		return 0;
	}
	link = device_link(doctor->cli, route.oif);
	doctor_note(doctor, CHECK_ROUTE, RESULT_OK, "every peer has one");
	return route.mtu ?: link ? link->mtu : 0;
}

/* The room for an inner packet on @leg if that is less than @wanted, else 0. */
static uint32_t check_leg(struct doctor *doctor, const char *subject,
			  const struct mcdata_leg *leg, uint32_t wanted)
{
	uint32_t headers = (leg->remote.family == AF_INET ? 28 : 48) +
			   (leg->seq || leg->encap == MCDATA_ENCAP_UDP ? 4 : 0);
	uint32_t path = check_path(doctor, subject, leg);

	if (path <= headers)
		return 0;
	/* A leg that has been told its limit reports or fragments the rest. */
	if (wanted + headers <= path || (leg->mtu && leg->mtu <= path)) {
		doctor_note(doctor, CHECK_MTU, RESULT_OK,
			    "full packets fit every path");
		return 0;
	}
	doctor_note(
		doctor, CHECK_MTU, RESULT_WARNING,
		"%s: packets of %u octets do not fit the path MTU of %u, and are lost where ICMP or fragments are filtered",
		subject, wanted, path);
	return path - headers;
}

static int check_tunnel(const struct mcdata_tunnel *tunnel, void *arg)
{
	struct doctor *doctor = arg;
	char subject[SUBJECT_SIZE];
	uint32_t room;

	snprintf(subject, sizeof(subject), "tunnel %s", tunnel->name);
	if (!check_up(doctor, CHECK_ROUTE, subject, tunnel->ifindex))
		return 0;
	room = check_leg(doctor, subject, &tunnel->leg,
			 device_link(doctor->cli, tunnel->ifindex)->mtu);
	if (room)
		doctor_advise(doctor, "Run \"ip link set %s mtu %u\".",
			      device_name(doctor->cli, tunnel->ifindex), room);
	for (uint32_t i = 0; i < tunnel->n_allow; i++)
		check_prefix(doctor, subject, tunnel->ifindex,
			     &tunnel->allow[i]);
	return 0;
}

static int check_relay(const struct mcdata_relay *relay, void *doctor)
{
	char subject[SUBJECT_SIZE];

	for (uint32_t i = 0; i < relay->n_legs; i++) {
		uint32_t room;

		snprintf(subject, sizeof(subject), "relay %s leg %u",
			 relay->name, relay->legs[i].id);
		room = check_leg(doctor, subject, &relay->legs[i], DEFAULT_MTU);
		if (room)
			doctor_advise(
				doctor,
				"Give the peers' tunnel devices an MTU of %u.",
				room);
	}
	return 0;
}

static void check_senders(struct doctor *doctor, const char *subject,
			  const struct mcdata_mbms *mbms)
{
	const struct mcdata_addr far = ipv4(FAR_SENDER);
	const char *dev = device_name(doctor->cli, mbms->ifindex);
	char text[VALUE_SIZE];

	if (mbms->has.source &&
	    is_filtered(doctor, mbms->ifindex, &mbms->source)) {
		doctor_note(
			doctor, CHECK_RP_FILTER, RESULT_ERROR,
			"%s: rp_filter drops all from %s, as the route back is not by %s",
			subject, format_endpoint(text, &mbms->source, 0), dev);
		advise_on_filter(doctor, mbms->ifindex, text);
	} else if (!mbms->has.source && mbms->group.family == AF_INET &&
		   !mbms->stats->rx_packets &&
		   is_filtered(doctor, mbms->ifindex, &far)) {
		doctor_note(
			doctor, CHECK_RP_FILTER, RESULT_WARNING,
			"%s has received nothing, and rp_filter drops any sender whose route is not by %s",
			subject, dev);
		advise_on_filter(doctor, mbms->ifindex, "SENDER");
	}
}

/* The module names the device itself, and so do the programs that own objects. */
static void check_group_route(struct doctor *doctor, const char *subject,
			      const struct mcdata_mbms *mbms)
{
	const char *dev = device_name(doctor->cli, mbms->ifindex);
	struct route_query query = { .to = &mbms->group };
	char group[VALUE_SIZE], source[VALUE_SIZE] = "";
	struct route route;
	int err;

	if (mbms->send) {
		query.from = mbms->has.source ? &mbms->source : NULL;
		query.oif = mbms->ifindex;
		query.mark = mbms->mark;
	}
	err = rtnl_route(&query, &route);
	format_endpoint(group, &mbms->group, 0);
	if (mbms->send && err) {
		doctor_note(doctor, CHECK_MULTICAST, RESULT_ERROR,
			    "%s: no multicast route to %s by %s: %s", subject,
			    group, dev, strerror(-err));
		if (query.from)
			format_endpoint(source, query.from, 0);
		doctor_advise(doctor, "See that %s has a carrier and %s%s.",
			      dev, *source ? "the address " : "an address",
			      source);
	} else if (!mbms->send && !mbms->owner && !mbms->deliver &&
		   route.oif != mbms->ifindex) {
		doctor_note(
			doctor, CHECK_MULTICAST, RESULT_WARNING,
			"%s: no multicast route to %s by %s, so a program that joins must name the device",
			subject, group, dev);
		doctor_advise(doctor,
			      "Run \"ip route add multicast %s dev %s%s\".",
			      group, dev,
			      mbms->group.family == AF_INET ? "" :
							      " table local");
	} else {
		doctor_note(doctor, CHECK_MULTICAST, RESULT_OK,
			    "every group has a route");
	}
}

static int check_subchannel(const struct mcdata_mbms *mbms, void *doctor)
{
	char subject[SUBJECT_SIZE];

	snprintf(subject, sizeof(subject), "subchannel %s", mbms->name);
	if (!check_up(doctor, CHECK_MULTICAST, subject, mbms->ifindex))
		return 0;
	check_group_route(doctor, subject, mbms);
	if (!mbms->send)
		check_senders(doctor, subject, mbms);
	return 0;
}

void doctor_check_network(struct doctor *doctor)
{
	struct mcdata *kernel = doctor->cli->kernel;

	cli_result(
		doctor->cli,
		mcdata_tunnel_dump(kernel, NULL, check_tunnel, doctor)	     ?:
			mcdata_relay_dump(kernel, NULL, check_relay, doctor) ?:
			mcdata_mbms_dump(kernel, NULL, check_subchannel,
					 doctor),
		NULL, NULL);
}
