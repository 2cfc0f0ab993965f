/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The port on which peers reach us. */
#ifndef DAEMON_LISTENER_H
#define DAEMON_LISTENER_H

#include <event2/listener.h>

#include "proto/buf.h"
#include "service/refusal.h"

bool listener_start(struct refusal *r);
void listener_stop(void);
/* For any listener that cannot accept: out of descriptors, most likely. */
void listener_rest(struct evconnlistener *listener, void *arg);
uint16_t listener_port(void);
/* The address or name that goes into SDP, until the next call. */
const char *listener_host(void);
/* Appends our MSRP URI. @session may be NULL. */
void listener_put_uri(struct buf *out, bool tls, const char *host,
		      const char *session);

#endif
