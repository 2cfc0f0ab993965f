// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <unistd.h>

#include "daemon/conn.h"
#include "daemon/listener.h"
#include "daemon/loop.h"
#include "daemon/roam.h"
#include "daemon/stats.h"
#include "proto/msrp_uri.h"
#include "service/address.h"
#include "service/log.h"

static struct evconnlistener *listener;
static union address bound;
static char bound_text[ADDRESS_SIZE];

static void accepted(struct evconnlistener *l, int fd, struct sockaddr *from,
		     int len, void *arg)
{
	const union address *peer = (const void *)from;
	char text[ADDRESS_SIZE];
	struct buf name = {};

	if (stats.connections >= config->max_connections) {
		stats.connections_refused++;
		log_peer("%s: max-connections is reached",
			 address_text(peer, text));
		close(fd);
		return;
	}
	authority_put(&name, span_of(address_text(peer, text)),
		      address_port(peer));
	conn_start(conn_new(xstrdup(buf_cstr(&name))), fd, false);
	buf_free(&name);
}

static void accept_again(int fd, short what, void *resting)
{
	evconnlistener_enable(resting);
}

/* Trying again at once would spin. */
void listener_rest(struct evconnlistener *l, void *arg)
{
	log_peer("cannot accept a connection: %m");
	evconnlistener_disable(l);
	event_base_once(loop, -1, EV_TIMEOUT, accept_again, l,
			&(struct timeval){ .tv_usec = 200000 });
}

static int bind_to(const char *text)
{
	socklen_t len = sizeof(bound);
	int fd, error, yes = 1, no = 0;

	address_parse_with_port(text, &bound);
	fd = socket(bound.any.sa_family,
		    SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return -1;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
	setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &no, sizeof(no));
	if (!bind(fd, &bound.any, address_len(&bound)) &&
	    !listen(fd, SOMAXCONN) && !getsockname(fd, &bound.any, &len))
		return fd;
	error = errno;
	close(fd);
	errno = error;
	return -1;
}

bool listener_start(struct refusal *r)
{
	bool client = config->roles == ROLE_CLIENT;
	const char *text = config->listen;
	int fd;

	if (!text)
		text = client ? "[::]:0" : "[::]:2855";
	fd = bind_to(text);
	if (fd < 0 && errno == EAFNOSUPPORT && !config->listen)
		fd = bind_to(client ? "0.0.0.0:0" : "0.0.0.0:2855");
	if (fd < 0)
		return deny(r, "failed", "cannot listen on %s: %m", text);
	address_text(&bound, bound_text);
	listener = must(evconnlistener_new(loop, accepted, NULL,
					   LEV_OPT_CLOSE_ON_FREE |
						   LEV_OPT_CLOSE_ON_EXEC,
					   0, fd));
	evconnlistener_set_error_cb(listener, listener_rest);
	return true;
}

void listener_stop(void)
{
	if (listener)
		evconnlistener_free(listener);
}

uint16_t listener_port(void)
{
	return address_port(&bound);
}

const char *listener_host(void)
{
	if (config->address)
		return config->address;
	if (strcmp(bound_text, "::") && strcmp(bound_text, "0.0.0.0"))
		return bound_text;
	return roam_address(bound.any.sa_family == AF_INET6);
}

void listener_put_uri(struct buf *out, bool tls, const char *host,
		      const char *session)
{
	buf_str(out, tls ? "msrps://" : "msrp://");
	authority_put(out, span_of(host), listener_port());
	buf_printf(out, "%s%s;tcp", session ? "/" : "", session ? session : "");
}
