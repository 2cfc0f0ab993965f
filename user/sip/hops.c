// SPDX-License-Identifier: GPL-2.0-or-later
#include <netdb.h>
#include <stdlib.h>
#include <unistd.h>

#include "service/log.h"
#include "sip/hops.h"

struct host {
	struct span name;
	struct addrinfo *addresses;
};

static struct map hosts;

const struct hop *hop_outbound(const struct config *c)
{
	return c->sip.proxy.host ? &c->sip.proxy : &c->sip.server_address;
}

const struct hop *hop_of_server(const char *psi)
{
	const struct server *server = map_get(&config->sip.servers,
					      span_of(psi), struct server, uri);

	return server && server->address.host ? &server->address : NULL;
}

static struct host *find_host(const struct hop *hop)
{
	return map_get(&hosts, span_of(hop->host), struct host, name);
}

static void resolve(const struct hop *hop)
{
	static const struct addrinfo hints = { .ai_socktype = SOCK_DGRAM };
	struct host *host = find_host(hop);
	struct addrinfo *found;
	int error;

	if (!hop->host)
		return;
	error = getaddrinfo(hop->host, "5060", &hints, &found);
	if (error) {
		log_at(LOG_WARNING, "cannot look up %s: %s", hop->host,
		       gai_strerror(error));
		return;
	}
	if (host) {
		freeaddrinfo(host->addresses);
	} else {
		host = xmalloc(sizeof(*host) + strlen(hop->host));
		host->name = span_at(host + 1, strlen(hop->host));
		memcpy(host + 1, hop->host, host->name.n);
		map_add(&hosts, &host->name);
	}
	host->addresses = found;
}

static void resolve_server(struct span *uri, void *arg)
{
	resolve(&container_of(uri, struct server, uri)->address);
}

void hops_resolve(void)
{
	resolve(hop_outbound(config));
	map_each(&config->sip.servers, resolve_server, NULL);
}

static void host_free(void *name)
{
	struct host *host = container_of(name, struct host, name);

	freeaddrinfo(host->addresses);
	free(host);
}

void hops_stop(void)
{
	map_clear(&hosts, host_free);
}

static const struct addrinfo *addresses_of(const struct hop *hop)
{
	const struct host *host = find_host(hop);

	return host ? host->addresses : NULL;
}

static const char *text_of(const struct addrinfo *ai, char text[ADDRESS_SIZE])
{
	union address address = {};

	memcpy(&address, ai->ai_addr, ai->ai_addrlen);
	return address_text(&address, text);
}

bool hop_is_at(const struct hop *hop, const union address *address)
{
	char wanted[ADDRESS_SIZE], text[ADDRESS_SIZE];

	address_text(address, wanted);
	for (const struct addrinfo *ai = addresses_of(hop); ai;
	     ai = ai->ai_next)
		if (!strcmp(text_of(ai, text), wanted))
			return true;
	return false;
}

const char *hop_address(const struct hop *hop, char text[ADDRESS_SIZE])
{
	const struct addrinfo *ai = addresses_of(hop);

	return ai ? text_of(ai, text) : NULL;
}

bool hop_source(const struct hop *hop, char text[ADDRESS_SIZE])
{
	const struct addrinfo *ai = addresses_of(hop);
	int fd = ai ? socket(ai->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0) : -1;
	union address ours;
	socklen_t len = sizeof(ours);
	bool routed;

	if (fd < 0)
		return false;
	routed = !connect(fd, ai->ai_addr, ai->ai_addrlen) &&
		 !getsockname(fd, &ours.any, &len);
	close(fd);
	return routed && address_text(&ours, text);
}

/* The host is what a certificate must name, and maddr is where to send. */
char *hop_url(const struct hop *hop)
{
	const struct addrinfo *ai = addresses_of(hop);
	char text[ADDRESS_SIZE];
	struct buf url = {};

	if (!ai)
		return NULL;
	buf_str(&url, "sip:");
	authority_put(&url, span_of(hop->host), hop->port);
	buf_printf(&url,
		   ";transport=%s;maddr=", hop_transport_names[hop->transport]);
	buf_printf(&url, ai->ai_family == AF_INET6 ? "[%s]" : "%s",
		   text_of(ai, text));
	return buf_cstr(&url);
}
