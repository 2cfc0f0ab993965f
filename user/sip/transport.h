/* SPDX-License-Identifier: GPL-2.0-or-later */
/* sofia-sip's agent, and the sockets on which it listens. */
#ifndef SIP_TRANSPORT_H
#define SIP_TRANSPORT_H

#include <sofia-sip/nta.h>
#include <sofia-sip/nta_tport.h>
#include <sofia-sip/tport.h>

#include "service/config.h"

/* The largest SIP message, in octets. */
#define SIP_MESSAGE_MAX 65000

extern nta_agent_t *agent;

void transport_start(void);
void transport_stop(void);

/* Can sockets be made from this configuration? */
bool transport_check(const struct config *c, struct refusal *r);
/* Do configuration and routes now ask for other sockets than we have? */
bool transport_is_stale(void);
/*
 * Opens the sockets, while the transport is down: the library's transactions
 * do not survive a change of them. Having no route to the next hop is no
 * failure, but leaves the transport down.
 */
bool transport_bind(struct refusal *r);
bool transport_is_up(void);

/* Our host and port for @transport; for any, if we do not listen on that. */
const char *transport_authority(enum hop_transport transport);
/* Why a request got no answer, as far as that is known. */
void transport_explain(enum hop_transport transport, bool timed_out,
		       struct refusal *r);
/* Has @tell hear of each certificate that we refuse, long before a time-out. */
void transport_on_distrust(void (*tell)(const char *why));
enum hop_transport transport_of(const tport_t *connection);

/* A connection that is kept open, and whose end is noticed. */
struct flow {
	tport_t *connection; /* NULL if none is held */
	int ticket;
	void (*broken)(struct flow *flow);
};

/* Lets go of any other first. A datagram socket is not held. */
void flow_hold(struct flow *flow, tport_t *connection,
	       void (*broken)(struct flow *flow));
void flow_release(struct flow *flow);

#endif
