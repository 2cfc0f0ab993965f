// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <linux/rtnetlink.h>
#include <unistd.h>

#include "daemon/conn.h"
#include "daemon/control.h"
#include "daemon/ipcon.h"
#include "daemon/listener.h"
#include "daemon/loop.h"
#include "daemon/roam.h"
#include "service/log.h"

/* A change is several messages, and so is given this many ms to end. */
#define SETTLE_TIME 100

static struct event *readable, *timer;
static char chosen[ADDRESS_SIZE] = "127.0.0.1";
static bool stale = true;
static char *told_msrp, *told_ipcon;
static union address next_hop;

/* A client's best address is the one from which it reaches its next SIP hop. */
static void find_source(char text[ADDRESS_SIZE])
{
	const struct hop *hop = config->sip.proxy.host ?
					&config->sip.proxy :
					&config->sip.server_address;
	socklen_t len = sizeof(union address);
	union address address;
	int fd;

	if (config->roles != ROLE_CLIENT)
		return;
	/* We look up no name; the stack tells us what it has found. */
	if (!address_parse(span_of(hop->host), hop->port, &address))
		address = next_hop;
	if (!address.any.sa_family)
		return;
	fd = socket(address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return;
	if (!connect(fd, &address.any, address_len(&address)) &&
	    !getsockname(fd, &address.any, &len))
		address_text(&address, text);
	close(fd);
}

/* 2 for an IPv4 address that others can reach, 1 for such an IPv6 one. */
static int rank(const struct ifaddrs *ifa, bool may_be_ipv6)
{
	const union address *address = (const void *)ifa->ifa_addr;

	if (!address || (ifa->ifa_flags & IFF_LOOPBACK) ||
	    !(ifa->ifa_flags & IFF_UP) ||
	    !strcmp(ifa->ifa_name, config->ipcon.device))
		return 0;
	if (address->any.sa_family == AF_INET)
		return 2;
	return address->any.sa_family == AF_INET6 && may_be_ipv6 &&
	       !IN6_IS_ADDR_LINKLOCAL(&address->v6.sin6_addr);
}

/* While the host has no address at all, the last one stands. */
const char *roam_address(bool may_be_ipv6)
{
	char source[ADDRESS_SIZE] = "", text[ADDRESS_SIZE];
	struct ifaddrs *list;
	int best = 0;

	if (!stale || getifaddrs(&list))
		return chosen;
	stale = !readable;
	find_source(source);
	for (const struct ifaddrs *ifa = list; ifa; ifa = ifa->ifa_next) {
		int worth = rank(ifa, may_be_ipv6);

		if (!worth)
			continue;
		if (!strcmp(address_text((const void *)ifa->ifa_addr, text),
			    source))
			worth = 3;
		if (worth > best) {
			best = worth;
			memcpy(chosen, text, sizeof(chosen));
		}
	}
	freeifaddrs(list);
	return chosen;
}

/* True if @host replaces another. */
static bool note(char **told, const char *host)
{
	bool known = *told;

	if (known && !strcmp(*told, host))
		return false;
	free(*told);
	*told = xstrdup(host);
	return known;
}

static void look(int fd, short what, void *arg)
{
	bool msrp = note(&told_msrp, listener_host());
	bool ipcon = note(&told_ipcon, ipcon_host());
	const char *address = msrp ? told_msrp : told_ipcon;

	if (!msrp && !ipcon)
		return;
	log_at(LOG_NOTICE, "our address is now %s", address);
	if (msrp)
		conns_unshare();
	control_event("moved", json_pack("{ss}", "address", address));
}

/* That something has changed is all that counts, so lost messages do not. */
static void on_change(int fd, short what, void *arg)
{
	for (int i = 0; i < 1000; i++)
		if (recv(fd, NULL, 0, 0) < 0 && errno != ENOBUFS)
			break;
	stale = true;
	if (!evtimer_pending(timer, NULL))
		timer_set(timer, SETTLE_TIME);
}

static void subscribe(void)
{
	struct sockaddr_nl groups = {
		.nl_family = AF_NETLINK,
		.nl_groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR |
			     RTMGRP_IPV6_IFADDR,
	};
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC,
			NETLINK_ROUTE);

	if (config->roles == ROLE_CLIENT)
		groups.nl_groups |= RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE;
	timer = timer_new(look, NULL);
	if (fd < 0 || bind(fd, (void *)&groups, sizeof(groups))) {
		log_at(LOG_WARNING, "cannot watch for a change of address: %m");
		if (fd >= 0)
			close(fd);
		return;
	}
	readable = must(event_new(loop, fd, EV_READ | EV_PERSIST, on_change,
				  NULL));
	event_add(readable, NULL);
}

void roam_configure(void)
{
	if (!timer)
		subscribe();
	stale = true;
	look(-1, 0, NULL);
}

void roam_set_next_hop(const union address *address)
{
	next_hop = *address;
	roam_configure();
}

void roam_stop(void)
{
	int fd = readable ? event_get_fd(readable) : -1;

	if (timer)
		event_free(timer);
	if (readable) {
		event_free(readable);
		close(fd);
	}
	free(told_msrp);
	free(told_ipcon);
}
